"""The kernel of `split-beam`, and its tables."""

from itertools import combinations
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.instances.bounds import shortest_times
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.calls import call, per_lane, whole
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.populations import Choices

SETS = 20
SET_ROOM = 24
"""The length of an axis of sets, in whole vectors."""
MOST_MACHINES = 16
MOST_JOBS = 32
"""In one factory."""


class SetTables(NamedTuple):
    """As `kernels/src/jobshop/beam.h` reads them."""

    times: np.ndarray
    shortest: np.ndarray
    left: np.ndarray
    members: np.ndarray
    confined: np.ndarray
    forced: np.ndarray
    used: np.ndarray


class Attempt(NamedTuple):
    """A split on its way to a target."""

    factory: Array
    solved: Array
    step: Array
    """When the beam placed each operation, and on which `machine`."""
    machine: Array
    target: Array
    tries: Array
    """Those that are left."""
    solved_sets: Array
    """As `kernels/src/jobshop/solved_sets.h` describes them."""


def set_tables(shop: JobShop) -> SetTables:
    machines = shop.times.shape[2]
    subsets = [
        s for size in range(1, machines) for s in combinations(range(machines), size) if min(size, machines - size) <= 3
    ]
    every = np.array([np.isin(np.arange(machines), subset) for subset in subsets or [(0,)]])
    shortest, eligible = shortest_times(shop), shop.times >= 0
    confined = ((eligible.astype(np.float32) @ (~every).T.astype(np.float32)) == 0) * shortest[:, :, None]
    tightest = np.argsort(-confined.sum(axis=1) / every.sum(axis=1), axis=1, kind="stable")[:, :SETS]
    confined = np.take_along_axis(confined, tightest[:, None, :], axis=2)
    after = shortest[:, ::-1].cumsum(axis=1)[:, ::-1]
    left = after - np.pad(after, ((0, 0), (0, 1)))[:, (shop.first + shop.lengths)[shop.job_of]]

    def by_set(table: np.ndarray) -> np.ndarray:
        return np.pad(table, ((0, 0), (0, 0), (0, SET_ROOM - table.shape[2]))).astype(np.float32)

    return SetTables(
        shop.times.astype(np.int32),
        shortest.astype(np.int32),
        left.astype(np.int32),
        by_set(every[tightest].swapaxes(1, 2)),
        by_set(confined),
        by_set(np.add.reduceat(confined, shop.first, axis=1)),
        np.asarray(eligible.any(axis=1)),
    )


def advance(
    decoder: ActiveDecoder,
    attempts: Attempt,
    seeds: Array,
    best_split: Array,
    best_cost: Array,
    width: int,
    retries: ArrayLike,
) -> tuple[Attempt, Choices, Array]:
    """Some beams, or a walk over splits, for each attempt, towards one less than the best makespan.

    Also returns the moves priced, and each attempt as an individual, which meets the target once all its factories are
    solved.
    """
    best_splits = jnp.broadcast_to(best_split, attempts.factory.shape)
    lanes = {
        "attempt": attempts,
        "best_split": best_splits,
        "best_cost": best_cost,
        "seed": seeds,
        "ticket": decoder.ticket,
    }
    same = Attempt(*(per_lane(*x.shape[1:], dtype=x.dtype) for x in attempts))
    results: Tree = {"attempt": same, "individual": decoder.one_individual(), "moves": per_lane(dtype=np.float32)}
    tables = decoder.shop_tables() | decoder.tables._asdict()
    found = call("split-beam", decoder.builds, tables, lanes | whole(retries=retries), results, option=width)
    return found["attempt"], found["individual"], found["moves"]
