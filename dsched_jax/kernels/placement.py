"""When one operation starts. Every array decoder of either family places its operations through `place`."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import inside

NO_DOWNTIME = 2**31 - 1
"""The start and the end of a downtime that never comes."""
MOST_UNROLLED = 4
"""Downtimes of one machine."""


class Holds(NamedTuple):
    """A calendar's entries for one operation, with the shape of its step."""

    earliest: Array | None
    windows: Array | None
    """With two more axes: each downtime, and its start and end."""
    setup: ArrayLike
    """It runs right before the operation, and must keep clear of the downtimes too."""


class Calendar(NamedTuple):
    """What holds an operation back besides other operations, as `kernels/src/core/calendar.h` reads it."""

    earliest: Array | None
    """By operation."""
    windows: Array | None
    """`[machines of all factories, most downtimes, 2]`."""

    @classmethod
    def of(cls, shop: Instance) -> "Calendar | None":
        """With NumPy's arrays; None if the shop needs none."""
        earliest = windows = None
        if shop._begun is not None:
            earliest = np.full(shop.operations, shop._begun.moment, np.int32)
            for operation in shop._begun.operations:
                earliest[shop.first[operation.job] + operation.operation] = operation.start
        if shop.windows:
            most, machines = max(map(len, shop.windows.values())), max(shop.machines)
            windows = np.full((shop.factories * machines, most, 2), NO_DOWNTIME, np.int32)
            for (factory, machine), own in shop.windows.items():
                windows[factory * machines + machine, : len(own)] = own
        return None if earliest is None and windows is None else cls._make((earliest, windows))

    def holds(self, operation: Array, machine: Array, setup: ArrayLike) -> Holds:
        return Holds(
            None if self.earliest is None else inside(self.earliest, operation),
            None if self.windows is None else inside(self.windows, machine),
            setup,
        )


class Step(NamedTuple):
    """One operation, in any number of individuals or on any number of machines at once."""

    ready: Array
    """When its job can be there."""
    free: Array
    """When its machine is set up."""
    time: Array
    holds: Holds | None = None


def fitted(start: Array, time: ArrayLike, holds: Holds | None) -> Array:
    """The first start from this one on that the calendar allows."""
    if holds is None:
        return start
    start = start if holds.earliest is None else jnp.maximum(start, holds.earliest)
    if holds.windows is None:
        return start

    def past(start: Array, window: Array) -> tuple[Array, None]:
        overlaps = (start - holds.setup < window[1]) & (window[0] < start + time)
        return jnp.where(overlaps, window[1] + holds.setup, start), None

    windows = jnp.moveaxis(holds.windows, (-2, -1), (0, 1))
    return lax.scan(past, past(start, windows[0])[0], windows[1:], unroll=MOST_UNROLLED)[0]


def place(step: Step) -> tuple[Array, Array]:
    """The start and the end."""
    start = fitted(jnp.maximum(step.ready, step.free), step.time, step.holds)
    return start, start + step.time
