"""A run, validated, before anything is compiled."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from dsched_jax.algorithms.base import Value, best_only
from dsched_jax.engine.former import FORMER_DEFAULTS, UNSTORED
from dsched_jax.engine.methods import AlgorithmLike, Method, parameters, resolve
from dsched_jax.engine.start import Start, StartLike, read_start
from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.kernels.arrays import count
from dsched_jax.kernels.objectives import Goals, ObjectiveLike, goals_of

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


@dataclass(frozen=True)
class Plan:
    instance: Instance
    method: Method
    pop: int
    params: dict[str, Any]
    seed: int
    limits: Limits
    goals: Goals = ()
    start: Start | None = None

    @property
    def bound_of(self) -> str:
        """The objective that the lower bound is for: the first, or the makespan if that is a function."""
        return self.goals[0] if self.goals and isinstance(self.goals[0], str) else "makespan"

    @property
    def ends_at_bound(self) -> bool:
        return self.goals in ((), (self.bound_of,))

    def split_params(self) -> tuple[dict[str, Value], dict[str, Value]]:
        """The search's static parameters, and its traced ones."""
        search = self.method.search
        own = {name: self.params[name] for name in (search.params._fields if search else ())}
        static = {
            name: value for name, value in own.items() if isinstance(value, str) or (search and name in search.static)
        }
        return static, {name: value for name, value in own.items() if name not in static}


def plan(
    instance: Instance,
    algo: AlgorithmLike,
    platform: str,
    *,
    pop: int | None = None,
    params: Mapping[str, Value] | None = None,
    seed: int = 0,
    limits: Limits = Limits(),  # noqa: B008 (immutable)
    objective: ObjectiveLike | None = None,
    start: StartLike | None = None,
    resumed: Mapping[str, Any] | None = None,
) -> Plan:
    """`resumed` is the identity of the run in a checkpoint. It keeps the sizes and values that it had by default,
    which depend on the machine and the release.
    """
    goals = goals_of(objective, require_instance(instance))
    method = resolve(algo, instance, goals)
    search = method.search
    sized = dict(search.sized(instance, platform)) if search and search.sized else {}
    if resumed and resumed.get("algorithm") == method.name:
        sized |= {name: value for name, value in UNSTORED.get(method.name, {}).items() if name in sized}
        sized = {k: resumed.get("population" if k == "pop" else f"parameter {k}", v) for k, v in sized.items()}
        former = FORMER_DEFAULTS.get(method.name, {})
        sized |= {name: value for name, value in former.items() if resumed.get(f"parameter {name}", value) == value}
    default_pop = int(sized.pop("pop", search.pop if search else 1))
    if not isinstance(params, Mapping | None):
        raise DschedError(f"params must be a dict of names and values, not {type(params).__name__}.")
    values = parameters(method, sized | dict(params or {}))
    decoder = search.decoder_name(values, instance.family) if search else None
    given = None if start is None else read_start(instance, start, decoder, goals)
    takes_all = given and given.population and search and search.start_from is not best_only
    least = count(given.population) if given and takes_all else 1
    # A search for a front needs room for one.
    pop = (
        (max(least, default_pop * (len(goals) > 1)) if takes_all else default_pop)
        if pop is None
        else whole_number("pop", pop, 1)
    )
    if pop < least:
        raise DschedError(f"The population to start from has {least} individuals, more than pop, which is {pop}.")
    limits = limits.checked()
    if search is None and not limits.timed and limits.generations is not None:
        raise DschedError(f"{method.name} has no generations; give it --search-time or --time-limit.")
    seed = whole_number("seed", seed, 0, 2**32 - 1)
    return Plan(instance, method, pop if search else 1, values, seed, limits, goals, given)
