"""Moves and crossovers on the genes of one individual. `operators` applies them to populations."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.lanes import mode, settled
from dsched_jax.kernels.scalar import Dice, block, get, power_of_two, put, put_many, repeat, take, within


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


def fill(genes: Array, holes: Array, supply: Array) -> Array:
    """Fill the holes, left to right, from the start of `supply`."""
    if not mode().fused:
        return jnp.where(holes, take(supply, jnp.cumsum(holes) - holes), genes)

    def step(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        hole = get(holes, i)
        return put(carry[0], i, lax.select(hole, get(supply, carry[1]), get(genes, i))), carry[1] + hole

    return repeat(len(genes), step, (jnp.zeros_like(genes), jnp.int32(0)))[0]


def _marked_first(genes: Array, marks: Array, start: int, unroll: int) -> Array:
    """`compact(genes, marks[genes])` from index `start` of a longer array, in one pass with no bounds checks.

    `marks` holds 0 or 1, and its length is a power of two.
    """
    size = power_of_two(start + len(genes) + 1)
    if not mode().fused:
        return jnp.pad(compact(genes, take(marks, genes) > 0), (start, size - start - len(genes)))

    def step(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        out, end = carry
        gene = get(genes, i)
        return put(out, within(end, out), gene), end + get(marks, within(gene, marks))

    return repeat(len(genes), step, (jnp.zeros(size, genes.dtype), jnp.uint32(start)), unroll)[0]


def pox(mother: Array, father: Array, kept: Array, unroll: int = 8) -> Array:
    """The jobs marked in `kept` stay where the mother has them; the others follow in the father's order."""
    moves = settled(lambda: jnp.pad(~kept, (0, power_of_two(len(kept)) - len(kept))).astype(jnp.uint8))
    supply = _marked_first(father, moves, 0, unroll)
    if not mode().fused:
        return fill(mother, take(moves, mother) > 0, supply)

    def step(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        child, used = carry
        gene = get(mother, i)
        hole = get(moves, within(gene, moves))
        # Arithmetic, since the compiler would turn a select into a branch that cannot be predicted.
        return put(child, i, gene + hole * (get(supply, within(used, supply)) - gene)), used + hole

    return repeat(len(mother), step, (jnp.zeros_like(mother), jnp.uint32(0)), unroll)[0]


def order_crossover(mother: Array, father: Array, first: Array, second: Array) -> Array:
    """The mother's genes between two positions, both included; the rest of a permutation in the father's order."""
    size, at = len(mother), jnp.arange(len(mother))
    low, high = settled(lambda: (jnp.minimum(first, second), jnp.maximum(first, second)))

    def strike_four(trip: Array, free: Array) -> Array:
        for offset in range(4):
            free = put(free, within(get(mother, jnp.minimum(low + 4 * trip + offset, high)), free), 0)
        return free

    free = jnp.ones(power_of_two(size), jnp.uint8)
    if mode().fused:
        free = lax.fori_loop(0, (high - low) // 4 + 1, strike_four, free)
    else:
        free = put_many(free, mother, ((at < low) | (at > high)).astype(jnp.uint8))
    rest = _marked_first(father, free, size, 8)
    after = block(rest, (size - (high - low + 1),), (size,))
    return jnp.where(at < low, rest[size : 2 * size], jnp.where(at > high, after, mother))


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
