"""Calling a kernel of the CPU on NumPy arrays, without XLA. Nothing has to be compiled for it."""

import ctypes
from collections.abc import Sequence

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


def run(
    builds: library.Builds,
    kernel: str,
    names: str,
    option: int,
    arguments: Sequence[ArrayLike],
    results: Sequence[np.ndarray],
) -> None:
    """Fill the results."""
    arrays = [*map(np.ascontiguousarray, arguments), *results]
    described = [
        _Array(x.ctypes.data, len(x), int(np.prod(x.shape[1:])), x.itemsize, x.dtype.kind == "f") for x in arrays
    ]
    function = library.load(builds.cpu).dsched_run
    function.restype = ctypes.c_char_p
    table = (_Array * len(arrays))(*described)
    if cause := function(kernel.encode(), names.encode(), int(option), table, len(arrays), len(arguments)):
        raise DschedError(f"The kernel {kernel} failed: {cause.decode()}")
