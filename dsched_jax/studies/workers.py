"""Executors for a sweep: local processes, or a Dask cluster. This module imports no JAX, so a worker can pin itself."""

import contextlib
import importlib.util
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from multiprocessing.sharedctypes import Synchronized
from typing import ParamSpec, TypeVar

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.support.host import core_numbers

P = ParamSpec("P")
T = TypeVar("T")


def _accelerators(device: str | None) -> tuple[str, int]:
    """The platform and its device count, asked of another process so that this one takes no device."""
    if device == "cpu" or not any(map(importlib.util.find_spec, ("jax_plugins", "libtpu"))):
        return "cpu", 0
    script = "import jax; print(jax.default_backend(), jax.local_device_count())"
    env = os.environ | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    probe = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=env)
    answer = probe.stdout.split()[-2:]
    if probe.returncode or len(answer) != 2 or not answer[1].isdecimal():
        cause = probe.stderr.strip().rpartition("\n")[2] or f"exit code {probe.returncode}"
        raise DschedError(f"JAX failed when it looked for devices for the workers: {cause}. Or give --device cpu.")
    return answer[0], int(answer[1])


def _settle_in(counter: "Synchronized[int]", count: int, platform: str, cache: str | None) -> None:
    """Take the next share of the cores and the next device, and end when the sweep's process does."""
    with counter.get_lock():
        number, counter.value = counter.value % count, counter.value + 1
    cores = core_numbers()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, cores[number::count] or [cores[number % len(cores)]])
    if platform == "cpu":
        # Were JAX to find a GPU after all, every worker would reserve most of its memory.
        os.environ["JAX_PLATFORMS"] = "cpu"
        if "jax" in sys.modules:
            sys.modules["jax"].config.update("jax_platforms", "cpu")
    else:
        variable = "CUDA_VISIBLE_DEVICES" if platform == "gpu" else "TPU_VISIBLE_CHIPS"
        os.environ[variable] = os.environ[variable].split(",")[number] if os.environ.get(variable) else str(number)
    if platform == "tpu":
        os.environ.update(TPU_CHIPS_PER_PROCESS_BOUNDS="1,1,1", TPU_PROCESS_BOUNDS="1,1,1")
    # Out of the terminal's process group: Ctrl-C is for the sweep, which then ends its workers.
    if hasattr(os, "setpgrp"):
        os.setpgrp()

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    if cache is not None:
        from dsched_jax.engine.cache import keep_compilations

        keep_compilations(cache)


class LocalWorkers(Executor):
    """A process pool with one device or share of the cores each, which is made anew if a worker dies."""

    def __init__(self, count: int, device: str | None, cache: str | None) -> None:
        platform, devices = _accelerators(device)
        if device not in (None, platform):
            raise DschedError(f"--device {device} was given, but JAX finds only the {platform.upper()}.")
        if platform != "cpu" and whole_number("workers", count, 1) > devices:
            raise DschedError(f"{count} workers need a {platform.upper()} each, and there are {devices}.")
        context = multiprocessing.get_context("spawn")
        arguments = context.Value("i", 0), whole_number("workers", count, 1, 1024), platform, cache
        self._start = lambda: ProcessPoolExecutor(count, context, _settle_in, arguments)
        self._pool = self._start()

    def submit(self, fn: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        try:
            return self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self._pool = self._start()
            return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Workers hold nothing that is not stored, so they are killed and not waited for."""
        for process in list((self._pool._processes or {}).values()):
            process.kill()
        self._pool.shutdown(wait, cancel_futures=True)


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise DschedError('--scheduler needs Dask: pip install "dask[distributed]", or the extra "cluster".') from error
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise DschedError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False)
