"""Checking a stored result: every schedule in it, and every value that it states for one."""

import math
from collections.abc import Sequence
from typing import Any

from dsched_jax.checker import check
from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.instances.additions.registry import ADDITIONS, timing_rules_in
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.checks import can_replay
from dsched_jax.instances.variants.naming import has
from dsched_jax.objectives.dominance import non_dominated
from dsched_jax.objectives.registry import NAMES, default_objective, named, value_of
from dsched_jax.result import Result
from dsched_jax.schedule import Schedule
from dsched_jax.stored.migrations import instance_for
from dsched_jax.stored.result_schema import require_schema


def require_sound(stated: dict[str, Any]) -> None:
    """A key with the wrong kind of value makes a result invalid."""
    try:
        require_schema(stated)
    except DschedError as error:
        raise ScheduleError(str(error)) from error


def as_solved(shop: Instance, stated: dict[str, Any], copy: bool) -> Instance:
    """The instance with the result's additions that it lacks, and with `copy` in as many factories."""
    about = stated.get("instance")
    if not isinstance(about, dict):
        return shop
    if copy and shop.factories == 1:
        shop = shop.with_factories(about.get("factories", 1))
    if data := (about["data"] if isinstance(about.get("data"), dict) else timing_rules_in(about)):
        own = [
            "times",
            *(addition.name for addition in shop.additions),
            *(["idle_power"] if shop.power is not None else []),
            *(["speed_power"] if shop.speeds is not None else []),
        ]
        try:
            shop = shop.replace(
                **{name: data[name] for name in ADDITIONS if name not in own and data.get(name) is not None}
            )
        except DschedError as error:
            raise ScheduleError(f"The result was made for another instance: {error}") from error
    return instance_for(shop, about, about.get("digest"), "The result")


def _variant_costs(shop: Instance, schedule: Schedule) -> dict[str, float]:
    """By name, if there is a variant with a cost and all that it needs."""
    if not (has(shop.variant, "cost") and can_replay(shop, schedule)):
        return {}
    from dsched_jax.kernels.variant_cost import costs_of  # Nothing else here needs JAX.

    return {goal.name: goal.value(shop, schedule) for goal in costs_of(shop)}


def _require_values(
    shop: Instance, schedule: Schedule, names: Sequence[str], values: Sequence[object], who: str
) -> None:
    if len(names) != len(values):
        raise ScheduleError(f"Wrong values: {who} has {len(values)} for {len(names)} objectives.")
    for name, claimed in zip(names, values):
        if name in NAMES and claimed != (value := value_of(name, shop, schedule)):
            raise ScheduleError(f"Wrong {name}: {who} says {claimed}, but its schedule has {value}.")
    for (name, value), claimed in zip(_variant_costs(shop, schedule).items(), values):
        if not isinstance(claimed, int | float) or not math.isclose(
            claimed, value, rel_tol=1e-6 * isinstance(value, float)
        ):
            raise ScheduleError(f"Wrong {name}: {who} says {claimed}, but its schedule has {value}.")


def _check_front(shop: Instance, result: Result) -> None:
    for at, point in enumerate(result.front):
        try:
            check(shop, point.schedule)
        except ScheduleError as error:
            raise ScheduleError(f"Point {at} of the front: {error}") from error
        _require_values(shop, point.schedule, result.objectives, point.values, f"point {at} of the front")
    if left := set(range(len(result.front))) - set(non_dominated([point.values for point in result.front])):
        raise ScheduleError(f"Dominated point: point {min(left)} of the front is nowhere better than another.")


def verified(shop: Instance, schedule: Schedule, stated: dict[str, Any], asked: Sequence[str]) -> str:
    """What the check has found, in words. `asked` names further objectives to compute."""
    makespan = check(shop, schedule)
    if stated.get("makespan", makespan) != makespan:
        raise ScheduleError(
            f"Wrong makespan: the file says {stated['makespan']}, but its last operation ends at {makespan}."
        )
    objective, names, front = stated.get("objective"), [*map(named, asked)], ""
    # In format 1 an objective is a user's function, whatever its name.
    if isinstance(objective, dict) and objective.get("name") in NAMES and stated.get("format") != 1:
        _require_values(shop, schedule, [objective["name"]], [objective.get("value")], "the file")
        names.append(objective["name"])
    elif isinstance(objective, dict) and shop.variant is not None:
        _require_values(shop, schedule, ["cost"], [objective.get("value")], "the file")
    if stated.get("front"):
        try:
            result = Result.from_dict(stated)
        except DschedError as error:
            raise ScheduleError(str(error)) from error
        _check_front(shop, result)
        front = f"a front of {len(result.front)} in {', '.join(map(str, result.objectives))}, the first with "
    values = {name: value_of(name, shop, schedule) for name in [*names, default_objective(shop), "makespan"]}
    return front + ", ".join(f"{name} {value}" for name, value in (_variant_costs(shop, schedule) | values).items())
