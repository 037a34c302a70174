"""Facts about this machine's NVIDIA GPUs and their scheduler that need no JAX."""

import ctypes
import functools
import os
import re
from collections.abc import Mapping


@functools.cache
def uuids() -> list[str]:
    """The UUID of each GPU that this process sees, in its order; none if there is no driver."""
    try:
        driver = ctypes.CDLL("libcuda.so.1")
    except OSError:
        return []
    count, device, uuid = ctypes.c_int(), ctypes.c_int(), ctypes.create_string_buffer(16)
    if driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)):
        return []
    found = []
    for number in range(count.value):
        if driver.cuDeviceGet(ctypes.byref(device), number) or driver.cuDeviceGetUuid_v2(uuid, device):
            return []
        found.append(uuid.raw.hex())
    return found


def _tasks_on_this_node(env: Mapping[str, str]) -> tuple[int, int] | None:
    """This task's number among those on its node, and their count, under Open MPI or SLURM."""
    if "OMPI_COMM_WORLD_LOCAL_RANK" in env:
        return int(env["OMPI_COMM_WORLD_LOCAL_RANK"]), int(env.get("OMPI_COMM_WORLD_LOCAL_SIZE", 1))
    # A batch script has a task number too, but only a step of `srun` starts the other tasks.
    if "SLURM_LOCALID" not in env or not env.keys() & {"SLURM_STEP_NODELIST", "SLURM_STEP_TASKS_PER_NODE"}:
        return None
    # SLURM writes the tasks of four nodes as `2(x3),1`.
    layout = env.get("SLURM_STEP_TASKS_PER_NODE") or env.get("SLURM_TASKS_PER_NODE") or env.get("SLURM_NTASKS_PER_NODE")
    counts = [int(n) for n, times in re.findall(r"(\d+)(?:\(x(\d+)\))?", layout or "1") for _ in range(int(times or 1))]
    return int(env["SLURM_LOCALID"]), counts[min(int(env.get("SLURM_NODEID", 0)), len(counts) - 1)]


def share_of_task(env: Mapping[str, str] = os.environ) -> list[int] | None:
    """Which of its visible GPUs a task of a cluster job should take; None where JAX's own choice is right.

    JAX takes only the GPU with the task's number on its node. That leaves the others idle where a node has one task,
    and names one that is not there where each task sees only its own.
    """
    tasks, listed = _tasks_on_this_node(env), env.get("CUDA_VISIBLE_DEVICES")
    if tasks is None or env.get("JAX_LOCAL_DEVICE_IDS"):
        return None
    (number, count), visible = tasks, len(listed.split(",")) if listed else len(uuids())
    bound = "SLURM_GPUS_PER_TASK" in env and int(env["SLURM_GPUS_PER_TASK"].rpartition(":")[2]) >= visible
    if bound or visible < max(count, number + 1):
        return list(range(visible)) or None
    share = visible // max(count, number + 1)
    return list(range(number * share, (number + 1) * share))
