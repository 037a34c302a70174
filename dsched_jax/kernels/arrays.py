"""Small helpers for array code on populations, which are pytrees with the individuals on the first axis."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

P = ParamSpec("P")
T = TypeVar("T")
U = TypeVar("U")

Tree: TypeAlias = Any
"""A pytree of arrays. Python's types cannot express one."""

NEVER = 2**30
"""Later than any time. The limit on an instance's horizon lets a time be added to it."""


@contextlib.contextmanager
def usual_promotion() -> Iterator[None]:
    """Broadcast and promote as NumPy does, even if the user has made JAX strict for their own code."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def jitted(*static: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`jax.jit` with the named arguments static, under `usual_promotion`."""
    return lambda function: jax.jit(usual_promotion()(function), static_argnames=static, inline=True)


def count(population: Tree) -> int:
    """The number of individuals."""
    return jax.tree.leaves(population)[0].shape[0]


def row(population: T, index: ArrayLike) -> T:
    """One individual, without the population's axis."""
    return jax.tree.map(lambda x: x[index], population)


def along(rows: Array, index: Array) -> Array:
    """Each row's entries at its own indices, which are `[individuals]` or `[individuals, several]` and in range."""
    found = jnp.take_along_axis(rows, index.reshape(len(rows), -1), axis=1, mode="promise_in_bounds")
    return found.reshape(index.shape)


def inside(table: Array, index: Tree) -> Array:
    """`table[index]`, for an index that is known to be in range and not negative."""
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def choose(condition: ArrayLike, chosen: Tree, otherwise: T) -> T:
    """`jnp.where` over pytrees. The condition's axes are the first ones."""

    def where(one: Array, other: Array) -> Array:
        return jnp.where(jnp.expand_dims(condition, range(jnp.ndim(condition), jnp.ndim(other))), one, other)

    return jax.tree.map(where, chosen, otherwise)


def typed_as(arrays: T, model: Tree) -> T:
    """The arrays in the types of the model's. With `jax_enable_x64`, sums and indices would else grow to 64 bits."""
    return jax.tree.map(lambda x, wanted: jnp.asarray(x, jnp.result_type(wanted)), arrays, model)


def repeat(times: ArrayLike, step: Callable[[Array, T], T], state: T) -> T:
    """`state = step(trip, state)` so many times, keeping the state's types."""
    return lax.fori_loop(jnp.int32(0), jnp.int32(times), lambda trip, old: typed_as(step(trip, old), old), state)


def repeat_while(going: Callable[[T], Array], step: Callable[[T], T], state: T) -> T:
    """`lax.while_loop`, keeping the state's types."""
    return lax.while_loop(going, lambda old: typed_as(step(old), old), state)


def when(condition: ArrayLike, step: Callable[[T], T], state: T) -> T:
    """`step(state)` if the condition holds, and else the state.

    It is a loop of one trip or none. A `cond` would copy the state, and in a batch of runs always compute the step.
    """
    return repeat(condition, lambda _, old: step(old), state)


def varying_as(integers: T, genes: Tree) -> T:
    """Adds a zero that comes from the genes, since `shard_map` wants to see which values differ between devices."""
    zero = sum(0 * leaf.ravel()[0].astype(jnp.int32) for leaf in jax.tree.leaves(genes))
    return jax.tree.map(lambda x: x + jnp.asarray(zero, jnp.result_type(x)), integers)


def scan(step: Callable[[T, Tree], tuple[T, U]], state: T, genes: Tree, reverse: bool = False) -> U:
    """The outputs of `lax.scan` over the genes."""
    return lax.scan(step, varying_as(state, genes), genes, reverse=reverse)[1]


def running_count(marks: Array) -> Array:
    """How many entries of the last axis are marked, up to each and including it."""
    return jnp.cumsum(marks, axis=-1, dtype=jnp.int32)


def indices(size: int) -> Array:
    """From 0 to `size - 1`, in 32 bits."""
    return jnp.arange(size, dtype=jnp.int32)


def is_key(value: object) -> bool:
    """Whether it is an array of random keys, which NumPy cannot hold."""
    return hasattr(value, "dtype") and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
