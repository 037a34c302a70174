"""The kernels of the flow shop searches, and their tables."""

from typing import NamedTuple, cast

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.arrays import Tree, row
from dsched_jax.kernels.compiled.calls import call, per_lane, real, whole
from dsched_jax.kernels.compiled.vector_tables import padded_setups
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders


class SearchTables(NamedTuple):
    """As `kernels/src/flowshop/chains.h` reads them. An empty array stands for none."""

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
    shop = cast(FlowShop, shop.quickest)
    setups = np.zeros((0, 0, 0), np.int32) if shop.setups is None else padded_setups(shop.setups)
    return SearchTables(
        setups.sum(axis=2).astype(np.float32),
        np.float32(max(1, shop.times.mean())),
        np.float32(0 if shop.setups is None else shop.setups.std()),
    )


def deal(shop: PermutationDecoder, seeds: Array) -> Orders:
    """For each seed, the jobs in a random order, dealt evenly to the factories."""
    return call("deal", shop.builds, None, {"seed": seeds}, Orders(per_lane(shop.length)), option=shop.jobs)


def _run_chains(kernel: str, shop: PermutationDecoder, orders: Array, seeds: Array, settings: Tree) -> Searched:
    lanes, order = {"order": orders, "seed": seeds, "ticket": shop.ticket, **settings}, per_lane(shop.length)
    results = Searched(order, order, per_lane(), per_lane(dtype=np.float32))
    return call(kernel, shop.builds, shop.path_tables() | shop.tables._asdict(), lanes, results)


def anneal(
    shop: PermutationDecoder, orders: Array, seeds: Array, steps: ArrayLike, *, age: ArrayLike, **rates: ArrayLike
) -> Searched:
    """So many proposals on each order. `age` counts the calls of this length before it; below 0, the chain runs cold.

    `rates` are those of `AnnealSettings` in `anneal.h`. A chain with no steps is passed over, and its cost is NEVER.
    """
    return _run_chains("anneal", shop, orders, seeds, whole(steps=steps, age=age) | real(**rates))


def iterated_greedy(
    shop: PermutationDecoder, orders: Array, seeds: Array, steps: ArrayLike, *, destroyed: ArrayLike, **rates: ArrayLike
) -> Searched:
    """Destroy, rebuild, descend and accept, for about so many steps on each order; with none, as in `anneal`."""
    return _run_chains("ig", shop, orders, seeds, whole(steps=steps, destroyed=destroyed) | real(**rates))


def extend_beam(
    shop: PermutationDecoder,
    beam: Beam,
    idle_weight: Array,
    usual_idle_weight: ArrayLike,
    levels: Array,
    width: Array,
    seed: Array,
) -> tuple[Beam, Array, Orders, Array]:
    """Place so many more jobs: the new beam and weight, the best order as a population of one, and the moves priced.

    At most `width` partial schedules are kept. A beam that is complete comes back empty at level 0, with a weight of
    idle time drawn round the usual one.
    """
    lanes = {
        "beam": Beam(*(x[None] for x in beam)),
        "seed": seed,
        "ticket": shop.ticket,
        **whole(levels=levels, width=width),
    }
    lanes |= real(idle_weight=idle_weight, usual_idle_weight=usual_idle_weight)
    number, same = per_lane(dtype=np.float32), Beam(*(per_lane(*x.shape, dtype=x.dtype) for x in beam))
    results: Tree = {"beam": same, "idle_weight": number, "order": per_lane(shop.length), "moves": number}
    found = call("flow-beam", shop.builds, shop.shop_tables(), lanes, results)
    return row(found["beam"], 0), found["idle_weight"][0], Orders(found["order"]), found["moves"][0]


def resequence(
    shop: PermutationDecoder, orders: Array, factory: Array, width: ArrayLike, random: Array
) -> tuple[Array, Array]:
    """Each order with a new line in one factory, by the timing rule's own search, if that is no worse; and the moves
    priced. `random` is from 0 to 1.
    """
    lanes = {"order": orders, "factory": factory, "ticket": shop.ticket, **whole(width=width), **real(random=random)}
    results = {"order": per_lane(shop.length), "moves": per_lane(dtype=np.float32)}
    found = call("resequence", shop.builds, shop.path_tables(), lanes, results)
    return found["order"], found["moves"]
