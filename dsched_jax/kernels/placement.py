"""When one operation starts. Every array decoder of either family places its operations through `place`."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array


class Step(NamedTuple):
    """One operation, in any number of individuals or on any number of machines at once."""

    ready: Array
    """When its job can be there."""
    free: Array
    """When its machine is set up."""
    time: Array


def place(step: Step) -> tuple[Array, Array]:
    """The start and the end."""
    start = jnp.maximum(step.ready, step.free)
    return start, start + step.time
