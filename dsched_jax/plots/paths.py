"""What a Gantt chart shows besides the operations: setups, and a critical path."""

from collections import defaultdict

from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Operation, Schedule


def predecessors(schedule: Schedule, instance: Instance | None) -> dict[Operation, tuple[Operation | None, int]]:
    """For each operation, the one before it on its machine and the setup between them."""
    last: dict[tuple[int, int], Operation | None] = defaultdict(lambda: None)
    found = {}
    for operation in sorted(schedule, key=lambda o: (o.start, o.end)):
        before, last[operation[2:4]] = last[operation[2:4]], operation
        setup = instance.setup(operation.machine, (before or operation)[:2], operation[:2]) if instance else 0
        found[operation] = before, setup
    return found


def critical_path(schedule: Schedule, instance: Instance | None) -> set[Operation]:
    """One chain of operations, back from the last, in which each starts as soon as the one before allows."""
    on_machine, in_job = predecessors(schedule, instance), {operation[:2]: operation for operation in schedule}
    path: set[Operation] = set()
    operation: Operation | None = max(schedule, key=lambda o: o.end)
    while operation is not None and operation not in path:
        path.add(operation)
        links = on_machine[operation], (in_job.get((operation.job, operation.operation - 1)), 0)
        operation = next(
            (before for before, gap in links if before is not None and before.end + gap == operation.start), None
        )
    return path
