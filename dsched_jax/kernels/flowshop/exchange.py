"""Han 2021's moves: swaps of jobs and blocks between the two most loaded factories, and the destruction."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop.insertion import finished
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.lanes import kernel, settled
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice, get, put, repeat


def block_start(drawn: Array, count: Array, length: Array) -> Array:
    """A block starts at the drawn job, or is the line's last jobs if it would not fit there."""
    return jnp.minimum(drawn, count - length)


def _swap_blocks(shop: PermutationDecoder, lines: ln.Lines, factories: Array, starts: Array, length: Array) -> ln.Lines:
    def swap(offset: Array, jobs: Array) -> Array:
        one, two = ((factories[side], starts[side] + offset + 1) for side in range(2))
        a, b = settled(lambda: (get(jobs, *one), get(jobs, *two)))
        return put(put(jobs, one, b), two, a)

    def refresh(side: Array, lines: ln.Lines) -> ln.Lines:
        return ln.refresh(shop, lines, get(factories, side), get(starts, side), get(starts, side) + length)

    return repeat(2, refresh, lines._replace(jobs=lax.fori_loop(0, length, swap, lines.jobs)))


def swap_search(dice: Dice, shop: PermutationDecoder, lines: ln.Lines, block: Any) -> tuple[ln.Lines, Array]:
    """Algorithms 3 and 4: keep random swaps that shorten the makespan, until as many have failed in a row as the
    critical factory has jobs. Also returns the swaps tried.
    """
    if shop.factories == 1:
        return lines, jnp.int32(0)
    seed = dice.bits()

    def until_better(carry: tuple[ln.Lines, Array, Array]) -> tuple[ln.Lines, Array, Array]:
        lines, tried, _ = carry
        first = ln.critical(lines)
        second = ln.critical(lines, first)
        factories = jnp.stack([first, second])
        counts, span = settled(lambda: (jnp.stack([get(lines.length, f) for f in (first, second)]), lines.span.max()))
        length = jnp.minimum(block, counts.min())

        def starts_of(trial: Array) -> Array:
            return block_start(Dice(seed).at(trial).below(counts, 2), counts, length)

        def fails(trial: Array) -> Array:
            starts = starts_of(trial)

            def side_fails(side: Array) -> Array:
                own, other = ((get(factories, s), get(starts, s)) for s in (side, 1 - side))
                return ln.block_price(shop, lines, own, other, length) >= span

            return (
                lax.while_loop(
                    lambda side: (side < 2) & (side >= 0), lambda s: jnp.where(side_fails(s), -1, s + 1), jnp.int32(0)
                )
                < 0
            )

        stop = tried + counts[0]
        trial, found = lax.while_loop(
            lambda c: (c[0] < stop) & ~c[1], lambda c: (c[0] + 1, ~fails(c[0])), (tried, jnp.bool_(False))
        )
        # With three factories tied for the makespan, or two that stay tied with a third, no swap shortens it.
        found &= (lines.span >= span).sum() <= 1 + (get(lines.span, second) >= span)
        lines = lax.fori_loop(
            0, jnp.int32(found), lambda _, x: _swap_blocks(shop, x, factories, starts_of(trial - 1), length), lines
        )
        return lines, trial, found

    return lax.while_loop(lambda carry: carry[2], until_better, (lines, jnp.int32(0), jnp.bool_(True)))[:2]


def destroy(
    dice: Dice, shop: PermutationDecoder, lines: ln.Lines, count: Array, from_critical: Array
) -> tuple[ln.Lines, Array]:
    """Remove `count` random jobs, the first `from_critical` from the critical factory and the rest from the others.

    A side that runs out of jobs is made up for by the other.
    """
    worst = ln.critical(lines)

    def step(index: Array, carry: tuple[ln.Lines, Array]) -> tuple[ln.Lines, Array]:
        lines, removed = carry
        own, roll = get(lines.length, worst), dice.at(index)
        others = lines.length.sum() - own
        inside = (own > 0) & ((index < from_critical) | (others == 0))
        factory, at = ln.locate(lines, roll.below(others), worst)
        lines, job = ln.remove(
            shop, lines, *settled(lambda: (jnp.where(inside, worst, factory), jnp.where(inside, roll.below(own), at)))
        )
        return lines, put(removed, index, job)

    return lax.fori_loop(0, count, step, (lines, jnp.zeros(shop.jobs, jnp.int32)))


@kernel()
def block_swap_search(
    key: Array, decoder: PermutationDecoder, population: Orders, block: Any = 1
) -> tuple[Orders, Array]:
    """Han 2021's local search with blocks of `block` jobs; also returns the makespans."""

    def search(dice: Dice, order: Array) -> tuple[Orders, Array]:
        return finished(decoder, swap_search(dice, decoder, ln.lines_of(decoder, order), block)[0])

    return randomly(search, key, decoder.conform(population).order)
