"""A flow shop's tables as the kernels read them, and laid out for the 16-bit vector paths of the CPU."""

import numpy as np

from dsched_jax.instances.shops import FlowShop

MOST_SHORTS = 2**26
"""The most entries of a 16-bit table for a vector path. A larger shop takes the 32-bit path."""
VECTOR_COUNTS = (1, 2, 3, 5, 8)
"""The vectors of eight machines to a row for which `kernels/src/flowshop/paths_vector.h` has paths."""


def padded_times(shop: FlowShop) -> np.ndarray:
    """`[rows, machines]`: each job's times and then the zeros of no job, for each factory in turn if they differ."""
    by_factory = shop.times.reshape(-1, *shop.times.shape[-2:])
    return np.pad(by_factory, ((0, 0), (0, 1), (0, 0))).reshape(-1, by_factory.shape[2]).astype(np.int32)


def padded_setups(setups: np.ndarray) -> np.ndarray:
    """`[jobs + 1, jobs + 1, machines]` by previous and next job. After no job comes the first job's setup."""
    machines, jobs, _ = setups.shape
    padded = np.zeros((jobs + 1, jobs + 1, machines), np.int32)
    padded[:jobs, :jobs] = setups.transpose(1, 2, 0)
    padded[jobs, :jobs] = setups.diagonal(axis1=1, axis2=2).T
    return padded


def decoder_rows(shop: FlowShop) -> tuple[dict[str, np.ndarray], int]:
    """The table of `kernels/src/flowshop/decode_vector.h`, and the bits of its fields."""
    times, machines = padded_times(shop), shop.machines[0]
    longest_setup = 0 if shop.setups is None else int(shop.setups.max())
    kind = np.dtype(np.uint8 if times.max() < 255 and longest_setup <= 255 else np.uint16)
    fields = 1 if shop.setups is None else 2
    width = machines * fields + -machines * fields % (16 // kind.itemsize)
    # No job ends more than its times and a setup after the one before it.
    safe = 2**16 - 2 - int(times.sum(axis=1).max()) - longest_setup - int(shop.release_dates[0])
    fits = safe >= 0 and shop.plain_horizon < 2**17 and len(times) ** fields * width * kind.itemsize <= 2 * MOST_SHORTS
    # One date for all jobs is what transport becomes.
    if not fits or not shop.identical or np.ptp(shop.release_dates) > 0:
        return {}, 0
    rows = np.zeros((len(times),) * fields + (width,), kind)
    rows[..., fields - 1 : machines * fields : fields] = times
    rows[..., -1, fields - 1] = 256**kind.itemsize - 1
    if shop.setups is not None:
        rows[..., 0 : 2 * machines : 2] = padded_setups(shop.setups)
    words = rows[..., ::2] | rows[..., 1::2].astype(np.uint16) << 8 if kind.itemsize == 1 else rows
    return {"job_rows" if fields == 1 else "pair_rows": np.append(words, np.uint16(safe))}, 8 * kind.itemsize


def in_vectors(table: np.ndarray) -> np.ndarray | None:
    """Rows of machines on the last axis, laid out as in `paths_vector.h`; None if that has no paths for so many."""
    machines = table.shape[-1]
    count = next((count for count in VECTOR_COUNTS if machines <= 8 * count), None)
    if count is None or table.size // machines * 8 * count > MOST_SHORTS:
        return None
    padded = np.pad(table.astype(np.uint16), [(0, 0)] * (table.ndim - 1) + [(0, 8 * count - machines)])
    return np.ascontiguousarray(padded.reshape(*table.shape[:-1], 8, count).swapaxes(-1, -2))


def running_sums(shop: FlowShop) -> dict[str, np.ndarray]:
    """The sums of each job's times, and the setups, for `kernels/src/flowshop/timing/buffered_vector.h`."""
    times = padded_times(shop)
    width = next((8 * count for count in VECTOR_COUNTS if times.shape[1] <= 8 * count), None)
    if width is None or shop.horizon >= 2**16:
        return {}
    # The machines that fill up the vectors take no time, but they have sums.
    times = np.pad(times, ((0, 0), (0, width - times.shape[1])))
    onward, so_far = times[:, ::-1].cumsum(axis=1)[:, ::-1], times.cumsum(axis=1)
    tables = {"job_rows": in_vectors(np.stack([onward, onward - times, so_far, so_far - times], axis=1))}
    if shop.setups is not None:
        tables["pair_rows"] = in_vectors(padded_setups(shop.setups))
    fitting = {name: table for name, table in tables.items() if table is not None}
    return fitting if len(fitting) == len(tables) else {}
