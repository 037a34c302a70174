"""What a solver is given, and how it answers."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Schedule

Report = Callable[..., None]
"""Takes `schedule=` or `bound=` whenever one improves."""


@dataclass
class Task:
    instance: Instance
    start: Schedule
    """A valid schedule: the hint, and the upper bound."""
    bound: float
    seconds: float = math.inf
    effort: float | None = None
    """CP-SAT's deterministic time, for a run that must be repeatable."""
    seed: int = 0
    workers: int = 1
    objective: str = "makespan"
    path: str = ""
    """Where to export the model."""
    began: float = field(default_factory=time.monotonic)

    def seconds_left(self) -> float:
        return max(0.0, self.began + self.seconds - time.monotonic())


def by_first_job(task: Task) -> Schedule:
    """The start with identical factories renumbered by their lowest job, as the models break their symmetry."""
    order: dict[int, Any] = {}
    for operation in sorted(task.start):
        order.setdefault(operation.factory, len(order))
    return Schedule(operation._replace(factory=order[operation.factory]) for operation in task.start)
