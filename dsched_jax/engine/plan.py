"""A run, validated, before anything is compiled."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from dsched_jax.checker import check
from dsched_jax.engine.methods import Method, parameters, resolve
from dsched_jax.errors import DschedError, ScheduleError, whole_number
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.schedule import Schedule

DEFAULT_SECONDS = 10.0


class Limits(NamedTuple):
    """The stopping rules; the first that is met ends the run."""

    generations: int | None = None
    time_limit: float | None = None
    search_time: float | None = None
    target: float | None = None

    def given(self) -> dict[str, Any]:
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


@dataclass(frozen=True)
class Plan:
    instance: Instance
    method: Method
    pop: int
    params: dict[str, Any]
    seed: int
    limits: Limits
    objective: Callable[..., Any] | None = None
    start: Schedule | None = None

    def split_params(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The search's static parameters, and its traced ones."""
        search = self.method.search
        own = {name: self.params[name] for name in (search.params._fields if search else ())}
        static = {
            name: value for name, value in own.items() if isinstance(value, str) or (search and name in search.static)
        }
        return static, {name: value for name, value in own.items() if name not in static}


def plan(
    instance: Instance,
    algo: Any,
    platform: str,
    *,
    pop: int | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int = 0,
    limits: Limits = Limits(),  # noqa: B008 (immutable)
    objective: Callable[..., Any] | None = None,
    start: Any = None,
    resumed: Mapping[str, Any] | None = None,
) -> Plan:
    """`resumed` is the identity of the run in a checkpoint. It keeps the sizes that it was given by default, which
    depend on the machine and the release.
    """
    method = resolve(algo, require_instance(instance), objective is not None)
    search = method.search
    sized = dict(search.sized(instance, platform)) if search and search.sized else {}
    if resumed and resumed.get("algorithm") == method.name:
        sized = {k: resumed.get("population" if k == "pop" else f"parameter {k}", v) for k, v in sized.items()}
    default_pop = sized.pop("pop", search.pop if search else 1)
    pop = default_pop if pop is None else whole_number("pop", pop, 1)
    if not isinstance(params, Mapping | None):
        raise DschedError(f"params must be a dict of names and values, not {type(params).__name__}.")
    if start is not None:
        start = Schedule(getattr(start, "schedule", start))
        try:
            check(instance, start)
        except ScheduleError as error:
            raise DschedError(f"The schedule to start from is not valid. {error}") from error
    limits = limits.checked()
    if search is None and not limits.timed and limits.generations is not None:
        raise DschedError(f"{method.name} has no generations; give it --search-time or --time-limit.")
    values = parameters(method, sized | dict(params or {}))
    seed = whole_number("seed", seed, 0, 2**32 - 1)
    return Plan(instance, method, pop if search else 1, values, seed, limits, objective, start)
