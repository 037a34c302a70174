"""NIG, the iterated greedy of Han 2021. Each individual is a chain of its own."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import FLOW_SHOPS, SOME, Algorithm, CountedState, annealed
from dsched_jax.instances.additions.base import Need
from dsched_jax.kernels.arrays import choose
from dsched_jax.kernels.flowshop.exchange import MOST_BLOCK, destruction, swap_search
from dsched_jax.kernels.flowshop.insertion import neh2_en, neh_moves, reinsert
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.sharing import shared


class Params(NamedTuple):
    destroyed: int = 4
    temperature: float = 0.4
    block: int = 1
    """X in NIG_X: the block length inside the loop."""
    first_block: int = 1
    """The block length of the search on the first solution; X as well for NIG2_X."""


def init(key: Array, shop: PermutationDecoder, pop: int, params: Params) -> CountedState:
    rng = Rng.for_each(key, pop)
    orders, swaps = swap_search(shop, rng.bits(), neh2_en(shop, rng.bits()), params.first_block)
    moves = swaps.sum(dtype=jnp.float32) + pop * neh_moves(shop) * (1 + 1 / shop.factories)
    return CountedState(Orders(orders), shop.makespan(Orders(orders)), pop, moves)


def step(key: Array, state: CountedState, shop: PermutationDecoder, params: Params) -> CountedState:
    """Destruction, construction, block swaps, acceptance."""
    count = jnp.minimum(params.destroyed, shop.jobs)
    operations = shop.operations * (len(shop.times) // (shop.jobs + 1))  # Of all factories, if they differ.
    temperature = params.temperature * shop.times.sum(dtype=jnp.float32) / (operations * 10)

    def iterate(seeds: Array, current: Array, cost: Array) -> tuple[Array, Array, Array]:
        rng = Rng(seeds)
        rebuilt = reinsert(shop, current, destruction(rng, shop, current, count, count // 2))
        orders, swaps = swap_search(shop, rng.bits(), rebuilt, params.block)
        makespan = shop.makespan(Orders(orders))
        accepted = annealed(rng.uniform(), makespan - cost, temperature)
        return *choose(accepted, (orders, makespan), (current, cost)), swaps

    pop = len(state.cost)
    orders, cost, swaps = shared(iterate, seeds(key, pop), state.population.order, state.cost)
    gaps = count * (shop.jobs + shop.factories - (count + 1) / 2)
    return CountedState(Orders(orders), cost, pop, swaps.sum() + pop * gaps)


NIG = Algorithm(
    init,
    step,
    "nig",
    Params(),
    ranges={"destroyed": SOME, "block": (1, MOST_BLOCK), "first_block": (1, MOST_BLOCK)},
    families=FLOW_SHOPS,
    pop=1,
    any_objective=False,
    needs=Need.PATHS,
    grain=1,
)
