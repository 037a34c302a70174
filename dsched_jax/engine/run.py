"""A run in progress: its counters, its clocks, and the result that they become."""

import functools
import hashlib
import math
import platform
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any

import jax.numpy as jnp
import numpy as np

from dsched_jax._version import __version__
from dsched_jax.checker import check
from dsched_jax.engine.limits import overruns
from dsched_jax.engine.metrics import MetricLog
from dsched_jax.engine.plan import Plan
from dsched_jax.engine.start import Start
from dsched_jax.engine.watch import Watch
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.instances.retiming import can_postpone, postponed
from dsched_jax.kernels.fingerprint import fingerprint
from dsched_jax.kernels.goals import OfSchedules
from dsched_jax.kernels.objectives import Goal, Objective, identify, name_of, per_individual
from dsched_jax.kernels.populations import Population
from dsched_jax.objectives.dominance import non_dominated
from dsched_jax.objectives.registry import NAMES, value_of
from dsched_jax.result import Improvement, Point, Result
from dsched_jax.schedule import Schedule
from dsched_jax.stored.migrations import PARAMETER, Parameters
from dsched_jax.stored.result_files import describe

SCHEDULE_SECONDS, POSTPONING_SECONDS = 8e-6, 25e-6
"""About what the host needs for each operation: to make, value and check a schedule, and to postpone one."""
FRONT_POINTS = 250
"""For so many of a front, time is kept back."""


@functools.cache
def versions() -> dict[str, str]:
    return {"dsched-jax": __version__, "python": platform.python_version()} | {
        n: version(n) for n in ("jax", "jaxlib", "numpy")
    }


def _digest(start: Start) -> str:
    genes = (np.asarray(field, "<i4").tobytes() for field in start.population or ())
    return hashlib.sha256(b"".join([repr(sorted(start.schedule)).encode(), *genes])).hexdigest()


@dataclass
class Run:
    plan: Plan
    watch: Watch
    bound: float
    schedule: Schedule | None = None
    standing: tuple[float, int] = (math.inf, 0)
    """The cost and the makespan of that schedule."""
    others: list[Schedule] = field(default_factory=list)
    """Further schedules of the last population: the front, or those that may yet prove the best."""
    generations: int = 0
    evaluations: int = 0
    moves: float = 0
    searching: int | None = None
    compile_seconds: float = 0
    search_seconds: float = 0
    cpu_seconds: float = 0
    """Of the search, over all threads."""
    searched: bool = False
    """Whether the algorithm has given a schedule."""
    history: list[Improvement] = field(default_factory=list)
    metrics: MetricLog = field(default_factory=MetricLog)
    stopped_by: str = ""
    called_off: bool = False
    """Whether the user's callback has asked to stop."""
    population: Population | None = None
    costs: np.ndarray | None = None
    device: dict[str, Any] = field(default_factory=dict)

    @property
    def best(self) -> float:
        return self.history[-1].best if self.history else math.inf

    @property
    def goal(self) -> float:
        """The cost at which the run ends."""
        target = -math.inf if self.plan.limits.target is None else self.plan.limits.target
        return max(target, self.bound) if self.plan.ends_at_bound else target

    @functools.cached_property
    def _goals(self) -> list[Goal]:
        goals, instance = self.plan.goals or ("makespan",), self.plan.instance
        return [goal if isinstance(goal, str | OfSchedules) else per_individual(goal, instance) for goal in goals]

    def _value(self, goal: Goal, schedule: Schedule) -> float:
        if isinstance(goal, str):
            return value_of(goal, self.plan.instance, schedule)
        if isinstance(goal, OfSchedules):
            return goal.value(self.plan.instance, schedule)
        return goal(jnp.array(schedule.completion_times(), jnp.int32)).item()

    def cost_of(self, schedule: Schedule) -> float:
        return self._value(self._goals[0], schedule)

    @property
    def postpones(self) -> bool:
        """Whether starting machines later can lower the cost."""
        return self.plan.goals == ("energy",) and can_postpone(self.plan.instance)

    def offer(self, schedule: Schedule) -> None:
        """Keep a schedule if it is no worse than the one held. Of equal costs, the shorter makespan is the better."""
        if (standing := (self.cost_of(schedule), schedule.makespan)) <= self.standing or self.schedule is None:
            self.hold(schedule, standing)

    def offer_if_better(self, schedule: Schedule) -> None:
        if (standing := (self.cost_of(schedule), schedule.makespan)) < self.standing or self.schedule is None:
            self.hold(schedule, standing)

    def hold(self, schedule: Schedule, standing: tuple[float, int]) -> None:
        self.schedule, self.standing = schedule, standing
        self.note(self.generations, self.search_seconds, standing[0])

    def note(self, generation: int, seconds: float, cost: float) -> None:
        if cost < self.best:
            self.history.append(Improvement(generation, round(seconds, 4), cost))

    @functools.cached_property
    def _seconds_kept_back(self) -> float:
        """Of a wall time limit, for the work on the host after the search."""
        schedules = FRONT_POINTS if len(self.plan.goals) > 1 else 1
        each = SCHEDULE_SECONDS * schedules + POSTPONING_SECONDS * self.postpones
        return min((self.plan.limits.time_limit or 0) / 3, each * self.plan.instance.operations)

    def affordable_schedules(self) -> int:
        """How many the host can still finish within a wall time limit and half a second."""
        left = self.seconds_left()[0] + self._seconds_kept_back + 0.5
        each = (SCHEDULE_SECONDS + POSTPONING_SECONDS * self.postpones) * self.plan.instance.operations
        return int(np.clip(left / each, 0, 2**30))

    def charge(self, seconds: float, cpu_seconds: float) -> None:
        self.search_seconds += seconds
        self.cpu_seconds += cpu_seconds

    def evaluations_left(self) -> float:
        return math.inf if self.plan.limits.evaluations is None else self.plan.limits.evaluations - self.evaluations

    def seconds_left(self) -> tuple[float, float, float]:
        """Under the limits of wall time, search time and CPU time."""
        limits = self.plan.limits
        wall = math.inf if limits.time_limit is None else self.watch.started + limits.time_limit - time.monotonic()
        return (
            wall - self._seconds_kept_back,
            math.inf if limits.search_time is None else limits.search_time - self.search_seconds,
            math.inf if limits.cpu_time is None else limits.cpu_time - self.cpu_seconds,
        )

    def reason_to_stop(self) -> str:
        """The stopping rule that is met, other than the counts of generations and evaluations."""
        if self.plan.ends_at_bound and self.best <= self.bound:
            return "lower bound"
        return "target" if self.best <= self.goal else self.reason_to_break_off()

    def reason_to_break_off(self) -> str:
        """The stopping rule that is met, of those that hold however good the schedule is."""
        wall, search, cpu = self.seconds_left()
        reasons = {
            "callback": self.called_off,
            "interrupt": self.watch.interrupted,
            "time limit": wall <= 0,
            "search time": search <= 0,
            "cpu time": cpu <= 0,
        }
        return next((reason for reason, met in reasons.items() if met), "")

    def identity(self, islands: int, digest: Callable[[Objective, int], str] = fingerprint) -> dict[str, Any]:
        """All that decides the course of the search. Stopping rules and devices do not."""
        plan = self.plan
        prints = identify(plan.goals, plan.instance, digest)
        return {
            "instance digest": plan.instance.digest,
            "algorithm": plan.method.name,
            "population": plan.pop,
            "seed": plan.seed,
            **{PARAMETER + name: value for name, value in plan.params.items()},
            "islands": islands,
            "objective": None if not plan.goals else prints[0] if len(prints) == 1 else prints,
            "start": plan.start and _digest(plan.start),
        }

    def progress(self) -> dict[str, Any]:
        """What a checkpoint keeps of this."""
        names = "generations", "evaluations", "moves", "searching", "search_seconds", "cpu_seconds", "history"
        return {name: getattr(self, name) for name in names} | {"metrics": asdict(self.metrics)}

    def resume(self, progress: dict[str, Any]) -> None:
        for name, value in self.progress().items():
            setattr(self, name, progress.get(name, value))
        self.metrics = MetricLog(**progress.get("metrics", {}))
        self.history = [Improvement(*point) for point in self.history]

    def _front(self, schedules: list[Schedule]) -> tuple[Point, ...]:
        points = [Point(tuple(self._value(goal, one) for goal in self._goals), one) for one in schedules]
        return tuple(points[at] for at in non_dominated([point.values for point in points]))

    def result(self) -> Result:
        plan, front, ended = self.plan, tuple[Point, ...](), time.monotonic()
        if self.schedule is None:
            self.offer(first_schedule(plan.instance))
        assert self.schedule is not None
        if len(plan.goals) > 1:
            front = self._front([*self.others, self.schedule])
            self.hold(front[0].schedule, (front[0].values[0], front[0].schedule.makespan))
        elif self.postpones:
            for schedule in dict.fromkeys([*self.others, self.schedule]):
                self.offer(postponed(plan.instance, schedule))
        else:
            for schedule in self.others:
                self.offer_if_better(schedule)
        for schedule in [point.schedule for point in front] or [self.schedule]:
            check(plan.instance, schedule)
        names, value = list(map(name_of, plan.goals)), self.standing[0]
        if len(names) > 1:  # `dsched check` recomputes the objectives that it knows by name.
            names = [f"own {name}" if name in NAMES and name != goal else name for name, goal in zip(names, plan.goals)]
        if self.history and math.isclose(self.best, value, rel_tol=1e-4):  # The device may have rounded it.
            self.history[-1] = self.history[-1]._replace(best=value)
        used = {"search_time": self.search_seconds, "cpu_time": self.cpu_seconds, "evaluations": self.evaluations}
        used["time_limit"] = ended - self.watch.started
        return Result(
            schedule=self.schedule,
            lower_bound=self.bound,
            algo=plan.method.name,
            seed=plan.seed,
            pop=plan.pop,
            searching=self.searching,
            params=Parameters(plan.params),
            limits=plan.limits.given(),
            stopped_by=self.stopped_by,
            generations=self.generations,
            evaluations=self.evaluations,
            moves=round(self.moves),
            seconds={"compile": round(self.compile_seconds, 4), "search": round(self.search_seconds, 4)},
            cpu_seconds=round(self.cpu_seconds, 4),
            searched=self.searched,
            overran=bool(overruns(plan.limits.given(), used)),
            history=tuple(self.history),
            metrics=self.metrics.values,
            metric_generations=tuple(self.metrics.generations),
            objective={"name": names[0], "value": value} if names else None,
            bound_of=plan.bound_of,
            objectives=tuple(names) if front else (),
            front=front,
            device=self.device,
            versions=versions(),
            about=describe(plan.instance),
            instance=plan.instance,
            population=self.population,
            costs=self.costs,
        )
