"""NIG, the iterated greedy of Han 2021. Each individual is a chain of its own."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import FLOW_SHOPS, SOME, Algorithm, CountedState, annealed
from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop.exchange import destroy, swap_search
from dsched_jax.kernels.flowshop.insertion import finished, longest_first, neh2_en, neh_moves
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice, choose


class Params(NamedTuple):
    destroyed: int = 4
    temperature: float = 0.4
    block: int = 1
    """X in NIG_X: the block length inside the loop."""
    first_block: int = 1
    """The block length of the search on the first solution; X as well for NIG2_X."""


def init(key: Array, shop: PermutationDecoder, pop: int, params: Params) -> CountedState:
    jobs = longest_first(shop)

    def start(dice: Dice, _: Array) -> Any:
        lines, swaps = swap_search(dice, shop, neh2_en(dice, shop, jobs), params.first_block)
        return *finished(shop, lines), swaps

    population, cost, swaps = randomly(start, key, jnp.arange(pop))
    return CountedState(population, cost, pop, swaps.sum() + pop * neh_moves(shop) * (1 + 1 / shop.factories))


def step(key: Array, state: CountedState, shop: PermutationDecoder, params: Params) -> CountedState:
    """Destruction, construction, block swaps, acceptance."""
    count = jnp.minimum(params.destroyed, shop.jobs)
    temperature = params.temperature * shop.times.sum(dtype=jnp.float32) / (shop.operations * 10)

    def iterate(dice: Dice, current: Orders, cost: Array) -> Any:
        lines, removed = destroy(dice, shop, ln.lines_of(shop, current.order), count, count // 2)
        lines, swaps = swap_search(dice, shop, ln.insert_all(shop, lines, removed, count), params.block)
        candidate = finished(shop, lines)
        return *choose(annealed(dice.uniform(), candidate[1] - cost, temperature), candidate, (current, cost)), swaps

    population, cost, swaps = randomly(iterate, key, state.population, state.cost)
    insertions = len(cost) * count * (shop.jobs + shop.factories - (count + 1) / 2)
    return CountedState(population, cost, len(cost), swaps.sum() + insertions)


NIG = Algorithm(
    init,
    step,
    "nig",
    Params(),
    ranges={"destroyed": SOME, "block": (1, ln.MOST_BLOCK), "first_block": (1, ln.MOST_BLOCK)},
    families=FLOW_SHOPS,
    pop=1,
    any_objective=False,
    grain=1,
)
