"""Move prices against full decodings."""

import graphlib

import jax
import jax.numpy as jnp
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.algorithms.flowshop.anneal import ANNEAL
from dsched_jax.algorithms.jobshop.memetic import TABU
from dsched_jax.engine.search import decoder_for
from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop import shifts
from dsched_jax.kernels.jobshop import graph as graphs
from dsched_jax.kernels.jobshop import moves
from dsched_jax.kernels.lanes import each
from dsched_jax.kernels.scalar import NEVER


@pytest.mark.parametrize("setups", [False, True])
def test_each_flow_shop_price_equals_a_full_decoding(setups):
    @jax.jit
    def priced(decoder, orders):
        def one(order):
            lines, zero = ln.lines_of(decoder, order), jnp.int32(0)
            job = lines.jobs[1, 1]
            inserted, replaced = (ln.prices(decoder, lines, zero, zero, job, replacing) for replacing in (False, True))
            return (
                inserted,
                replaced,
                ln.replacement_prices(decoder, lines, zero, zero + 1),
                ln.block_price(decoder, lines, (zero, zero), (zero + 1, zero), 2),
            )

        return each(one, orders)

    for seed in range(5):
        shop, random = plain.flow_shop(seed, 8, setups=setups), np.random.RandomState(seed)
        orders = np.array([np.insert(random.permutation(8), cut, 8) for cut in (2, 3, 4, 5, 6)])
        for order, inserted, replaced, by_job, by_block in zip(
            orders, *map(np.asarray, priced(ds.decoder(shop), orders))
        ):
            (own, other), span = (
                plain.lines(shop, order),
                lambda line, shop=shop: plain.run_lines(shop, [line]).makespan,
            )
            assert inserted[inserted < NEVER].tolist() == [
                span(own[:at] + other[:1] + own[at:]) for at in range(len(own) + 1)
            ]
            assert replaced[replaced < NEVER].tolist() == [
                span(own[:at] + other[:1] + own[at + 1 :]) for at in range(len(own))
            ]
            assert by_job[other].tolist() == [span([own[0], job, *own[2:]]) for job in other]
            assert by_block == span(other[:2] + own[2:])


@jax.jit
def priced_and_made(decoder, orders, moves, gaps, exchanges):
    def one(order, shift, gap, exchange):
        lines = shifts.widened(decoder, ln.lines_of(decoder, order))
        prices = jax.lax.cond(exchange, shifts.exchange_prices, shifts.insertion_prices, decoder, lines, shift)
        after = shifts.shifted(decoder, lines, shift, gap, exchange)
        return prices, ln.order_of(decoder, after.jobs, after.length), after, ln.refresh_all(decoder, after)

    return each(one, orders, moves, gaps, exchanges)


@pytest.mark.parametrize(("machines", "most", "setups"), [(3, 50, False), (5, 300, True), (34, 50, True)])
def test_each_shift_is_priced_as_a_full_decoding_and_made_as_priced(machines, most, setups):
    random, jobs = np.random.RandomState(0), 20
    table = random.randint(0, most, (machines, jobs, jobs)) if setups else None
    shop = ds.FlowShop(random.randint(0, most, (jobs, machines)), factories=3, setups=table)
    decoder, cases = decoder_for(ANNEAL, shop), []
    size = shifts.window_size(decoder)

    def setups_in(lines):
        return sum(table[:, a, b].sum() for line in lines for a, b in zip(line[:1] + line, line)) if setups else 0

    while len(cases) < 300:
        order, (factory, target), exchange = (
            random.permutation(jobs + 2),
            random.randint(3, size=2),
            len(cases) % 3 == 0,
        )
        lines = plain.lines(shop, order)
        own, other, within = lines[factory], lines[target], factory == target
        at, gap = random.randint(max(1, len(own))), random.randint(len(other) + 1)
        count, start = 1 if exchange else random.randint(1, 5), max(0, gap - random.randint(size))
        idle = within and (exchange or at <= gap <= at + count or not start <= at < start + size)
        if idle or at + count > len(own) or gap + exchange > len(other):
            continue
        before, run = setups_in(lines), own[at : at + count]
        own[at : at + count] = other[gap : gap + exchange]
        place = gap - count * (within and gap > at)
        other[place : place + exchange] = run
        shift = shifts.Shift(factory, at, count, target, start)
        cases.append(((order, shift, gap, exchange), lines, setups_in(lines) - before))

    stacked = jax.tree.map(lambda *parts: jnp.array(parts), *(case[0] for case in cases))
    prices, orders, kept, anew = jax.device_get(priced_and_made(decoder, *stacked))
    for index, ((_, shift, gap, _), lines, change) in enumerate(cases):
        spans = [plain.run_lines(shop, [line]).makespan if line else 0 for line in lines]
        there, here, priced_change = (part[index, gap - shift.start] for part in prices)
        assert (there, priced_change) == (spans[shift.target], change)
        assert shift.factory == shift.target or here == spans[shift.factory]
        assert plain.lines(shop, orders[index]) == lines and kept.span[index].tolist() == spans
    assert (kept.heads == anew.heads).all() and (kept.tails == anew.tails).all()


def longest_paths(graph):
    """Ends and tails from the machines' sequences alone; raises on a cycle."""
    nodes = [int(node) for node in graph.queue if node]
    before = {node: [n for n in (node - 1, int(graph.queue[graph.slot[node] - 1])) if n in nodes] for node in nodes}
    order = list(graphlib.TopologicalSorter(before).static_order())
    end, tail = np.zeros_like(graph.end), np.zeros_like(graph.end)
    for node in order:
        end[node] = max(end[before[node]], default=0) + graph.time[node]
    for node in reversed(order):
        tail[node] = max((tail[n] for n in nodes if node in before[n]), default=0) + graph.time[node]
    return end, tail


@jax.jit
def every_priced_move(decoder, individual):
    """The graph, and each move of a critical path with its price, its kind and the graph after it."""
    nodes, size = decoder.tables.nodes, decoder.operations
    graph = jax.tree.map(
        lambda x: x[0], each(lambda one: graphs.graph_of(decoder, nodes, one, decoder.place(one).operation), individual)
    )
    window = graphs.critical_path(
        graph, graph.end.argmax().astype(jnp.int32), jnp.uint32(5), moves.MARGIN, moves.MARGIN
    )[0]
    own = window[moves.MARGIN : -moves.MARGIN]
    found = [
        (graphs.Move(own, graph.machine[own], graph.time[own], graph.slot[own] + jump + (jump > 0)), price, own < 0)
        for jump, price in moves.block_prices(graph, window)
    ]
    node = jnp.repeat(own, nodes.times.shape[1])
    machine, time = decoder.option_machine[nodes.operation[own]].ravel(), nodes.times[nodes.operation[own]].ravel()
    slot, prices = moves.machine_prices(graph, node, machine, time, jnp.int32(6))
    found += [
        (graphs.Move(node, machine, time, slot + offset), price, node >= 0) for offset, price in enumerate(prices)
    ]
    move, price, elsewhere = jax.tree.map(lambda *parts: jnp.concatenate(parts), *found)
    stay = graphs.Move(own[0], graph.machine[own[0]], graph.time[own[0]], graph.slot[own[0]] + 1)
    move = jax.tree.map(lambda a, b: jnp.where(price < NEVER, a, b), move, stay)
    return (
        graph,
        move,
        price,
        elsewhere,
        each(lambda one: graphs.moved(graph, one, jnp.int32(0), jnp.int32(size)), move),
    )


def test_job_shop_moves_make_no_cycle_and_their_prices_hold():
    exact = total = 0
    for seed in range(25):
        decoder = decoder_for(TABU, plain.job_shop(seed, lengths=(4, 3, 4, 2, 3, 4), machines=(3,)))
        graph, move, prices, elsewhere, after = jax.device_get(
            every_priced_move(decoder, decoder.sample(jax.random.key(seed), 1))
        )
        for index in np.flatnonzero(prices < NEVER):
            moved, node = jax.tree.map(lambda x, i=index: x[i], after), move.node[index]
            end, tail = longest_paths(moved)
            assert (moved.end == end).all() and (moved.tail == tail).all()
            assert (moved.position[moved.order] == np.arange(decoder.operations)).all()
            assert moved.opening[moved.machine[node]] < moved.slot[node] < moved.opening[moved.machine[node] + 1]
            # A price never understates the path through the operation, and nothing else grows past the old makespan.
            through = end[node] + tail[node] - moved.time[node]
            assert through <= prices[index] and end.max() <= max(prices[index], graph.end.max())
            before, following = moved.queue[moved.slot[node] - 1], moved.queue[moved.slot[node] + 1]
            if elsewhere[index] and (end[before], tail[following]) == (graph.end[before], graph.tail[following]):
                assert through == prices[index]
                exact += 1
            total += 1
    assert exact > 100 and total > exact + 100
