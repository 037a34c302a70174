"""Operators on arrays of genes `[individuals, length]`. Every individual draws its own positions from `key`."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels import genes
from dsched_jax.kernels.lanes import count, each, kernel
from dsched_jax.kernels.scalar import Dice, choose, seeds

T = TypeVar("T")


def randomly(function: Callable[..., T], key: Array, *lanes: Any) -> T:
    """`function(dice, *individuals)` on every individual."""
    return each(lambda seed, *one: function(Dice(seed), *one), seeds(key, count(lanes)), *lanes)


@kernel()
def with_probability(key: Array, probability: Any, changed: T, unchanged: T) -> T:
    """Each individual from `changed` with this probability, and else from `unchanged`."""
    return choose(jax.random.bernoulli(key, probability, (count(changed),)), changed, unchanged)


@kernel()
def swap(key: Array, rows: Array) -> Array:
    """Exchange two genes."""
    return randomly(lambda dice, row: genes.swap(row, *dice.pair(len(row))), key, rows)


@kernel()
def insertion(key: Array, rows: Array) -> Array:
    """Move one gene to another position."""
    return randomly(lambda dice, row: genes.move(row, *dice.pair(len(row))), key, rows)


@kernel()
def reversal(key: Array, rows: Array) -> Array:
    """Reverse the genes between two positions."""
    return randomly(lambda dice, row: genes.reverse(row, *dice.pair(len(row))), key, rows)


@kernel()
def cyclic_shift(key: Array, rows: Array) -> Array:
    """Rotate the genes."""
    return randomly(lambda dice, row: genes.shift(row, dice.other(len(row), jnp.int32(0))), key, rows)


@kernel("jobs")
def pox(key: Array, mothers: Array, fathers: Array, jobs: int) -> Array:
    """For job shop sequences: a random half of the jobs keep the mother's positions, the rest the father's order."""
    return randomly(lambda dice, a, b: genes.pox(a, b, dice.chance(0.5, jobs)), key, mothers, fathers)


@kernel()
def uniform_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """Each gene from either parent. For `factory` and `choice`, not for orders."""
    return randomly(lambda dice, a, b: jnp.where(dice.chance(0.5, len(a)), a, b), key, mothers, fathers)


@kernel()
def two_point_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """The father's genes between two positions. For `factory` and `choice`, not for orders."""
    return randomly(lambda dice, a, b: genes.two_point(a, b, *dice.pair(len(a))), key, mothers, fathers)


@kernel()
def order_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """For flow shop orders, separators included: a stretch of the mother, and the rest in the father's order."""
    return randomly(lambda dice, a, b: genes.order_crossover(a, b, *dice.pair(len(a))), key, mothers, fathers)
