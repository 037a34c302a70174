"""The plain genetic algorithm of Meng 2024, and its like for flow shops."""

from typing import NamedTuple

from jax import Array

from dsched_jax.algorithms.base import RATE, Algorithm, SearchState, State
from dsched_jax.kernels.arrays import row
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop import variation as flow_shop
from dsched_jax.kernels.jobshop import variation as job_shop
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import replace_worst, select, winners
from dsched_jax.kernels.sharing import shared


class Params(NamedTuple):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.2


def init(key: Array, decoder: Decoder, pop: int, params: object) -> State:
    population = decoder.sample(key, pop)
    return State(population, decoder.cost(population))


def step(key: Array, state: SearchState, decoder: Decoder, params: Params) -> State:
    """One generation: tournament, crossover, mutation, then the best parent replaces the worst child."""
    variation = flow_shop if decoder.family == "flowshop" else job_shop

    # A device breeds and decodes its share of the children, so the devices wait for each other once a generation.
    def offspring(seeds: Array) -> State:
        rng = Rng(seeds)
        mothers, fathers = (select(state.population, winners(rng, state.cost)) for _ in range(2))
        children = variation.cross(rng, decoder, mothers, fathers, params.crossover_rate)
        children = variation.mutate(rng, decoder, children, params.mutation_rate)
        return State(children, decoder.cost(children))

    best = row((state.population, state.cost), state.cost.argmin())
    return State(*replace_worst(*shared(offspring, seeds(key, len(state.cost))), *best))


RANGES = {"crossover_rate": RATE, "mutation_rate": RATE}
GA = Algorithm(init, step, "ga", Params(), ranges=RANGES, pop=300, grain=128)
