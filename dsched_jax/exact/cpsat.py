"""CP-SAT on a whole instance, or on each factory of a given split."""

import dataclasses
import math
import threading
import time
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from dsched_jax.errors import DschedError
from dsched_jax.exact.cp_flow_shop import FlowShopModel
from dsched_jax.exact.cp_job_shop import JobShopModel
from dsched_jax.exact.cp_models import ShopModel
from dsched_jax.exact.task import Report, Task
from dsched_jax.instances.additions.transport import trips
from dsched_jax.instances.shops import FlowShop, JobShop
from dsched_jax.objectives.base import in_units
from dsched_jax.objectives.registry import OBJECTIVES, quick_bound, value_of
from dsched_jax.schedule import Schedule

TIE_EFFORT = 1.0
"""The deterministic time that CP-SAT gets to shorten the makespan among the schedules of the optimal value."""


def _build(task: Task) -> ShopModel:
    shop = task.instance
    built = FlowShopModel(task, shop) if isinstance(shop, FlowShop) else JobShopModel(task, shop)
    for addition in shop.additions:
        addition.constrain(built)
    return built


def _search(task: Task, built: ShopModel, report: Report, per_unit: int | None) -> Schedule | None:
    """The optimal schedule, if it proves one. Bounds are reported if the model's objective has a unit."""

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            report(schedule=built.schedule(self.value))

    solver: Any = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.random_seed, parameters.catch_sigint_signal = task.seed % 2**31, False
    parameters.num_workers = task.workers
    if task.objective == "energy":
        # Idle time stays the same when all starts move together. Only the linear program sees that at once.
        parameters.linearization_level = 2
        parameters.extra_subsolvers.append("max_lp")
    alarm = threading.Timer(min(task.seconds_left(), threading.TIMEOUT_MAX), solver.stop_search)
    if task.effort is not None:
        parameters.max_deterministic_time, parameters.num_workers = task.effort, 1
    if math.isfinite(task.seconds):
        # CP-SAT gives up once less time is left than its longest step took, so its own limit is only a backstop.
        parameters.max_time_in_seconds = 2 * task.seconds_left()
        alarm.start()
    if per_unit is not None:
        solver.best_bound_callback = lambda bound: report(
            bound=in_units(math.ceil(bound - 1e-6 - 1e-15 * bound), per_unit)
        )
    try:
        status = solver.solve(built.model, Reporter())
    finally:
        alarm.cancel()
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise DschedError(f"CP-SAT rejects the model ({solver.status_name(status)}): {built.model.validate()}")
    return built.schedule(solver.value) if status == cp_model.OPTIMAL else None


def _break_tie(task: Task, best: Schedule, report: Report) -> None:
    """Shorten the makespan of an optimal schedule."""
    task, objective = dataclasses.replace(task, start=best, effort=TIE_EFFORT), OBJECTIVES[task.objective]
    built, value = _build(task), value_of(task.objective, task.instance, best)
    built.add(objective.expression(built) <= round(value * objective.per_unit(task.instance)))
    built.model.minimize(built.makespan)
    _search(task, built, report, None)


def solve(task: Task, report: Report) -> bool:
    """Whether it proved its best schedule optimal."""
    built, objective = _build(task), OBJECTIVES[task.objective]
    expression, per_unit = objective.expression(built), objective.per_unit(task.instance)
    built.model.minimize(expression)
    if task.objective != "makespan":
        # It then ends as soon as it reaches our bound. One with decimals may have been rounded up.
        built.add(expression >= (task.bound if per_unit == 1 else round(task.bound * per_unit * (1 - 1e-15))))
    if (best := _search(task, built, report, per_unit)) is None:
        return False
    report(bound=value_of(task.objective, task.instance, best))
    if task.objective != "makespan":
        _break_tie(task, best, report)
    return True


def _alone(shop: JobShop, factory: int, jobs: list[int]) -> JobShop:
    """One factory with these jobs."""
    own = np.isin(shop.job_of, jobs)
    rows = np.unique(shop.setup_rows[own])
    setups = None if shop.setups is None else shop.setups[:, rows][:, :, rows]
    with_depot = np.pad(np.roll(trips(shop)[factory], 1, axis=0), ((0, 0), (1, 0)))
    added = {"setups": setups, "release": shop.release_dates[jobs], "transport": with_depot, "speeds": shop.speeds}
    return JobShop(shop.times[factory, own], shop.lengths[jobs]).replace(**added)


def solve_by_factory(task: Task, report: Report) -> None:
    """Meng 2024, Section 4.4: each factory alone, with its jobs fixed. A factory's bound says nothing of the whole.

    The factory that ends last goes first, and each gets an equal part of the time that is left.
    """
    shop = task.instance
    assert isinstance(shop, JobShop)
    parts = {f: Schedule(o for o in task.start if o.factory == f) for f in {o.factory for o in task.start}}

    def improve(factory: int, seconds: float, floor: float) -> float:
        """Returns what the factory is known to need."""
        jobs = sorted({operation.job for operation in parts[factory]})
        alone = _alone(shop, factory, jobs)
        start = Schedule(o._replace(job=jobs.index(o.job), factory=0) for o in parts[factory])

        def merge(schedule: Schedule | None = None, **_: object) -> None:
            if schedule is not None and schedule.makespan < parts[factory].makespan:
                parts[factory] = Schedule(o._replace(job=jobs[o.job], factory=factory) for o in schedule)
                report(schedule=[operation for part in parts.values() for operation in part])

        bound = max(floor, quick_bound(alone, "makespan"))
        own = dataclasses.replace(
            task, instance=alone, start=start, bound=bound, seconds=seconds, began=time.monotonic()
        )
        return parts[factory].makespan if solve(own, merge) else bound

    waiting, floor = sorted(parts, key=lambda factory: parts[factory].makespan), task.bound
    while waiting:
        share = task.seconds_left() / len(waiting)
        if parts[factory := waiting.pop()].makespan > floor:
            floor = max(floor, improve(factory, share, floor))
