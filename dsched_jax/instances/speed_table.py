"""What each speed makes of a processing time, in exact integers. The speeds count from the fastest."""

import functools
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from dsched_jax.instances.arrays import Ints, Rates, whole_rates

FINEST = 1_000_000
"""A speed is taken for the nearest fraction with at most this denominator, so that 0.7 and 1 / 3 are exact."""


class SpeedTable(NamedTuple):
    speeds: tuple[Fraction, ...] = (Fraction(1),)
    factors: tuple[int, ...] = (1,)
    """Each speed's `speed_power`, times `per_unit`."""
    per_unit: int = 1

    @classmethod
    def of(cls, speeds: Rates, speed_power: Rates | None) -> Self:
        order = np.argsort(-speeds)
        (factors,), per_unit = whole_rates((speeds**2 if speed_power is None else speed_power)[order])
        fractions = (Fraction(speed).limit_denominator(FINEST) for speed in speeds[order].tolist())
        return cls(tuple(fractions), tuple(factors.tolist()), per_unit)

    def lengths(self, times: Ints) -> Ints:
        """With the speeds on a new last axis. The -1 of a machine that is not eligible stays."""
        above, below = np.array([speed.as_integer_ratio() for speed in self.speeds]).T
        return np.where(times[..., None] < 0, -1, -(-times[..., None] * below // above))

    def least_factors(self, lengths: Ints) -> Ints:
        """For each of those lengths, the factor of the cheapest speed that gives it."""
        least = np.broadcast_to(self.factors, lengths.shape)
        for speed, factor in enumerate(self.factors):
            least = np.where(lengths == lengths[..., speed, None], np.minimum(least, factor), least)
        return least

    @functools.lru_cache(2**14)  # noqa: B019 (a table is a small value)
    def options(self, time: int) -> dict[int, int]:
        """The lengths that one time can have, the shortest first, each with its least factor."""
        lengths = self.lengths(np.array(time))
        return dict(zip(lengths.tolist(), self.least_factors(lengths).tolist()))

    def __hash__(self) -> int:
        """Fractions are slow to hash."""
        return hash(self.factors)
