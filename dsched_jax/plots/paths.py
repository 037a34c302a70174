"""What a Gantt chart shows besides the operations: setups, blocked time, and a critical path."""

from collections import defaultdict
from itertools import pairwise

from dsched_jax.instances.additions.base import Lag
from dsched_jax.instances.retiming import lags_of
from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Operation, Schedule, in_running_order, queues_of


def setups_before(schedule: Schedule, instance: Instance) -> dict[Operation, int]:
    return dict(instance.setups_before(queues_of(in_running_order(schedule, instance.family))))


def blocked_until(schedule: Schedule, instance: Instance) -> dict[Operation, int]:
    """The operations that keep their machine past their end, and until when."""
    holds = (pair for addition in instance.additions for pair in addition.holds(queues_of(schedule)).items())
    return {operation: other.start for operation, other in holds if other.start > operation.end}


def _lags(schedule: Schedule, instance: Instance | None) -> list[Lag]:
    if instance is not None:
        return lags_of(instance, in_running_order(schedule, instance.family))
    on_machines = (
        pair for queue in queues_of(in_running_order(schedule, "jobshop")).values() for pair in pairwise(queue)
    )
    in_jobs = (pair for pair in pairwise(sorted(schedule)) if pair[0].job == pair[1].job)
    return [Lag(before, after, before.end - before.start) for before, after in (*on_machines, *in_jobs)]


def critical_path(schedule: Schedule, instance: Instance | None) -> set[Operation]:
    """One chain of operations, back from the last, in which each starts as soon as the one before allows."""
    held_by = defaultdict(list)
    for before, after, least, exact in _lags(schedule, instance):
        if before is not None and before.start + least == after.start:
            held_by[after].append(before)
            held_by[before] += [after] if exact else []
    reached = [max(schedule, key=lambda o: o.end)]
    leads_to = {reached[0]: reached[0]}
    for operation in reached:
        for other in held_by[operation]:
            if other not in leads_to:
                leads_to[other] = operation
                reached.append(other)
    path, operation = set(), min(reached, key=lambda o: o.start)
    while operation not in path:
        path.add(operation)
        operation = leads_to[operation]
    return path
