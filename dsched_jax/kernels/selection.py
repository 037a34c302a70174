"""Choosing and replacing individuals. A lower cost is better."""

from functools import reduce
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.genes import compact
from dsched_jax.kernels.lanes import fused, opaque
from dsched_jax.kernels.scalar import Dice, choose, put, repeat, row, take

T = TypeVar("T")


def select(population: T, index: Any) -> T:
    """The individuals at these indices."""
    return jax.tree.map(lambda x: x[index], population)


def assign(population: T, index: Any, individuals: T) -> T:
    """The population with `individuals` at these indices."""
    return jax.tree.map(lambda x, y: x.at[index].set(y), population, individuals)


def join(*populations: T) -> T:
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *populations)


def tournament(key: Array, cost: Array, count: int | None = None, size: int = 2) -> Array:
    """The indices of the winners of `count` tournaments (by default one each) among `size` random entrants."""
    entrants = Dice.of(key).below(len(cost), size * (len(cost) if count is None else count)).reshape(size, -1)
    winner = entrants[0]
    for rival in entrants[1:]:
        winner = jnp.where(cost[rival] < cost[winner], rival, winner)
    return winner.astype(jnp.int32)


def elite(cost: Array, count: int) -> Array:
    """The indices of the `count` best, best first; ties go to the lower index."""
    return jnp.argsort(cost, stable=True)[:count].astype(jnp.int32)


def _count_true(flags: Array) -> Array:
    """Rows are added elementwise first, since the CPU does not vectorise a plain sum."""
    rows = jnp.pad(flags, (0, -len(flags) % 32)).reshape(32, -1)
    return opaque(reduce(jnp.add, (line.astype(jnp.int32) for line in rows))).sum()


def smallest(scores: Array, count: int, precision: int = 14) -> tuple[Array, Array]:
    """The indices of about the `count` smallest finite scores, in no order, and which of those entries are in use.

    The cut is found by halving on the scores' leading `precision` bits: `lax.top_k` would sort on a CPU, at ten
    times the cost of everything else in a beam search.
    """
    scores = opaque(scores)
    bits = opaque(lax.bitcast_convert_type(scores - jnp.minimum(scores.min(), 1e30), jnp.int32) >> (31 - precision))

    def halve(step: Array, cut: Array) -> Array:
        probe = cut + (1 << (precision - 1 - step))
        return jnp.where(_count_true(bits < probe) <= count, probe, cut)

    cut = repeat(precision, halve, jnp.int32(0))
    # Those below the cut all fit; those at it fill what is left.
    wanted = jnp.concatenate([(bits < cut) & (scores < jnp.inf), (bits == cut) & (scores < jnp.inf)])
    kept = fused(lambda: compact(jnp.arange(len(wanted)), wanted, 8))[:count]
    return jnp.pad(kept, (0, count - len(kept))) % len(scores), jnp.arange(count) < _count_true(wanted)


def without_twins(scores: Array) -> Array:
    """Infinity for scores that equal a later one. The score is its own hash, so a rare collision lets twins through."""
    bits, at = lax.bitcast_convert_type(scores, jnp.uint32), jnp.arange(len(scores))
    size = (2 * len(scores)).bit_length()
    slot = (bits * jnp.uint32(0x9E3779B1)) >> (32 - size)
    owner = take(jnp.zeros(2**size, jnp.int32).at[slot].max(at, mode="promise_in_bounds"), slot)
    return jnp.where((owner != at) & (take(scores, owner) == scores), jnp.inf, scores)


def replace_worst(population: T, cost: Array, individual: T, its_cost: Array) -> tuple[T, Array]:
    """Put one individual in place of the worst, if it is better than that."""
    worst = jnp.argmax(cost)
    kept = choose(its_cost < cost[worst], individual, row(population, worst))
    return jax.tree.map(lambda x, y: put(x, worst, y), population, kept), cost.at[worst].min(its_cost)
