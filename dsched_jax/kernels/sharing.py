"""Sharing a population's work among the devices of a run, and into batches.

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
_CACHED_GENES = jax.make_user_context(None)
CPU_CACHE = 2**16
"""The genes of a batch whose intermediate arrays stay in a core's cache."""


def among(devices: int) -> AbstractContextManager[object]:
    """Code that is traced in this context shares its work among so many devices along `AXIS`."""
    return _DEVICES(devices)


def caching(genes: int | None) -> AbstractContextManager[object]:
    """In this context `in_batches` takes about so many genes at a time. None, for an accelerator, takes them all."""
    return _CACHED_GENES(genes)


def in_batches(function: Callable[[Tree], T], seeds: Tree, length: int) -> T:
    """`function(seeds)`, a batch at a time, for a chain of operators on individuals of so many genes.

    Further arrays with one number for each individual may go with the seeds.
    """
    total, genes = count(seeds), _CACHED_GENES.value
    batches = 1 if genes is None else total * length // genes
    # Below four batches, the copies between them cost more than the cache saves.
    if batches < 4:
        return function(seeds)
    # A multiple of 32, which the vectors of the decoders divide.
    size = 32 * -(-total // (32 * batches))
    found = lax.map(function, jax.tree.map(lambda x: jnp.pad(x, (0, -total % size)).reshape(-1, size), seeds))
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:total], found)


def in_parts(function: Callable[[Tree], T], population: Tree, part: int) -> T:
    """`function(population)`. A CPU takes `part` individuals at a time, so that their state stays in its cache."""
    total = count(population)

    def part_by_part(whole: Tree) -> T:
        parts = jax.tree.map(lambda x: jnp.pad(x, ((0, -total % part), (0, 0))).reshape(-1, part, x.shape[1]), whole)
        return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:total], lax.map(function, parts))

    return (
        function(population)
        if total < 2 * part
        else lax.platform_dependent(population, cpu=part_by_part, default=function)
    )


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
