"""The objectives by name, as expressions over the variables of a CP-SAT model."""

from typing import TYPE_CHECKING, Any, NamedTuple

from ortools.sat.python import cp_model

from dsched_jax.exact.task import Task
from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.objectives import value_of
from dsched_jax.schedule import Machine

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel

_sum = cp_model.LinearExpr.sum


class Use(NamedTuple):
    """An operation that may run on a machine."""

    key: tuple[int, int]
    start: cp_model.IntVar
    time: int
    chosen: cp_model.IntVar


def work_of(uses: list[Use]) -> Any:
    return _sum([use.time * use.chosen for use in uses])


def _tardiness(built: "ShopModel", task: Task) -> tuple[Any, int]:
    assert task.instance.due is not None
    (weights,), per_unit = whole_rates(task.instance.job_weights)
    terms = []
    jobs = zip(built.ends, built.hint.completion_times(), task.instance.due.tolist(), weights.tolist())
    for end, hinted, due, weight in jobs:
        late = built.integer(max(0, hinted - due), high=max(0, built.horizon - due))
        built.model.add(late >= end - due)
        terms.append(weight * late)
    return _sum(terms), per_unit


def _idle_time(built: "ShopModel", machine: Machine) -> Any:
    hinted = [operation for operation in built.hint if operation[2:4] == machine]
    opens, closes = min((o.start for o in hinted), default=0), max((o.end for o in hinted), default=0)
    first, last = built.integer(opens), built.integer(closes)
    for use in built.uses[machine]:
        built.model.add(first <= use.start).only_enforce_if(use.chosen)
        built.model.add(last >= use.start + use.time).only_enforce_if(use.chosen)
    idle = built.integer(closes - opens - sum(o.end - o.start for o in hinted))
    built.model.add(idle == last - first - work_of(built.uses[machine]))
    return idle


def _energy(built: "ShopModel", task: Task) -> tuple[Any, int]:
    (power, idle_power), per_unit = whole_rates(*task.instance.powers)
    terms = [int(power[machine]) * work_of(uses) for machine, uses in built.uses.items()]
    terms += [int(idle_power[machine]) * _idle_time(built, machine) for machine in built.uses if idle_power[machine]]
    return _sum(terms), per_unit


def minimise(built: "ShopModel", task: Task) -> int:
    """Set the model's objective. Returns the factor that made decimal weights or powers whole."""
    objective, per_unit = built.makespan, 1
    match task.objective:
        case "flow-time":
            objective = _sum(built.ends) - int(task.instance.release_dates.sum())
        case "tardiness":
            objective, per_unit = _tardiness(built, task)
        case "energy":
            objective, per_unit = _energy(built, task)
        case "max-workload":
            objective = built.integer(int(value_of(task.objective, task.instance, built.hint)))
            for uses in built.uses.values():
                built.model.add(objective >= work_of(uses))
        case "total-workload":
            objective = _sum([work_of(uses) for uses in built.uses.values()])
    built.model.minimize(objective)
    return per_unit
