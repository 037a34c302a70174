"""The plain genetic algorithm of Meng 2024, and its like for flow shops."""

import dataclasses
from typing import NamedTuple

import jax
from jax import Array

from dsched_jax.algorithms.base import RATE, WITH_CHOICES, Algorithm, SearchState, State
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.naming import has
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, row, typed_as
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.objectives import Goals, chooses_speeds
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import replace_worst, winners
from dsched_jax.kernels.sharing import in_batches, shared
from dsched_jax.kernels.variation import children_of, narrow


class Params(NamedTuple):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.2


def init(key: Array, decoder: Decoder, pop: int, params: object) -> State:
    population = decoder.sample(key, pop)
    return State(narrow(decoder, population), decoder.cost(population))


def step(key: Array, state: SearchState, decoder: Decoder, params: Params) -> State:
    """One generation: tournament, crossover, mutation, then the best parent replaces the worst child."""

    def parents(rng: Rng) -> Tree:
        index = winners(rng, state.cost)
        return jax.tree.map(lambda rows: genes.rows_at(decoder.builds, rows, index), state.population)

    # A device breeds and decodes its share of the children, so the devices wait for each other once a generation.
    def offspring(seeds: Array) -> State:
        rng = Rng(seeds)
        mothers, fathers = parents(rng), parents(rng)
        children = children_of(rng, decoder, mothers, fathers, params.crossover_rate, params.mutation_rate)
        return State(typed_as(children, state.population), decoder.cost(children))

    length = sum(decoder.widths().values())
    children = shared(lambda part: in_batches(offspring, part, length), seeds(key, len(state.cost)))
    return State(*replace_worst(*children, *row((state.population, state.cost), state.cost.argmin())))


RANGES = {"crossover_rate": RATE, "mutation_rate": RATE}
GA = Algorithm(init, step, "ga", Params(), ranges=RANGES, pop=300, grain=128)
GA_WITH_CHOICES = dataclasses.replace(GA, decoder=WITH_CHOICES)


def for_run(instance: Instance, goals: Goals) -> Algorithm:
    """`earliest` would always take the top speed, so where speeds count, they and the machines are genes.

    So are the machines where a variant's cost may depend on them.
    """
    return GA_WITH_CHOICES if chooses_speeds(instance, goals) or has(instance.variant, "cost") else GA
