"""The tables of a decoder whose individuals choose speeds. A speed's number counts from the fastest."""

import numpy as np

from dsched_jax.instances.shops import Instance
from dsched_jax.objectives.registry import fits_32_bits


def has_begun(shop: Instance) -> np.ndarray:
    """By operation."""
    marks = np.zeros(shop.operations, bool)
    marks[[shop.first[one.job] + one.operation for one in (shop._begun.operations if shop._begun else ())]] = True
    return marks


def at_each_speed(
    shop: Instance, times: np.ndarray, quickest: np.ndarray, power: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lengths and the energies, with the speeds on a new last axis.

    The arrays are `[factory, operation, machines of it]`: the times, those of `shop.quickest`, and the powers.
    """
    lengths = shop.speed_table.lengths(times)
    factors, begun = shop.speed_table.least_factors(lengths), has_begun(shop)
    # An operation that has begun keeps its length, whatever its gene says.
    kept = (lengths[:, begun] == quickest[:, begun, :, None]).argmax(axis=-1, keepdims=True)
    factors = np.array(factors)
    factors[:, begun] = np.take_along_axis(factors[:, begun], kept, axis=-1)
    lengths[:, begun] = quickest[:, begun, :, None]
    energies = power[..., None] * (factors / shop.speed_table.per_unit) * lengths
    return lengths.astype(np.int32), energies.astype(np.int32 if fits_32_bits("energy", shop) else np.float32)
