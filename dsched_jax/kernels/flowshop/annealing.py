"""Simulated annealing on one flow shop solution, where each proposal is the best of a window of moves."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop import shifts
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.lanes import opaque, settled
from dsched_jax.kernels.scalar import NEVER, Dice, get, least


class Settings(NamedTuple):
    steps: Any
    temperature: Any
    softness: Any
    """In time units: how far below the makespan a factory still counts."""
    thrift: Any
    """What a unit of setup time counts, beside a unit of makespan."""
    swap_rate: Any
    transfer_rate: Any


def _draw(dice: Dice, shop: PermutationDecoder, lines: ln.Lines, settings: Settings) -> tuple[shifts.Shift, Array]:
    """A run of jobs and a window, and whether the move is an exchange."""
    size, kind = shifts.window_size(shop), dice.uniform() if shop.factories > 1 else jnp.float32(jnp.inf)
    exchanges, leaves = kind < settings.swap_rate, kind < settings.swap_rate + settings.transfer_rate
    factory, at = ln.locate(lines, dice.below(shop.jobs))
    count = jnp.where(exchanges | dice.chance(0.5), 1, 1 + dice.below(shifts.LONGEST_RUN))
    target = jnp.where(leaves, dice.other(shop.factories, factory), factory)
    middle = jnp.where(leaves, dice.below(get(lines.length, target) + 1), at)
    start = jnp.maximum(jnp.minimum(middle - size // 2, get(lines.length, target) + 1 - size), 0)
    return shifts.Shift(factory, at, jnp.minimum(count, get(lines.length, factory) - at), target, start), exchanges


def _changes(lines: ln.Lines, shift: shifts.Shift, prices: shifts.Prices, settings: Settings) -> Array:
    """What each move adds to the energy: a smooth maximum of the factories' makespans, plus the weighted setups."""
    top, factories = lines.span.max(), jnp.arange(len(lines.span))

    def weight(span: Array) -> Array:
        return jnp.exp(jnp.clip((span - top) / settings.softness, -60, 60))

    if len(factories) == 1:
        change = prices.there - top
    else:
        weights = weight(lines.span)
        others = jnp.where((factories == shift.factory) | (factories == shift.target), 0, weights)
        whole, rest, leaves = opaque((weights.sum(), others.sum(), shift.factory != shift.target))
        after = rest + weight(prices.there) + jnp.where(leaves, weight(prices.here), 0)
        change = settings.softness * jnp.log(after / whole)
    return jnp.where(prices.there < NEVER, change + settings.thrift * prices.setups, jnp.inf)


def anneal(dice: Dice, shop: PermutationDecoder, order: Array, settings: Settings) -> tuple[Array, Array, Array]:
    """`settings.steps` proposals at one temperature. Returns the last order, the best order and its makespan."""

    def step(number: Array, carry: Any) -> Any:
        roll, lines = dice.at(number), carry[0]
        shift, exchanges = settled(lambda: _draw(roll, shop, lines, settings))

        def propose() -> tuple[Array, Array]:
            if shop.factories == 1:
                prices = opaque(shifts.insertion_prices(shop, lines, shift))
            else:
                prices = lax.cond(
                    exchanges,
                    lambda: shifts.exchange_prices(shop, lines, shift),
                    lambda: shifts.insertion_prices(shop, lines, shift),
                )
            # The noise breaks ties, of which there are many without setups.
            noise = 0.01 * settings.temperature * roll.uniform(len(prices.there))
            change, offset = least(opaque(_changes(lines, shift, prices, settings) + noise))
            return change < -settings.temperature * jnp.log(roll.uniform() + 1e-9), shift.start + offset

        accepted, gap = settled(propose)

        def accept(_: Array, carry: Any) -> Any:
            lines = shifts.shifted(shop, carry[0], shift, gap, exchanges)
            span = lines.span.max()
            best = lax.fori_loop(
                0, jnp.int32(span < carry[1][2]), lambda *_: (lines.jobs, lines.length, span), carry[1]
            )
            return lines, best

        return lax.fori_loop(0, jnp.int32(accepted), accept, carry)

    lines = shifts.widened(shop, ln.lines_of(shop, order))
    lines, best = lax.fori_loop(0, settings.steps, step, (lines, (lines.jobs, lines.length, lines.span.max())))
    return ln.order_of(shop, lines.jobs, lines.length), ln.order_of(shop, *best[:2]), best[2]
