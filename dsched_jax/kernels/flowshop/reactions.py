"""Bargaoui 2017's four reactions, for one molecule and for populations."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels import genes
from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop.insertion import finished
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.lanes import kernel, settled
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice, choose, get, put, put_many, repeat, take

ON_WALL, LEFT_PART, RIGHT_PART, INTERMOLECULAR, SYNTHESIS = range(5)


def _layout(shop: PermutationDecoder, order: Array) -> tuple[Array, Array, Array]:
    """Each position's factory and index within it, and each factory's length."""

    def step(at: Array, carry: Any) -> Any:
        factories, indices, lengths, factory, index = carry
        real = get(order, at) < shop.jobs
        written = put(factories, at, factory), put(indices, at, index), put(lengths, factory, index + real)
        return *written, factory + ~real, jnp.where(real, index + 1, 0)

    zeros = jnp.zeros_like(order), jnp.zeros_like(order), jnp.zeros(shop.factories, jnp.int32)
    return repeat(len(order), step, (*zeros, jnp.int32(0), jnp.int32(0)))[:3]


def left_of(shop: PermutationDecoder, order: Array, cuts: Array) -> Array:
    """The positions of the first `cuts[factory]` jobs of each factory."""
    factory, index, _ = _layout(shop, order)
    return (index < take(cuts, factory)) & (order < shop.jobs)


def one_point(shop: PermutationDecoder, own: Array, partner: Array, left: Array) -> Array:
    """The jobs at `left` stay; each other job follows in the factory and order that the partner gives it."""
    stays = put_many(jnp.zeros_like(left), own, left)
    lines = ln.empty(shop)

    def append(parent: Array, wanted: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        factories = _layout(shop, parent)[0]

        def step(at: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            factory = get(factories, at)
            count = settled(lambda: get(carry[1], factory))
            return put(carry[0], (factory, count + 1), get(parent, at)), put(carry[1], factory, count + get(wanted, at))

        return repeat(len(parent), step, carry)

    kept = append(own, left, (lines.jobs, lines.length))
    return ln.order_of(shop, *append(partner, ~take(stays, partner) & (partner < shop.jobs), kept))


def _destroyed(dice: Dice, shop: PermutationDecoder, order: Array) -> tuple[Array, Array]:
    """Positions in the order of their removal, and how many: a job of each factory, then others, up to half of all."""
    factory, index, lengths = _layout(shop, order)
    real = order < shop.jobs
    first = real & (index == take(dice.below(lengths, shop.factories), factory))
    at = jnp.arange(len(order))
    shuffled = genes.shuffle(dice, at)
    others = genes.compact(shuffled, take(real & ~first, shuffled))
    positions = jnp.where(at < first.sum(), genes.compact(at, first), genes.shift(others, first.sum()))
    return positions, jnp.minimum(shop.factories + dice.below(shop.jobs // 2 - shop.factories + 1), shop.jobs)


def _on_wall(dice: Dice, shop: PermutationDecoder, lines: ln.Lines, wanted: Array) -> tuple[ln.Lines, Array]:
    """Reinsert the critical factory's jobs in random order until the makespan falls; also returns how many."""
    factory, before = ln.critical(lines), lines.span.max()
    line = get(lines.jobs, factory)[1 : shop.jobs + 1]
    count = jnp.where(wanted, get(lines.length, factory), 0)

    def step(carry: tuple[ln.Lines, Array, Array]) -> tuple[ln.Lines, Array, Array]:
        lines, waiting, done = carry
        waiting = genes.swap(waiting, done, done + dice.at(done).below(count - done))
        at = settled(lambda: jnp.argmax(get(lines.jobs, factory) == get(waiting, done)).astype(jnp.int32) - 1)
        lines, job = ln.remove(shop, lines, factory, at)
        return ln.insert(shop, lines, ln.best_place(shop, lines, job), job), waiting, done + 1

    lines, _, done = lax.while_loop(
        lambda c: (c[2] < count) & (c[0].span.max() >= before), step, (lines, line, jnp.int32(0))
    )
    return lines, done


def react(dice: Dice, shop: PermutationDecoder, own: Array, partner: Array, kind: Any) -> tuple[Orders, Array, Array]:
    """A product, its makespan, and the insertions made. The two parts of a decomposition must share their dice."""
    at = jnp.arange(len(own))
    lengths = _layout(shop, own)[2]
    left = left_of(shop, own, jnp.minimum(1 + dice.below(lengths - 1, shop.factories), lengths))
    order = lax.cond(kind == SYNTHESIS, lambda: one_point(shop, own, partner, left), lambda: own)
    lost = (own < shop.jobs) & (((kind == LEFT_PART) & ~left) | ((kind == RIGHT_PART) & left))
    destroyed, count = _destroyed(dice, shop, own)
    among = put_many(jnp.zeros(len(own) + 1, bool), jnp.where(at < count, destroyed, len(own)), at < count)[:-1]
    lost, positions, count = choose(
        jnp.asarray(kind == INTERMOLECULAR), (among, destroyed, count), (lost, genes.compact(at, lost), lost.sum())
    )
    lines = ln.insert_all(shop, ln.lines_of(shop, order, ~lost), take(own, positions), count)
    lines, tried = _on_wall(dice, shop, lines, kind == ON_WALL)
    return *finished(shop, lines), count + tried


@kernel()
def flow_shop_collision(
    key: Array, decoder: PermutationDecoder, population: Orders, partners: Orders, kind: Any
) -> Orders:
    """A product of each molecule (Bargaoui 2017).

    `kind` 0 is on-wall; 1 and 2, with one key, are the parts of a decomposition; 3 is inter-molecular; 4 is synthesis.
    """
    pairs = decoder.conform(population).order, decoder.conform(partners).order
    return randomly(lambda dice, own, partner: react(dice, decoder, own, partner, kind)[0], key, *pairs)
