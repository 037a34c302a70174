"""What stays of an old schedule when a changed shop is scheduled anew."""

from dsched_jax.checker import check, check_operation
from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.instances.additions.begun import Past
from dsched_jax.instances.additions.downtime import overlapped
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.instances.retiming import NoTiming, retimed
from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Operation, Schedule, in_running_order, name_of, queues_of


def _contradiction(shop: Instance, moment: int, cause: object) -> DschedError:
    return DschedError(f"{shop.name} contradicts what had begun before {moment}. {cause}")


def _exists(shop: Instance, operation: Operation) -> bool:
    return 0 <= operation.job < shop.jobs and 0 <= operation.operation < shop.lengths[operation.job]


def _kept(shop: Instance, old: list[Operation], moment: int) -> list[Operation]:
    """The operations that started before the moment and that no downtime cuts."""
    begun = [operation for operation in old if operation.start < moment]
    for operation in begun:
        if not _exists(shop, operation):
            raise ScheduleError(f"It has no {name_of(operation)}, which started at {operation.start}.")
        check_operation(shop, operation)
    cut = {one for one, setup in shop.setups_before(queues_of(begun)) if overlapped(shop, one, setup)}
    kept = [operation for operation in begun if operation not in cut]
    numbers = {(operation.job, operation.operation) for operation in kept}
    for operation in kept:
        if operation.operation > 0 and (operation.job, operation.operation - 1) not in numbers:
            raise ScheduleError(
                f"Operation {operation.operation - 1} of job {operation.job} has yet to be done, or a downtime cuts "
                f"it, but the one after it started at {operation.start}."
            )
    for addition in shop.additions:
        for violation in addition.violations(shop, queues_of(kept)):
            raise ScheduleError(violation)
    return kept


def with_past(shop: Instance, old: Schedule, moment: int) -> tuple[Instance, Schedule]:
    """The shop with what has begun as an addition, and a valid schedule of it that keeps to the old orders."""
    if shop.variant is not None:
        raise DschedError("A shop with a variant cannot be scheduled anew: its rule knows nothing of what has begun.")
    if shop.no_idle:
        raise DschedError("A shop with no_idle cannot be scheduled anew: a machine that has begun could never wait.")
    in_order = in_running_order(old, shop.family) if old else []
    try:
        kept = _kept(shop, in_order, moment)
        pinned = shop.replace(_begun=Past(moment, tuple(kept))) if moment > 0 else shop
        repaired = retimed(pinned, _in_old_order(pinned, in_order, kept))
        check(pinned, repaired)
    except ScheduleError as error:
        raise _contradiction(shop, moment, error) from error
    except NoTiming as error:
        late = "An operation" if error.late is None else name_of(error.late).capitalize()
        cause = f"{late} has begun, but would have to wait for one that is done again or has yet to be done."
        raise _contradiction(shop, moment, cause) from error
    return pinned, repaired


def _fits(shop: Instance, operation: Operation) -> bool:
    try:
        check_operation(shop, operation)
    except ScheduleError:
        return False
    return True


def _in_old_order(shop: Instance, old: list[Operation], kept: list[Operation]) -> list[Operation]:
    """The old operations on their machines, and after them the new jobs where a greedy schedule has them.

    If the old jobs have changed too, it is the greedy schedule's order.
    """
    greedy = in_running_order(first_schedule(shop), shop.family)
    jobs = {operation.job for operation in old}
    is_complete = sorted(o[:2] for o in old) == sorted(o[:2] for o in greedy if o.job in jobs)
    if not (is_complete and all(_fits(shop, operation) for operation in old)):
        return greedy
    if shop.family == "jobshop":
        old = list(dict.fromkeys([*kept, *old]))
    return [*old, *(operation for operation in greedy if operation.job not in jobs)]
