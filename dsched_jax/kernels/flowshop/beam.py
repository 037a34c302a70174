"""Beam search that extends the least loaded factory at either end, after Libralesso and others.

A partial schedule is ranked by its machine bound and, while it is young, by its share of idle time. Setups are not
part of the ranking.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.lanes import shared
from dsched_jax.kernels.scalar import unrolled

CHILDREN = 6
"""The most that one partial schedule passes on."""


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


def extend(shop: PermutationDecoder, beam: Beam, caution: Any) -> Beam:
    """Place one more job. `caution` weighs the idle share against the bound."""
    width, side = len(beam.alive), beam.level // shop.factories % 2
    times = _flipped(side, shop.times_by_machine[:, :-1].astype(jnp.float32), 0)
    totals, progress = times.sum(axis=1), (beam.level + 1) / shop.jobs
    factory = (beam.edges[:, :, 0] + beam.edges[:, :, 1, ::-1]).max(axis=2).argmin(axis=1)
    edge, children = beam.edges[jnp.arange(width), factory, side], min(CHILDREN, shop.jobs)

    def best_children(edge: Array, idle: Array, taken: Array, free: Array) -> tuple[Array, Array]:
        own, other = idle[:, side], idle[:, 1 - side]
        rest = taken[:, side] - edge
        load = totals + own + other[:, ::-1]

        def step(machine: Any, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            ready, bound, share = carry
            before = edge[:, machine, None]
            wait = jnp.maximum(ready - before, 0)
            ready = before + wait + times[machine]
            share += (own[:, machine, None] + wait) / (rest[:, machine, None] + ready + 1)
            return ready, jnp.maximum(bound, load[:, machine, None] + wait), share

        zero = jnp.zeros(free.shape, jnp.float32)
        settled_share = unrolled(shop.machines, lambda m, total: total + other[:, m] / (taken[:, 1 - side, m] + 1), zero[:, 0])
        _, bound, share = unrolled(shop.machines, step, (zero, zero, zero))
        score = bound * (progress + (1 - progress) * caution * (share + settled_share[:, None]) / shop.machines)
        return lax.top_k(jnp.where(free, -score, -jnp.inf), children)

    scores, jobs = shared(best_children, edge, beam.idle, beam.edges.sum(axis=1), (beam.place == 0) & beam.alive[:, None])
    scores, kept = lax.top_k(scores.ravel(), width)
    parent, job, lane = kept // children, jobs.ravel()[kept], jnp.arange(width)
    factory, edge, time = factory[parent], edge[parent], times.T[job]
    total = jnp.cumsum(time, axis=1)
    grown = total + lax.cummax(edge - (total - time), axis=1)
    rank = jnp.where(side == 0, beam.level + 1, 2 * shop.jobs - beam.level)
    return Beam(
        beam.place[parent].at[lane, job].set(factory * (2 * shop.jobs + 1) + rank),
        beam.edges[parent].at[lane, factory, side].set(grown),
        beam.idle[parent].at[:, side].add(grown - edge - time),
        scores > -jnp.inf,
        beam.level + 1,
    )


def finished_orders(shop: PermutationDecoder, place: Array) -> Orders:
    """The individuals that rows of a complete beam's `place` stand for."""
    separators = jnp.broadcast_to(jnp.arange(1, shop.factories) * (2 * shop.jobs + 1), (len(place), shop.factories - 1))
    return Orders(jnp.argsort(jnp.concatenate([place, separators], axis=1), axis=1).astype(jnp.int32))
