"""The commands, and how their errors are shown. Heavy libraries load inside them, so that `--help` answers at once."""

import sys
import warnings

import typer

from dsched_jax.cli import bench, inspect, kernels, run, studies
from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.support.text import printable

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
