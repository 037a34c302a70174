"""`dsched sweep` and `dsched report`."""

import signal
import threading
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dsched_jax.cli import interrupt, options
from dsched_jax.errors import DschedError
from dsched_jax.support.text import printable


def sweep(
    study: Annotated[Path, Argument(help="A study file in TOML.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The study folder; runs that it has are skipped.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the runs, compilations and time budget.")] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local processes, one per device or share of the cores.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    shard: Annotated[str | None, Option(metavar="K/N", help="Take every N-th run, for a SLURM array.")] = None,
    device: options.Device = None,
    devices: options.Devices = None,
    batch: Annotated[bool, Option(help="Run seeds together under a budget of work.")] = True,
    report: Annotated[bool, Option("--report", help="Then write the report, as `dsched report` does.")] = False,
    quiet: options.Quiet = False,
) -> None:
    """Run a study, or what is still missing of it."""
    from dsched_jax.engine.cache import keep_compilations
    from dsched_jax.studies import sweep as sweeps

    if dry_run:
        print(sweeps.dry_run(study, out, shard, batch))
        return
    if out is None:
        raise DschedError("Name the study folder with --out DIR.")
    keep_compilations()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, interrupt)
    summary = sweeps.sweep(
        study,
        out,
        workers=workers,
        scheduler=scheduler,
        shard=shard,
        device=device,
        devices=devices,
        batch=batch,
        progress=not quiet,
    )
    if not quiet:
        print(summary)
    if report:
        from dsched_jax.studies.report import report as make_report

        folder = make_report(out).folder
        if not quiet:
            print(printable(f"The report is in {folder}."))


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A study folder, finished or not.")],
    best_known: Annotated[Path | None, Option(help="Your own CSV of instance, factories and best_known.")] = None,
    plots: Annotated[bool, Option(help="Draw the plots too.")] = True,
    approximate: Annotated[
        bool, Option("--approximate", help="Wilcoxon's test by the normal approximation, as in Li 2022.")
    ] = False,
    control: Annotated[
        str | None,
        Option(metavar="VARIANT", help="Test the others against it after Friedman's test; by default the best."),
    ] = None,
    quiet: options.Quiet = False,
) -> None:
    """Write tables in Markdown, CSV and LaTeX, and plots, to DIR/report."""
    from dsched_jax.studies.report import report as make_report

    made = make_report(folder, best_known=best_known, plots=plots, approximate=approximate, control=control)
    if not quiet:
        print(made.markdown, end="")
