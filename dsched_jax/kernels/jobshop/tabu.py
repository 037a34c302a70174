"""Tabu search on one job shop individual whose jobs stay in their factories."""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.jobshop import moves
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.jobshop.graph import Graph, Move, Nodes, critical_path, graph_of, last_nodes, moved
from dsched_jax.kernels.lanes import settled
from dsched_jax.kernels.scalar import NEVER, Dice, choose, get, least, put, repeat, take

MOST_OPTIONS = 4
"""Other machines that are priced for each operation in one iteration."""
_NONE = 2**31 - 1


class Settings(NamedTuple):
    iterations: Any
    tenure: Any
    """A moved operation rests for 2 iterations and up to this many more."""
    thrift: Any
    """In sixteenths, what a unit of added work counts against a move, beside a unit of makespan."""


def window_size(decoder: ActiveDecoder) -> int:
    """How much of the critical path is priced in one iteration."""
    return 16 if decoder.operations <= 80 * decoder.factories else 32


def moves_per_iteration(decoder: ActiveDecoder) -> int:
    """Most of these are ruled out by their price."""
    options = min(MOST_OPTIONS, decoder.option_time.shape[1] - 1)
    return window_size(decoder) * (2 * moves.REACH + options * moves.SLOTS)


class _Search(NamedTuple):
    graph: Graph
    resting: Array
    """The iteration until which each node is tabu."""
    spans: Array
    """Each factory's best makespan."""
    best: tuple[Array, Array, Array]
    """The order, machines and queue that give those."""


def choose_move(
    dice: Dice,
    decoder: ActiveDecoder,
    nodes: Nodes,
    graph: Graph,
    factory: Array,
    is_tabu: Any,
    record: Array,
    thrift: Any,
    depth: Array,
) -> tuple[Move, Array]:
    """The cheapest move of a window of the factory's critical path, and whether there is any.

    A tabu move counts only if its price beats `record`, or as a random last resort.
    """
    size = window_size(decoder)
    last = settled(lambda: last_nodes(decoder, graph, factory))
    span, index = least(-take(graph.end, last))
    path, length = critical_path(graph, get(last, index), dice.bits(), moves.MARGIN, size + moves.MARGIN)
    offset = jnp.clip(dice.below(length + size // 2) - 3 * size // 4, 0, jnp.maximum(length - size, 0))
    window = settled(lambda: lax.dynamic_slice_in_dim(path, offset, size + 2 * moves.MARGIN))
    own = window[moves.MARGIN : -moves.MARGIN]
    tabu = settled(lambda: is_tabu(own))

    def key(price: Array, extra: Any, tabu: Array, noise: Array, code: int) -> Array:
        # One minimum over packed keys picks the move, breaks ties at random and says which move it was.
        change = jnp.clip((price + span + extra) >> nodes.shift, -(2**14), 2**14 - 2) + 2**14
        change = jnp.where(tabu & (price >= record), 2**15 - 1, change)
        return jnp.where(price < NEVER, change << 15 | ((noise >> code) & 1023) << 5 | code, _NONE)

    noise = settled(lambda: (dice.bits(size) >> 1).astype(jnp.int32))
    keys = [key(price, 0, tabu, noise, jump + moves.REACH) for jump, price in moves.block_prices(graph, window)]
    best, index = least(settled(lambda: reduce(jnp.minimum, keys)))
    node, jump = get(own, index), (best & 31) - moves.REACH
    move = Move(node, get(graph.machine, node), get(graph.time, node), get(graph.slot, node) + jump + (jump > 0))

    width = nodes.times.shape[1]
    if (tried := min(MOST_OPTIONS, width - 1)) == 0:
        return move, best < _NONE

    def others() -> tuple[Array, Array]:
        """A run of each node's options from a random one, around the machine that it is on."""
        row = factory * decoder.operations + take(nodes.operation, own)
        count, present = take(decoder.option_count, row), take(graph.machine, own)
        start = (noise >> 15) * (count - 1) >> 16 if tried < width - 1 else jnp.zeros_like(count)
        row, count, present, start = settled(lambda: (row, count, present, start))
        option = start + jnp.arange(tried)[:, None]
        option = jnp.minimum(jnp.where(option >= count - 1, option - (count - 1), option), width - 2) + row * width
        option = (option + (take(decoder.option_machine.ravel(), option) >= present)).ravel()
        return take(decoder.option_machine.ravel(), option), take(nodes.times.ravel(), option)

    machine, time = settled(others)
    candidates, tabu, noise = settled(
        lambda: (jnp.tile(own, tried), jnp.tile(tabu, tried), (dice.bits(size * tried) >> 1).astype(jnp.int32))
    )
    slot, prices = moves.machine_prices(graph, candidates, machine, time, depth)
    extra = (((time - take(graph.time, candidates)) >> nodes.shift) * thrift + 8) >> 4 << nodes.shift
    keys = [key(price, extra, tabu, noise, code) for code, price in enumerate(prices)]
    rival, index = least(settled(lambda: reduce(jnp.minimum, keys)))
    elsewhere = Move(get(candidates, index), get(machine, index), get(time, index), get(slot, index) + (rival & 31))
    return choose(rival < best, elsewhere, move), jnp.minimum(rival, best) < _NONE


def search_depth(decoder: ActiveDecoder, graph: Graph) -> Array:
    """Enough halvings to search any machine's sequence."""
    return 32 - lax.clz(jnp.diff(graph.opening).max())


def tabu_search(
    dice: Dice, decoder: ActiveDecoder, nodes: Nodes, individual: Choices, operations: Array, settings: Settings
) -> tuple[Choices, Array]:
    """The best individual found from the one whose operations run in this order, and each operation's predecessor on
    its machine. Each iteration works on the factory whose best makespan is the largest.
    """
    graph = graph_of(decoder, nodes, individual, operations)
    factories = jnp.arange(decoder.factories + 1)
    bounds = take(graph.opening, factories * decoder.machines) - factories * decoder.machines

    def span_of(graph: Graph, factory: Array) -> Array:
        return take(graph.end, last_nodes(decoder, graph, factory)).max()

    def iterate(iteration: Array, search: _Search) -> _Search:
        roll, graph = dice.at(iteration), search.graph
        record, factory = least(-search.spans)
        move, any_move = settled(
            lambda: choose_move(
                roll,
                decoder,
                nodes,
                graph,
                factory,
                lambda own: take(search.resting, own) > iteration,
                -record,
                settings.thrift,
                search_depth(decoder, graph),
            )
        )
        # With no move at all, a node is put back where it is.
        node = get(graph.order, get(bounds, factory))
        stay = Move(node, get(graph.machine, node), get(graph.time, node), get(graph.slot, node) + 1)
        move = settled(lambda: choose(any_move, move, stay))
        graph = moved(graph, move, get(bounds, factory), get(bounds, factory + 1))
        span = settled(lambda: span_of(graph, factory))
        best = lax.fori_loop(
            0, jnp.int32(span <= -record), lambda _, __: (graph.order, graph.machine, graph.queue), search.best
        )
        resting = put(search.resting, move.node, iteration + 3 + roll.below(settings.tenure + 1))
        return _Search(graph, resting, put(search.spans, factory, jnp.minimum(span, -record)), best)

    spans = repeat(decoder.factories, lambda f, spans: put(spans, f, span_of(graph, f)), factories[1:])
    start = _Search(graph, jnp.zeros_like(graph.slot), spans, (graph.order, graph.machine, graph.queue))
    order, machine, queue = lax.fori_loop(0, settings.iterations, iterate, start).best
    options = take(decoder.option_machine, decoder.rows(individual.factory))
    choice = (options < take(machine, nodes.node)[:, None]).sum(axis=1, dtype=jnp.int32)
    before = repeat(
        len(queue) - 1, lambda at, before: put(before, get(queue, at + 1), get(queue, at)), jnp.zeros_like(machine)
    )
    return Choices(take(decoder.job_of, take(nodes.operation, order)), individual.factory, choice), take(
        before, nodes.node
    )
