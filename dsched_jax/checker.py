"""The check that every returned schedule passes. It is plain Python and shares no code with the decoders."""

from collections.abc import Iterable
from itertools import pairwise

from dsched_jax.errors import ScheduleError
from dsched_jax.instances.objectives import named, value_of
from dsched_jax.instances.shops import FlowShop, Instance, JobShop, require_instance
from dsched_jax.schedule import Operation, OperationLike, Schedule, queues_of


def _name(operation: Operation) -> str:
    return f"operation {operation.operation} of job {operation.job}"


def _check_complete(instance: Instance, schedule: Schedule) -> None:
    lengths = [instance.machines[0]] * instance.jobs if isinstance(instance, FlowShop) else instance.lengths.tolist()
    missing = {(job, index) for job, length in enumerate(lengths) for index in range(length)}
    for operation in schedule:
        if not (0 <= operation.job < instance.jobs and 0 <= operation.operation < lengths[operation.job]):
            raise ScheduleError(f"Unknown operation: the instance has no {_name(operation)}.")
        if operation[:2] not in missing:
            raise ScheduleError(f"Duplicate operation: {_name(operation)} is scheduled twice.")
        missing.remove(operation[:2])
    if missing:
        job, index = min(missing)
        raise ScheduleError(f"Missing operation: operation {index} of job {job} is not scheduled.")


def _check_operation(instance: Instance, operation: Operation) -> None:
    job, index, factory, machine, start, end = operation
    if not 0 <= factory < instance.factories:
        raise ScheduleError(f"Unknown factory: {_name(operation)} is in factory {factory} of {instance.factories}.")
    if not 0 <= machine < instance.machines[factory]:
        time = -1
    elif isinstance(instance, FlowShop):
        time = int(instance.times_by_factory[factory, job, index]) if machine == index else -1
    else:
        time = int(instance.times[factory, instance.first[job] + index, machine])
    if time < 0:
        raise ScheduleError(
            f"Machine not eligible: {_name(operation)} cannot run on machine {machine} of factory {factory}."
        )
    if start < 0:
        raise ScheduleError(f"Negative start: {_name(operation)} starts at {start}.")
    if instance.release is not None and start < instance.release[job]:
        raise ScheduleError(
            f"Early start: {_name(operation)} starts at {start}, before its release date {instance.release[job]}."
        )
    if end - start != time:
        raise ScheduleError(f"Wrong duration: {_name(operation)} lasts {end - start}, but its time there is {time}.")


def _check_jobs(schedule: Schedule) -> None:
    for before, after in pairwise(sorted(schedule)):
        if before.job != after.job:
            continue
        if before.factory != after.factory:
            raise ScheduleError(f"Split job: job {after.job} runs in factory {before.factory} and in {after.factory}.")
        if after.start < before.end:
            raise ScheduleError(
                f"Precedence: {_name(after)} starts at {after.start}, before the one before it ends at {before.end}."
            )


def _check_setups(instance: JobShop, queue: list[Operation]) -> None:
    for at, after in enumerate(queue):
        before = queue[max(at - 1, 0)]
        prepared = (before.end if at else 0) + instance.setup(after.machine, before[:2], after[:2])
        if after.start < prepared:
            raise ScheduleError(
                f"Setup too short: {_name(after)} starts at {after.start} on machine {after.machine} of factory "
                f"{after.factory}, but its setup cannot end before {prepared}."
            )


def _check_machines(instance: Instance, schedule: Schedule) -> None:
    for (factory, machine), queue in queues_of(schedule).items():
        for before, after in pairwise(queue):
            if after.start < before.end:
                raise ScheduleError(
                    f"Overlap: {_name(before)} and {_name(after)} share machine {machine} of factory {factory} "
                    f"at time {after.start}."
                )
        if isinstance(instance, JobShop) and instance.setups is not None:
            _check_setups(instance, queue)


def _check_flow(instance: FlowShop, schedule: Schedule) -> None:
    at = {(operation.job, operation.machine): operation for operation in schedule}
    for factory, jobs in enumerate(schedule.job_orders(instance.factories)):
        for machine in range(instance.machines[0]):
            free = 0
            for previous, job in zip(jobs[:1] + jobs, jobs):
                start = at[job, machine].start
                if start < free:
                    raise ScheduleError(
                        f"Not one permutation: in factory {factory}, "
                        f"job {job} overtakes job {previous} on machine {machine}."
                    )
                setup = 0 if instance.setups is None else int(instance.setups[machine, previous, job])
                if start < free + setup:
                    raise ScheduleError(
                        f"Setup too short: job {job} starts at {start} on machine {machine} of factory {factory}, "
                        f"but its setup cannot end before {free + setup}."
                    )
                free = at[job, machine].end


def check(instance: Instance, schedule: Iterable[OperationLike], objective: str = "makespan") -> float:
    """The makespan of a valid schedule, or the objective's value. Any other raises a `ScheduleError` naming the rule.

    Args:
        instance: A job shop or a flow shop.
        schedule: Its operations, as named tuples, dicts or rows of six integers.
        objective: Its name.
    """
    require_instance(instance)
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    _check_complete(instance, schedule)
    for operation in schedule:
        _check_operation(instance, operation)
    _check_jobs(schedule)
    _check_machines(instance, schedule)
    if isinstance(instance, FlowShop):
        _check_flow(instance, schedule)
    return value_of(named(objective), instance, schedule)
