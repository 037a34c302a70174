"""`solve`: from an instance to a checked result."""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Mapping

import jax

from dsched_jax.algorithms.base import Value
from dsched_jax.engine import devices as hardware
from dsched_jax.engine.checkpoint import identity_in
from dsched_jax.engine.driver import Driver
from dsched_jax.engine.exact import run_solver
from dsched_jax.engine.limits import DEFAULT_SECONDS, Limits
from dsched_jax.engine.methods import AlgorithmLike
from dsched_jax.engine.placement import Placement, PlanFor, carry_out
from dsched_jax.engine.plan import Plan, plan
from dsched_jax.engine.progress import bar, require_flag, state_of
from dsched_jax.engine.run import Run
from dsched_jax.engine.setting import Callback, Setting
from dsched_jax.engine.start import StartLike
from dsched_jax.engine.watch import Watch
from dsched_jax.errors import DschedError, DschedWarning, whole_number
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.kernels.objectives import ObjectiveLike
from dsched_jax.objectives.registry import quick_bound
from dsched_jax.result import Result
from dsched_jax.stored.migrations import instance_for
from dsched_jax.support.files import PathLike, require_writable
from dsched_jax.support.host import without_collection


def execute(plans: list[Plan], setting: Setting, watch: Watch) -> list[Result]:
    """Carry out one plan, or several that differ only in seeds and traced parameters."""
    method, instance, bound_of = plans[0].method, plans[0].instance, plans[0].bound_of
    bound = quick_bound(instance, bound_of)
    runs = [Run(one, watch, bound) for one in plans]
    for run in runs:
        if run.plan.start is not None:
            run.offer(run.plan.start.schedule)
        target = run.plan.limits.target or 0
        has_bound = not run.plan.goals or isinstance(run.plan.goals[0], str)
        if list(run.plan.limits.given()) == ["target"] and has_bound and bound > target:
            warnings.warn(
                f"The target is below the lower bound {bound}; stopping after {DEFAULT_SECONDS:g} s.",
                DschedWarning,
                stacklevel=1,
            )
            run.plan = dataclasses.replace(run.plan, limits=run.plan.limits._replace(search_time=DEFAULT_SECONDS))
    if method.search is not None:
        Driver(runs, setting, 1 - plans[0].params["cp_share"] if method.solver else 1).run()
    if method.solver is not None:
        for run in runs:
            run_solver(run, setting)
    with without_collection():
        return [run.result() for run in runs]


def solve(
    instance: Instance,
    algo: AlgorithmLike = "auto",
    *,
    pop: int | None = None,
    seed: int = 0,
    generations: int | None = None,
    time_limit: float | None = None,
    search_time: float | None = None,
    target: float | None = None,
    evaluations: int | None = None,
    cpu_time: float | None = None,
    params: Mapping[str, Value] | None = None,
    objective: ObjectiveLike | None = None,
    start: StartLike | None = None,
    device: str | None = None,
    devices: int | None = None,
    islands: bool = False,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float = 60.0,
    chunk: int | None = None,
    progress: bool = False,
    kernels: str | None = None,
    callback: Callback | None = None,
    _started: float | None = None,
) -> Result:
    """Search for a schedule and check it.

    The first of `generations`, `evaluations`, `time_limit`, `search_time`, `cpu_time` and `target` to be met ends the
    run, as does the lower bound. With none given it searches for ten seconds. Ctrl-C returns the best schedule so far.

    Args:
        instance: A job shop or a flow shop.
        algo: A name, `"module:name"`, an `Algorithm`, or a module with `init` and `step`.
        pop: The population size; each algorithm has its default.
        seed: The same seed and generation count give the same schedule.
        generations: Stop after so many.
        time_limit: Stop after so many seconds of wall time.
        search_time: The same, without compilation.
        target: Stop at this value of the objective or less; of the first, if there are several.
        evaluations: Stop after the generation that reaches so many full decodings.
        cpu_time: Stop after so many CPU seconds of search, summed over the process's threads.
        params: The algorithm's parameters by name.
        objective: A name such as `"tardiness"`, or a JAX function of the jobs' completion times, to minimise in place
            of the makespan. A list of those gives a Pareto front.
        start: A schedule or result to start from, or a first population, whose size is then the default `pop`. The
            result is never worse.
        device: `"cpu"`, `"gpu"` or `"tpu"`; by default the best that there is, or for `auto` the host
            where that beats the GPU.
        devices: How many share the population; by default as many as it keeps busy.
        islands: Whether each device evolves a part of its own, and they exchange their best.
        checkpoint: A file that is resumed if it exists, and written now and then and at the end.
        checkpoint_interval: The seconds between those writes.
        chunk: The generations of one compiled call, which are otherwise timed.
        progress: Whether to show a progress bar.
        kernels: `"array"` or `"compiled"`, for the kernels that have both forms.
        callback: Called as `callback(generation, seconds, best, state)` after the start and after each chunk. A true
            return ends the run.

    >>> from dsched_jax import load
    >>> solve(load("example/li"), "ga", generations=100).makespan
    5
    """
    require_flag(progress, "To have a function called during a run, give it as callback=.")
    if callback is not None and not callable(callback):
        raise DschedError(f"callback must be a function of generation, seconds, best and state, not {callback!r}.")
    with Watch(_started).catching_signals() as watch:
        found = hardware.available(device, devices)
        if checkpoint is not None:
            require_writable(checkpoint)
        if resumed := identity_in(checkpoint):
            instance = instance_for(
                require_instance(instance), resumed, resumed.get("instance digest"), "The checkpoint"
            )
        if not checkpoint_interval >= 0:
            raise DschedError(f"The checkpoint interval must be 0 seconds or more, not {checkpoint_interval}.")
        chunk = None if chunk is None else whole_number("chunk", chunk, 1)
        limits = Limits(generations, time_limit, search_time, target, evaluations, cpu_time)

        def work(placed: Callable[[PlanFor], Placement]) -> Result:
            # The checkpoint is read again, since an attempt on a card that failed may have written it.
            run, chosen, note = placed(
                functools.partial(
                    plan,
                    instance,
                    algo,
                    pop=pop,
                    params=params,
                    seed=seed,
                    limits=limits,
                    objective=objective,
                    start=start,
                    resumed=identity_in(checkpoint),
                )
            )
            if run.method.search is None and (checkpoint is not None or islands or callback is not None):
                raise DschedError(f"{run.method.name} runs on the host and has no checkpoints, islands or callback.")
            if run.method.solver is not None and jax.process_count() > 1:
                raise DschedError(f"{run.method.name} cannot run over several hosts.")
            with bar(progress) as update:
                setting = Setting(
                    chosen,
                    devices is not None,
                    islands,
                    checkpoint,
                    checkpoint_interval,
                    chunk,
                    lambda r: update(*state_of(r)),
                    kernels,
                    note,
                    callback,
                    keep_population=True,
                )
                return execute([run], setting, watch)[0]

        # Islands and a count of devices are meant for the devices that were found.
        return carry_out(work, found, insists=bool(device or devices or islands))
