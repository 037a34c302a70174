"""Best insertion and the NEH constructions."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.lanes import count, each, kernel
from dsched_jax.kernels.scalar import Dice, choose, get, repeat


def longest_first(shop: PermutationDecoder) -> Array:
    """The jobs by falling total time; ties keep their order."""
    return jnp.argsort(-shop.times[:-1].sum(axis=1), stable=True).astype(jnp.int32)


def finished(shop: PermutationDecoder, lines: ln.Lines) -> tuple[Orders, Array]:
    """The individual of complete lines, and its makespan."""
    return Orders(ln.order_of(shop, lines.jobs, lines.length)), lines.span.max()


def neh2(shop: PermutationDecoder, jobs: Array) -> ln.Lines:
    """Naderi and Ruiz's NEH2 on the jobs in this order."""
    return ln.insert_all(shop, ln.empty(shop), jobs, shop.jobs)


def neh2_en(dice: Dice, shop: PermutationDecoder, jobs: Array) -> ln.Lines:
    """Han 2021, Algorithm 2: a job for each factory; after each later insertion a neighbour moves in its line."""

    def step(trip: Array, carry: tuple[ln.Lines, ln.Place]) -> tuple[ln.Lines, ln.Place]:
        # Insertions and reinsertions take turns in one loop, so that the pricing is compiled once.
        lines, last = carry
        index, again = trip // 2, trip % 2 == 1
        length = get(lines.length, last.factory)
        left = (last.gap == length - 1) | ((last.gap > 0) & dice.at(trip).chance(0.5))
        at = jnp.clip(last.gap + jnp.where(left, -1, 1), 0, jnp.maximum(length - 1, 0))
        job = jnp.where(again, get(lines.jobs, last.factory, at + 1), get(jobs, index))
        lines = lax.fori_loop(0, jnp.int32(again), lambda _, x: ln.remove(shop, x, last.factory, at)[0], lines)
        only = jnp.where(again, last.factory, index)
        span = choose(again | (index < shop.factories), (only, only + 1), (jnp.int32(0), jnp.int32(shop.factories)))
        place = ln.best_place(shop, lines, job, *span)
        return ln.insert(shop, lines, place, job), place

    return repeat(2 * shop.jobs, step, (ln.empty(shop), ln.Place(*[jnp.int32(0)] * 3)))[0]


def neh_moves(shop: PermutationDecoder) -> float:
    """The positions that one construction prices."""
    return shop.jobs * (shop.jobs - 1) / 2 + shop.jobs * shop.factories


@kernel()
def best_insertion(decoder: PermutationDecoder, population: Orders, job: Any) -> tuple[Orders, Array]:
    """Move `job` (one, or one per individual) to the first place where the receiving factory ends earliest.

    Also returns the makespans.
    """

    def move(order: Array, job: Array) -> tuple[Orders, Array]:
        return finished(decoder, ln.rebuilt(decoder, order, order == job))

    population = decoder.conform(population)
    return each(move, population.order, jnp.broadcast_to(jnp.asarray(job, jnp.int32), count(population)))
