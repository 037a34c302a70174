"""The kernels of `tabu`, and their tables."""

from typing import NamedTuple, cast

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.instances import limits
from dsched_jax.instances.bounds import load_bound, shortest_times
from dsched_jax.instances.shops import Instance, JobShop
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.calls import FLAG, call, per_lane, real, whole
from dsched_jax.kernels.compiled.split_beam import SetTables
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.base import option_tables
from dsched_jax.kernels.populations import Choices

PASSES = 12
"""How often each job is placed, at most, to build an individual."""
MOST_NARROW_INDEX = 2**15 - 1


class GraphTables(NamedTuple):
    """As `kernels/src/jobshop/graph.h` reads them."""

    times: np.ndarray
    scale: np.int32
    queue_start: np.ndarray
    queues: np.ndarray
    """No entries: its first axis is room for all the machines' queues."""
    narrow: np.ndarray | None
    """A flag that every path fits 16 bits and every index 15."""


class LoadTables(NamedTuple):
    """As `kernels/src/jobshop/children.h` reads them."""

    bound: np.float32
    work: np.ndarray
    levels: np.ndarray
    level_start: np.ndarray


class SearchTables(NamedTuple):
    graph: GraphTables
    loads: LoadTables
    sets: SetTables | None = None


class Searched(NamedTuple):
    individual: Choices
    spans: Array
    """Each factory's makespan."""
    before: Array
    """A number for each operation's predecessor on its machine."""
    moves: Array


def _queue_starts(shop: Instance) -> np.ndarray:
    return np.append(0, ((shop.times >= 0).sum(axis=1) + 2).cumsum())


def queue_room(shop: Instance) -> int:
    """Rounded up, so that instances of one size mostly share a compiled program."""
    return 1 << int(_queue_starts(shop)[-1] - 1).bit_length()


def _graph_tables(shop: JobShop) -> GraphTables:
    # Zeros become 1 and all other times are scaled up, as far as the horizon allows, so the best order stays the best.
    zeros = int((shop.times == 0).any(axis=(0, 2)).sum())
    scale = min(zeros + 1, limits.HORIZON // max(1, shop.horizon))
    times = np.maximum(option_tables(shop)[2] * scale, 1)
    queue_start, queues = _queue_starts(shop), np.zeros((queue_room(shop), 0), np.int32)
    indices = max(len(queues), len(times), shop.operations + shop.jobs + 2)
    narrow = FLAG if shop.horizon * scale + shop.operations < 2**16 and indices <= MOST_NARROW_INDEX else None
    return GraphTables(times.astype(np.int32), np.int32(scale), queue_start.astype(np.int32), queues, narrow)


def _load_tables(shop: JobShop) -> LoadTables:
    left = (shop.first + shop.lengths)[shop.job_of] - np.arange(shop.operations)
    order = np.argsort(-left, kind="stable")
    return LoadTables(
        np.float32(max(1, load_bound(shop))),
        (np.add.reduceat(shortest_times(shop), shop.first, axis=1).T / shop.machines).astype(np.float32),
        shop.job_of[order].astype(np.int32),
        np.searchsorted(-left[order], -left[order]).astype(np.int32),
    )


def search_tables(shop: JobShop) -> SearchTables:
    shop = cast(JobShop, shop.quickest)
    return SearchTables(_graph_tables(shop), _load_tables(shop))


def build(decoder: ActiveDecoder, seeds: Array, passes: ArrayLike) -> Choices:
    """For each seed, a new individual whose jobs were placed so many times over to even the machines' loads."""
    tables = decoder.shop_tables() | {"loads": decoder.tables.loads}
    lanes = {"seed": seeds, "ticket": decoder.ticket, **whole(passes=passes)}
    return call("build", decoder.builds, tables, lanes, {"individual": decoder.one_individual()})["individual"]


def breed(
    decoder: ActiveDecoder,
    parents: Choices,
    mates: Choices,
    seeds: Array,
    *,
    spans: Array,
    parent_is_free: Array,
    mate_is_free: Array,
    transfer_rate: ArrayLike,
    handicap: ArrayLike,
) -> tuple[Choices, Array]:
    """Each parent's child and random handicap. The child of a free place is a new individual."""
    family = {
        "parent": parents,
        "mate": mates,
        "spans": spans,
        "parent_is_free": parent_is_free,
        "mate_is_free": mate_is_free,
    }
    lanes = {**family, "seed": seeds, "ticket": decoder.ticket, **real(transfer_rate=transfer_rate, handicap=handicap)}
    results: Tree = {"individual": decoder.one_individual(), "handicap": per_lane()}
    found = call("breed", decoder.builds, decoder.shop_tables() | {"loads": decoder.tables.loads}, lanes, results)
    return found["individual"], found["handicap"]


def _description(decoder: ActiveDecoder, moves: Tree) -> Searched:
    return Searched(decoder.one_individual(), per_lane(decoder.factories), per_lane(decoder.operations), moves)


def describe(decoder: ActiveDecoder, population: Choices) -> Searched:
    """As `tabu_search` with no iterations, and with no count of moves."""
    return call("describe", decoder.builds, decoder.shop_tables(), population, _description(decoder, None))


def tabu_search(
    decoder: ActiveDecoder,
    population: Choices,
    seeds: Array,
    iterations: ArrayLike,
    *,
    tenure: ArrayLike = 0,
    work_weight: ArrayLike = 0,
    doublings: ArrayLike = 0,
) -> Searched:
    """The best that so many iterations find from each individual. The weight of added work is doubled so many times.

    With 0 iterations an individual is only described. With fewer it is passed over, and its makespans are NEVER.
    """
    settings = whole(iterations=iterations, tenure=tenure) | real(work_weight=work_weight, doublings=doublings)
    results = _description(decoder, per_lane(dtype=np.float32))
    lanes = {"start": population, "seed": seeds, "ticket": decoder.ticket, **settings}
    return call("tabu", decoder.builds, decoder.shop_tables() | {"graph": decoder.tables.graph}, lanes, results)
