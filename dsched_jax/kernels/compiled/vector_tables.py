"""A flow shop's times, laid out for the 16-bit vector paths of the CPU's kernels. An empty array stands for none."""

import numpy as np

from dsched_jax.instances.shops import FlowShop

MOST_SHORTS = 2**26
"""The most entries of a 16-bit table for a vector path. A larger shop takes the 32-bit path."""
VECTOR_COUNTS = (1, 2, 3, 5, 8)
"""The vectors of eight machines to a row for which `kernels/src/host.cc` has a search."""


def decoder_rows(times: np.ndarray, setups: np.ndarray | None, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """The table of `kernels/src/flowshop/decode_vector.h` with fields of 8 bits, and of 16. At most one is filled."""
    none, machines = np.zeros(0, np.uint16), times.shape[1]
    in_bytes = times.max() < 255 and (setups is None or setups.max() <= 255)
    kind, fields = np.dtype(np.uint8 if in_bytes else np.uint16), 1 if setups is None else 2
    width = machines * fields + -machines * fields % (16 // kind.itemsize)
    if max(horizon, times.max() + 1) >= 2**16 or len(times) ** fields * width * kind.itemsize > 2 * MOST_SHORTS:
        return none, none
    rows = np.zeros((len(times),) * fields + (width,), kind)
    rows[..., fields - 1 : machines * fields : fields] = times
    rows[..., -1, fields - 1] = 256**kind.itemsize - 1
    if setups is not None:
        rows[..., 0 : 2 * machines : 2] = setups
    rows = rows.reshape(-1, width)
    return (rows[:, ::2] | rows[:, 1::2].astype(np.uint16) << 8, none) if in_bytes else (none, rows)


def path_rows(shop: FlowShop, setups: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The sums of each job's times, and the setups, with the machines laid out as in `paths_vector.h`."""
    machines, none = shop.times.shape[1], np.zeros(0, np.uint16)
    pairs = 0 if setups is None else setups.size // machines
    count = next((count for count in VECTOR_COUNTS if machines <= 8 * count), None)
    if count is None or shop.horizon >= 2**16 or pairs * 8 * count > MOST_SHORTS:
        return none, none

    def padded(table: np.ndarray) -> np.ndarray:
        return np.pad(table.astype(np.uint16), [(0, 0)] * (table.ndim - 1) + [(0, 8 * count - machines)])

    def laid_out(table: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(table.reshape(*table.shape[:-1], 8, count).swapaxes(-1, -2), np.uint16)

    times = padded(np.pad(shop.times, ((0, 1), (0, 0))))
    onward, so_far = times[:, ::-1].cumsum(axis=1)[:, ::-1], times.cumsum(axis=1)
    sums = np.stack([onward, onward - times, so_far, so_far - times], axis=1)
    return laid_out(sums), none if setups is None else laid_out(padded(setups))
