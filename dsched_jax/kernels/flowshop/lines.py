"""One flow shop solution, whole or partial, as a line of jobs per factory with its heads and tails.

Heads are stored from a line's start and tails from its end, so an edit leaves the heads before it and the tails after
it in place. With both, a job is priced at a whole block of positions in one vector operation (Taillard's
acceleration, with setups too). Gap `i` of a line lies before its job `i`. All of this runs inside `each`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels import genes
from dsched_jax.kernels.decoder import unpack
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.lanes import mode, settled
from dsched_jax.kernels.scalar import MOST_UNROLLED, NEVER, block, choose, get, least, put, repeat, take, unrolled

BLOCK = 16
MOST_BLOCK = 15
"""The longest block of jobs that `block_price` takes."""


class Lines(NamedTuple):
    jobs: Array
    """`[factories, room]`: job `i` of a line is at `i + 1`, with "no job" on both sides."""
    length: Array
    span: Array
    """Each factory's makespan."""
    heads: Array
    """`[factories, machines, room]`: when the jobs before each gap end."""
    tails: Array
    """The longest path from the start of the job after each gap. A line's last gap is at `shop.jobs`."""


class Place(NamedTuple):
    span: Array
    """The factory's makespan with the job there."""
    factory: Array
    gap: Array


def block_size(shop: PermutationDecoder) -> int:
    """The CPU prices only the blocks that a line fills; an accelerator takes all positions at once."""
    return BLOCK if mode().native else shop.jobs + 1


def _setup(shop: PermutationDecoder, previous: Array, job: Array, machine: Any) -> Any:
    if shop.setup_words is None:
        return 0
    index = (previous * (shop.jobs + 1) + job) * len(shop.time_words) + machine // (32 // shop.bits)
    return unpack((take if index.ndim else get)(shop.setup_words, index), machine, shop.bits).astype(shop.time_type)


def _time(shop: PermutationDecoder, job: Array, machine: Any) -> Array:
    return get(shop.times, job, machine).astype(shop.time_type)


def extend(
    shop: PermutationDecoder, paths: Array, factory: Any, source: Array, job: Array, other: Array, forwards: bool
) -> Array:
    """Heads or tails with the column next to `source` filled in, where `job` comes next to `other`."""
    pair = (other, job) if forwards else (job, other)

    def end(paths: Array, step: Any, ready: Array) -> Array:
        machine = step if forwards else shop.machines - 1 - step
        return jnp.maximum(ready, get(paths, factory, machine, source) + _setup(shop, *pair, machine)) + _time(
            shop, job, machine
        )

    def column() -> list[Array]:
        ends = [jnp.zeros((), shop.time_type)]
        for step in range(shop.machines):
            ends.append(end(paths, step, ends[-1]))
        return ends[1:]

    target = source + 1 if forwards else source - 1
    if shop.machines <= MOST_UNROLLED:
        for step, value in enumerate(settled(column)):
            paths = put(paths, (factory, step if forwards else shop.machines - 1 - step, target), value)
        return paths

    def cell(step: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        value = settled(lambda: end(carry[0], step, carry[1]))
        return put(carry[0], (factory, step if forwards else shop.machines - 1 - step, target), value), value

    return repeat(shop.machines, cell, (paths, jnp.zeros((), shop.time_type)))[0]


def refresh(shop: PermutationDecoder, lines: Lines, factory: Array, first: Any, stop: Any) -> Lines:
    """Recompute a line's heads from job `first` on, and its tails before job `stop`."""
    jobs, count = lines.jobs, get(lines.length, factory)

    def head(at: Array, heads: Array) -> Array:
        return extend(shop, heads, factory, at, get(jobs, factory, at + 1), get(jobs, factory, at), True)

    def tail(trip: Array, tails: Array) -> Array:
        gap = stop - trip
        return extend(
            shop, tails, factory, shop.jobs - count + gap, get(jobs, factory, gap), get(jobs, factory, gap + 1), False
        )

    heads, tails = lax.fori_loop(first, count, head, lines.heads), lax.fori_loop(0, stop, tail, lines.tails)
    return Lines(
        jobs, lines.length, put(lines.span, factory, get(heads, factory, shop.machines - 1, count)), heads, tails
    )


def empty(shop: PermutationDecoder) -> Lines:
    room = shop.jobs + 2 + block_size(shop)
    zeros, paths = (
        jnp.zeros(shop.factories, jnp.int32),
        jnp.zeros((shop.factories, shop.machines, room), shop.time_type),
    )
    return Lines(jnp.full((shop.factories, room), shop.jobs, jnp.int32), zeros, zeros, paths, paths)


def lines_of(shop: PermutationDecoder, order: Array, kept: Array | None = None) -> Lines:
    """The lines of an order, with only the jobs at the positions marked in `kept`."""
    real = order < shop.jobs if kept is None else (order < shop.jobs) & kept
    lines = empty(shop)

    def add(at: Array, carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        jobs, counts, factory, count = carry
        job, wanted = get(order, at), get(real, at)
        jobs = put(jobs, (factory, count + 1), jnp.where(wanted, job, shop.jobs))
        separator = job >= shop.jobs
        return jobs, put(counts, factory, count + wanted), factory + separator, jnp.where(separator, 0, count + wanted)

    jobs, counts, _, _ = repeat(len(order), add, (lines.jobs, lines.length, jnp.int32(0), jnp.int32(0)))
    return refresh_all(shop, lines._replace(jobs=jobs, length=counts))


def refresh_all(shop: PermutationDecoder, lines: Lines) -> Lines:
    return repeat(shop.factories, lambda f, lines: refresh(shop, lines, f, 0, get(lines.length, f)), lines)


def order_of(shop: PermutationDecoder, jobs: Array, count: Array) -> Array:
    """The order of complete lines."""

    def add(at: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        order, factory, index = carry
        done = index == get(count, factory)
        gene = jnp.where(done, shop.jobs + factory, get(jobs, factory, index + 1))
        return put(order, at, gene), factory + done, jnp.where(done, 0, index + 1)

    length = shop.jobs + shop.factories - 1
    return repeat(length, add, (jnp.zeros(length, jnp.int32), jnp.int32(0), jnp.int32(0)))[0]


def splice(shop: PermutationDecoder, lines: Lines, factory: Array, at: Array, remove: Any, job: Array) -> Lines:
    """Take out a line's job `at` if `remove`, then put `job` in at that place unless it is "no job"."""
    add = job < shop.jobs
    grown = jnp.int32(add) - jnp.int32(remove)

    def edited() -> tuple[Array, Array]:
        line = get(lines.jobs, factory)
        slot = jnp.arange(len(line))
        moved = lax.dynamic_slice_in_dim(jnp.pad(line, 1, constant_values=shop.jobs), 1 - grown, len(line))
        return jnp.where(slot <= at, line, jnp.where(add & (slot == at + 1), job, moved)), get(lines.length, factory)

    line, count = settled(edited)
    lines = lines._replace(jobs=put(lines.jobs, factory, line), length=put(lines.length, factory, count + grown))
    return refresh(shop, lines, factory, at, at + add)


def insert(shop: PermutationDecoder, lines: Lines, place: Place, job: Array) -> Lines:
    return splice(shop, lines, place.factory, place.gap, False, job)


def remove(shop: PermutationDecoder, lines: Lines, factory: Array, at: Array) -> tuple[Lines, Array]:
    """The lines without that job, and the job."""
    job = settled(lambda: get(lines.jobs, factory, at + 1))
    return splice(shop, lines, factory, at, True, jnp.int32(shop.jobs)), job


def _through(
    shop: PermutationDecoder, shape: tuple[int, ...], parts: Callable[[Any], tuple[Array, Array, Array]]
) -> Array:
    """The longest path through a job, from `parts(machine)`: when the machine is ready, the time, the path after."""

    def step(machine: Any, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        head, time, tail = parts(machine)
        end = jnp.maximum(carry[0], head) + time
        return end, jnp.maximum(carry[1], end + tail)

    return unrolled(shop.machines, step, (jnp.zeros(shape, shop.time_type),) * 2)[1].astype(jnp.int32)


def prices(
    shop: PermutationDecoder, lines: Lines, factory: Array, start: Array, job: Array, replacing: bool = False
) -> Array:
    """The factory's makespan with `job` in each gap of a block, or in place of the job after it. NEVER past the end."""
    size, count = block_size(shop), get(lines.length, factory)
    before, after = (block(lines.jobs, (factory, start + i), (1, size))[0] for i in (0, 1 + replacing))

    def parts(machine: Any) -> tuple[Array, Array, Array]:
        head = block(lines.heads, (factory, machine, start), (1, 1, size))[0, 0]
        tail = block(lines.tails, (factory, machine, shop.jobs - count + start + replacing), (1, 1, size))[0, 0]
        return (
            head + _setup(shop, before, job, machine),
            _time(shop, job, machine),
            tail + _setup(shop, job, after, machine),
        )

    return jnp.where(start + jnp.arange(size) + replacing <= count, _through(shop, (size,), parts), NEVER)


def over_blocks(
    shop: PermutationDecoder, lines: Lines, factory: Array, body: Callable[[Array, Any], Any], carry: Any
) -> Any:
    """`body(start, carry)` for each block of a line's gaps."""
    if not mode().native:
        return body(jnp.int32(0), carry)
    return lax.fori_loop(0, get(lines.length, factory) // BLOCK + 1, lambda index, c: body(index * BLOCK, c), carry)


def best_in(shop: PermutationDecoder, lines: Lines, factory: Array, job: Array) -> Place:
    """The first gap of one line that gives it the least makespan."""

    def look(start: Array, best: Place) -> Place:
        span, index = least(settled(lambda: prices(shop, lines, factory, start, job)))
        return choose(span < best.span, Place(span, factory, start + index), best)

    return over_blocks(shop, lines, factory, look, Place(jnp.int32(NEVER), factory, jnp.int32(0)))


def best_place(shop: PermutationDecoder, lines: Lines, job: Array, first: Any = 0, stop: Any = None) -> Place:
    """NEH2's rule: where the receiving factory, from `first` to before `stop`, ends earliest; ties go to the first."""

    def look(factory: Array, best: Place) -> Place:
        place = best_in(shop, lines, factory, job)
        return choose(place.span < best.span, place, best)

    nowhere = Place(jnp.int32(NEVER), jnp.int32(0), jnp.int32(0))
    return lax.fori_loop(jnp.int32(first), jnp.int32(shop.factories if stop is None else stop), look, nowhere)


def insert_all(shop: PermutationDecoder, lines: Lines, jobs: Array, count: Any) -> Lines:
    """Insert the first `count` jobs one by one, each at its best place."""

    def add(index: Array, lines: Lines) -> Lines:
        job = get(jobs, index)
        return insert(shop, lines, best_place(shop, lines, job), job)

    return lax.fori_loop(0, count, add, lines)


def rebuilt(shop: PermutationDecoder, order: Array, removed: Array) -> Lines:
    """The order's jobs at the positions marked in `removed`, taken out and inserted again in that order."""
    removed &= order < shop.jobs
    return insert_all(shop, lines_of(shop, order, ~removed), genes.compact(order, removed), removed.sum())


def locate(lines: Lines, rank: Array, skipped: Any = -1) -> tuple[Array, Array]:
    """The factory and position of the job that is number `rank` through all lines but the skipped one."""

    def step(factory: Any, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        count = jnp.where(factory == skipped, 0, get(lines.length, factory))
        past = (carry[0] == factory) & (carry[1] >= count)
        return carry[0] + past, carry[1] - past * count

    return settled(lambda: unrolled(len(lines.length), step, (jnp.int32(0), rank)))


def critical(lines: Lines, skipped: Any = -1) -> Array:
    """The factory that ends last, the skipped one aside. One with a job wins over an empty one."""
    score = jnp.where(jnp.arange(len(lines.span)) == skipped, -2, jnp.where(lines.length > 0, lines.span, -1))
    return jnp.argmax(score).astype(jnp.int32)


def block_price(
    shop: PermutationDecoder, lines: Lines, own: tuple[Array, Array], other: tuple[Array, Array], length: Array
) -> Array:
    """A factory's makespan with `length` jobs from `other` in place of as many from `own`, both (factory, position)."""
    factory, at = own

    def append(offset: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        job = get(lines.jobs, other[0], other[1] + offset + 1)
        return extend(shop, carry[0], jnp.int32(0), offset, job, carry[1], True), job

    scratch = jnp.zeros((1, shop.machines, MOST_BLOCK + 1), shop.time_type)
    scratch = put(scratch, (0, 0, 0), block(lines.heads, (factory, 0, at), (1, shop.machines, 1)))
    scratch, last = lax.fori_loop(0, length, append, (scratch, get(lines.jobs, factory, at)))
    after, gap = get(lines.jobs, factory, at + length + 1), shop.jobs - get(lines.length, factory) + at + length

    def join(machine: Any, span: Array) -> Array:
        path = (
            get(scratch, 0, machine, length)
            + _setup(shop, last, after, machine)
            + get(lines.tails, factory, machine, gap)
        )
        return jnp.maximum(span, path)

    return unrolled(shop.machines, join, jnp.zeros((), shop.time_type)).astype(jnp.int32)
