"""`nsga2`: Deb's non-dominated sorting genetic algorithm, with the crossover and mutation of `ga`."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import RATE, WITH_CHOICES, Algorithm, S
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, typed_as
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.fronts import standing
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.objectives import Goals, counts_machines
from dsched_jax.kernels.populations import Choices, Population
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import join, select
from dsched_jax.kernels.sharing import in_batches, shared
from dsched_jax.kernels.variation import children_of, narrow


class Params(NamedTuple):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.5


class Ranked(NamedTuple):
    """The individuals by rank, and within a rank the least crowded first."""

    population: Population
    cost: Array
    """The first objective."""
    values: Array
    leaders: Array
    """How many are distinct and not dominated."""


def survivors(population: Population, values: Array, pop: int) -> Ranked:
    order, leaders = standing(values)
    population, values = select((population, values), order[:pop])
    return Ranked(population, values[:, 0], values, jnp.minimum(leaders, pop))


def merged(state: Ranked, population: Population, values: Array) -> Ranked:
    """The best of the old and the new. Of equal points the new one stays, so that a plateau can be crossed."""
    everyone = join((typed_as(population, state.population), values), (state.population, state.values))
    return survivors(*everyone, len(state.cost))


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> Ranked:
    population = decoder.sample(key, pop)
    return survivors(narrow(decoder, population), decoder.costs(population), pop)


def offspring(
    decoder: Decoder, parents: Population, choose_pair: Callable[..., Tree], rates: Tree, seeds: Array, *rows: Array
) -> tuple[Population, Array]:
    """A child and its values for each seed. `choose_pair(rng, *rows)` gives the indices of its mother and father."""

    def children(part: tuple[Array, ...]) -> tuple[Population, Array]:
        rng = Rng(part[0])
        pair = [
            jax.tree.map(lambda column, index=index: genes.rows_at(decoder.builds, column, index), parents)
            for index in choose_pair(rng, *part[1:])
        ]
        made = children_of(rng, decoder, *pair, *rates)
        return typed_as(made, parents), decoder.costs(made)

    length = sum(decoder.widths().values())
    return shared(lambda *part: in_batches(children, part, length), seeds, *rows)


def step(key: Array, state: Ranked, decoder: Decoder, params: Params) -> Ranked:
    pop = len(state.cost)

    def winners(rng: Rng) -> list[Array]:
        # The population is in order, so a tournament of two is won by the lower index.
        return [jnp.minimum(rng.below(pop), rng.below(pop)) for _ in range(2)]

    return merged(state, *offspring(decoder, state.population, winners, params, seeds(key, pop)))


def valued(population: Population, decoder: Decoder) -> tuple[Population, Array]:
    """Individuals from outside the search, with their choices of machines in range, and their values."""
    if isinstance(population, Choices) and isinstance(decoder, JobShopDecoder):
        population = population._replace(
            choice=population.choice % decoder.option_count[decoder.rows(population.factory)]
        )
    return population, decoder.costs(population)


def start_from(state: Ranked, population: Population, cost: Array, decoder: Decoder) -> Ranked:
    """The given individuals compete with the others."""
    return merged(state, *valued(population, decoder))


def adopting(take_in: Callable[..., S]) -> Callable[..., S]:
    """A search's `adopt`, from its `start_from`."""
    return lambda state, one, cost, decoder: take_in(state, *jax.tree.map(lambda x: x[None], (one, cost)), decoder)


adopt = adopting(start_from)
NSGA2 = Algorithm(
    init,
    step,
    "nsga2",
    Params(),
    ranges=dict.fromkeys(Params._fields, RATE),
    pop=300,
    grain=128,
    adopt=adopt,
    start_from=start_from,
    fronts=True,
)


def for_goals(goals: Goals, search: Algorithm = NSGA2) -> Algorithm:
    """`earliest` picks machines for their speed alone, so where their loads count the machines are genes."""
    return _with_choices(search) if counts_machines(goals) else search


@functools.cache
def _with_choices(search: Algorithm) -> Algorithm:
    """Always the same object, by which its compiled programs are found again."""
    return dataclasses.replace(search, decoder=WITH_CHOICES)
