"""Facts about the machine that need no JAX."""

import contextlib
import gc
import os
from collections.abc import Iterator


def core_numbers() -> list[int]:
    """The cores that this process may use."""
    return sorted(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def cores() -> int:
    return len(core_numbers())


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """For work that makes many small tuples. The garbage collector would go through all of JAX's objects for them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
