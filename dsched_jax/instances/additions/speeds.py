"""Speeds: the search picks one for each operation, and a faster one takes more power."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Addition, Need
from dsched_jax.instances.additions.rates import ForObjectives
from dsched_jax.instances.arrays import Rates, frozen, rates, shaped
from dsched_jax.instances.speed_table import SpeedTable

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance


class Speeds(Addition):
    """The checker and the CP-SAT models ask the shop's `speed_table` which lengths an operation may have."""

    name, words, file_format = "speeds", "speeds", 4
    # Under those rules a slower operation can end a line sooner, so the top speed would not be the best for time.
    excludes = ("no_wait", "no_idle")

    def checked(self, shop: "Instance") -> Rates:
        speeds = shaped("speeds", shop.speeds, (1,))
        if speeds.dtype.kind not in "iuf":
            raise DschedError(f"speeds must be a list of numbers, not {speeds.tolist()!r}.")
        limits.require_count("speeds", len(speeds), limits.SPEEDS)
        for at, speed in enumerate(speeds.tolist()):
            if not 1 / limits.SPEED <= speed <= limits.SPEED:
                raise DschedError(
                    f"speeds[{at}] is {speed}, but a speed must be from {1 / limits.SPEED} to {limits.SPEED}."
                )
        speeds = frozen(speeds, np.float64)
        if len(set(SpeedTable.of(speeds, None).speeds)) < len(speeds):
            raise DschedError(f"speeds lists one twice: {speeds.tolist()}.")
        limits.require_entries("times at each speed", shop.times.size * len(speeds))
        return speeds

    def meets(self, shop: "Instance") -> Need:
        """Unless the energy counts, a search runs everything at the top speed."""
        return Need.PATHS

    def horizon(self, shop: "Instance") -> int:
        """A longest path may take every operation at the lowest speed."""
        longest = shop.speed_table.lengths(shop.longest_times)[..., -1]
        return max(sum(longest.ravel().tolist()) - shop.plain_horizon, 0)


class SpeedPower(ForObjectives):
    name, words, file_format = "speed_power", "powers of speeds", 4

    def checked(self, shop: "Instance") -> Rates:
        if shop.speeds is None:
            raise DschedError("speed_power needs speeds too.")
        factors = rates("speed_power", shop.speed_power, (1,))
        if len(factors) != len(shop.speeds):
            raise DschedError(
                f"speed_power must hold one number for each of the {len(shop.speeds)} speeds, not {len(factors)}."
            )
        return factors
