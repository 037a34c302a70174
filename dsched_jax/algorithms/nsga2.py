"""`nsga2`: Deb's non-dominated sorting genetic algorithm, with the crossover and mutation of `ga`."""

import dataclasses
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.algorithms.base import RATE, Algorithm
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, indices, typed_as
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop import variation as flow_shop
from dsched_jax.kernels.fronts import standing
from dsched_jax.kernels.jobshop import variation as job_shop
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.objectives import Goals
from dsched_jax.kernels.populations import Choices, Population, Sequences
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import join, select
from dsched_jax.kernels.sharing import in_batches, shared
from dsched_jax.objectives.registry import OBJECTIVES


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
    narrow = np.min_scalar_type(-max(decoder.jobs + decoder.factories, decoder.machines))
    return survivors(jax.tree.map(lambda rows: rows.astype(narrow), population), decoder.costs(population), pop)


def _job_shop_children(
    rng: Rng, decoder: JobShopDecoder, mothers: Sequences | Choices, fathers: Sequences | Choices, params: Params
) -> Sequences | Choices:
    """If the machines are genes, they cross at two points, and a mutation gives one operation a random machine."""
    children = job_shop.cross(rng, decoder, Sequences(*mothers[:2]), Sequences(*fathers[:2]), params.crossover_rate)
    children = job_shop.mutate(rng, decoder, children, params.mutation_rate)
    if not (isinstance(mothers, Choices) and isinstance(fathers, Choices)):
        return children
    crossed = rng.chance(params.crossover_rate)
    first, second = (jnp.where(crossed, at, -1) for at in rng.pair(decoder.operations))
    choice = genes.two_point(mothers.choice, fathers.choice, first, second)
    operation = jnp.where(rng.chance(params.mutation_rate), rng.below(decoder.operations), -1)
    factory = children.factory[indices(len(operation)), decoder.job_of[operation]]
    option = rng.below(decoder.option_count[factory * decoder.operations + operation])
    return Choices(*children, jnp.where(indices(decoder.operations) == operation[:, None], option[:, None], choice))


def step(key: Array, state: Ranked, decoder: Decoder, params: Params) -> Ranked:
    pop = len(state.cost)

    def parents(rng: Rng) -> Tree:
        # The population is in order, so a tournament of two is won by the lower index.
        index = jnp.minimum(rng.below(pop), rng.below(pop))
        return jax.tree.map(lambda rows: genes.rows_at(decoder.builds, rows, index), state.population)

    def offspring(seeds: Array) -> tuple[Population, Array]:
        rng, shop = Rng(seeds), cast(Tree, decoder)
        mothers, fathers = parents(rng), parents(rng)
        if decoder.family == "flowshop":
            crossed = flow_shop.cross(rng, shop, mothers, fathers, params.crossover_rate)
            children: Population = flow_shop.mutate(rng, shop, crossed, params.mutation_rate)
        else:
            children = _job_shop_children(rng, shop, mothers, fathers, params)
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
    if any(OBJECTIVES[goal].of_machines for goal in goals if isinstance(goal, str)):
        return dataclasses.replace(NSGA2, decoder={"jobshop": "semi-active"})
    return NSGA2
