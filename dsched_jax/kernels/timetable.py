"""Schedules as arrays."""

from typing import NamedTuple

from jax import Array


class Timetable(NamedTuple):
    """Where and when each operation runs: arrays `[..., operations]`, the operations numbered job by job."""

    factory: Array
    machine: Array
    start: Array
    end: Array
