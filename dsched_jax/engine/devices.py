"""Finding devices, joining hosts, and knowing how much memory there is."""

import contextlib
import functools
import os
import platform as host
from pathlib import Path
from typing import Any

import jax
import psutil

from dsched_jax.errors import DschedError, unknown, whole_number
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.support import gpus
from dsched_jax.support.host import cores

PLATFORMS = ("cpu", "gpu", "tpu")
ACCELERATOR_GRAIN = 4096
"""The fewest individuals worth a GPU or TPU of their own. With fewer, the devices mostly wait for each other."""
_INSTALL = {"gpu": 'pip install "jax[cuda12]" "cuda-bindings<13"', "tpu": 'pip install "jax[tpu]"'}


def split_cpu(count: int | None = None) -> None:
    """Make each core a device, since XLA hardly spreads a scan over the cores of one.

    This works only before JAX first computes, and it leaves a count that the user has set.
    """
    if jax.config.values["jax_num_cpu_devices"] < 0 and "host_platform_device_count" not in os.environ.get(
        "XLA_FLAGS", ""
    ):
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", max(cores(), count or 1))


@functools.cache
def _keep_cpu_backend() -> bool:
    """Add the CPU, last, to a `JAX_PLATFORMS` that lacks it, and return whether it did. Searches without kernels for
    the accelerator run there. This too works only before JAX first computes.
    """
    named = jax.config.values["jax_platforms"]
    if named and "cpu" not in named.split(","):
        jax.config.update("jax_platforms", f"{named},cpu")
        return True
    return False


def has_cpu_backend() -> bool:
    try:
        return bool(jax.devices("cpu"))
    except RuntimeError:
        return False


def available(device: str | None = None, count: int | None = None) -> list[jax.Device]:
    """The devices of that platform, or of the best one; exactly `count` of them if given."""
    if device is not None and device not in PLATFORMS:
        raise unknown("device", device, PLATFORMS)
    split_cpu(None if count is None else whole_number("devices", count, 1, 4096))
    added_cpu = _keep_cpu_backend()
    try:
        found = jax.devices(device)
    except RuntimeError as error:
        install = _INSTALL.get(device or "")
        raise DschedError(
            f"JAX finds no {device.upper()} here. With one present, install its JAX: {install}. Or leave out --device."
            if device and install
            else f"JAX cannot start: {error}"
        ) from error
    if added_cpu and device is None and found[0].platform == "cpu":
        raise DschedError("JAX finds none of the devices that JAX_PLATFORMS names. Unset it, or give --device cpu.")
    if count is not None and count > len(found):
        cpu = " Set JAX_NUM_CPU_DEVICES before JAX first computes to get more." if found[0].platform == "cpu" else ""
        raise DschedError(f"{count} devices were asked for, but JAX has {len(found)} of type {found[0].platform}.{cpu}")
    if jax.process_count() > 1 and count not in (None, len(found)):
        raise DschedError(f"A run over several hosts takes all their {len(found)} devices; leave out --devices.")
    return list(found[:count])


def worth_using(devices: list[jax.Device], pop: int, cpu_grain: int, runs: int = 1) -> list[jax.Device]:
    """As many of the devices as a population, in so many runs at once, keeps busy."""
    busy = pop // cpu_grain if devices[0].platform == "cpu" else min(pop, pop * runs // ACCELERATOR_GRAIN)
    return devices if jax.process_count() > 1 else devices[: max(1, busy)]


def describe(devices: list[jax.Device], builds: Builds) -> dict[str, str | int]:
    kind = host.machine() if devices[0].platform == "cpu" else devices[0].device_kind
    kernels = builds.on(devices[0].platform) or "array"
    return {"platform": devices[0].platform, "kind": kind, "count": len(devices), "kernels": kernels}


def memory_per_device(devices: list[jax.Device]) -> int:
    """The bytes that each of this host's devices among these can still take. CPU devices share the host's."""
    own = [device for device in devices if device.process_index == jax.process_index()]
    if stats := list(filter(None, (device.memory_stats() for device in own))):
        return min(one.get("bytes_limit", 2**62) - one.get("bytes_in_use", 0) for one in stats)
    free = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free // max(1, len(own))


def join_hosts(coordinator: str, processes: int | None, process_id: int | None) -> int:
    """Join a `jax.distributed` job and return this process's number. Under SLURM, `auto` finds all three values."""
    split_cpu()
    _keep_cpu_backend()
    if coordinator == "auto":
        options: dict[str, Any] = {}
    elif processes is None or process_id is None or ":" not in coordinator:
        raise DschedError("--coordinator takes HOST:PORT and needs --processes and --process-id.")
    else:
        whole_number("--process-id", process_id, 0, whole_number("--processes", processes, 1) - 1)
        options = {"coordinator_address": coordinator, "num_processes": processes, "process_id": process_id}
        if coordinator.startswith(("127.", "localhost:")):
            options["coordinator_bind_address"] = coordinator
    # It would take SIGTERM for itself, and the run would not stop and save. JAX 0.7 has no such option.
    if "jax_enable_preemption_service" in jax.config.values:
        jax.config.update("jax_enable_preemption_service", False)
    try:
        jax.distributed.initialize(**options, local_device_ids=gpus.share_of_task())
    except (RuntimeError, ValueError) as error:
        raise DschedError(f"Cannot join the other hosts: {error}") from error
    return jax.process_index()
