"""The objectives by name, and their exact values on the host. This shares no code with the decoders."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError, unknown
from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Operation, Schedule, queues_of

NAMES = ("makespan", "flow-time", "tardiness", "energy", "max-workload", "total-workload")
"""In the order of `kernels/src/objectives/totals.h`."""
OF_LOADS = NAMES[3:]
"""Those that depend on more than the completion times."""


def named(name: str) -> str:
    if (known := str(name).strip().lower().replace("_", "-").replace(" ", "-")) not in NAMES:
        raise unknown("objective", name, NAMES)
    return known


def require_data(name: str, instance: Instance) -> None:
    if name == "tardiness" and instance.due is None:
        raise DschedError(
            f"The objective tardiness needs due dates, and {instance.name} has none. Add a column 'Due date' to its "
            "table, or a block 'Duedate' to its text file; in Python, pass due= to JobShop or FlowShop."
        )
    if name == "energy" and instance.power is None:
        raise DschedError(
            f"The objective energy needs the machines' powers, and {instance.name} has none. Give --power P,IDLE; "
            "in a study, power = [P, IDLE]; in Python, instance.with_power(P, IDLE)."
        )


def in_units(count: int, per_unit: int) -> float:
    """An int, unless weights or powers have decimals."""
    return count if per_unit == 1 else count / per_unit


def _work(operations: Sequence[Operation]) -> int:
    return sum(operation.end - operation.start for operation in operations)


def _tardiness(instance: Instance, schedule: Schedule) -> float:
    assert instance.due is not None
    (weights,), per_unit = whole_rates(instance.job_weights)
    jobs = zip(weights.tolist(), schedule.completion_times(), instance.due.tolist())
    return in_units(sum(weight * max(0, end - due) for weight, end, due in jobs), per_unit)


def _energy(instance: Instance, schedule: Schedule) -> float:
    (power, idle_power), per_unit = whole_rates(*instance.powers)
    total = 0
    for machine, queue in queues_of(schedule).items():
        span = max(operation.end for operation in queue) - min(operation.start for operation in queue)
        total += int(power[machine]) * _work(queue) + int(idle_power[machine]) * (span - _work(queue))
    return in_units(total, per_unit)


def value_of(name: str, instance: Instance, schedule: Schedule) -> float:
    """Of a valid schedule, in Python's integers, which cannot overflow."""
    require_data(name, instance)
    match name:
        case "makespan":
            return schedule.makespan
        case "flow-time":
            return sum(schedule.completion_times()) - int(instance.release_dates.sum())
        case "tardiness":
            return _tardiness(instance, schedule)
        case "energy":
            return _energy(instance, schedule)
        case "max-workload":
            return max(map(_work, queues_of(schedule).values()))
    return _work(schedule)


def fits_32_bits(name: str, instance: Instance) -> bool:
    """Whether the value of every decoded schedule is a whole number below the kernels' sentinel."""
    horizon, rates = float(instance.horizon), list[np.ndarray]()
    if name == "tardiness" and instance.due is not None:
        rates, most = [instance.job_weights], float(instance.job_weights @ np.maximum(horizon - instance.due, 0))
    elif name == "energy":
        rates, most = list(instance.powers), horizon * float(np.maximum(*instance.powers).sum())
    else:
        most = horizon * {"flow-time": instance.jobs, "total-workload": sum(instance.machines)}.get(name, 1)
    return most < 2**30 and all(array.dtype.kind == "i" for array in rates)


def non_dominated(points: ArrayLike) -> list[int]:
    """The places of the points that no other dominates, sorted by the first objective. Equal ones count once."""
    # Each objective's values become ranks, which puts any that is not a number last.
    columns = zip(*points) if isinstance(points, list) else np.asarray(points).T
    ranks = np.stack([np.unique(column, return_inverse=True)[1] for column in columns], axis=1)
    left, kept = np.lexsort(ranks.T[::-1]), []
    while len(left):
        kept.append(int(left[0]))
        left = left[(ranks[left] < ranks[left[0]]).any(axis=1)]
    return kept
