"""Transport in a flow shop, without a lag in any recurrence.

Every job makes the same trips. So let each machine's clock run ahead by the trips that come after it: a job then
arrives at the moment when it leaves, and its last end is the true one. Only dates, first setups and downtimes must be
moved to those clocks, and a timetable moved back.
"""

from typing import NamedTuple

import numpy as np

from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.additions.transport import trips_along_line
from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.placement import NO_DOWNTIME, Calendar


class Clocks(NamedTuple):
    shop: FlowShop
    """Without transport."""
    calendar: Calendar | None
    leads: np.ndarray | None = None
    """`[factory, machine]`: how far each clock is ahead."""
    openings: np.ndarray | None = None
    """`[factory, machine + 1]`: the leads, and then all trips together; None if the dates and setups have them."""


def _calendar_on(leads: np.ndarray, shop: FlowShop) -> Calendar | None:
    """Its earliest starts are by factory and operation."""
    if (calendar := Calendar.of(shop)) is None:
        return None
    earliest, windows = calendar
    if earliest is not None:
        limits.require_entries("earliest starts", shop.factories * shop.operations)
        earliest = (earliest.reshape(shop.jobs, -1) + leads[:, None]).ravel()
    if windows is not None:
        windows = windows + leads.reshape(-1, 1, 1) * (windows != NO_DOWNTIME)
    return Calendar(earliest, windows)


def clocks_of(shop: FlowShop) -> Clocks:
    if shop.transport is None:
        return Clocks(shop, _calendar_on(np.zeros((shop.factories, shop.machines[0]), np.int32), shop))
    so_far = trips_along_line(shop).cumsum(axis=1).astype(np.int32)
    leads, total, plain = so_far[:, -1:] - so_far, so_far[:, -1:], shop.replace(transport=None)
    if shop.lacking(Need.PATHS):
        return Clocks(plain, _calendar_on(leads, shop), leads, np.append(leads, total, axis=1))
    # The factories' clocks are alike, so the shop becomes one that every fast path and search takes.
    setups = None if shop.setups is None else shop.setups + leads[0, :, None, None] * np.eye(shop.jobs, dtype=int)
    return Clocks(plain.replace(release=shop.release_dates + total[0, 0], setups=setups), None, leads)
