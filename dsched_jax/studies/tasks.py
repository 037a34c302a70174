"""Runs grouped into tasks, and what a worker does with one."""

import contextlib
import dataclasses
import functools
import threading
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from dsched_jax.engine import devices as hardware
from dsched_jax.engine.cache import compilations_kept
from dsched_jax.engine.placement import Placement, PlanFor, carry_out
from dsched_jax.engine.setting import Setting
from dsched_jax.engine.solve import execute
from dsched_jax.engine.watch import Watch
from dsched_jax.instances.shops import Instance
from dsched_jax.result import Result
from dsched_jax.studies.locks import alone_on
from dsched_jax.studies.runs import RunSpec

MOST_TOGETHER = 32
MOST_INDIVIDUALS = 65_536
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    runs: list[RunSpec]
    batch: int
    """The size of the compiled batch. The last task of a group is filled up to it, to save a compilation."""


def group(runs: list[RunSpec], together: bool = True) -> list[Task]:
    """Runs of one instance and shape go together if they count their work and not their time; others go alone.

    All tasks of one shape follow each other, so that its program is compiled once however many others there are.
    """
    groups = defaultdict(list)
    for run in runs:
        joins = together and run.shape and run.limits.counted and not run.limits.timed
        groups[(run.cell.source, run.shape, run.limits) if joins else run.key].append(run)
    tasks = []
    for members in groups.values():
        most = max(1, min(MOST_TOGETHER, MOST_INDIVIDUALS // int(members[0].values.get("pop", 1))))
        size = -(-len(members) // -(-len(members) // most))
        tasks += [Task(members[start : start + size], size) for start in range(0, len(members), size)]
    shapes = {shape: at for at, shape in enumerate(dict.fromkeys(run.shape for run in runs))}
    return sorted(tasks, key=lambda task: shapes[task.runs[0].shape])


def perform(
    task: Task, instance: Instance, device: str | None = None, devices: int | None = None
) -> list[Result | str]:
    """Each run's result, or why it failed."""

    def work(place: Callable[[PlanFor], Placement]) -> list[Result | str]:
        placed = [place(functools.partial(run.plan, instance)) for run in task.runs]
        plans, (first, found, note) = [one.plan for one in placed], placed[0]
        alone = alone_on(found, first.method.solver is not None) if first.limits.timed else contextlib.nullcontext()
        with _ONE_AT_A_TIME, alone, compilations_kept():
            with Watch().catching_signals() as watch:
                results = execute(
                    plans + plans[-1:] * (task.batch - len(plans)),
                    Setting(found, devices is not None, note=note),
                    watch,
                )
                watch.wait_until_idle()
            if watch.interrupted:
                raise KeyboardInterrupt
        return [dataclasses.replace(result, instance=None) for result in results[: len(plans)]]

    try:
        return carry_out(work, hardware.available(device, devices), insists=bool(device or devices))
    except Exception as error:  # Whatever a run raises, the sweep goes on.
        if task.batch == 1:
            return [f"{type(error).__name__}: {error}"]
        return [perform(Task([run], 1), instance, device, devices)[0] for run in task.runs]
