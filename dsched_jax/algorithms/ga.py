"""The plain genetic algorithm of Meng 2024, and its like for flow shops."""

from typing import Any, NamedTuple

import jax
from jax import Array, lax

from dsched_jax.algorithms.base import RATE, Algorithm, State
from dsched_jax.kernels.decoder import Decoder, Population
from dsched_jax.kernels.flowshop import variation as flow_shop
from dsched_jax.kernels.jobshop import variation as job_shop
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice, row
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
    def breed(dice: Dice, parents: Array) -> Population:
        child = lax.cond(
            dice.chance(params.crossover_rate),
            lambda: variation.cross(
                dice, decoder, row(state.population, parents[0]), row(state.population, parents[1])
            ),
            lambda: row(state.population, parents[0]),
        )
        return lax.cond(
            dice.chance(params.mutation_rate), lambda x: variation.mutate(dice, decoder, x), lambda x: x, child
        )

    children = randomly(breed, breed_key, tournament(select_key, state.cost, 2 * len(state.cost)).reshape(-1, 2))
    best = state.cost.argmin()
    return State(*replace_worst(children, decoder.cost(children), row(state.population, best), state.cost[best]))


RANGES = {"crossover_rate": RATE, "mutation_rate": RATE}
GA = Algorithm(init, step, "ga", Params(), ranges=RANGES, pop=300, grain=128)
