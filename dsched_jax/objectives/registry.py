"""The objectives by name."""

import threading

from dsched_jax.errors import unknown
from dsched_jax.instances.price_bound import price_bound
from dsched_jax.instances.shops import Instance, JobShop, require_instance
from dsched_jax.objectives.base import NamedObjective
from dsched_jax.objectives.energy import Energy
from dsched_jax.objectives.flow_time import FlowTime
from dsched_jax.objectives.makespan import Makespan
from dsched_jax.objectives.max_workload import MaxWorkload
from dsched_jax.objectives.tardiness import Tardiness
from dsched_jax.objectives.total_workload import TotalWorkload
from dsched_jax.schedule import Schedule

_KINDS = Makespan, FlowTime, Tardiness, Energy, MaxWorkload, TotalWorkload
OBJECTIVES: dict[str, NamedObjective] = {kind.name: kind() for kind in _KINDS}
"""In the order of `kernels/src/objectives/totals.h`."""
NAMES = tuple(OBJECTIVES)
_BOUNDS: dict[str, float] = {}
_LOCK = threading.Lock()


def named(name: str) -> str:
    if (known := str(name).strip().lower().replace("_", "-").replace(" ", "-")) not in NAMES:
        raise unknown("objective", name, NAMES)
    return known


def value_of(name: str, instance: Instance, schedule: Schedule) -> float:
    """The exact value of a valid schedule."""
    OBJECTIVES[name].require_data(instance)
    return OBJECTIVES[name].value(instance, schedule)


def fits_32_bits(name: str, instance: Instance) -> bool:
    """Whether the value of every decoded schedule is a whole number below the kernels' sentinel."""
    objective = OBJECTIVES[name]
    return objective.largest(instance) < 2**30 and all(array.dtype.kind == "i" for array in objective.rates(instance))


def lower_bound(instance: Instance, objective: str = "makespan") -> float:
    """A value that no schedule can beat. It is an int unless weights or powers have decimals.

    Args:
        instance: A job shop or a flow shop.
        objective: Its name.
    """
    chosen = OBJECTIVES[named(objective)]
    chosen.require_data(require_instance(instance))
    if chosen.name != "makespan":
        return chosen.bound(instance)
    with _LOCK:
        if instance.digest not in _BOUNDS:
            priced = price_bound(instance) if isinstance(instance, JobShop) else 0
            own = (addition.bound(instance) for addition in instance.additions)
            _BOUNDS[instance.digest] = max(chosen.bound(instance), priced, *own)
    return _BOUNDS[instance.digest]
