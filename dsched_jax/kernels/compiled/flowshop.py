"""The kernels of the flow shop searches, and their tables."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.compiled.calls import call, per_lane
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder, padded_setups
from dsched_jax.kernels.populations import Orders


class SearchTables(NamedTuple):
    """As `kernels/src/flowshop/paths.h` reads them. An empty array stands for none."""

    total_setups: np.ndarray
    mean_time: np.float32
    setup_spread: np.float32


class Searched(NamedTuple):
    """Where each chain ended, the best order that it passed, and how many moves it priced."""

    current: Array
    best: Array
    cost: Array
    moves: Array


class Beam(NamedTuple):
    """Partial schedules, as `kernels/src/flowshop/beam.h` describes them."""

    place: Array
    """`[width, jobs]`."""
    edges: Array
    """`[width, factories, 2, machines]`."""
    idle: Array
    """`[width, 2, machines]`."""
    alive: Array
    level: Array


def search_tables(shop: FlowShop) -> SearchTables:
    setups = np.zeros((0, 0, 0), np.int32) if shop.setups is None else padded_setups(shop.setups)
    return SearchTables(
        setups.sum(axis=2).astype(np.float32),
        np.float32(max(1, shop.times.mean())),
        np.float32(0 if shop.setups is None else shop.setups.std()),
    )


def deal(shop: PermutationDecoder, seeds: Array) -> Orders:
    """For each seed, the jobs in a random order, dealt evenly to the factories."""
    return call("deal", shop.builds, (), seeds, Orders(per_lane(shop.length)), option=shop.jobs)


def _run_chains(
    kernel: str,
    shop: PermutationDecoder,
    orders: Array,
    seeds: Array,
    steps: ArrayLike,
    whole: ArrayLike,
    *reals: ArrayLike,
) -> Searched:
    order = per_lane(orders.shape[1])
    lanes = orders, seeds, shop.ticket, jnp.int32(steps), jnp.int32(whole), *map(jnp.float32, reals)
    results = Searched(order, order, per_lane(), per_lane(dtype=np.float32))
    return call(kernel, shop.builds, (shop.path_tables(), shop.tables), lanes, results)


def anneal(
    shop: PermutationDecoder,
    orders: Array,
    seeds: Array,
    steps: ArrayLike,
    *,
    age: ArrayLike,
    hot: ArrayLike,
    cold: ArrayLike,
    first_round: ArrayLike,
    stretch: ArrayLike,
    softness: ArrayLike,
    setup_weight: ArrayLike,
    swap_rate: ArrayLike,
    transfer_rate: ArrayLike,
) -> Searched:
    """So many proposals on each order. `age` counts the calls of this length before it; below 0, the chain runs cold.

    A chain with no steps is passed over, and its cost is NEVER.
    """
    reals = hot, cold, first_round, stretch, softness, setup_weight, swap_rate, transfer_rate
    return _run_chains("anneal", shop, orders, seeds, steps, age, *reals)


def iterated_greedy(
    shop: PermutationDecoder,
    orders: Array,
    seeds: Array,
    steps: ArrayLike,
    *,
    destroyed: ArrayLike,
    patience: ArrayLike,
    swap_rate: ArrayLike,
    temperature: ArrayLike,
    softness: ArrayLike,
) -> Searched:
    """Destroy, rebuild, descend and accept, for about so many steps on each order; with none, as in `anneal`."""
    return _run_chains("ig", shop, orders, seeds, steps, destroyed, patience, swap_rate, temperature, softness)


def extend_beam(
    shop: PermutationDecoder,
    beam: Beam,
    caution: Array,
    usual_caution: ArrayLike,
    levels: Array,
    width: Array,
    seed: Array,
) -> tuple[Beam, Array, Orders, Array]:
    """Place so many more jobs: the new beam and caution, the best order as a population of one, and the moves priced.

    At most `width` partial schedules are kept. A beam that is complete comes back empty at level 0, with a
    caution drawn round the usual one.
    """
    lanes = [x[None] for x in beam], caution, jnp.float32(usual_caution), levels, width, seed, shop.ticket
    real = per_lane(dtype=np.float32)
    results = [per_lane(*x.shape, dtype=x.dtype) for x in beam], real, Orders(per_lane(shop.length)), real
    grown, caution, found, moves = call("flow-beam", shop.builds, shop.shop_tables(), lanes, results)
    return Beam(*(x[0] for x in grown)), caution[0], found, moves[0]


def resequence(
    shop: PermutationDecoder, orders: Array, factory: Array, width: ArrayLike, caution: Array
) -> tuple[Array, Array]:
    """Each order with a beam's line in one factory, if that is no worse; and the moves priced."""
    lanes = orders, factory, jnp.int32(width), caution, shop.ticket
    results = per_lane(orders.shape[1]), per_lane(dtype=np.float32)
    return call("resequence", shop.builds, shop.shop_tables(), lanes, results)
