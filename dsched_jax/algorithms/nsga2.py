"""`nsga2`: Deb's non-dominated sorting genetic algorithm, with the crossover and mutation of `ga`."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import RATE, WITH_CHOICES, Algorithm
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


def step(key: Array, state: Ranked, decoder: Decoder, params: Params) -> Ranked:
    pop = len(state.cost)

    def parents(rng: Rng) -> Tree:
        # The population is in order, so a tournament of two is won by the lower index.
        index = jnp.minimum(rng.below(pop), rng.below(pop))
        return jax.tree.map(lambda rows: genes.rows_at(decoder.builds, rows, index), state.population)

    def offspring(seeds: Array) -> tuple[Population, Array]:
        rng = Rng(seeds)
        mothers, fathers = parents(rng), parents(rng)
        children = children_of(rng, decoder, mothers, fathers, params.crossover_rate, params.mutation_rate)
        return typed_as(children, state.population), decoder.costs(children)

    length = sum(decoder.widths().values())
    return merged(state, *shared(lambda part: in_batches(offspring, part, length), seeds(key, pop)))


def start_from(state: Ranked, population: Population, cost: Array, decoder: Decoder) -> Ranked:
    """The given individuals compete with the others."""
    if isinstance(population, Choices) and isinstance(decoder, JobShopDecoder):
        population = population._replace(
            choice=population.choice % decoder.option_count[decoder.rows(population.factory)]
        )
    return merged(state, population, decoder.costs(population))


def adopt(state: Ranked, individual: Population, cost: Array, decoder: Decoder) -> Ranked:
    return start_from(state, jax.tree.map(lambda genes: genes[None], individual), cost, decoder)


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


def for_goals(goals: Goals) -> Algorithm:
    """`earliest` picks machines for their speed alone, so where their loads count the machines are genes."""
    if counts_machines(goals):
        return dataclasses.replace(NSGA2, decoder=WITH_CHOICES)
    return NSGA2
