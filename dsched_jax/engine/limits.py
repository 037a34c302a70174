"""The stopping rules of a run."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

from dsched_jax.errors import DschedError, whole_number

DEFAULT_SECONDS = 10.0
TIMES = ("time_limit", "search_time", "cpu_time")
OVERRUN, LEAST_OVERRUN = 0.1, 0.02
"""A run has overrun a budget if it used this share more; for a time, also so many seconds more."""


class Limits(NamedTuple):
    """The stopping rules; the first that is met ends the run."""

    generations: int | None = None
    time_limit: float | None = None
    search_time: float | None = None
    target: float | None = None
    evaluations: int | None = None
    cpu_time: float | None = None

    def given(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def checked(self) -> "Limits":
        values: dict[str, Any] = {}
        for name, value in self.given().items():
            if name == "generations":
                values[name] = whole_number(name, value, 0, 2**31 - 1)
            elif name == "evaluations":
                is_whole = isinstance(value, float) and value.is_integer()  # Such as 1e6.
                values[name] = whole_number(name, int(value) if is_whole else value, 1, 2**63 - 1)
            elif isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise DschedError(f"{name} must be a finite number, not {value!r}.")
            elif name != "target" and float(value) <= 0:
                raise DschedError(f"{name} must be more than 0 seconds, not {value}.")
            else:
                values[name] = float(value)
        return Limits(**values) if values else Limits(search_time=DEFAULT_SECONDS)

    @property
    def seconds(self) -> float:
        """The shortest time budget; infinite if there is none."""
        return min((value for name, value in self.given().items() if name in TIMES), default=math.inf)

    @property
    def timed(self) -> bool:
        return math.isfinite(self.seconds)

    @property
    def counted(self) -> bool:
        """Whether the run ends after so much work at the latest."""
        return self.generations is not None or self.evaluations is not None


def overruns(limits: Mapping[str, float], used: Mapping[str, float]) -> dict[str, float]:
    """What was used of each budget that a run has overrun. Both are by the names of `Limits`."""
    return {
        name: amount
        for name, amount in used.items()
        if name in limits and amount - limits[name] > max(OVERRUN * limits[name], LEAST_OVERRUN)
    }
