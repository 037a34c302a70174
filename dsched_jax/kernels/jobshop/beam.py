"""Beam search for one factory that must end by a target close to its load.

A partial schedule grows in time order: the machine that is free first takes some job's next operation, waits, or
closes. Time above an operation's shortest counts as idle. Partial schedules are the last axis of every array.
"""

from functools import reduce
from itertools import combinations
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.bounds import shortest_times
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.lanes import opaque
from dsched_jax.kernels.scalar import take
from dsched_jax.kernels.selection import smallest, without_twins

MOST_SETS = 20
MOST_MACHINES = 16
MOST_JOBS = 32
"""In one factory."""


class Sets(NamedTuple):
    """An instance's tables for the beam. Operation number `operations` stands for none."""

    times: Array
    """`[factories, operations + 1, machines]`; -1 where not eligible."""
    shortest: Array
    left: Array
    """`[factories, operations + 1]`: the least work from each operation to its job's end."""
    members: Array
    """`[factories, sets, machines]`: the sets of machines with the most work per machine that only they can do."""
    confined: Array
    """`[factories, operations + 1]`: a bit for each set that holds all the operation's machines."""
    forced: Array
    """`[factories, sets, jobs]`: a job's work that only the set can do."""
    used: Array
    """`[factories, machines]`."""


def sets_of(shop: JobShop) -> Sets:
    machines = shop.times.shape[2]
    subsets = [
        s for size in range(1, machines) for s in combinations(range(machines), size) if min(size, machines - size) <= 3
    ]
    every = np.array([np.isin(np.arange(machines), subset) for subset in subsets or [(0,)]])
    shortest, eligible = shortest_times(shop), shop.times >= 0
    inside = (eligible.astype(np.float32) @ (~every).T.astype(np.float32)) == 0
    pressure = (inside * shortest[:, :, None]).sum(axis=1) / every.sum(axis=1)
    tightest = np.argsort(-pressure, axis=1, kind="stable")[:, :MOST_SETS]
    inside = np.take_along_axis(inside, tightest[:, None, :], axis=2)
    after = shortest[:, ::-1].cumsum(axis=1)[:, ::-1]
    left = after - np.pad(after, ((0, 0), (0, 1)))[:, (shop.first + shop.lengths)[shop.job_of]]

    def ended(table: np.ndarray, value: int = 0) -> Any:
        return np.pad(table, [(0, 0), (0, 1)] + [(0, 0)] * (table.ndim - 2), constant_values=value).astype(np.int32)

    forced: Any = np.add.reduceat(inside * shortest[:, :, None], shop.first, axis=1).transpose(0, 2, 1).astype(np.int32)
    confined = (inside << np.arange(inside.shape[2])).sum(axis=2)
    members: Any = every[tightest]
    used: Any = eligible.any(axis=1)
    return Sets(ended(shop.times, -1), ended(shortest), ended(left), members, ended(confined), forced, used)


class _Partial(NamedTuple):
    free: Array
    """`[machines, width]`; a closed machine is free at the target plus one."""
    ready: Array
    operation: Array
    """`[jobs, width]`: each job's next operation."""
    forced: Array
    idle: Array
    alive: Array


def _pressure(work: Array, room: Array, ease: Array) -> Array:
    """A fourth power, so that the tightest job or set decides; infinite if the work cannot fit."""
    return jnp.where(work > room, jnp.inf, jnp.square(jnp.square(work / (room + ease))))


def solve_factory(
    tables: Sets, first: Array, factory: Array, jobs: Array, target: Array, width: int, weights: Array
) -> tuple[Array, Array, Array]:
    """Whether the jobs (padded with `len(first) - 1`) were fitted into the factory by `target`, and for each of their
    operations the step that placed it and its machine; -1 for the others.

    `weights` are those of idle time, of the jobs and of the machine sets in the ranking.
    """
    times, shortest, left, members, confined, forced, used = (table[factory] for table in tables)
    none, (sets, machines), count = len(shortest) - 1, members.shape, len(jobs)
    starts, stops = first[jobs], first[jnp.minimum(jobs + 1, len(first) - 1)]
    slack, total = used.sum() * target - left[starts].sum(), (stops - starts).sum()
    ease, lane = jnp.maximum(shortest.sum() / none / 5, 1), jnp.arange(width)
    steps = min(none, count * (none - len(first) + 2)) + 3 * machines

    def expand(beam: _Partial) -> tuple[_Partial, Array]:
        """The best children, and for each its parent, branch and machine in one number."""
        earliest = opaque(reduce(jnp.minimum, beam.free * MOST_MACHINES + jnp.arange(machines)[:, None]))
        machine, now = earliest % MOST_MACHINES, earliest // MOST_MACHINES
        here = jnp.arange(machines)[:, None] == machine
        second = reduce(jnp.minimum, jnp.where(here, target + 1, beam.free))
        room: Any = sum(members[:, m, None] * jnp.maximum(target - beam.free[m], 0) for m in range(machines))
        on_machine, work = take(members.T, machine).T, take(left, beam.operation)

        # One branch per job, one that closes the machine, and one that waits for an operation that is not due yet.
        operation = jnp.concatenate([beam.operation, jnp.full((2, width), none)])
        rests = (jnp.arange(count + 2) >= count)[:, None]
        time, least, bits = (
            take(times.ravel(), operation * machines + machine),
            take(shortest, operation),
            take(confined, operation),
        )
        awaited = beam.operation + 1 < stops[:, None]
        awaited &= take(times.ravel(), (beam.operation + 1) * machines + machine) >= 0
        due = jnp.where(awaited, jnp.maximum(beam.ready, second) + jnp.maximum(least[:count], 1), target + 1)
        pauses = jnp.stack([jnp.full(width, target), reduce(jnp.minimum, opaque(due))])
        end = jnp.concatenate([jnp.maximum(beam.ready, now) + time[:count], pauses])
        time, least, bits, end, room, on_machine, work, now, second = opaque(
            (time, least, bits, end, room, on_machine, work, now, second)
        )
        idle, later = beam.idle + end - now - least, jnp.minimum(second, end)
        possible = beam.alive & (now <= target) & (rests | (time >= 0)) & (idle <= slack) & (end <= target)
        by_jobs, by_sets = jnp.zeros(end.shape, jnp.float32), jnp.zeros(end.shape, jnp.float32)
        for job in range(count):
            own = (jnp.arange(count + 2) == job)[:, None]
            by_jobs += _pressure(
                work[job] - own * least, target - jnp.where(own, end, jnp.maximum(beam.ready[job], later)), ease
            )
        for index in range(sets):
            by_sets += _pressure(
                beam.forced[index] - ((bits >> index) & 1) * least, room[index] - on_machine[index] * (end - now), ease
            )
        score = weights[0] * idle / (slack + 1) + weights[1] * by_jobs + weights[2] * by_sets
        kept, alive = smallest(without_twins(opaque(jnp.where(possible, score, jnp.inf)).ravel()), width)

        parent, branch = kept % width, kept // width
        end, least, bits, idle = (take(x.ravel(), kept) for x in (end, least, bits, idle))
        own, following = jnp.arange(count)[:, None] == branch, beam.operation[:, parent] + 1
        child = _Partial(
            jnp.where(here[:, parent], end + (branch == count), beam.free[:, parent]),
            jnp.where(own, end, beam.ready[:, parent]),
            jnp.where(own, jnp.where(following == stops[:, None], none, following), following - 1),
            beam.forced[:, parent] - ((bits >> jnp.arange(sets)[:, None]) & 1) * least,
            idle,
            alive,
        )
        placed = jnp.where(branch < count, take(operation.ravel(), kept), none)
        return child, jnp.stack([parent, placed, machine[parent]])

    def finished(beam: _Partial) -> Array:
        return beam.alive & (beam.operation == none).all(axis=0)

    def advance(carry: tuple[_Partial, Array, Array]) -> tuple[_Partial, Array, Array]:
        beam, trail = expand(carry[0])
        return beam, carry[1].at[carry[2]].set(trail), carry[2] + 1

    def wide(column: Array) -> Array:
        return jnp.broadcast_to(column[:, None].astype(jnp.int32), (len(column), width))

    load = jnp.pad(forced, ((0, 0), (0, 1)))[:, jobs].sum(axis=1)
    root = _Partial(
        wide(~used * (target + 1)),
        wide(jnp.zeros(count)),
        wide(starts),
        wide(load),
        jnp.zeros(width, jnp.int32),
        lane == 0,
    )
    beam, trail, taken = lax.while_loop(
        lambda carry: carry[0].alive.any() & ~finished(carry[0]).any() & (carry[2] < total + 3 * machines),
        advance,
        (root, jnp.zeros((steps, 3, width), jnp.int32), jnp.int32(0)),
    )

    def trace_back(trip: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        step = taken - 1 - trip
        parent, operation, machine = trail[step, :, carry[0]]
        return parent, carry[1].at[operation].set(jnp.stack([step, machine]))

    found = finished(beam)
    placed = lax.fori_loop(
        0, taken * found.any(), trace_back, (found.argmax().astype(jnp.int32), jnp.full((none + 1, 2), -1))
    )[1]
    return found.any(), placed[:-1, 0], placed[:-1, 1]
