"""The process of the `dsched` command. This module imports little, so that it is there before a signal can be."""

import gc
import os
import signal
import sys
import time
from types import FrameType

STARTED = time.monotonic()
_NAMES = ("dsched", "dsched_jax", "dsched_jax.run")


def invoke(arguments: list[str]) -> int:
    """Run a command and return its exit code."""
    from dsched_jax.cli import app

    return app.invoke(arguments)


def _is_whole_process() -> bool:
    """Whether Python was started for this command. Under a notebook's `%run` it was not, and must live on."""
    before = sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]
    named = bool(before) and os.path.basename(before[-1]).removeprefix("-m").removesuffix(".exe") in _NAMES
    return named and before.count("-m") <= 1 and not sys.flags.inspect


def interrupt(_: int, frame: FrameType | None) -> None:
    """A signal's handler. A library that is being imported may turn the interrupt into any error, or swallow it."""
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            os._exit(130)
        frame = frame.f_back
    raise KeyboardInterrupt


def _run(arguments: list[str], started: float) -> int:
    from dsched_jax.cli import run

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A notebook's streams cannot be.
            stream.reconfigure(errors="backslashreplace")
    run.COMMAND[:], run.STARTED = arguments, started
    return invoke(arguments)


def main(*prefix: str) -> None:
    arguments = [*prefix, *sys.argv[1:]]
    if not _is_whole_process():
        sys.exit(_run(arguments, time.monotonic()))
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    # Importing JAX and tracing make many objects and little garbage.
    gc.set_threshold(50_000)
    try:
        from dsched_jax.cli.streams import guarded_streams
        from dsched_jax.engine.watch import abandoned_work_is_running

        with guarded_streams() as failures:
            code = _run(arguments, STARTED)
    except KeyboardInterrupt:
        os._exit(130)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    code = code or 2 * bool(failures)
    if abandoned_work_is_running():
        # A normal exit would wait for a compilation or a generation whose result nobody needs.
        os._exit(code)
    sys.exit(code)
