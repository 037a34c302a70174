"""Moves and crossovers on the genes of one individual. `operators` applies them to populations."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.lanes import mode, settled
from dsched_jax.kernels.scalar import Dice, get, put, put_many, repeat, take


def shuffle(dice: Dice, genes: Array) -> Array:
    """Fisher and Yates's shuffle."""
    partners = settled(lambda: dice.below(jnp.arange(len(genes)) + 1, len(genes)))
    return repeat(len(genes), lambda i, out: swap(out, i, get(partners, i)), genes)


def swap(genes: Array, first: Any, second: Any) -> Array:
    a, b = settled(lambda: (get(genes, first), get(genes, second)))
    return put(put(genes, first, b), second, a)


def move(genes: Array, source: Any, target: Any) -> Array:
    """Take the gene at `source` out and put it back so that it stands at `target`."""
    at = jnp.arange(len(genes))
    origin = at + ((at >= source) & (at < target)) - ((at > target) & (at <= source)).astype(jnp.int32)
    return take(genes, jnp.where(at == target, source, origin))


def reverse(genes: Array, first: Any, second: Any) -> Array:
    """Reverse the genes between two positions, both included."""
    at = jnp.arange(len(genes))
    inside = (at >= jnp.minimum(first, second)) & (at <= jnp.maximum(first, second))
    return take(genes, jnp.where(inside, first + second - at, at))


def shift(genes: Array, steps: Any) -> Array:
    """Move the last `steps` genes to the front, or for negative steps the first ones to the end."""
    origin = jnp.arange(len(genes)) - jnp.mod(steps, len(genes))
    return take(genes, jnp.where(origin < 0, origin + len(genes), origin))


def two_point(mother: Array, father: Array, first: Any, second: Any) -> Array:
    """The father's genes between two positions, both included, and the mother's elsewhere."""
    at = jnp.arange(len(mother))
    return jnp.where((at >= jnp.minimum(first, second)) & (at <= jnp.maximum(first, second)), father, mother)


def compact(values: Array, wanted: Array, unroll: int = 1) -> Array:
    """The wanted values first, in their order. What follows them is arbitrary."""
    if not mode().fused:
        target = jnp.where(wanted, jnp.cumsum(wanted) - 1, len(values))
        return jnp.zeros_like(values).at[target].set(values, mode="drop")

    def step(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        # An unwanted value is written too and then overwritten, which avoids a branch.
        return put(carry[0], carry[1], get(values, i)), carry[1] + get(wanted, i)

    return repeat(len(values), step, (jnp.zeros_like(values), jnp.int32(0)), unroll)[0]


def fill(genes: Array, holes: Array, supply: Array, unroll: int = 1) -> Array:
    """Fill the holes, left to right, from the start of `supply`."""
    if not mode().fused:
        return jnp.where(holes, take(supply, jnp.cumsum(holes) - holes), genes)

    def step(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        hole = get(holes, i)
        return put(carry[0], i, lax.select(hole, get(supply, carry[1]), get(genes, i))), carry[1] + hole

    return repeat(len(genes), step, (jnp.zeros_like(genes), jnp.int32(0)), unroll)[0]


def pox(mother: Array, father: Array, kept: Array, unroll: int = 8) -> Array:
    """The jobs marked in `kept` stay where the mother has them; the others follow in the father's order."""
    return fill(mother, ~take(kept, mother), compact(father, ~take(kept, father), unroll), unroll)


def order_crossover(mother: Array, father: Array, first: Array, second: Array) -> Array:
    """The mother's genes between two positions, both included; the rest of a permutation in the father's order."""
    at = jnp.arange(len(mother))
    low, high = jnp.minimum(first, second), jnp.maximum(first, second)
    outside = (at < low) | (at > high)
    rest = compact(father, take(put_many(jnp.zeros_like(outside), mother, outside), father), 8)
    after = lax.dynamic_slice_in_dim(jnp.concatenate([rest, rest]), len(at) - (high - low + 1), len(at))
    return jnp.where(at < low, rest, jnp.where(at > high, after, mother))


def keep_common(dice: Dice, mother: Array, father: Array) -> Array:
    """Genes that both parents have in one place stay; the mother's others are shuffled among their places."""
    return shuffle_among(dice, mother, mother != father)


def shuffle_among(dice: Dice, genes: Array, places: Array) -> Array:
    """Shuffle the genes at the marked places."""
    total = places.sum()
    partners = settled(lambda: dice.below(jnp.arange(len(genes)) + 1, len(genes)))
    supply = repeat(
        len(genes),
        lambda i, out: swap(out, i, jnp.where(i < total, get(partners, i), i)),
        compact(genes, places),
    )
    return fill(genes, places, supply)


def inverse(permutation: Array) -> Array:
    """The position of each value."""
    return put_many(jnp.zeros_like(permutation), permutation, jnp.arange(len(permutation), dtype=permutation.dtype), 1)
