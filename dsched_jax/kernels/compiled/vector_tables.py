"""A flow shop's tables as the kernels read them, and laid out for the 16-bit vector paths of the CPU.

Which tables a shop has, and their shapes, depend on its size alone, so that decoders can be stacked. The entry `bits`
tells a kernel how they hold the times, and is 0 if they cannot.
"""

from types import ModuleType

import numpy as np

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.arrays import Tree

FastTables = dict[str, Tree]
"""By the names of `FastTables` in `kernels/src/flowshop/shop.h`. It may be empty."""

MOST_SHORTS = 2**26
"""The most entries of a 16-bit table for a vector path. A larger shop takes the 32-bit path."""
VECTOR_COUNTS = (1, 2, 3, 5, 8)
"""The vectors of eight machines to a row for which `kernels/src/flowshop/paths_vector.h` has paths."""


def padded_rows(xp: ModuleType, times: Tree) -> Tree:
    """`[rows, machines]`: each job's times and then the zeros of no job, for each factory in turn if they differ."""
    by_factory = times.reshape(-1, *times.shape[-2:])
    return xp.pad(by_factory, ((0, 0), (0, 1), (0, 0))).reshape(-1, by_factory.shape[2]).astype(np.int32)


def padded_times(shop: FlowShop) -> np.ndarray:
    return padded_rows(np, shop.times)


def bits_if(holds: bool, bits: int = 16) -> FastTables:
    return {"bits": np.array([bits if holds else 0], np.int32)}


def padded_setups(setups: np.ndarray) -> np.ndarray:
    """`[jobs + 1, jobs + 1, machines]` by previous and next job. After no job comes the first job's setup."""
    machines, jobs, _ = setups.shape
    padded = np.zeros((jobs + 1, jobs + 1, machines), np.int32)
    padded[:jobs, :jobs] = setups.transpose(1, 2, 0)
    padded[jobs, :jobs] = setups.diagonal(axis1=1, axis2=2).T
    return padded


def vector_rows(xp: ModuleType, jobs: int, times: Tree, setups: Tree, release: Tree) -> FastTables:
    """The table of `kernels/src/flowshop/decode_vector.h`, from a decoder's tables. With JAX they may be traced."""
    machines, fields = times.shape[1], 1 if setups is None else 2
    if len(times) > jobs + 1 or len(times) ** fields * (machines * fields + -machines * fields % 8) > MOST_SHORTS:
        return {}
    # No job is marked by a time with all bits set.
    rows = xp.concatenate([times[:-1], -np.eye(1, machines, dtype=np.int32)])
    if setups is not None:
        rows = xp.stack([setups, xp.broadcast_to(rows, setups.shape)], axis=-1)
    rows = rows.reshape(-1, machines * fields).astype(np.uint16)
    in_shorts, in_bytes = (xp.pad(rows, ((0, 0), (0, -rows.shape[1] % width))).ravel() for width in (8, 16))
    packed = in_bytes[::2] & np.uint16(255) | in_bytes[1::2] << np.uint16(8)

    longest_setup = 0 if setups is None else setups.max()
    # One date for all jobs is what transport becomes.
    first_date, last_date = (0, 0) if release is None else (release[:-1].min(), release[:-1].max())
    # No job ends more than its times and a setup after the one before it.
    safe = 2**16 - 2 - times.sum(axis=1).max() - longest_setup - last_date
    is_worth_it = (safe >= 0) & (first_date == last_date) & (times.max(axis=1).sum() < 2**17)
    fits_bytes = (times.max() < 255) & (longest_setup <= 255)
    words = xp.where(fits_bytes, xp.pad(packed, (0, len(in_shorts) - len(packed))), in_shorts)
    return {
        "job_rows" if setups is None else "pair_rows": xp.append(words, safe.astype(np.uint16)),
        "bits": (is_worth_it * xp.where(fits_bytes, 8, 16)).astype(np.int32).reshape(1),
    }


def in_vectors(table: np.ndarray) -> np.ndarray | None:
    """Rows of machines on the last axis, laid out as in `paths_vector.h`; None if that has no paths for so many."""
    machines = table.shape[-1]
    count = next((count for count in VECTOR_COUNTS if machines <= 8 * count), None)
    if count is None or table.size // machines * 8 * count > MOST_SHORTS:
        return None
    padded = np.pad(table.astype(np.uint16), [(0, 0)] * (table.ndim - 1) + [(0, 8 * count - machines)])
    return np.ascontiguousarray(padded.reshape(*table.shape[:-1], 8, count).swapaxes(-1, -2))


def running_sums(shop: FlowShop) -> FastTables:
    """The sums of each job's times, and the setups, for `kernels/src/flowshop/timing/buffered_vector.h`."""
    times = padded_times(shop)
    width = next((8 * count for count in VECTOR_COUNTS if times.shape[1] <= 8 * count), None)
    if width is None:
        return {}
    # The machines that fill up the vectors take no time, but they have sums.
    times = np.pad(times, ((0, 0), (0, width - times.shape[1])))
    onward, so_far = times[:, ::-1].cumsum(axis=1)[:, ::-1], times.cumsum(axis=1)
    tables = {"job_rows": in_vectors(np.stack([onward, onward - times, so_far, so_far - times], axis=1))}
    if shop.setups is not None:
        tables["pair_rows"] = in_vectors(padded_setups(shop.setups))
    fitting = {name: table for name, table in tables.items() if table is not None}
    return fitting | bits_if(shop.horizon < 2**16) if len(fitting) == len(tables) else {}
