"""Reads, writes, loops and random numbers for code that handles one individual.

Indices are never negative here, which saves a comparison on each access.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.lanes import count, mode

T = TypeVar("T")

# Later than any time; the limit on an instance's horizon lets a time be added to it.
NEVER = 2**30
MOST_UNROLLED = 32


def block(array: Array, start: tuple[Any, ...], shape: tuple[int, ...]) -> Array:
    return lax.dynamic_slice(array, [jnp.int32(i) for i in start], shape, allow_negative_indices=False)


def get(array: Array, *index: Any) -> Array:
    """`array[index]` for scalar indices."""
    rest = array.shape[len(index) :]
    return block(array, index + (0,) * len(rest), (1,) * len(index) + rest).reshape(rest)


def put(array: Array, index: Any, value: Any) -> Array:
    """`array.at[index].set(value)` for a scalar index or a tuple of them."""
    index = index if isinstance(index, tuple) else (index,)
    value = jnp.asarray(value, array.dtype)
    start = [jnp.int32(i) for i in index + (0,) * (array.ndim - len(index))]
    update = value.reshape((1,) * (array.ndim - value.ndim) + value.shape)
    return lax.dynamic_update_slice(array, update, start, allow_negative_indices=False)


def take(array: Array, index: Array) -> Array:
    """`array[index]` for an array of indices; one that is out of range reads the nearest end."""
    axes = lax.GatherDimensionNumbers(tuple(range(index.ndim, index.ndim + array.ndim - 1)), (0,), (0,))
    return lax.gather(array, index[..., None], axes, (1, *array.shape[1:]), mode="promise_in_bounds")


def put_many(array: T, index: T, values: T, unroll: int = 8) -> T:
    """`array.at[index].set(values)` for distinct indices; for tuples of the three, all in one loop."""
    if not mode().fused:
        return jax.tree.map(
            lambda a, i, v: a.at[i].set(v, mode="promise_in_bounds", unique_indices=True), array, index, values
        )

    def write(k: Array, out: T) -> T:
        return jax.tree.map(lambda a, i, v: put(a, get(i, k), get(v, k)), out, index, values)

    return repeat(count(index), write, array, unroll)


def power_of_two(size: int) -> int:
    """The least one that is at least `size`."""
    return 1 << (size - 1).bit_length()


def within(index: Array, array: Array) -> Array:
    """An index into an array whose length is a power of two, masked so that the compiler drops its bounds checks."""
    return index & (len(array) - 1)


def row(tree: T, index: Any) -> T:
    """One individual of a population."""
    return jax.tree.map(lambda x: get(x, index), tree)


def choose(condition: Array, chosen: T, otherwise: T) -> T:
    """`jnp.where` over pytrees; the condition's axes are the first ones."""
    return jax.tree.map(
        lambda a, b: jnp.where(jnp.reshape(condition, condition.shape + (1,) * (jnp.ndim(b) - condition.ndim)), a, b),
        chosen,
        otherwise,
    )


def repeat(times: int, body: Callable[[Any, T], T], carry: T, unroll: int = 1) -> T:
    """A loop of a fixed length. A trip costs a launch on an accelerator and a dozen stores on the CPU: unroll it."""
    return lax.fori_loop(0, times, body, carry, unroll=unroll) if times else carry


def varying_as(integers: T, genes: Any) -> T:
    """Adds a zero that comes from the genes, since `shard_map` wants to see which values differ between devices."""
    zero = 0 * jax.tree.leaves(genes)[0].ravel()[0]
    return jax.tree.map(lambda x: x + zero, integers)


def scan(step: Callable[[T, Any], tuple[T, Any]], state: T, genes: Any, reverse: bool = False) -> Any:
    """The outputs of `lax.scan`."""
    return lax.scan(step, varying_as(state, genes), genes, reverse=reverse)[1]


def unrolled(times: int, body: Callable[[Any, T], T], carry: T) -> T:
    """A loop written out, unless it is so long that it would take too long to compile."""
    if times > MOST_UNROLLED:
        return repeat(times, body, carry)
    for index in range(times):
        carry = body(index, carry)
    return carry


def least(values: Array) -> tuple[Array, Array]:
    """The minimum of a vector and its first index."""
    index = jnp.argmin(values).astype(jnp.int32)
    return get(values, index), index


def pick(dice: "Dice", mask: Array) -> Array:
    """The index of a random true entry, or of any entry if there is none."""
    return jnp.argmax(jnp.where(mask, dice.bits(len(mask)) | 1, 0)).astype(jnp.int32)


def _mix(x: Array) -> Array:
    """MurmurHash3's finaliser."""
    x = (x ^ (x >> 16)) * jnp.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * jnp.uint32(0xC2B2AE35)
    return x ^ (x >> 16)


def seeds(key: Array, lanes: int) -> Array:
    """A seed for the `Dice` of each lane."""
    return Dice.of(key).bits(lanes)


class Dice:
    """Random numbers hashed from one seed and a counter, at a small part of the cost of Threefry.

    The counter advances while tracing, so the body of a loop draws from `dice.at(trip)`.
    """

    def __init__(self, seed: Array) -> None:
        self._seed, self._draws = seed, 0

    @classmethod
    def of(cls, key: Array) -> "Dice":
        """Dice for a whole step. Each split or draw of a JAX key compiles to a loop of its own; these do not."""
        words = jax.random.key_data(key)
        return cls(_mix(words[0]) ^ words[-1])

    def _next(self) -> Array:
        self._draws += 1
        return _mix(self._seed + jnp.uint32(self._draws * 0x9E3779B9 % 2**32))

    def at(self, trip: Any) -> "Dice":
        return Dice(_mix(self._next() ^ (jnp.uint32(trip) * jnp.uint32(0x27D4EB2F))))

    def bits(self, *shape: int) -> Array:
        if not shape:
            return self._next()
        return self.at(jnp.arange(shape[0], dtype=jnp.uint32))._seed

    def below(self, bound: Any, *shape: int) -> Array:
        """From 0 to `bound - 1`; 0 if the bound is 0."""
        return lax.rem(self.bits(*shape), jnp.uint32(jnp.maximum(bound, 1))).astype(jnp.int32)

    def other(self, bound: Any, taken: Array) -> Array:
        """From 0 to `bound - 1` without `taken`, unless nothing else is left."""
        drawn = self.below(bound - 1, *jnp.shape(taken))
        return jnp.where(bound > 1, drawn + (drawn >= taken), taken)

    def pair(self, bound: Any) -> tuple[Array, Array]:
        """Two different numbers below `bound`, if there are two."""
        first = self.below(bound)
        return first, self.other(bound, first)

    def uniform(self, *shape: int) -> Array:
        return (self.bits(*shape) >> 8).astype(jnp.int32).astype(jnp.float32) * 2.0**-24

    def chance(self, probability: Any, *shape: int) -> Array:
        return self.uniform(*shape) < probability
