"""Exact prices for moving a run of jobs to each gap of a window of one line, or exchanging a job with each job there.

Nothing is edited to find them, so a move that is refused costs no update of heads and tails. All of this runs inside
`each`.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.decoder import pack, unpack
from dsched_jax.kernels.flowshop import lines as ln
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.lanes import opaque, settled
from dsched_jax.kernels.scalar import MOST_UNROLLED, NEVER, block, choose, get, put, take, unrolled

LONGEST_RUN = 4
WIDEST = 104
Words = Any
"""Packed times by word and gap, or None for no setups."""


class Links(NamedTuple):
    """An instance's setups, packed so that those of one job lie together."""

    into: Array
    """`[job, word, previous job]`."""
    out_of: Array
    """`[job, word, next job]`."""
    total: Array
    """Over all machines, flat by previous and next job."""
    spread: Array
    """The standard deviation of a setup."""


class Shift(NamedTuple):
    """So many `jobs` from position `at` of a line, and the window of `target`'s gaps that begins at `start`."""

    factory: Array
    at: Array
    jobs: Array
    target: Array
    start: Array


class Prices(NamedTuple):
    """One entry for each gap of the window."""

    there: Array
    """The target's makespan; NEVER where there is no such move."""
    here: Array
    """That of the line which the jobs leave, unless it is the target."""
    setups: Array
    """The change in the sum of all setups."""


def links_of(shop: FlowShop) -> Links | None:
    if shop.setups is None:
        return None
    decoder = PermutationDecoder.build(shop)
    setups = np.asarray(decoder.setups)
    words = pack(setups, decoder.bits)
    into, out_of = words.transpose(1, 2, 0).copy(), words.transpose(0, 2, 1).copy()
    arrays: Any = into, out_of, setups.sum(axis=2, dtype=np.float32).ravel(), np.float32(shop.setups.std())
    return Links(*arrays)


def window_size(shop: PermutationDecoder) -> int:
    """Whole vectors, and a little more than an even share of the jobs."""
    return min(WIDEST, 8 * math.ceil((1.04 * shop.jobs / shop.factories + 1) / 8))


def widened(shop: PermutationDecoder, lines: ln.Lines) -> ln.Lines:
    """Lines with room for a window that begins at any gap."""
    more = (0, window_size(shop) + LONGEST_RUN)
    heads, tails = (jnp.pad(paths, ((0, 0), (0, 0), more)) for paths in (lines.heads, lines.tails))
    return lines._replace(jobs=jnp.pad(lines.jobs, ((0, 0), more), constant_values=shop.jobs), heads=heads, tails=tails)


def run_of(shop: PermutationDecoder, lines: ln.Lines, factory: Array, at: Array, count: Array) -> Array:
    """A line's `count` jobs from `at`, filled up with "no job"."""
    jobs = block(lines.jobs, (factory, at + 1), (1, LONGEST_RUN))[0]
    return jnp.where(jnp.arange(LONGEST_RUN) < count, jobs, shop.jobs)


def _heads(shop: PermutationDecoder, lines: ln.Lines, factory: Array, gap: Array, size: int) -> Array:
    return block(lines.heads, (factory, 0, gap), (1, shop.machines, size))[0]


def _tails(shop: PermutationDecoder, lines: ln.Lines, factory: Array, gap: Array, size: int) -> Array:
    return block(lines.tails, (factory, 0, shop.jobs - get(lines.length, factory) + gap), (1, shop.machines, size))[0]


def _words(shop: PermutationDecoder, rows: Array, jobs: Array) -> Words:
    """These jobs' columns of a packed table `[word, job]`."""
    return [take(row, jobs) for row in rows] if shop.machines <= MOST_UNROLLED else rows[:, jobs]


def _field(shop: PermutationDecoder, words: Words, machine: Any) -> Any:
    return 0 if words is None else unpack(words[machine // (32 // shop.bits)], machine, shop.bits).astype(jnp.int32)


def _sum_of(shop: PermutationDecoder, words: Words) -> Array:
    start = jnp.zeros(len(words[0]), jnp.float32)
    return unrolled(shop.machines, lambda machine, total: total + _field(shop, words, machine), start)


def _closed_up(shop: PermutationDecoder, lines: ln.Lines, shift: Shift, size: int) -> Array:
    """`[machines, size]`: the window's tails before the run and its heads after it, once the run has left the line.

    For a run that leaves for another line, it holds nothing of use.
    """
    factory, at, count, target, start = shift
    stop = at + count

    def job(position: Array) -> Array:
        return get(lines.jobs, factory, position + 1)

    def tail(trip: Array, paths: Array) -> Array:
        gap = at - trip
        return ln.extend(shop, paths, 0, gap - start, job(gap - 1), job(jnp.where(trip == 0, stop, gap)), False)

    def head(gap: Array, paths: Array) -> Array:
        return ln.extend(shop, paths, 0, gap - start, job(gap), job(jnp.where(gap == stop, at, gap) - 1), True)

    paths = jnp.zeros((1, shop.machines, size + LONGEST_RUN), shop.time_type)
    paths = put(paths, (0, 0, jnp.maximum(at - start, 0)), _tails(shop, lines, factory, stop, 1))
    paths = put(paths, (0, 0, jnp.maximum(stop - start, 0)), _heads(shop, lines, factory, at, 1))
    within = factory == target
    paths = lax.fori_loop(0, within * (at - start), tail, paths)
    last = within * jnp.minimum(get(lines.length, factory), start + size - 1)
    return lax.fori_loop(stop, last, head, paths)[0, :, :size]


def _span(shop: PermutationDecoder, size: int, jobs: int, head: Any, setup: Any, time: Any, tail: Any) -> Array:
    """The longest path through `jobs` jobs in a row. The four functions take a machine, and the middle two a job."""

    def step(machine: Any, carry: tuple[list[Array], Array]) -> tuple[list[Array], Array]:
        ends, end = [], head(machine)
        for index in range(jobs):
            end = jnp.maximum(carry[0][index], end + setup(index, machine)) + time(index, machine)
            ends.append(end)
        return ends, jnp.maximum(carry[1], end + tail(machine))

    zeros = jnp.zeros(size, jnp.int32)
    return unrolled(shop.machines, step, ([zeros] * jobs, zeros))[1]


def _through_run(shop: PermutationDecoder, run: Array, heads: Array, tails: Array, into: Words, out_of: Words) -> Array:
    """The makespan with `run` between each column of the heads and the tails."""
    inner = [] if shop.setups is None else [get(shop.setups, *pair) for pair in pairwise(run)]
    times, inner = opaque((take(shop.times, run), inner))

    def setup(index: int, machine: Any) -> Any:
        return _field(shop, into, machine) if index == 0 or not inner else get(inner[index - 1], machine)

    return _span(
        shop,
        heads.shape[1],
        len(run),
        lambda machine: get(heads, machine).astype(jnp.int32),
        setup,
        lambda index, machine: get(times, index, machine),
        lambda machine: get(tails, machine).astype(jnp.int32) + _field(shop, out_of, machine),
    )


def _link(shop: PermutationDecoder, previous: Array, job: Array) -> Array:
    index = previous * (shop.jobs + 1) + job
    return (take if index.ndim else get)(shop.tables.total, index)


def insertion_prices(shop: PermutationDecoder, lines: ln.Lines, shift: Shift) -> Prices:
    """The run in each gap. Gaps keep the numbers that they have while the run is still in its line.

    Within one line, the window must hold the gap `shift.at`.
    """
    factory, at, count, target, start = shift
    size, links, within = window_size(shop), shop.tables, factory == target
    gap = start + jnp.arange(size)
    run, jobs = settled(
        lambda: (run_of(shop, lines, factory, at, count), block(lines.jobs, (target, start), (1, size + 1))[0])
    )
    before, first, last, after = (get(lines.jobs, factory, at + i) for i in (0, 1, count, count + 1))
    closed = _closed_up(shop, lines, shift, size)
    heads, tails = opaque(
        (
            jnp.where(within & (gap > at), closed, _heads(shop, lines, target, start, size)),
            jnp.where(within & (gap < at), closed, _tails(shop, lines, target, start, size)),
        )
    )
    joined = _heads(shop, lines, factory, at, 1)[:, 0] + _tails(shop, lines, factory, at + count, 1)[:, 0]
    into = out_of = None
    setups = jnp.zeros(size, jnp.float32)
    if shop.setups is not None:
        joined = joined + get(shop.setups, before, after)
        saved = _link(shop, before, first) + _link(shop, last, after) - _link(shop, before, after)
        into, out_of, cut, saved = opaque(
            (
                _words(shop, get(links.into, first), jobs[:-1]),
                _words(shop, get(links.out_of, last), jobs[1:]),
                _link(shop, jobs[:-1], jobs[1:]),
                saved,
            )
        )
        setups = _sum_of(shop, into) + _sum_of(shop, out_of) - cut - saved
    possible = (gap <= get(lines.length, target)) & ~(within & (gap >= at) & (gap <= at + count))
    there = jnp.where(possible, _through_run(shop, run, heads, tails, into, out_of), NEVER)
    return Prices(there, jnp.full(size, joined.max(), jnp.int32), setups)


def exchange_prices(shop: PermutationDecoder, lines: ln.Lines, shift: Shift) -> Prices:
    """The job at `shift.at` in exchange for the job after each gap of another line."""
    factory, at, _, target, start = shift
    size, links = window_size(shop), shop.tables
    jobs = settled(lambda: block(lines.jobs, (target, start), (1, size + 2))[0])
    before, job, after = (get(lines.jobs, factory, at + i) for i in range(3))
    heads, tails, head, tail, times = opaque(
        (
            _heads(shop, lines, target, start, size),
            _tails(shop, lines, target, start + 1, size),
            _heads(shop, lines, factory, at, 1)[:, 0].astype(jnp.int32),
            _tails(shop, lines, factory, at + 1, 1)[:, 0].astype(jnp.int32),
            _words(shop, shop.time_words, jobs[1:-1]),
        )
    )
    words: Any = [None] * 4
    setups = jnp.zeros(size, jnp.float32)
    if shop.setups is not None:
        *words, cut, saved = opaque(
            (
                _words(shop, get(links.into, job), jobs[:-2]),
                _words(shop, get(links.out_of, job), jobs[2:]),
                _words(shop, get(links.out_of, before), jobs[1:-1]),
                _words(shop, get(links.into, after), jobs[1:-1]),
                _link(shop, jobs[:-1], jobs[1:]),
                _link(shop, before, job) + _link(shop, job, after),
            )
        )
        setups = sum(_sum_of(shop, part) for part in words) - cut[:-1] - cut[1:] - saved
    there = _through_run(shop, job[None], heads, tails, *words[:2])
    here = _span(
        shop,
        size,
        1,
        lambda machine: get(head, machine),
        lambda _, machine: _field(shop, words[2], machine),
        lambda _, machine: _field(shop, times, machine),
        lambda machine: get(tail, machine) + _field(shop, words[3], machine),
    )
    return Prices(jnp.where(start + jnp.arange(size) < get(lines.length, target), there, NEVER), here, setups)


def shifted(shop: PermutationDecoder, lines: ln.Lines, shift: Shift, gap: Array, exchanges: Array) -> ln.Lines:
    """The lines once the run has gone to this gap of the target; with `exchanges`, in place of the job after it."""
    factory, at, count, target, _ = shift
    back = jnp.int32(exchanges)
    runs, edits = settled(
        lambda: (
            jnp.stack([run_of(shop, lines, target, gap, back), run_of(shop, lines, factory, at, count)]),
            jnp.array(
                [[factory, at, count, back], [target, gap - count * ((factory == target) & (gap > at)), back, count]]
            ),
        )
    )

    def edit(trip: Array, lines: ln.Lines) -> ln.Lines:
        own, first, removed, added = (get(edits, trip, part) for part in range(4))

        def edited() -> tuple[Array, Array]:
            line = get(lines.jobs, own)
            offset = jnp.arange(len(line)) - first - 1
            padded = jnp.pad(line, LONGEST_RUN, constant_values=shop.jobs)
            line = jnp.where(offset < 0, line, block(padded, (LONGEST_RUN + removed - added,), line.shape))
            for index in range(LONGEST_RUN):
                line = jnp.where((offset == index) & (index < added), get(runs, trip, index), line)
            return line, get(lines.length, own) + added - removed

        line, length = settled(edited)
        lines = lines._replace(jobs=put(lines.jobs, own, line), length=put(lines.length, own, length))
        # Within one line, only the second edit is followed by a refresh, which covers both.
        stale = jnp.where(trip == 0, length, jnp.minimum(at, first)), trip * (jnp.maximum(at, first) + count)
        return ln.refresh(shop, lines, own, *choose(factory == target, stale, (first, first + added)))

    return lax.fori_loop(0, 2, edit, lines)
