"""`reschedule`: a new schedule for a changed shop, in which what has begun stays."""

import dataclasses
from collections.abc import Iterable
from typing import cast

from dsched_jax.engine.solve import solve
from dsched_jax.errors import whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.past import with_past
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.kernels.arrays import Tree
from dsched_jax.result import Result
from dsched_jax.schedule import Operation, OperationLike, Schedule
from dsched_jax.stored.result_files import describe


def reschedule(
    result: Result | Iterable[OperationLike], instance: Instance, at: int, **solve_options: object
) -> Result:
    """Schedule a changed shop anew from a moment on, and return a result for the whole of it.

    What started before the moment stays, unless a downtime cuts it; then it is done again. Nothing else starts earlier.
    The search starts from the old orders, and the result's bound and status count only schedules with this past.

    Args:
        result: The old result, or its schedule.
        instance: The old shop with more downtime, other dates, or more jobs at its end.
        at: The moment, in the unit of the instance's `times`.
        solve_options: As `solve` takes them, such as `algo`, `objective` and `search_time`.

    >>> from dsched_jax import load
    >>> shop = load("example/li")
    >>> old = solve(shop, generations=5)
    >>> reschedule(old, shop.replace(downtime=[[0, 0, 1, 9]]), at=1, generations=5).rescheduled_at
    1
    """
    old = Schedule(cast(Iterable[Operation], getattr(result, "schedule", result)))
    moment = whole_number("The moment", at, 0, limits.HORIZON)
    pinned, repaired = with_past(require_instance(instance), old, moment)
    options = cast(dict[str, Tree], solve_options)  # `solve` checks them.
    found = solve(pinned, **options | {"start": repaired} if options.get("start") is None else options)
    # The individuals mean those schedules only with this past, which the user's decoders do not have.
    return dataclasses.replace(
        found, rescheduled_at=moment, instance=instance, about=describe(instance), population=None, costs=None
    )
