"""The check that every returned schedule passes. It is plain Python and shares no code with the decoders."""

from collections.abc import Iterable
from itertools import pairwise

from dsched_jax.errors import ScheduleError
from dsched_jax.instances.shops import FlowShop, Instance, require_instance
from dsched_jax.instances.variants import checks
from dsched_jax.instances.variants.naming import about
from dsched_jax.objectives.registry import named, value_of
from dsched_jax.schedule import Operation, OperationLike, Queues, Schedule, in_running_order, name_of, queues_of


def _check_complete(instance: Instance, schedule: Schedule) -> None:
    lengths = instance.lengths.tolist()
    missing = {(job, index) for job, length in enumerate(lengths) for index in range(length)}
    for operation in schedule:
        if not (0 <= operation.job < instance.jobs and 0 <= operation.operation < lengths[operation.job]):
            raise ScheduleError(f"Unknown operation: the instance has no {name_of(operation)}.")
        if operation[:2] not in missing:
            raise ScheduleError(f"Duplicate operation: {name_of(operation)} is scheduled twice.")
        missing.remove(operation[:2])
    if missing:
        job, index = min(missing)
        raise ScheduleError(f"Missing operation: operation {index} of job {job} is not scheduled.")


def check_operation(instance: Instance, operation: Operation) -> None:
    _, _, factory, machine, start, end = operation
    if not 0 <= factory < instance.factories:
        raise ScheduleError(f"Unknown factory: {name_of(operation)} is in factory {factory} of {instance.factories}.")
    time = instance.time_of(operation) if 0 <= machine < instance.machines[factory] else -1
    if time < 0:
        raise ScheduleError(
            f"Machine not eligible: {name_of(operation)} cannot run on machine {machine} of factory {factory}."
        )
    if start < 0:
        raise ScheduleError(f"Negative start: {name_of(operation)} starts at {start}.")
    lengths = (time,) if instance.speeds is None else instance.speed_table.options(time)
    if end < start and instance.is_timed_by_variant:
        raise ScheduleError(f"Wrong duration: {name_of(operation)} starts at {start} and ends at {end}.")
    if end - start not in lengths and not instance.is_timed_by_variant:
        raise ScheduleError(
            f"Wrong duration: {name_of(operation)} lasts {end - start}, "
            f"but its time there is {' or '.join(map(str, lengths))}."
        )


def _check_jobs(schedule: Schedule, may_overlap: bool) -> None:
    for before, after in pairwise(sorted(schedule)):
        if before.job != after.job:
            continue
        if before.factory != after.factory:
            raise ScheduleError(f"Split job: job {after.job} runs in factory {before.factory} and in {after.factory}.")
        if after.start < before.end and not may_overlap:
            raise ScheduleError(
                f"Precedence: {name_of(after)} starts at {after.start}, before the one before it ends at {before.end}."
            )


def _check_machines(schedule: Schedule) -> None:
    for (factory, machine), queue in queues_of(sorted(schedule, key=lambda o: (o.start, o.end))).items():
        for before, after in pairwise(queue):
            if after.start < before.end:
                raise ScheduleError(
                    f"Overlap: {name_of(before)} and {name_of(after)} share machine {machine} of factory {factory} "
                    f"at time {after.start}."
                )


def _check_one_order(queues: Queues) -> None:
    for (factory, machine), queue in queues.items():
        for before, after in pairwise(queue):
            if after.start < before.end:
                raise ScheduleError(
                    f"Not one permutation: in factory {factory}, "
                    f"job {after.job} overtakes job {before.job} on machine {machine}."
                )


def check_shop_rules(instance: Instance, schedule: Schedule) -> None:
    """All but a variant's own rules, and those that it waives."""
    waived = () if instance.variant is None else about(instance.variant).waives
    _check_complete(instance, schedule)
    for operation in schedule:
        check_operation(instance, operation)
    _check_jobs(schedule, may_overlap="precedence" in waived)
    queues = queues_of(in_running_order(schedule, instance.family))
    if "overlap" not in waived:
        _check_machines(schedule)
        if isinstance(instance, FlowShop):
            _check_one_order(queues)
    for addition in instance.additions:
        for violation in () if addition.name in waived else addition.violations(instance, queues):
            raise ScheduleError(violation)


def check(instance: Instance, schedule: Iterable[OperationLike], objective: str = "makespan") -> float:
    """The makespan of a valid schedule, or the objective's value. Any other raises a `ScheduleError` naming the rule.

    Args:
        instance: A job shop or a flow shop.
        schedule: Its operations, as named tuples, dicts or rows of six integers.
        objective: Its name.
    """
    require_instance(instance)
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    check_shop_rules(instance, schedule)
    if instance.variant is not None:
        checks.require_no_violation(instance, schedule)
        checks.require_same_timing(instance, schedule)
    return value_of(named(objective), instance, schedule)
