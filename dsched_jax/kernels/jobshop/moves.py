"""Prices of the moves of critical operations, from heads and tails.

A price estimates the longest path through the operations that the move shifts. Each function prices a window of the
critical path at once, and gives NEVER for a move that could make a cycle or cannot shorten the path.
"""

from collections.abc import Iterator

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.jobshop.graph import Graph
from dsched_jax.kernels.lanes import settled
from dsched_jax.kernels.scalar import NEVER, take

REACH = 6
"""How many operations of its own block an operation may jump."""
MARGIN = REACH + 1
SLOTS = 3
"""How many places are priced on another machine."""


def block_prices(graph: Graph, window: Array) -> Iterator[tuple[int, Array]]:
    """For each jump from -REACH to REACH, the price of making it with each operation of a window but its margins.

    The window runs back in time, and a positive jump goes later. As in Balas and Vazacopoulos's estimate, the jumped
    operations are retimed. A jump must start or end at an end of the block.
    """
    size = len(window) - 2 * MARGIN
    machine, time, slot, *by_job = settled(
        lambda: (
            *(take(x, window) for x in (graph.machine, graph.time, graph.slot)),
            take(graph.end, window - 1),
            take(graph.tail, window + 1),
        )
    )
    ends, tails, *by_machine = settled(
        lambda: (
            take(graph.end, window),
            take(graph.tail, window),
            take(graph.end, take(graph.queue, slot - 1)),
            take(graph.tail, take(graph.queue, slot + 1)),
        )
    )

    def at(values: Array, jump: int) -> Array:
        return values[MARGIN - jump : MARGIN - jump + size]

    # Going earlier is going later with time reversed.
    for sign, (job_before, job_after), (machine_before, machine_after), beyond in (
        (1, by_job, by_machine, tails),
        (-1, by_job[::-1], by_machine[::-1], ends),
    ):
        own = at(machine, 0)
        possible, outermost = own >= 0, at(machine, -sign) != own
        free, longest = at(machine_before, 0), jnp.zeros_like(own)
        for jump in range(sign, sign * MARGIN, sign):
            possible &= (at(machine, jump) == own) & (at(beyond, jump) > at(job_after, 0))
            free = jnp.maximum(free, at(job_before, jump)) + at(time, jump)
            longest = jnp.maximum(longest, free + at(job_after, jump))
            through = (
                jnp.maximum(free, at(job_before, 0))
                + at(time, 0)
                + jnp.maximum(at(job_after, 0), at(machine_after, jump))
            )
            useful = possible & (outermost | (at(machine, jump + sign) != own))
            yield jump, jnp.where(useful, jnp.maximum(longest, through), NEVER)


def machine_prices(graph: Graph, node: Array, machine: Array, time: Array, depth: Array) -> tuple[Array, list[Array]]:
    """For nodes on other machines: the first slot worth trying, and the prices of it and the next ones.

    As Mastrolilli and Gambardella show, the best place lies after all that ends before the job predecessor does, and
    before all with a shorter tail than the job successor's. `2**depth` must exceed the length of every sequence.
    """
    ready, after, low, closing = settled(
        lambda: (
            take(graph.end, node - 1),
            take(graph.tail, node + 1),
            take(graph.opening, machine),
            take(graph.opening, machine + 1),
        )
    )

    def halve(step: Array, low: Array) -> Array:
        probe = jnp.minimum(low + (1 << (depth - 1 - step)), closing - 1)
        return jnp.where(take(graph.end, take(graph.queue, probe)) <= ready, probe, low)

    low = lax.fori_loop(0, depth, halve, low)
    prices, free, possible = [], ready, (node > 0) & (take(graph.machine, node) != machine)
    for offset in range(1, SLOTS + 1):
        following = take(graph.queue, low + offset)
        tail = take(graph.tail, following)
        prices.append(jnp.where(possible, free + time + jnp.maximum(after, tail), NEVER))
        free, possible = take(graph.end, following), possible & (tail > after)
    return low + 1, prices
