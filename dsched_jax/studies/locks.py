"""Keeping timed runs of one user on one machine from disturbing each other."""

import contextlib
import getpass
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import jax
from filelock import FileLock

from dsched_jax.support import gpus
from dsched_jax.support.host import core_numbers

_SLURM = ("SLURM_JOB_ID", "SLURM_ARRAY_TASK_ID", "SLURM_JOB_GPUS", "SLURM_STEP_GPUS")


def _name_of(device: jax.Device) -> str:
    """The same for one card in every process. Its number is not: each of SLURM's array tasks sees a GPU 0."""
    number = getattr(device, "local_hardware_id", None)
    number = device.id if number is None else number
    if device.platform == "gpu" and number < len(gpus.uuids()):
        return f"gpu-{gpus.uuids()[number]}"
    variable = "CUDA_VISIBLE_DEVICES" if device.platform == "gpu" else "TPU_VISIBLE_CHIPS"
    visible = list(filter(None, os.environ.get(variable, "").split(",")))
    job = [os.environ[name] for name in _SLURM if name in os.environ]
    return "-".join([device.platform, *job, visible[number] if number < len(visible) else str(number)])


def lock_names(devices: list[jax.Device], uses_solver: bool) -> list[str]:
    """A run on accelerators holds those, and the process's cores only if an exact solver works on them."""
    on_host = devices[0].platform == "cpu"
    cores = [f"core-{core}" for core in core_numbers()] if on_host or uses_solver else []
    return sorted({*cores, *([] if on_host else map(_name_of, devices))})


@contextlib.contextmanager
def alone_on(devices: list[jax.Device], uses_solver: bool = False) -> Iterator[None]:
    """Wait until no other timed run holds any of what this one needs."""
    folder = Path(tempfile.gettempdir(), f"dsched-jax-{os.getuid() if hasattr(os, 'getuid') else getpass.getuser()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    with contextlib.ExitStack() as held:
        for name in lock_names(devices, uses_solver):
            held.enter_context(FileLock(folder / name.replace("/", "-")))
        yield
