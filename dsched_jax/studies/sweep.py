"""`sweep`: run what a study folder still lacks."""

import contextlib
import dataclasses
import datetime
import queue
import re
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

import jax
from filelock import FileLock, Timeout

from dsched_jax.engine import devices as hardware
from dsched_jax.engine.cache import compilations_kept
from dsched_jax.engine.progress import bar, require_flag
from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.instances.shops import Instance
from dsched_jax.result import Result
from dsched_jax.stored.result_files import describe
from dsched_jax.studies import pins
from dsched_jax.studies.entries import reloaded, varying
from dsched_jax.studies.rows import flag_in_words
from dsched_jax.studies.runs import Pins, RunSpec, run_name
from dsched_jax.studies.store import Store
from dsched_jax.studies.study import Study, read_study
from dsched_jax.studies.tasks import Task, group, perform
from dsched_jax.studies.workers import LocalWorkers, dask_executor
from dsched_jax.support.files import PathLike
from dsched_jax.support.text import printable

IN_FLIGHT = 256
"""Tasks handed to an executor of unknown size at once; each holds its instance."""
Outcomes = list[Result | str]


class Summary(NamedTuple):
    """Counts of runs, and the rows of `runs.csv`."""

    done: int
    skipped: int
    failed: int
    rows: list[dict[str, Any]]

    def __repr__(self) -> str:
        return f"{self.done} runs done, {self.skipped} already there, {self.failed} failed"


def _seconds(run: RunSpec) -> float:
    """The run's time budget; 0 if it has none."""
    return run.limits.seconds if run.limits.timed else 0


def _clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(min(seconds, 1e12))))


def _share(runs: list[RunSpec], shard: str | None) -> list[RunSpec]:
    if shard is None:
        return runs
    match = re.fullmatch(r"(\d{1,9})/([1-9]\d{0,8})", shard)
    if not match or int(match[1]) > int(match[2]):
        raise DschedError(f"A shard is K/N with K from 0 to N - 1, or from 1 to N; not {shard!r}.")
    return runs[int(match[1]) % int(match[2]) :: int(match[2])]


def dry_run(
    study: PathLike | Mapping[str, Any], out: PathLike | None = None, shard: str | None = None, batch: bool = True
) -> str:
    """The runs that a sweep would make, its compilations and its time budget. Nothing is written."""
    runs = _share(read_study(study, None if out is None else Store(out)).runs, shard)
    missing = [run for run in runs if out is None or Store(out).row(run.key) is None]
    lines = [
        printable("{instance} x{factories}  {variant}  seed {seed}  ".format(**run.facts))
        + " ".join(f"{k}={v}" for k, v in run.limits.given().items())
        for run in missing
    ]
    shapes = {(task.runs[0].shape, task.batch) for task in group(missing, batch) if task.runs[0].shape}
    untimed = sum(not run.limits.timed for run in missing)
    budget = f"time budget: {_clock(sum(map(_seconds, missing)))} ({sum(map(_seconds, missing)):g} s)"
    totals = [
        f"{len(missing)} runs to do, {len(runs) - len(missing)} already there",
        f"{len(shapes)} compilations or more, one for each shape",
    ]
    return "\n".join([*lines, *totals, budget + (f", and {untimed} runs without one" if untimed else "")])


def _instance(task: Task) -> Instance:
    return reloaded(task.runs[0].cell.source, task.runs[0].facts["digest"])


def _outcomes(
    tasks: list[Task], executor: Executor | None, window: int, device: str | None, devices: int | None
) -> Generator[tuple[Task, Instance | None, Outcomes]]:
    """Each task with its instance and its outcomes, as they finish."""
    flying: dict[Future[Outcomes], tuple[Task, Instance]] = {}

    # `concurrent.futures.wait` would miss a future that is cancelled without notice.
    done: queue.SimpleQueue[Future[Outcomes]] = queue.SimpleQueue()

    def landed() -> tuple[Task, Instance, Outcomes]:
        task, instance = flying.pop(future := done.get())
        if future.cancelled():
            return task, instance, ["its task was cancelled"] * len(task.runs)
        error = future.exception()
        return (
            task,
            instance,
            future.result() if error is None else [f"{type(error).__name__}: {error}"] * len(task.runs),
        )

    try:
        for task in tasks:
            try:
                instance = _instance(task)
            except DschedError as error:
                yield task, None, [str(error)] * len(task.runs)
                continue
            if executor is None:
                yield task, instance, perform(task, instance, device, devices)
                continue
            future = executor.submit(perform, task, instance, device, devices)
            flying[future] = task, instance
            future.add_done_callback(done.put)
            while len(flying) >= window or not done.empty():
                yield landed()
        while flying:
            yield landed()
    finally:
        for future in flying:
            future.cancel()


@contextlib.contextmanager
def _turn(store: Store, shard: str | None) -> Iterator[None]:
    """A second sweep of the same share waits for the first, and then finds little left to do."""
    lock = FileLock(store.folder / "locks" / f"shard-{(shard or 'all').replace('/', '-')}")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        warnings.warn(f"Another sweep is at work in {store.folder}; waiting for it.", DschedWarning, stacklevel=1)
        lock.acquire()
    except OSError as error:
        raise DschedError(f"Cannot write to {store.folder}: {error.strerror}.") from error
    try:
        yield
    finally:
        lock.release()


def _register(store: Store, study: Study, new: Pins) -> list[RunSpec]:
    """Pin the defaults that the folder lacks, and write down the runs that the study then has."""
    variants, parameters = [], dict[str, None]()
    for part, entries in study.variants.items():
        labels = {
            label: varying([one for one in entries if one.label == label]) for label in {e.label for e in entries}
        }
        for entry in entries:
            names = entry.axes or labels[entry.label]
            levels = {name: entry.values[name] for name in names if name in entry.values}
            variants.append(
                {"name": entry.name, "label": entry.label, "design": entry.design, "levels": levels, "part": part}
            )
    every = [entry for entries in study.variants.values() for entry in entries]
    for algo in dict.fromkeys(str(entry.algo) for entry in every):
        parameters |= dict.fromkeys(varying([entry for entry in every if str(entry.algo) == algo]))
    parameters.pop("pop", None)  # It has its column in any study.
    budgets = dict.fromkeys(name for cell in study.cells for name in cell.facts.get("budget", ()))
    with store.lock:
        study = study._replace(past=study.past._replace(pins=store.refresh().pins))
        study = study._replace(past=study.past._replace(pins=study.pins_with(new)))
        runs, varied = study.runs, {"parameters": list(parameters), "budgets": list(budgets)}
        store.write_manifest(variants, {run.key: run.facts for run in runs}, varied, study.past)
        store.write_tables()
    return runs


def _store_all(
    store: Store,
    runs: list[RunSpec],
    outcomes: Iterator[tuple[Task, Instance | None, Outcomes]],
    update: Callable[..., None],
) -> int:
    """Returns how many failed. The time left is extrapolated by time budgets, or by runs where there are none."""
    began, failed, finished, spent = time.monotonic(), 0, 0, 0.0
    total = sum(_seconds(run) or 1 for run in runs)
    update(f"0 of {len(runs)} runs", 0)
    for task, instance, results in outcomes:
        about = describe(instance) if instance else {}
        for run, result in zip(task.runs, results):
            if isinstance(result, Result):
                store.add(run.key, run.facts, dataclasses.replace(result, instance=instance, about=about))
                if flag := flag_in_words(vars(result)):
                    warnings.warn(f"{run_name(run.facts)}, {flag}.", DschedWarning, stacklevel=1)
            else:
                failed += 1
                store.add_failure(run.key, run.facts, result)
                warnings.warn(f"{run_name(run.facts)}, failed: {result}", DschedWarning, stacklevel=1)
            finished, spent = finished + 1, spent + (_seconds(run) or 1)
        update(
            f"{finished} of {len(runs)} runs, {_clock((time.monotonic() - began) * (total - spent) / spent)} left",
            spent / total,
        )
    return failed


def sweep(
    study: PathLike | Mapping[str, Any],
    out: PathLike,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    shard: str | None = None,
    device: str | None = None,
    devices: int | None = None,
    batch: bool = True,
    progress: bool = False,
) -> Summary:
    """Validate a study, then make and store each run that `out` does not have yet.

    Runs stay in this process, unless one of `executor`, `workers` and `scheduler` is given.

    Args:
        study: A TOML file, or a dict like one.
        out: The study's folder.
        executor: Any `concurrent.futures` executor to send the runs to.
        workers: The number of local processes, each with its own GPU or share of the cores.
        scheduler: The address of a Dask scheduler.
        shard: `"K/N"` takes every N-th run.
        device: `"cpu"`, `"gpu"` or `"tpu"`; by default the best that there is.
        devices: How many share each run's population.
        batch: Whether seeds and grid points of one shape may run together.
        progress: Whether to show a progress bar.
    """
    require_flag(progress)
    if sum(option is not None for option in (executor, workers, scheduler)) > 1:
        raise DschedError("Give only one of an executor, --workers and --scheduler.")
    with contextlib.ExitStack() as stack:
        store = Store(out)
        whole = read_study(study, store)
        _share([], shard)
        stack.enter_context(compilations_kept())
        if workers is not None:
            executor = stack.enter_context(
                LocalWorkers(workers, device, jax.config.values["jax_compilation_cache_dir"])
            )
        elif scheduler is not None:
            executor = stack.enter_context(dask_executor(scheduler))
        elif executor is None:
            hardware.available(device, devices)
        store.create()
        stack.enter_context(_turn(store, shard))
        unpinned = [cell for cell in whole.cells if cell.pin not in whole.past.pins]
        here = pins.ask(
            [cell for cell in unpinned if len(cell.former_keys) < len(cell.seeds)], executor, device, devices
        )
        runs = _share(_register(store, whole, here), shard)
        missing = [run for run in runs if store.row(run.key) is None]
        samples = list({run.facts["label"]: run for run in reversed(missing)}.values())
        here |= pins.ask([run.cell for run in samples if run.cell.pin not in here], executor, device, devices)
        pins.warn_of_kept(samples, here)
        outcomes = _outcomes(group(missing, batch), executor, workers or IN_FLIGHT, device, devices)
        failed = _store_all(
            store, missing, stack.enter_context(contextlib.closing(outcomes)), stack.enter_context(bar(progress))
        )
        return Summary(len(missing) - failed, len(runs) - len(missing), failed, store.write_tables())
