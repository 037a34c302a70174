"""Sharing a population's work among the devices of a run.

Every device holds the whole state. Inside the engine, `shared` lets each compute a part of the individuals and receive
the rest. Anywhere else it simply calls the function.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.kernels.arrays import Tree, count

T = TypeVar("T")

AXIS = "devices"
"""The name of the engine's mesh axis."""
# `jax.jit` keeps a program for each value of this context.
_DEVICES = jax.make_user_context(1)


def among(devices: int) -> AbstractContextManager[object]:
    """Code that is traced in this context shares its work among so many devices along `AXIS`."""
    return _DEVICES(devices)


def shared(function: Callable[..., T], *arguments: Tree) -> T:
    """`function(*arguments)`, for a function that treats each entry of the first axis on its own."""
    devices, total = _DEVICES.value, count(arguments)
    if devices == 1:
        return function(*arguments)
    share = -(-total // devices)
    # A slice that would overrun is moved back, so the last shares overlap in place of padding.
    own = jax.tree.map(lambda x: lax.dynamic_slice_in_dim(x, lax.axis_index(AXIS) * share, share), arguments)
    with among(1):
        part = function(*own)

    def gather(x: Array) -> Array:
        whole = lax.all_gather(x, AXIS, tiled=True)
        return whole if len(whole) == total else jnp.concatenate([whole[: total - share], whole[-share:]])

    return jax.tree.map(gather, part)


def in_turns(function: Callable[..., T], *arguments: Tree) -> T:
    """As `shared`, but the entries are dealt round the devices, for work that falls mostly on the first ones."""
    if _DEVICES.value == 1:
        return function(*arguments)
    order = np.argsort(np.arange(count(arguments)) % _DEVICES.value, kind="stable")
    found = shared(function, *jax.tree.map(lambda x: x[order], arguments))
    return jax.tree.map(lambda x: x[np.argsort(order)], found)
