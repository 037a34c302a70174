"""The plain genetic algorithm of Meng 2024, and its like for flow shops."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax

from dsched_jax.algorithms.base import RATE, Algorithm, State
from dsched_jax.kernels.decoder import Decoder, Population
from dsched_jax.kernels.flowshop import variation as flow_shop
from dsched_jax.kernels.jobshop import variation as job_shop
from dsched_jax.kernels.lanes import each, mode, settled, shared
from dsched_jax.kernels.scalar import Dice, row, seeds
from dsched_jax.kernels.selection import replace_worst, tournament


class Params(NamedTuple):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.2


def init(key: Array, decoder: Decoder, pop: int, params: Any) -> State:
    population = decoder.sample(key, pop)
    return State(population, decoder.cost(population))


def step(key: Array, state: Any, decoder: Decoder, params: Any) -> State:
    """One generation: tournament, crossover, mutation, then the best parent replaces the worst child."""
    select_key, breed_key = jax.random.split(key)
    variation: Any = flow_shop if decoder.family == "flowshop" else job_shop

    # One pass per child: each operator on the whole population in turn would copy it, at a third of a decoding each.
    def breed(seed: Array, parents: Array) -> Population:
        dice = Dice(seed)
        mother, father = settled(lambda: (row(state.population, parents[0]), row(state.population, parents[1])))
        crossed = dice.chance(params.crossover_rate)
        child = lax.cond(crossed, lambda: variation.cross(dice, decoder, mother, father), lambda: mother)
        mutated = dice.chance(params.mutation_rate)
        return lax.cond(mutated, lambda one: variation.mutate(dice, decoder, one), lambda one: one, child)

    # A device decodes the children that it bred, so the devices wait for each other once a generation.
    def offspring(*lanes: Array) -> tuple[Population, Array]:
        children = each(breed, *lanes)
        return jax.tree.map(lambda genes: genes.astype(narrow), children), decoder.cost(children)

    # What the devices exchange is most of what they cannot do side by side, so it travels in the fewest bits.
    largest = decoder.jobs + decoder.factories
    pop, narrow = len(state.cost), np.int32 if mode().devices == 1 else np.min_scalar_type(largest)
    children, cost = shared(
        offspring, seeds(breed_key, pop), tournament(select_key, state.cost, 2 * pop).reshape(-1, 2)
    )
    children, best = decoder.conform(children), state.cost.argmin()
    return State(*replace_worst(children, cost, row(state.population, best), state.cost[best]))


RANGES = {"crossover_rate": RATE, "mutation_rate": RATE}
GA = Algorithm(init, step, "ga", Params(), ranges=RANGES, pop=300, grain=128)
