"""The objectives by name."""

import threading

from dsched_jax.errors import unknown
from dsched_jax.instances.price_bound import price_bound
from dsched_jax.instances.shops import Instance, JobShop, require_instance
from dsched_jax.objectives.assembly_makespan import AssemblyMakespan
from dsched_jax.objectives.base import NamedObjective
from dsched_jax.objectives.energy import Energy
from dsched_jax.objectives.flow_time import FlowTime
from dsched_jax.objectives.makespan import Makespan
from dsched_jax.objectives.max_tardiness import MaxTardiness
from dsched_jax.objectives.max_workload import MaxWorkload
from dsched_jax.objectives.tardiness import Tardiness
from dsched_jax.objectives.tardy_jobs import TardyJobs
from dsched_jax.objectives.total_workload import TotalWorkload
from dsched_jax.objectives.weighted_flow_time import WeightedFlowTime
from dsched_jax.schedule import Schedule

_KINDS = (
    *(Makespan, FlowTime, Tardiness, Energy, MaxWorkload, TotalWorkload),
    *(WeightedFlowTime, TardyJobs, MaxTardiness, AssemblyMakespan),
)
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
    if instance.is_timed_by_variant:  # Its times stay below that sentinel, but their sums may not.
        return name == "makespan"
    return objective.largest(instance) < 2**30 and objective.per_unit(instance) == 1


def default_objective(instance: Instance) -> str:
    return "makespan" if instance.products is None else "assembly-makespan"


def quick_bound(instance: Instance, name: str) -> float:
    """One that takes no time to speak of."""
    if instance.is_timed_by_variant:
        return 0
    objective = OBJECTIVES[name]
    return objective.bound(instance if objective.gains_by_slowing else instance.quickest)


def lower_bound(instance: Instance, objective: str = "makespan") -> float:
    """A value that no schedule can beat. It is an int unless weights or powers have decimals.

    It is 0 if a variant places the operations.

    Args:
        instance: A job shop or a flow shop.
        objective: Its name.
    """
    chosen = OBJECTIVES[named(objective)]
    chosen.require_data(require_instance(instance))
    if chosen.name != "makespan" or instance.is_timed_by_variant:
        return quick_bound(instance, chosen.name)
    with _LOCK:
        if instance.digest not in _BOUNDS:
            shop = instance.quickest
            priced = price_bound(shop) if isinstance(shop, JobShop) else 0
            own = (addition.bound(shop) for addition in shop.additions)
            _BOUNDS[instance.digest] = max(chosen.bound(shop), priced, *own)
    return _BOUNDS[instance.digest]
