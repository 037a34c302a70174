"""One job shop solution as a disjunctive graph that a move updates in place. All of this runs inside `each`.

Operations are nodes, numbered job by job with a dummy before and after each job, so that a node's neighbours in its
job are the numbers next to it. Node 0 is a dummy, and also separates the machines' sequences. A dummy's paths are 0.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances import limits
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.lanes import mode, settled
from dsched_jax.kernels.scalar import get, put, put_many, repeat, take


class Nodes(NamedTuple):
    """An instance's tables for the graph."""

    node: Array
    """Of each operation."""
    operation: Array
    """Of each node; 0 for a dummy."""
    times: Array
    """`option_time` with no zeros, since the rules against cycles compare path lengths. If there are zeros, they
    become 1 and all other times are scaled up, as far as the horizon allows, so that the best order stays the best."""
    shift: Array
    """Bits to drop from a change of makespan, so that it fits a packed key."""


def nodes_of(shop: JobShop, option_time: np.ndarray) -> Nodes:
    node = np.arange(shop.operations) + shop.job_of + 1
    operation = np.zeros(shop.operations + shop.jobs + 1, np.int32)
    operation[node] = np.arange(shop.operations)
    zeros = int((shop.times == 0).any(axis=(0, 2)).sum())
    times = np.maximum(option_time * min(zeros + 1, limits.HORIZON // max(1, shop.horizon)), 1).astype(np.int32)
    return Nodes(node.astype(np.int32), operation, times, np.int32(max(0, int(times.max()).bit_length() - 11)))  # type: ignore[arg-type]


class Graph(NamedTuple):
    order: Array
    """A topological order of the nodes, factory by factory."""
    position: Array
    queue: Array
    """All machines' sequences, with a 0 before and after each."""
    slot: Array
    """Each node's index in `queue`."""
    opening: Array
    """The index of the 0 before each machine's sequence, and of the last 0."""
    machine: Array
    time: Array
    end: Array
    """The longest path up to each node's end."""
    tail: Array
    """The longest path from each node's start."""


class Move(NamedTuple):
    node: Array
    machine: Array
    time: Array
    slot: Array
    """The node goes before what is now at this index of `queue`."""


def _paths(graph: Graph, lengths: Array, first: Any, stop: Any, direction: int) -> Array:
    """Recompute ends (direction 1) or tails (-1) at the positions from `first` to before `stop`."""
    size = len(graph.order)

    def visit(at: Array, lengths: Array) -> Array:
        node = get(graph.order, at)
        neighbour = get(graph.queue, get(graph.slot, node) - direction)
        return put(
            lengths, node, jnp.maximum(get(lengths, node - direction), get(lengths, neighbour)) + get(graph.time, node)
        )

    # Visiting a node again changes nothing, so loops may overrun: to a whole trip here, to every node on an
    # accelerator.
    if not mode().native:
        return repeat(size, lambda trip, x: visit(trip if direction > 0 else size - 1 - trip, x), lengths, unroll=4)

    def four(trip: Array, lengths: Array) -> Array:
        for step in range(4):
            lengths = visit(first + 4 * trip + step if direction > 0 else stop - 1 - 4 * trip - step, lengths)
        return lengths

    return lax.fori_loop(0, (stop - first + 3) // 4, four, lengths)


def graph_of(decoder: ActiveDecoder, nodes: Nodes, individual: Choices, operations: Array) -> Graph:
    """The graph in which each machine runs its operations in the order of `operations`, which is grouped by factory."""
    rows = decoder.rows(individual.factory)
    option = rows * nodes.times.shape[1] + lax.rem(individual.choice, take(decoder.option_count, rows))
    machines, zeros = take(decoder.option_machine.ravel(), option), jnp.zeros_like(nodes.operation)
    order, total = take(nodes.node, operations), decoder.factories * decoder.machines
    machine, time, position = put_many(
        (zeros - 1, zeros, zeros),
        (nodes.node, nodes.node, order),
        (machines, take(nodes.times.ravel(), option), jnp.arange(len(order))),
        1,
    )
    counts = repeat(
        len(order), lambda at, n: put(n, get(machines, at), get(n, get(machines, at)) + 1), jnp.zeros(total, jnp.int32)
    )
    opening = repeat(total, lambda m, o: put(o, m + 1, get(o, m) + get(counts, m) + 1), jnp.zeros(total + 1, jnp.int32))

    def append(at: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        queue, slots, filled = carry
        node = get(order, at)
        slot = settled(lambda: get(filled, get(machine, node)) + 1)
        return put(queue, slot, node), put(slots, node, slot), put(filled, get(machine, node), slot)

    queue, slot, _ = repeat(len(order), append, (jnp.zeros(len(order) + total + 1, jnp.int32), zeros, opening))
    graph = Graph(order, position, queue, slot, opening, machine, time, zeros, zeros)
    return graph._replace(end=_paths(graph, zeros, 0, len(order), 1), tail=_paths(graph, zeros, 0, len(order), -1))


def _reordered(graph: Graph, node: Array, first: Array, last: Array, ready: Array, after: Array) -> tuple[Array, Array]:
    """A stable partition of the positions from `first` to `last` around the node, in place of a sort.

    What ends by `ready` or has a tail above `after` goes before it. That set holds all its own ancestors.
    """

    def sift(at: Array, carry: tuple[Array, Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array, Array]:
        order, position, later, ahead, behind = carry
        other = settled(lambda: get(order, at))
        before = (get(graph.end, other) <= ready) | (get(graph.tail, other) > after)
        steps = jnp.int32(before & (other != node)), jnp.int32(~before & (other != node))
        return (
            put(order, ahead, other),
            put(position, other, ahead),
            put(later, behind, other),
            ahead + steps[0],
            behind + steps[1],
        )

    start = graph.order, graph.position, put(jnp.zeros(len(graph.order) + 1, jnp.int32), 0, node), first, jnp.int32(1)
    order, position, later, ahead, _ = lax.fori_loop(first, last + 1, sift, start)

    def restore(at: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        other = get(later, at - ahead)
        return put(carry[0], at, other), put(carry[1], other, at)

    return lax.fori_loop(ahead, last + 1, restore, (order, position))


def moved(graph: Graph, move: Move, first: Array, stop: Array) -> Graph:
    """The graph after a move that makes no cycle, in the factory whose nodes are at positions `first` to `stop`."""
    node = move.node

    def read() -> Any:
        before, after, here = get(graph.queue, move.slot - 1), get(graph.queue, move.slot), get(graph.position, node)
        low = jnp.where(after > 0, jnp.minimum(here, get(graph.position, after)), here)
        high = jnp.where(before > 0, jnp.maximum(here, get(graph.position, before)), here)
        tail = jnp.maximum(get(graph.tail, node + 1), get(graph.tail, after))
        return get(graph.slot, node), low, high, get(graph.end, node - 1), tail

    source, low, high, ready, after = settled(read)
    order, position = _reordered(graph, node, low, high, ready, after)
    target = move.slot - (move.slot > source)

    def shifted(slot: Array) -> Array:
        return slot - ((slot > source) & (slot <= target)) + ((slot >= target) & (slot < source))

    at, padded = jnp.arange(len(graph.queue)), jnp.pad(graph.queue, 1)
    queue = jnp.where(
        (at >= source) & (at < target), padded[2:], jnp.where((at > target) & (at <= source), padded[:-2], graph.queue)
    )
    graph = graph._replace(
        order=order,
        position=position,
        queue=put(queue, target, node),
        slot=put(shifted(graph.slot), node, target),
        opening=shifted(graph.opening),
        machine=put(graph.machine, node, move.machine),
        time=put(graph.time, node, move.time),
    )
    return graph._replace(
        end=_paths(graph, graph.end, low, stop, 1), tail=_paths(graph, graph.tail, first, high + 1, -1)
    )


def last_nodes(decoder: ActiveDecoder, graph: Graph, factory: Array) -> Array:
    """The last node of each machine of a factory."""
    return take(
        graph.queue, lax.dynamic_slice_in_dim(graph.opening, factory * decoder.machines + 1, decoder.machines) - 1
    )


def critical_path(graph: Graph, last: Array, coins: Array, margin: int, room: int) -> tuple[Array, Array]:
    """A longest path back from `last`, between `margin` and `room` zeros; and its length. `coins` break ties."""

    def step(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        path, length, node = carry
        on_machine = get(graph.queue, get(graph.slot, node) - 1)
        by_job, by_machine = get(graph.end, node - 1), get(graph.end, on_machine)
        coin = (coins >> (jnp.uint32(length) & 31)) & 1 == 1
        previous = jnp.where(
            (by_job > by_machine) | ((by_job == by_machine) & coin & (by_job > 0)), node - 1, on_machine
        )
        return put(path, margin + length, node), length + 1, previous

    start = jnp.zeros(margin + len(graph.order) + room, jnp.int32), jnp.int32(0), last
    return lax.while_loop(lambda carry: carry[2] > 0, step, start)[:2]
