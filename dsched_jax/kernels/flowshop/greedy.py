"""Iterated greedy on one flow shop solution, with insertions and with swaps between factories."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.lanes import settled
from dsched_jax.kernels.scalar import NEVER, Dice, block, choose, get, least, put, take

MOST_DESTROYED = 16


class Settings(NamedTuple):
    iterations: Any
    destroyed: Any
    patience: Any
    """A descent ends after this many steps without a gain."""
    swap_rate: Any
    temperature: Any
    softness: Any
    """In time units: how far below the makespan a factory still counts."""


def soft_makespan(spans: Array, softness: Any) -> Array:
    """A smooth maximum. The makespan alone would not notice a gain in any factory but the critical one."""
    top = spans.max()
    return top + softness * jnp.log(jnp.exp((spans - top) / softness).sum()) if len(spans) > 1 else jnp.float32(top)


def _growth(before: Array, after: Array, top: Array, softness: Any) -> Array:
    """What a factory's change adds to the sum inside `soft_makespan`, continued in a line where that would overflow."""

    def weight(span: Array) -> Array:
        height = (span - top) / softness
        return jnp.exp(jnp.clip(height, -40, 40)) * jnp.maximum(height - 39, 1)

    return weight(after) - weight(before)


def _softest_place(dice: Dice, shop: PermutationDecoder, lines: ln.Lines, job: Array, softness: Any) -> ln.Place:
    """Where the job adds least to the soft makespan. Within a line, ties fall at random."""
    top, size = lines.span.max(), ln.block_size(shop)

    def in_factory(factory: Array, best: tuple[Array, ln.Place]) -> tuple[Array, ln.Place]:
        floor, salt = get(lines.span, factory), dice.at(factory).bits()

        def look(start: Array, best: tuple[Array, ln.Place]) -> tuple[Array, ln.Place]:
            spans = settled(lambda: ln.prices(shop, lines, factory, start, job))
            noise = ((jnp.uint32(start + jnp.arange(size)) + salt) * (salt | 1) >> 25).astype(jnp.int32)
            key, index = least(
                jnp.where(spans < NEVER, jnp.clip(spans - floor, -(2**23), 2**23 - 1) << 7 | noise, 2**31 - 1)
            )
            return choose(key < best[0], (key, ln.Place(get(spans, index), factory, start + index)), best)

        place = ln.over_blocks(shop, lines, factory, look, (jnp.int32(2**31 - 1), best[1]))[1]
        growth = _growth(floor, place.span, top, softness)
        return choose(growth < best[0], (growth, place), best)

    return lax.fori_loop(0, shop.factories, in_factory, (jnp.float32(jnp.inf), ln.Place(*[jnp.int32(0)] * 3)))[1]


def _best_swap(
    shop: PermutationDecoder, lines: ln.Lines, factory: Array, at: Array, softness: Any
) -> tuple[Array, Array, Array]:
    """The job of another factory that is best exchanged with this one: what that adds, its factory and its position."""
    job, top, size = get(lines.jobs, factory, at + 1), lines.span.max(), ln.block_size(shop)
    here = settled(lambda: ln.replacement_prices(shop, lines, factory, at))

    def in_factory(index: Array, best: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        other = index + (index >= factory)

        def look(start: Array, best: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            there = settled(lambda: ln.prices(shop, lines, other, start, job, replacing=True))
            ours = settled(lambda: take(here, block(lines.jobs, (other, start + 1), (1, size))[0]))
            growths = _growth(get(lines.span, factory), ours, top, softness) + _growth(
                get(lines.span, other), there, top, softness
            )
            growth, offset = least(settled(lambda: jnp.where(there < NEVER, growths, jnp.inf)))
            return choose(growth < best[0], (growth, other, start + offset), best)

        return ln.over_blocks(shop, lines, other, look, best)

    return lax.fori_loop(0, shop.factories - 1, in_factory, (jnp.float32(jnp.inf), factory, at))


def _rebuild(
    dice: Dice, shop: PermutationDecoder, lines: ln.Lines, count: Array, swaps: Array, softness: Any
) -> ln.Lines:
    """Take out `count` jobs, the first often from the critical factory, and put each back at its softest place.

    With `swaps`, take out that first job and its best partner instead, if exchanging them gains.
    """
    worst = ln.critical(lines)
    first = choose(
        dice.chance(0.5), (worst, dice.below(get(lines.length, worst))), ln.locate(lines, dice.below(shop.jobs))
    )
    first = partner = settled(lambda: first)
    if shop.factories > 1:
        growth, *found = lax.fori_loop(
            0, jnp.int32(swaps), lambda *_: _best_swap(shop, lines, *first, softness), (jnp.float32(0), *first)
        )
        count, partner = jnp.where(swaps, 2 * (growth < 0), count), tuple(found)

    # Removals and insertions share one loop, so that the update of heads and tails is compiled once.
    def edit(trip: Array, carry: tuple[ln.Lines, Array]) -> tuple[ln.Lines, Array]:
        lines, removed = carry
        roll, removes = dice.at(trip), trip < count

        def decide() -> tuple[Array, Array, Array]:
            def removal() -> tuple[Array, Array, Array]:
                factory, at = choose(
                    trip == 0, first, choose(swaps, partner, ln.locate(lines, roll.below(shop.jobs - trip)))
                )
                return factory, at, get(lines.jobs, factory, at + 1)

            def insertion() -> tuple[Array, Array, Array]:
                job = get(removed, trip - count)
                # The first of a swap takes its partner's place, so that the exchange is never undone by halves.
                place = _softest_place(roll, shop, lines, job, softness)
                return *choose(swaps & (trip == count), partner, (place.factory, place.gap)), job

            return lax.cond(removes, removal, insertion)

        factory, at, job = settled(decide)
        lines = ln.splice(shop, lines, factory, at, removes, jnp.where(removes, shop.jobs, job))
        return lines, put(removed, jnp.where(removes, trip, MOST_DESTROYED), job)

    return lax.fori_loop(0, 2 * count, edit, (lines, jnp.zeros(MOST_DESTROYED + 1, jnp.int32)))[0]


def iterated_greedy(
    dice: Dice, shop: PermutationDecoder, order: Array, settings: Settings
) -> tuple[Array, Array, Array, Array]:
    """Destroy, rebuild, descend and accept, for about `settings.iterations` steps in all.

    Returns the last accepted order, the best order and its makespan, and the steps taken.
    """
    softness = settings.softness

    def descend(lines: ln.Lines, steps: Array) -> tuple[ln.Lines, Array]:
        def step(carry: tuple[ln.Lines, Array, Array, Array]) -> tuple[ln.Lines, Array, Array, Array]:
            lines, number, idle, lowest = carry
            roll, kicks = dice.at(number), number == steps
            count = jnp.where(
                kicks, jnp.minimum(2 + roll.below(2 * settings.destroyed - 3), min(shop.jobs, MOST_DESTROYED)), 1
            )
            swaps = ~kicks & roll.chance(settings.swap_rate * (shop.factories > 1))
            lines = _rebuild(roll, shop, lines, count, swaps, softness)
            value = settled(lambda: soft_makespan(lines.span, softness))
            return lines, number + 1, jnp.where(value < lowest - 0.05, 0, idle + 1), jnp.minimum(value, lowest)

        def goes_on(carry: tuple[ln.Lines, Array, Array, Array]) -> Array:
            return (carry[2] < settings.patience) & (
                carry[1] < steps + jnp.maximum(settings.iterations, 4 * settings.patience)
            )

        return lax.while_loop(goes_on, step, (lines, steps, jnp.int32(0), jnp.float32(jnp.inf)))[:2]

    def iterate(carry: Any) -> Any:
        current, best, steps = carry
        lines, steps = descend(current, steps)
        worsening = soft_makespan(lines.span, softness) - soft_makespan(current.span, softness)
        accepted = worsening <= -settings.temperature * jnp.log(dice.at(steps).uniform() + 1e-9)
        best = choose(lines.span.max() <= best[2], (lines.jobs, lines.length, lines.span.max()), best)
        return lax.cond(accepted, lambda: lines, lambda: current), best, steps

    lines = ln.lines_of(shop, order)
    start = lines, (lines.jobs, lines.length, lines.span.max()), jnp.int32(0)
    current, best, steps = lax.while_loop(lambda carry: carry[2] < settings.iterations, iterate, start)
    return ln.order_of(shop, current.jobs, current.length), ln.order_of(shop, *best[:2]), best[2], steps
