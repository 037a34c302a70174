"""The progress bar, on stderr."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from dsched_jax.engine.run import Run
from dsched_jax.errors import DschedError

LOG_INTERVAL = 30.0


def require_flag(progress: object, way_out: str = "") -> None:
    """A function would count as true, and never be called."""
    if callable(progress):
        raise DschedError(f"progress is True or False, not a function. {way_out}".strip())


@contextlib.contextmanager
def bar(shown: bool) -> Iterator[Callable[[str, float | None], None]]:
    """Yields `update(text, share done)`. Where stderr is no terminal, it prints a line now and then."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    if not shown or not (console.is_terminal or console.is_jupyter):
        printed = time.monotonic()

        def log(text: str, _: float | None) -> None:
            nonlocal printed
            if shown and time.monotonic() > printed + LOG_INTERVAL:
                printed = time.monotonic()
                console.print(text, soft_wrap=True)

        yield log
        return
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as progress:
        task = progress.add_task("compiling", total=None)
        yield lambda text, done: progress.update(
            task, description=text, completed=done, total=None if done is None else 1
        )


def state_of(run: Run) -> tuple[str, float | None]:
    """A run's line of text, and its progress towards the nearest stopping rule."""
    limits = run.plan.limits
    pairs = (
        (run.generations, limits.generations),
        (run.evaluations, limits.evaluations),
        (run.search_seconds, limits.search_time),
        (run.cpu_seconds, limits.cpu_time),
        (time.monotonic() - run.watch.started, limits.time_limit),
    )
    done = max((used / limit for used, limit in pairs if limit), default=None)
    return f"generation {run.generations:,}, best {run.best}, lower bound {run.bound}", done
