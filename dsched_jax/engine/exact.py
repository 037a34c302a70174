"""Running an exact solver under the engine's clocks."""

import contextlib
import math
import time
import warnings

from dsched_jax.engine.run import Run
from dsched_jax.engine.setting import Setting
from dsched_jax.engine.watch import GRACE, Abandoned, started
from dsched_jax.errors import DschedWarning
from dsched_jax.exact.process import SolverProcess
from dsched_jax.exact.task import Task
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.objectives.registry import lower_bound
from dsched_jax.schedule import Schedule
from dsched_jax.support.host import cores


def _reason_to_stop(run: Run) -> str:
    """At the bound of another objective than the makespan, CP-SAT goes on briefly to break the tie."""
    reason = run.reason_to_stop()
    return run.reason_to_break_off() if reason == "lower bound" and run.plan.goals else reason


def run_solver(run: Run, setting: Setting) -> None:
    """Improve the run's schedule and bound until the solver ends or a stopping rule is met.

    Starting the solver's process counts as compilation; building the model counts as search.
    """
    plan, began = run.plan, time.monotonic()
    workers = plan.params["workers"] or cores()
    run.device = run.device or {"platform": "cpu", "kind": "solver threads", "count": workers, "kernels": None}
    if run.schedule is None:
        run.offer(first_schedule(plan.instance))
    with contextlib.suppress(Abandoned):
        bounding = started(lambda: lower_bound(plan.instance, plan.bound_of))
        run.bound = max(run.bound, run.watch.wait_for(bounding, run.seconds_left()[0]))
    if reason := _reason_to_stop(run):
        run.stopped_by = reason
        run.searched |= reason in ("lower bound", "target")
        run.compile_seconds += time.monotonic() - began
        return
    assert plan.method.solver is not None and run.schedule is not None
    effort = None if plan.limits.timed else plan.params.get("cp_effort")
    task = Task(
        plan.instance, run.schedule, run.bound, min(run.seconds_left()), effort, plan.seed, workers, plan.bound_of
    )
    before, cpu_before, ready = run.search_seconds, run.cpu_seconds, math.inf
    with SolverProcess(plan.method.solver, task) as solver:
        while not (reason := _reason_to_stop(run)) or (reason == "search time" and run.seconds_left()[1] > -GRACE):
            message = solver.next(timeout=0.01)
            run.search_seconds = before + max(0, time.monotonic() - ready)
            if message is None:
                break
            if "ready" in message:
                ready, cpu_before = time.monotonic(), cpu_before - solver.cpu_seconds()
            if math.isfinite(ready):
                run.cpu_seconds = cpu_before + solver.cpu_seconds()
            if "schedule" in message:
                run.offer(Schedule(message["schedule"]))
                run.searched = True
            run.bound = max(run.bound, message.get("bound", 0))
            setting.report(run)
    run.compile_seconds += min(ready, time.monotonic()) - began
    left = min(run.seconds_left())
    budget = "cpu time" if left == run.seconds_left()[2] else "search time"
    run.stopped_by = run.reason_to_stop() or (budget if left < GRACE else "completion")
    run.searched |= run.stopped_by in ("completion", "lower bound", "target")
    if math.isinf(ready) and run.stopped_by == "time limit":
        warnings.warn(
            "Starting the solver alone overran the time limit; the result is a first schedule.",
            DschedWarning,
            stacklevel=1,
        )
