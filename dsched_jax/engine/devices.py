"""Finding devices, joining hosts, and knowing how much memory there is."""

import contextlib
import os
import platform as host
from pathlib import Path
from typing import Any

import jax
import psutil

from dsched_jax.errors import DschedError, unknown, whole_number
from dsched_jax.files import cache_folder
from dsched_jax.host import cores
from dsched_jax.kernels.compiled.library import Builds

PLATFORMS = ("cpu", "gpu", "tpu")
_INSTALL = {"gpu": 'pip install "jax[cuda12]"', "tpu": 'pip install "jax[tpu]"'}


def split_cpu(count: int | None = None) -> None:
    """Make each core a device, since XLA hardly spreads a scan over the cores of one.

    This works only before JAX first computes, and it leaves a count that the user has set.
    """
    if jax.config.values["jax_num_cpu_devices"] < 0 and "host_platform_device_count" not in os.environ.get(
        "XLA_FLAGS", ""
    ):
        with contextlib.suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", max(cores(), count or 1))


def available(device: str | None = None, count: int | None = None) -> list[Any]:
    """The devices of that platform, or of the best one; exactly `count` of them if given."""
    if device is not None and device not in PLATFORMS:
        raise unknown("device", device, PLATFORMS)
    split_cpu(None if count is None else whole_number("devices", count, 1, 4096))
    try:
        found = jax.devices(device)
    except RuntimeError as error:
        install = _INSTALL.get(device or "")
        raise DschedError(
            f"JAX finds no {device.upper()} here. With one present, install its JAX: {install}. Or leave out --device."
            if device and install
            else f"JAX cannot start: {error}"
        ) from error
    if count is not None and count > len(found):
        cpu = " Set JAX_NUM_CPU_DEVICES before JAX first computes to get more." if found[0].platform == "cpu" else ""
        raise DschedError(f"{count} devices were asked for, but JAX has {len(found)} of type {found[0].platform}.{cpu}")
    if jax.process_count() > 1 and count not in (None, len(found)):
        raise DschedError(f"A run over several hosts takes all their {len(found)} devices; leave out --devices.")
    return list(found[:count])


def describe(devices: list[Any], builds: Builds) -> dict[str, Any]:
    kind = host.machine() if devices[0].platform == "cpu" else devices[0].device_kind
    kernels = builds.on(devices[0].platform) or "array"
    return {"platform": devices[0].platform, "kind": kind, "count": len(devices), "kernels": kernels}


def memory_per_device(devices: list[Any]) -> int:
    """The bytes that each of these devices can still take. CPU devices share the host's."""
    if stats := devices[0].memory_stats() if devices[0].process_index == jax.process_index() else None:
        return stats.get("bytes_limit", 2**62) - stats.get("bytes_in_use", 0)
    free = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free // max(1, sum(device.process_index == jax.process_index() for device in devices))


def keep_compilations(place: str | None = None) -> None:
    """Turn on JAX's persistent compilation cache, unless the user has placed it or the folder cannot be made."""
    if jax.config.values["jax_compilation_cache_dir"] is None:
        folder = Path(place or cache_folder() / "compiled")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)


def join_hosts(coordinator: str, processes: int | None, process_id: int | None) -> int:
    """Join a `jax.distributed` job and return this process's number. Under SLURM, `auto` finds all three values."""
    split_cpu()
    if coordinator == "auto":
        options: dict[str, Any] = {}
    elif processes is None or process_id is None or ":" not in coordinator:
        raise DschedError("--coordinator takes HOST:PORT and needs --processes and --process-id.")
    else:
        whole_number("--process-id", process_id, 0, whole_number("--processes", processes, 1) - 1)
        options = {"coordinator_address": coordinator, "num_processes": processes, "process_id": process_id}
        if coordinator.startswith(("127.", "localhost:")):
            options["coordinator_bind_address"] = coordinator
    # It would take SIGTERM for itself, and the run would not stop and save.
    jax.config.update("jax_enable_preemption_service", False)
    try:
        jax.distributed.initialize(**options)
    except (RuntimeError, ValueError) as error:
        raise DschedError(f"Cannot join the other hosts: {error}") from error
    return jax.process_index()
