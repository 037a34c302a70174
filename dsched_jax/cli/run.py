"""`dsched run`."""

import contextlib
import dataclasses
import functools
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from dsched_jax.cli import options
from dsched_jax.cli.reading import Reading, with_reading_flags
from dsched_jax.errors import DschedError
from dsched_jax.support.files import require_writable
from dsched_jax.support.text import printable

DEFAULT_INSTANCE = "ta041", 2
COMMAND: list[str] = []
"""The arguments of this process, if it is the command."""
STARTED = time.monotonic()
"""When the command began, for its time limit."""


def _settings(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise DschedError(f"--set takes name=value, not {pair!r}.")
    return {name.strip().replace("-", "_"): value.strip() for name, value in (pair.split("=", 1) for pair in pairs)}


def _require_apart(**paths: str | Path | None) -> None:
    """No output may overwrite the instance or another output."""
    seen: dict[str, str] = {}
    for name, path in paths.items():
        if path is not None and seen.setdefault(os.path.realpath(path), name) != name:
            raise DschedError(f"{path} is both the {seen[os.path.realpath(path)]} and the {name}.")


@contextlib.contextmanager
def _prints_to_stderr(native_too: bool) -> Iterator[None]:
    """Stdout is for the result. A user's algorithm may print, and the library that joins hosts does."""
    kept = os.dup(1)
    try:
        if native_too:
            os.dup2(2, 1)
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


@with_reading_flags
def run(
    reading: Reading,
    instance: Annotated[str | None, Argument(metavar="[NAME|FILE]", help="By default ta041 in two factories.")] = None,
    algo: Annotated[str, Option(help="A name from `dsched list`, or module:name for your own.")] = "auto",
    pop: Annotated[int | None, Option(metavar="N", help="The population size; each algorithm has its default.")] = None,
    factories: options.Factories = None,
    objective: options.Objective = None,
    power: options.Power = None,
    with_: options.With = None,
    seed: Annotated[int, Option(metavar="N", help="One seed and one generation count give one result.")] = 0,
    generations: Annotated[int | None, Option(metavar="G", help="Stop after G generations.")] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Stop after S seconds of wall time.")] = None,
    search_time: Annotated[
        float | None, Option(metavar="S", help="The same without compilation; 10 if no rule is given.")
    ] = None,
    cpu_time: Annotated[
        float | None, Option(metavar="S", help="Stop after S CPU seconds of search, over all threads.")
    ] = None,
    evaluations: Annotated[int | None, Option(metavar="N", help="Stop once N individuals are decoded.")] = None,
    target: Annotated[
        float | None, Option(metavar="VALUE", help="Stop at this value of the objective or less.")
    ] = None,
    set_: Annotated[
        list[str] | None, Option("--set", metavar="name=value", help="Set a parameter; repeatable.")
    ] = None,
    start: Annotated[Path | None, Option(help="A result or schedule CSV to start from.")] = None,
    from_time: Annotated[
        int | None, Option(metavar="T", help="Keep what began before T in --start, and schedule the rest anew.")
    ] = None,
    device: options.Device = None,
    devices: options.Devices = None,
    kernels: options.Kernels = None,
    islands: Annotated[bool, Option("--islands", help="A subpopulation per device; they exchange their best.")] = False,
    coordinator: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Join other hosts; `auto` under SLURM.")
    ] = None,
    processes: Annotated[int | None, Option(help="How many processes join.")] = None,
    process_id: Annotated[int | None, Option(help="This one's number; process 0 writes the output.")] = None,
    checkpoint: Annotated[
        Path | None, Option(help="Resume from this file if it exists, and keep it up to date.")
    ] = None,
    checkpoint_interval: Annotated[float, Option(metavar="S", help="Seconds between checkpoints.")] = 60,
    out: Annotated[Path | None, Option(help="Write result.json or schedule.csv.")] = None,
    gantt: Annotated[Path | None, Option(help="Draw the schedule as .png, .svg or .pdf.")] = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Search for a schedule, check it, and say how good it is."""
    from dsched_jax import plots, result
    from dsched_jax.instances.catalogue import load
    from dsched_jax.stored.result_files import read_schedule

    started = STARTED if COMMAND else None
    _require_apart(instance=instance, result=out, chart=gantt, checkpoint=checkpoint)
    for path, suffixes in ((out, result.SUFFIXES), (gantt, plots.SUFFIXES)):
        if path is not None:
            require_writable(path, suffixes)
    if from_time is not None and start is None:
        raise DschedError("--from-time needs --start, with the old result or schedule.")
    if instance is None:
        instance, factories = DEFAULT_INSTANCE[0], DEFAULT_INSTANCE[1] if factories is None else factories
    shop = load(instance, factories, **reading)
    shop = options.with_additions(shop, power, with_)
    if shop.read_as and not quiet:
        print(printable(f"{shop.name} is read as {shop.read_as}"), file=sys.stderr if json else sys.stdout, flush=True)
    params, given = _settings(set_ or []), read_schedule(start)[0] if start else None

    from dsched_jax.engine import devices as hardware
    from dsched_jax.engine.cache import keep_compilations
    from dsched_jax.engine.reschedule import reschedule
    from dsched_jax.engine.solve import solve

    keep_compilations()
    if coordinator is None and (processes, process_id) != (None, None):
        raise DschedError("--processes and --process-id need --coordinator.")
    with _prints_to_stderr(native_too=coordinator is not None):
        leads = coordinator is None or hardware.join_hosts(coordinator, processes, process_id) == 0
        search: Callable[..., result.Result] = functools.partial(solve, shop, start=given)
        if given is not None and from_time is not None:
            search = functools.partial(reschedule, given, shop, from_time)
        found = search(
            algo=algo,
            pop=pop,
            seed=seed,
            generations=generations,
            time_limit=time_limit,
            search_time=search_time,
            cpu_time=cpu_time,
            evaluations=evaluations,
            target=target,
            params=params,
            objective=objective or None,
            device=device,
            devices=devices,
            kernels=kernels,
            islands=islands,
            checkpoint=checkpoint,
            checkpoint_interval=checkpoint_interval,
            progress=leads and not quiet,
            _started=started,
        )
    if leads:
        found = dataclasses.replace(found, command=shlex.join(["dsched", *COMMAND]) if COMMAND else None)
        try:
            if out is not None:
                found.save(out)
        finally:
            # Even if the file could not be written, the result is not lost.
            if json:
                print(found.to_json(), end="")
            if not quiet:
                print(found, file=sys.stderr if json else sys.stdout)
        if gantt is not None:
            plots.save_chart(found, gantt)
    if found.stopped_by == "interrupt":
        raise typer.Exit(130)
