"""Calling a kernel of the CPU on NumPy arrays, without XLA. Nothing has to be compiled for it."""

import ctypes
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.kernels.compiled import library


class _Array(ctypes.Structure):
    """As `Array` in `kernels/src/core/call.h`."""

    _fields_ = (
        ("data", ctypes.c_void_p),
        ("rows", ctypes.c_ssize_t),
        ("width", ctypes.c_ssize_t),
        ("element_bytes", ctypes.c_int),
        ("floating", ctypes.c_bool),
    )


class Shaped(Protocol):
    """An array, or what stands for one in traced code."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...


def described(
    kernel: str, names: str, option: int, arguments: Sequence[Shaped], results: Sequence[Shaped]
) -> tuple[object, ...]:
    """A call as the libraries take it. Only NumPy's arrays have an address."""

    def entry(x: Shaped) -> _Array:
        rows, *others = x.shape or (1,)
        address = x.ctypes.data if isinstance(x, np.ndarray) else None
        return _Array(address, rows, math.prod(others), x.dtype.itemsize, x.dtype.kind == "f")

    arrays = [*map(entry, arguments), *map(entry, results)]
    return kernel.encode(), names.encode(), int(option), (_Array * len(arrays))(*arrays), len(arrays), len(arguments)


def run(
    builds: library.Builds,
    kernel: str,
    names: str,
    option: int,
    arguments: Sequence[ArrayLike],
    results: Sequence[np.ndarray],
) -> None:
    """Fill the results."""
    arrays, function = [*map(np.ascontiguousarray, arguments)], library.load(builds.cpu).dsched_run
    function.restype = ctypes.c_char_p
    if cause := function(*described(kernel, names, option, arrays, results)):
        raise DschedError(f"The kernel {kernel} failed: {cause.decode()}")
