"""The `dsched` command. Heavy libraries load inside the commands, so that `--help` answers at once."""

import gc
import os
import sys
import time
import warnings
from pathlib import Path

import typer

from dsched_jax.cli import bench, inspect, kernels, run, studies
from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.support.text import printable

_NAMES = ("dsched", "dsched_jax", "dsched_jax.run")

app = typer.Typer(
    help="Schedule distributed job shops and flow shops with whole populations on an accelerator.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    run.run,
    inspect.list_,
    inspect.info,
    inspect.check,
    inspect.convert,
    inspect.plot,
    studies.sweep,
    studies.report,
    bench.bench,
    kernels.kernels,
):
    app.command(command.__name__.rstrip("_"), short_help=(command.__doc__ or "").partition("\n")[0])(command)


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"warning: {printable(str(message))}", file=sys.stderr)


def invoke(arguments: list[str]) -> int:
    """Run a command and return its exit code."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", DschedWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="dsched")
        except SystemExit as done:
            return int(done.code or 0)
        except DschedError as error:
            print(f"error: {printable(str(error))}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            return 130
    return 0


def _is_whole_process() -> bool:
    """Whether Python was started for this command. Under a notebook's `%run` it was not, and must live on."""
    before = sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]
    named = bool(before) and Path(before[-1]).name.removeprefix("-m").removesuffix(".exe") in _NAMES
    return named and before.count("-m") <= 1 and not sys.flags.inspect


def main(*prefix: str) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A notebook's streams cannot be.
            stream.reconfigure(errors="backslashreplace")
    run.COMMAND[:] = [*prefix, *sys.argv[1:]]
    if not _is_whole_process():
        run.STARTED = time.monotonic()
        sys.exit(invoke(run.COMMAND))
    # Importing JAX and tracing make many objects and little garbage.
    gc.set_threshold(50_000)
    code = invoke(run.COMMAND)
    from dsched_jax.engine.watch import abandoned_work_is_running

    if abandoned_work_is_running():
        # A normal exit would wait for a compilation or a generation whose result nobody needs.
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)
