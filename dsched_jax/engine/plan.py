"""A run, validated, before anything is compiled."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dsched_jax.algorithms.base import Algorithm, Value, best_only
from dsched_jax.engine.limits import Limits
from dsched_jax.engine.methods import AlgorithmLike, Method, parameters, resolve
from dsched_jax.engine.start import Start, StartLike, read_start
from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.kernels.arrays import count
from dsched_jax.kernels.hook import Hook
from dsched_jax.kernels.jobshop.room import Room
from dsched_jax.kernels.objectives import Goals, ObjectiveLike, goals_of
from dsched_jax.stored.migrations import present_name, resumed_defaults, stored_parameters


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
    resumed_parameters: tuple[str, ...] = ()
    """The names of those in the checkpoint that it goes on from."""
    room: Room | None = None
    """To which a job shop's tables are padded, so that it shares its program with others."""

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


def default_values(method: Method, instance: Instance, platform: str) -> tuple[dict[str, Value], dict[str, Value]]:
    """The fixed defaults with `pop`, and those that take their place on this instance and device."""
    search = method.search
    sized = dict(search.sized(instance, platform)) if search and search.sized else {}
    size = {"pop": int(sized.pop("pop"))} if "pop" in sized else {}
    typed = parameters(method, sized)
    names = (present_name(name, typed) for name in sized)
    return method.defaults | {"pop": search.pop if search else 1}, {name: typed[name] for name in names} | size


def _defaults(method: Method, instance: Instance, platform: str, resumed: Mapping[str, Any]) -> dict[str, Value]:
    """The parameters whose defaults depend on the instance or the device, and `pop`."""
    sized = default_values(method, instance, platform)[1]
    return resumed_defaults(resumed, sized, method.defaults) if resumed.get("algorithm") == method.name else sized


def _population_size(search: Algorithm | None, pop: int | None, default: int, start: Start | None, goals: Goals) -> int:
    """A population to start from sets the default size, but a search for a front keeps its room for one."""
    given = 1
    if start is not None and start.population and search and search.start_from is not best_only:
        given = count(start.population)
        default = max(given, default) if len(goals) > 1 else given
    size = default if pop is None else whole_number("pop", pop, 1)
    if size < given:
        raise DschedError(f"The population to start from has {given} individuals, more than pop, which is {size}.")
    return size if search else 1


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
    """`resumed` is the identity of the run in a checkpoint."""
    goals = goals_of(objective, require_instance(instance))
    if instance.variant is not None:
        Hook.of(instance)  # A fault in the user's code is reported before anything runs.
    if not isinstance(params, Mapping | None):
        raise DschedError(f"params must be a dict of names and values, not {type(params).__name__}.")
    stored = tuple(stored_parameters(resumed)) if resumed else ()
    method = resolve(algo, instance, goals, [*(params or ()), *stored])
    search, defaults = method.search, _defaults(method, instance, platform, resumed or {})
    default_pop = int(defaults.pop("pop", search.pop if search else 1))
    values = parameters(method, defaults | dict(params or {}))
    decoder = search.decoder_for(instance, values) if search else None
    given = None if start is None else read_start(instance, start, decoder, goals)
    pop = _population_size(search, pop, default_pop, given, goals)
    limits = limits.checked()
    if search is None and not limits.timed and limits.counted:
        work = "generations" if limits.evaluations is None else "evaluations"
        raise DschedError(f"{method.name} has no {work}; give it --search-time or --time-limit.")
    seed = whole_number("seed", seed, 0, 2**32 - 1)
    return Plan(instance, method, pop, values, seed, limits, goals, given, stored)
