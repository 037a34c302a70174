"""What a stored result claims of its own quality: its bound, its gap and its status."""

import math
from typing import Any

from dsched_jax.errors import ScheduleError
from dsched_jax.exact import SOLVING_METHODS
from dsched_jax.instances.shops import Instance
from dsched_jax.objectives.registry import NAMES, lower_bound, value_of
from dsched_jax.result import Result
from dsched_jax.schedule import Schedule


def _exceeds(one: float, other: float) -> bool:
    return one > other + 1e-9 * abs(other) * isinstance(one + other, float)


def _other_proof(stated: dict[str, Any]) -> str | None:
    """What may have given a bound that the instance alone does not."""
    if stated.get("algo") in SOLVING_METHODS:
        # A solver that proves the optimum stops for that reason.
        is_belied = stated.get("status") == "optimal" and str(stated.get("stopped_by")).endswith(("time", "limit"))
        return None if is_belied and not stated.get("objective") else f"the proof of {stated['algo']}"
    if stated.get("rescheduled_at") is not None:
        return "what had begun before the rescheduling"
    return None if "dsched-jax" in stated.get("versions", {}) else "another program"


def unchecked_claim(shop: Instance, schedule: Schedule, stated: dict[str, Any]) -> str | None:
    """Raises for a false claim. Returns a sentence if the bound may be true, but the file holds no proof of it."""
    name, bound = stated.get("bound_of", "makespan"), stated.get("lower_bound")
    if name not in NAMES:
        raise ScheduleError(f"Wrong bound: it is said to be of {name!r}, which is no objective.")
    objective = stated.get("objective")
    if name != "makespan" and (objective or {}).get("name") != name:
        raise ScheduleError(f"Wrong bound: it is said to be of the {name}, which is not the file's objective.")
    value = value_of(name, shop, schedule)
    if bound is not None and _exceeds(bound, value):
        raise ScheduleError(f"Wrong bound: the file says {bound}, but its own schedule has the {name} {value}.")
    proved = lower_bound(shop, name) if bound or stated.get("status") == "optimal" else 0
    claimed = Result(
        schedule=schedule,
        lower_bound=proved if bound is None else bound,
        algo="",
        objective=objective,
        bound_of=name,
        objectives=tuple(stated.get("objectives", ())),
    )
    if stated.get("status") == "optimal" and (claimed.status != "optimal" or stated.get("front")):
        raise ScheduleError(
            f"Wrong status: the file says optimal, but nothing proves it. The bound on the {name} is "
            f"{claimed.lower_bound}, and the schedule has {value}."
        )
    source = _other_proof(stated)
    is_unproved = _exceeds(claimed.lower_bound, proved)
    if is_unproved and source is None:
        raise ScheduleError(f"Wrong bound: the file says {bound}, but its search proves no more than {proved}.")
    gap = stated.get("gap")
    if bound is not None and gap is not None and not math.isclose(gap, claimed.gap, abs_tol=1e-4):
        raise ScheduleError(f"Wrong gap: the file says {gap}, but its bound leaves {claimed.gap:.4f}.")
    return f"the bound {bound} rests on {source}; the instance alone gives {proved}" if is_unproved else None
