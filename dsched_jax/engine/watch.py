"""Waiting for work that cannot be interrupted, with an eye on the clock and on signals."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

from dsched_jax.support.host import cores

T = TypeVar("T")

GRACE = 0.5
"""The most seconds that work in flight may take after a limit or a signal."""
_ABANDONED: list[Future] = []


class Abandoned(Exception):
    """The work was still running when waiting had to end."""


def started(work: Callable[[], T]) -> Future[T]:
    """`work()` in a thread of its own."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="dsched-work").start()
    return future


class Watch:
    """The clocks of a run, and whether a signal has asked it to stop."""

    def __init__(self, started: float | None = None) -> None:
        self.started = time.monotonic() if started is None else started
        self.interrupted_at: float | None = None

    @property
    def interrupted(self) -> bool:
        return self.interrupted_at is not None

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator["Watch"]:
        """The first SIGINT or SIGTERM asks the run to stop; a second one does what it did before."""
        if threading.current_thread() is not threading.main_thread():
            yield self
            return

        def restore() -> None:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

        def note(*_: object) -> None:
            # A terminal and a wrapper such as `timeout` may both pass on one Ctrl-C.
            if self.interrupted_at is None:
                self.interrupted_at = time.monotonic()
            elif time.monotonic() > self.interrupted_at + GRACE:
                restore()
                raise KeyboardInterrupt

        before = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            yield self
        finally:
            restore()

    def wait_for(self, future: Future[T], seconds: float, cpu_seconds: float = math.inf) -> T:
        """Raises `Abandoned` once either time is spent, or soon after a signal; the work then runs on."""
        deadline, cpu_deadline = time.monotonic() + seconds, time.process_time() + cpu_seconds

        def left() -> float:
            end = deadline if self.interrupted_at is None else min(deadline, self.interrupted_at + GRACE)
            return min(end - time.monotonic(), (cpu_deadline - time.process_time()) / busy)

        busy = cores()
        while not wait([future], timeout=min(max(left(), 0.001), 0.02)).done:
            if left() < 0:
                _ABANDONED.append(future)
                raise Abandoned
        return future.result()

    def wait_until_idle(self) -> None:
        """For the work that earlier runs have abandoned, which would take its time from this one."""
        while abandoned_work_is_running() and not self.interrupted:
            time.sleep(0.002)


def abandoned_work_is_running() -> bool:
    _ABANDONED[:] = [future for future in _ABANDONED if not future.done()]
    return bool(_ABANDONED)
