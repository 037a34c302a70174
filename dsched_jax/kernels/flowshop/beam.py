"""Beam search that extends the least loaded factory at either end, after Libralesso and others.

A partial schedule is ranked by its machine bound and, while it is young, by its share of idle time. Setups are not
part of the ranking.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.lanes import opaque, shared
from dsched_jax.kernels.scalar import unrolled
from dsched_jax.kernels.selection import smallest


class Beam(NamedTuple):
    place: Array
    """`[width, jobs]`: 0 if a job is unplaced, else a number that sorts it into its factory and position."""
    edges: Array
    """`[width, factories, 2, machines]`: the time taken at the front and the back, each with its own first machine."""
    idle: Array
    """`[width, 2, machines]`, summed over the factories."""
    alive: Array
    level: Array


def empty_beam(shop: PermutationDecoder, width: int) -> Beam:
    edges = jnp.zeros((width, shop.factories, 2, shop.machines), jnp.float32)
    return Beam(jnp.zeros((width, shop.jobs), jnp.int32), edges, edges[:, 0], jnp.arange(width) == 0, jnp.int32(0))


def _flipped(side: Array, values: Array, axis: int = -1) -> Array:
    return jnp.where(side == 1, jnp.flip(values, axis), values)


def _total(values: Array, axis: int = -1) -> Array:
    """A sum in a fixed order, so that its rounding does not depend on the devices or the batch."""
    return reduce(jnp.add, jnp.unstack(values, axis=axis))


def extend(shop: PermutationDecoder, beam: Beam, caution: Any) -> Beam:
    """Place one more job. `caution` weighs the idle share against the bound."""
    width, side = len(beam.alive), beam.level // shop.factories % 2
    times = opaque(_flipped(side, shop.times_by_machine[:, :-1].astype(jnp.float32), 0))
    totals, progress = _flipped(side, shop.times.sum(axis=0)), (beam.level + 1) / shop.jobs
    loads = _flipped(side, beam.edges[:, :, 0] + beam.edges[:, :, 1, ::-1])
    factory, lane = _total(loads).argmin(axis=1), jnp.arange(width)
    edge, taken = beam.edges[lane, factory, side], _total(beam.edges, 1)
    left = (totals + beam.idle[:, side] + beam.idle[:, 1 - side, ::-1] - _total(loads, 1)) / shop.factories
    others = (_total(loads, 1) - loads[lane, factory]) / max(1, shop.factories - 1) + left

    def scores(edge: Array, idle: Array, rest: Array, own: Array, others: Array, base: Array, free: Array) -> Array:
        """The bound is the mean of this factory's and the others', each with an equal part of the work left."""

        def step(machine: Any, carry: Any) -> Any:
            ready, here, there, share = carry
            before, part = edge[:, machine, None], times[machine] / shop.factories
            wait = jnp.maximum(ready - before, 0)
            ready = before + wait + times[machine]
            here = jnp.maximum(here, own[:, machine, None] + wait + (times[machine] - part))
            there = jnp.maximum(there, others[:, machine, None] - part)
            return ready, here, there, share + (idle[:, machine, None] + wait) / (rest[:, machine, None] + ready + 1)

        zero = jnp.zeros(free.shape, jnp.float32)
        _, here, there, share = unrolled(shop.machines, step, (zero, zero, zero, zero + base[:, None]))
        bound = here + (shop.factories - 1) * there
        return jnp.where(free, bound * (progress + (1 - progress) * caution * share / shop.machines), jnp.inf)

    base = _total(beam.idle[:, 1 - side] / (taken[:, 1 - side] + 1))
    free = (beam.place == 0) & beam.alive[:, None]
    parts = opaque((edge, beam.idle[:, side], taken[:, side] - edge, loads[lane, factory] + left, others, base, free))
    ranked = shared(scores, *parts)
    kept, alive = smallest(ranked.ravel(), width)
    parent, job = kept // shop.jobs, kept % shop.jobs
    factory, edge, time = factory[parent], edge[parent], times.T[job]
    total = jnp.cumsum(time, axis=1)
    grown = total + lax.cummax(edge - (total - time), axis=1)
    rank = jnp.where(side == 0, beam.level + 1, 2 * shop.jobs - beam.level)
    return Beam(
        beam.place[parent].at[lane, job].set(factory * (2 * shop.jobs + 1) + rank),
        beam.edges[parent].at[lane, factory, side].set(grown),
        beam.idle[parent].at[:, side].add(grown - edge - time),
        alive,
        beam.level + 1,
    )


def finished_orders(shop: PermutationDecoder, place: Array) -> Orders:
    """The individuals that rows of a complete beam's `place` stand for."""
    separators = jnp.broadcast_to(jnp.arange(1, shop.factories) * (2 * shop.jobs + 1), (len(place), shop.factories - 1))
    return Orders(jnp.argsort(jnp.concatenate([place, separators], axis=1), axis=1).astype(jnp.int32))
