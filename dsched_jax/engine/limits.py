"""The stopping rules of a run."""

import math
import numbers
from typing import Any, NamedTuple

from dsched_jax.errors import DschedError, whole_number

DEFAULT_SECONDS = 10.0


class Limits(NamedTuple):
    """The stopping rules; the first that is met ends the run."""

    generations: int | None = None
    time_limit: float | None = None
    search_time: float | None = None
    target: float | None = None

    def given(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def checked(self) -> "Limits":
        values: dict[str, Any] = {}
        for name, value in self.given().items():
            if name == "generations":
                values[name] = whole_number(name, value, 0, 2**31 - 1)
            elif isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise DschedError(f"{name} must be a finite number, not {value!r}.")
            elif name != "target" and float(value) <= 0:
                raise DschedError(f"{name} must be more than 0 seconds, not {value}.")
            else:
                values[name] = float(value)
        return Limits(**values) if values else Limits(search_time=DEFAULT_SECONDS)

    @property
    def timed(self) -> bool:
        return self.time_limit is not None or self.search_time is not None
