"""`solve`: from an instance to a checked result."""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import jax

from dsched_jax.engine import devices as hardware
from dsched_jax.engine.checkpoint import identity_in
from dsched_jax.engine.exact import run_solver
from dsched_jax.engine.placement import place
from dsched_jax.engine.plan import DEFAULT_SECONDS, Limits, Plan, plan
from dsched_jax.engine.progress import bar, state_of
from dsched_jax.engine.run import Run
from dsched_jax.engine.search import Search, Setting
from dsched_jax.engine.watch import Watch
from dsched_jax.errors import DschedError, DschedWarning, whole_number
from dsched_jax.files import PathLike, require_writable
from dsched_jax.instances.bounds import simple_bound
from dsched_jax.instances.shops import Instance
from dsched_jax.result import Result


def execute(plans: list[Plan], setting: Setting, watch: Watch) -> list[Result]:
    """Carry out one plan, or several that differ only in seeds and traced parameters."""
    method, bound = plans[0].method, simple_bound(plans[0].instance)
    runs = [Run(one, watch, bound) for one in plans]
    for run in runs:
        if run.plan.start is not None:
            run.offer(run.plan.start)
        if (
            list(run.plan.limits.given()) == ["target"]
            and not run.plan.objective
            and run.goal > (run.plan.limits.target or 0)
        ):
            warnings.warn(
                f"The target is below the lower bound {bound}; stopping after {DEFAULT_SECONDS:g} s.",
                DschedWarning,
                stacklevel=1,
            )
            run.plan = dataclasses.replace(run.plan, limits=run.plan.limits._replace(search_time=DEFAULT_SECONDS))
    if method.search is not None:
        Search(runs, setting, 1 - plans[0].params["cp_share"] if method.solver else 1).run()
    if method.solver is not None:
        for run in runs:
            run_solver(run, setting)
    return [run.result() for run in runs]


def solve(
    instance: Instance,
    algo: Any = "auto",
    *,
    pop: int | None = None,
    seed: int = 0,
    generations: int | None = None,
    time_limit: float | None = None,
    search_time: float | None = None,
    target: float | None = None,
    params: Mapping[str, Any] | None = None,
    objective: Callable[..., Any] | None = None,
    start: Any = None,
    device: str | None = None,
    devices: int | None = None,
    islands: bool = False,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float = 60.0,
    chunk: int | None = None,
    progress: bool = False,
    kernels: str | None = None,
    _started: float | None = None,
) -> Result:
    """Search for a schedule and check it.

    `algo` is a name, `"module:name"` or an `Algorithm`, and `params` sets its parameters. The first of `generations`,
    `time_limit` (wall seconds), `search_time` (without compilation) and `target` to be met ends the run, as does the
    lower bound; with none given it searches for ten seconds. Ctrl-C returns the best schedule so far.

    `objective` is a JAX function of the jobs' completion times. `start` is a schedule or result to start from; the
    result is never worse. `devices` shares one population among that many; `islands` gives each its own part.
    `checkpoint` is resumed if it exists, and written every `checkpoint_interval` seconds and at the end. `chunk`
    fixes the generations per compiled call, which are otherwise timed. `kernels` is `"array"` or `"compiled"`, for the
    kernels that have both forms.

    >>> from dsched_jax import load
    >>> solve(load("example/li"), "ga", generations=100).makespan
    5
    """
    with Watch(_started).catching_signals() as watch:
        found = hardware.available(device, devices)
        if checkpoint is not None:
            require_writable(checkpoint)
        plan_for = functools.partial(
            plan,
            instance,
            algo,
            pop=pop,
            params=params,
            seed=seed,
            limits=Limits(generations, time_limit, search_time, target),
            objective=objective,
            start=start,
            resumed=identity_in(checkpoint),
        )
        run, found, note = place(plan_for, found)
        if run.method.search is None and (checkpoint is not None or islands):
            raise DschedError(f"{run.method.name} runs on the host and has neither checkpoints nor islands.")
        if run.method.solver is not None and jax.process_count() > 1:
            raise DschedError(f"{run.method.name} cannot run over several hosts.")
        if not checkpoint_interval >= 0:
            raise DschedError(f"The checkpoint interval must be 0 seconds or more, not {checkpoint_interval}.")
        chunk = None if chunk is None else whole_number("chunk", chunk, 1)
        with bar(progress) as update:
            setting = Setting(
                found,
                devices is not None,
                islands,
                checkpoint,
                checkpoint_interval,
                chunk,
                lambda r: update(*state_of(r)),
                kernels,
                note,
            )
            return execute([run], setting, watch)[0]
