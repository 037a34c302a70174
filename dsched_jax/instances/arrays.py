"""The arrays that a user gives for an instance, checked and made read-only."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits

Ints: TypeAlias = NDArray[np.int64]
Rates: TypeAlias = NDArray[np.int64] | NDArray[np.float64]
"""Weights or powers: integers if they are all whole."""
DECIMALS = 6


def shaped(what: str, values: ArrayLike | None, dimensions: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise DschedError(f"{what} must be a rectangular array; its rows differ in length.") from error
    if array.ndim not in dimensions or array.size == 0:
        wanted = " or ".join(map(str, dimensions))
        raise DschedError(f"{what} must be a non-empty array of {wanted} dimensions, not of shape {array.shape}.")
    return array


def frozen(array: np.ndarray, kind: type) -> np.ndarray:
    array = np.array(array, kind, order="C")
    array.flags.writeable = False
    return array


def integers(what: str, values: ArrayLike | None, dimensions: tuple[int, ...], least: int) -> Ints:
    """A copy as int64, if nothing is lost on the way."""
    array = shaped(what, values, dimensions)
    if array.dtype.kind not in "iuf" or (array.dtype.kind == "f" and not (array == np.floor(array)).all()):
        raise DschedError(f"{what} must be whole numbers that fit 32 bits. Scale decimal times to a finer unit.")
    if array.min() < least:
        place = ", ".join(map(str, np.unravel_index(array.argmin(), array.shape)))
        raise DschedError(f"{what} must be at least {least}, but one is {array.min()}, at [{place}].")
    limits.require_horizon(int(min(array.max(), 2.0**63)))
    return frozen(array, np.int64)


def rates(what: str, values: ArrayLike | None, dimensions: tuple[int, ...]) -> Rates:
    """A copy, rounded to six decimals."""
    array = shaped(what, values, dimensions)
    if array.dtype.kind not in "iuf" or not ((array >= 0) & (array <= limits.RATE)).all():
        raise DschedError(f"{what} must be numbers from 0 to {limits.RATE:,}.")
    rounded = array.astype(float).round(DECIMALS) + 0.0
    if ((rounded == 0) & (array > 0)).any():
        raise DschedError(f"{what} may have {DECIMALS} decimals, and {array[array > 0].min()} would become 0.")
    return frozen(rounded, np.int64 if (rounded == np.floor(rounded)).all() else np.float64)


def whole_rates(*arrays: Rates) -> tuple[list[Ints], int]:
    """The arrays times the least power of ten that makes them all whole, and that power."""
    millionths = [np.rint(array * 10**DECIMALS).astype(np.int64) for array in arrays]
    spare = next(10**n for n in range(DECIMALS, -1, -1) if not any((array % 10**n).any() for array in millionths))
    return [array // spare for array in millionths], 10**DECIMALS // spare


def per_job(what: str, array: np.ndarray, jobs: int) -> np.ndarray:
    if len(array) != jobs:
        raise DschedError(f"{what} must hold one number for each of the {jobs} jobs, not {len(array)}.")
    return array


def per_machine(what: str, values: ArrayLike | None, machines: Sequence[int]) -> Rates:
    """`[factory, machine]`, from one number, one row for all factories, or a row for each. A missing machine has 0."""
    width = max(machines)
    if isinstance(values, list | tuple) and [np.shape(row) for row in values] == [(count,) for count in machines]:
        values = [np.pad(row, (0, width - len(row))) for row in values]
    array = rates(what, values, (0, 1, 2))
    if array.shape not in ((), (width,), (len(machines), width)):
        raise DschedError(
            f"{what} must be one number, one for each of the {width} machines, or such a row for each of the "
            f"{len(machines)} factories, not of shape {array.shape}."
        )
    return rates(what, array * (np.arange(width) < np.array(machines)[:, None]), (2,))


def names(what: str, given: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str) or len(given) != count or not all(isinstance(name, str) for name in given):
        raise DschedError(f"{what} must be {count} strings.")
    return tuple(given)
