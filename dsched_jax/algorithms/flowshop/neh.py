"""The constructions NEH2 and NEH2_en. They have no generations."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import FLOW_SHOPS, Algorithm, CountedState
from dsched_jax.kernels import genes
from dsched_jax.kernels.flowshop.insertion import finished, longest_first, neh2, neh2_en, neh_moves
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice


def init(key: Array, shop: PermutationDecoder, pop: int, params: Any) -> CountedState:
    """The first individual takes the jobs longest first; any others take them in random order."""
    jobs = longest_first(shop)

    def build(dice: Dice, index: Array) -> Any:
        return finished(shop, neh2(shop, jnp.where(index == 0, jobs, genes.shuffle(dice, jobs))))

    population, cost = randomly(build, key, jnp.arange(pop))
    return CountedState(population, cost, pop, pop * neh_moves(shop))


def init_enhanced(key: Array, shop: PermutationDecoder, pop: int, params: Any) -> CountedState:
    jobs = longest_first(shop)
    built = randomly(lambda dice, _: finished(shop, neh2_en(dice, shop, jobs)), key, jnp.arange(pop))
    return CountedState(*built, pop, pop * neh_moves(shop) * (1 + 1 / shop.factories))


def step(key: Array, state: CountedState, shop: PermutationDecoder, params: Any) -> CountedState:
    return state


NEH2, NEH2_EN = (
    Algorithm(start, step, name, families=FLOW_SHOPS, pop=1, any_objective=False, generations=0, grain=1)
    for start, name in ((init, "neh2"), (init_enhanced, "neh2-en"))
)
