"""A solver in a process of its own.

Neither solver can be stopped promptly while it builds or presolves a large model, and OR-Tools and HiGHS clash when
loaded together. The process reports each better schedule at once, so killing it loses nothing.
"""

import contextlib
import importlib
import json
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from types import TracebackType
from typing import Any, Self

import psutil

from dsched_jax.errors import DschedError
from dsched_jax.exact.task import Task

_ENTRIES = {
    "cpsat": ("cpsat", "solve"),
    "cpsat-by-factory": ("cpsat", "solve_by_factory"),
    "milp": ("highs", "solve"),
    "export": ("highs", "export"),
}


class SolverProcess:
    def __init__(self, solver: str, task: Task) -> None:
        self._messages: queue.Queue[dict[str, Any] | None] = queue.Queue()
        self._cpu_seconds = 0.0
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, solver],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )
        self._pump = threading.Thread(target=self._talk, args=(task,), daemon=True)
        self._pump.start()

    def _talk(self, task: Task) -> None:
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(task, self._process.stdin)
            self._process.stdin.flush()
            for line in self._process.stdout:
                self._messages.put(json.loads(line))
        self._messages.put(None)

    def next(self, timeout: float | None = None) -> dict[str, Any] | None:
        """The next message; an empty one if none came in time, and None once the solver has ended."""
        try:
            message = self._messages.get(timeout=timeout)
        except queue.Empty:
            return {}
        if message is None and self._process.wait():
            raise DschedError(f"The solver ended with code {self._process.returncode}; it may have run out of memory.")
        if message and "error" in message:
            raise DschedError(message["error"])
        return message

    def cpu_seconds(self) -> float:
        """What the solver's process has used; once it is gone, the last that was seen."""
        with contextlib.suppress(psutil.Error):
            self._cpu_seconds = sum(psutil.Process(self._process.pid).cpu_times()[:2])
        return self._cpu_seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._process.kill()
        self._pump.join()
        with contextlib.suppress(OSError):
            self._process.__exit__(kind, error, trace)


def _serve(solver: str) -> None:
    task = pickle.load(sys.stdin.buffer)
    # The solvers may print; only our messages go down the pipe.
    pipe, lock = os.fdopen(os.dup(1), "w"), threading.Lock()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def report(**message: object) -> None:
        with lock:
            print(json.dumps(message), file=pipe, flush=True)

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    module, function = _ENTRIES[solver]
    try:
        run = getattr(importlib.import_module(f"dsched_jax.exact.{module}"), function)
        task.began = time.monotonic()
        report(ready=True)
        run(task, report)
    except (DschedError, ImportError) as error:
        report(error=str(error))
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1])
