"""Random numbers for whole populations, hashed from seeds and a counter.

Each split or draw of a JAX key runs Threefry, which costs more than most operators and compiles to a loop of its own.
An individual's numbers depend on its seed alone, so they are the same however the population is shared among devices.
"""

import math
from typing import Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike


def _mix(x: Array) -> Array:
    """MurmurHash3's finaliser."""
    x = (x ^ (x >> 16)) * jnp.uint32(0x85EBCA6B)
    x = (x ^ (x >> 13)) * jnp.uint32(0xC2B2AE35)
    return x ^ (x >> 16)


def _hashed(seed: Array, index: ArrayLike) -> Array:
    return _mix(seed ^ (jnp.uint32(index) * jnp.uint32(0x27D4EB2F)))


def _below(bits: Array, bound: ArrayLike) -> Array:
    return lax.rem(*jnp.broadcast_arrays(bits, jnp.uint32(jnp.maximum(bound, 1)))).astype(jnp.int32)


def hashed_below(seed: Array, index: ArrayLike, bound: ArrayLike) -> Array:
    """Number `index` of a seed's draws, from 0 to `bound - 1`. `kernels/src/core/rng.h` has the same for the twins."""
    return _below(_hashed(seed, index), bound)


def seeds(key: Array, count: int) -> Array:
    """A seed for each of so many individuals."""
    return Rng.of(key).bits(count)


class Rng:
    """A stream of draws for one seed, or for each seed of an array. A draw's shape follows the seeds' own.

    The counter advances while tracing, so the body of a loop draws from `rng.at(trip)`.
    """

    def __init__(self, seeds: Array) -> None:
        self._seeds, self._draws = seeds, 0

    @classmethod
    def of(cls, key: Array) -> Self:
        """One stream."""
        words = jax.random.key_data(key)
        return cls(_mix(words[0]) ^ words[-1])

    @classmethod
    def for_each(cls, key: Array, count: int) -> Self:
        """A stream for each of so many individuals."""
        return cls(seeds(key, count))

    def _next(self) -> Array:
        self._draws += 1
        return _mix(self._seeds + jnp.uint32(self._draws * 0x9E3779B9 % 2**32))

    def at(self, trip: ArrayLike) -> "Rng":
        """New streams for this trip of a loop."""
        return Rng(_hashed(self._next(), trip))

    def bits(self, *shape: int) -> Array:
        """`uint32`, which can be seeds again."""
        if not shape:
            return self._next()
        drawn = _hashed(self._next()[..., None], jnp.arange(math.prod(shape), dtype=jnp.uint32))
        return drawn.reshape(*self._seeds.shape, *shape)

    def below(self, bound: ArrayLike, *shape: int) -> Array:
        """From 0 to `bound - 1`; 0 if the bound is 0."""
        return _below(self.bits(*shape), bound)

    def other(self, bound: Array | int, taken: Array) -> Array:
        """From 0 to `bound - 1` without `taken`, unless nothing else is left."""
        drawn = self.below(bound - 1, *taken.shape[self._seeds.ndim :])
        return jnp.where(bound > 1, drawn + (drawn >= taken), taken)

    def pair(self, bound: int) -> tuple[Array, Array]:
        """Two different numbers below `bound`, if there are two."""
        first = self.below(bound)
        return first, self.other(bound, first)

    def uniform(self, *shape: int) -> Array:
        """`float32` from 0 to below 1."""
        return (self.bits(*shape) >> 8).astype(jnp.int32).astype(jnp.float32) * 2.0**-24

    def chance(self, probability: ArrayLike, *shape: int) -> Array:
        """True with this probability."""
        return self.uniform(*shape) < probability


def seeds_on_host(seed: int, turn: int) -> Array:
    """The seed of one lane for a direct call, as NumPy has it."""
    return cast(Array, np.random.SeedSequence([seed, turn]).generate_state(1))
