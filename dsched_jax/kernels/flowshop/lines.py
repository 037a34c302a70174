"""Walking along flow shop orders in array form, a job at a time, under the shop's timing rule.

Orders are `[…, positions]`, and may lack jobs. The results are `[positions, machines, …]`: with the individuals last,
each operation of the whole population is one vector operation.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.arrays import Tree, indices, inside, scan
from dsched_jax.kernels.flowshop.timing.rule import Appended, Job
from dsched_jax.kernels.placement import Holds

if TYPE_CHECKING:
    from dsched_jax.kernels.flowshop.permutation import PermutationDecoder

T = TypeVar("T")


def time_rows(shop: "PermutationDecoder", factory: Array, job: Array) -> Array:
    """Where `shop.times` has the job's times in this factory."""
    if len(shop.times) == shop.jobs + 1:
        return job
    return jnp.minimum(factory, shop.factories - 1) * (shop.jobs + 1) + job


def setups_between(shop: "PermutationDecoder", previous: Array, job: Array) -> Array | int:
    """`[machines, …]`."""
    if shop.setups is None:
        return 0
    return inside(shop.setups.reshape(-1, shop.machines).T, (slice(None), previous * (shop.jobs + 1) + job))


def _at_speeds(shop: "PermutationDecoder", factory: Array, job: Array, speeds: Array) -> Array:
    """`[…, machines]`: the job's lengths at its speeds, which have that shape too."""
    assert shop.speed_times is not None
    row = job if len(shop.speed_times) == shop.jobs else jnp.minimum(factory, shop.factories - 1) * shop.jobs + job
    column = indices(shop.machines) * shop.speeds + jnp.minimum(speeds.astype(jnp.uint32), shop.speeds - 1).astype(
        jnp.int32
    )
    return inside(shop.speed_times, (row[..., None], column))


def lengths_by_job(shop: "PermutationDecoder", factory: Array, speeds: Array | None) -> Array:
    """`[individuals, jobs, machines]`, given each job's factory."""
    if speeds is None:
        return shop.times[time_rows(shop, factory, indices(shop.jobs))]
    return _at_speeds(shop, factory, indices(shop.jobs), speeds.reshape(-1, shop.jobs, shop.machines))


def _lengths(shop: "PermutationDecoder", factory: Array, job: Array, speeds: Array | None = None) -> Array:
    """`[machines, …]`: of one job in each line."""
    if speeds is None:
        return inside(shop.times.T, (slice(None), time_rows(shop, factory, job)))
    job = jnp.minimum(job, shop.jobs - 1)
    own = inside(speeds.reshape(-1, shop.jobs, shop.machines), (indices(len(speeds)), job))
    return _at_speeds(shop, factory, job, own).T


def _holds(shop: "PermutationDecoder", factory: Array, job: Array, setups: Array | int) -> Holds | None:
    """`[machines, …]`."""
    if shop.calendar is None:
        return None
    machine = jnp.expand_dims(indices(shop.machines), range(1, job.ndim + 1)) + 0 * job
    operation = (factory * shop.jobs + jnp.minimum(job, shop.jobs - 1)) * shop.machines + machine
    return shop.calendar.holds(operation, factory * shop.machines + machine, setups + 0 * machine)


def next_job(
    shop: "PermutationDecoder", free: Array, times: Array, release: Array, holds: Holds | None = None
) -> Appended:
    return shop.rule.append(Job(release, free, times, shop.marks, holds))


def _previous_job(shop: "PermutationDecoder", free: Array, times: Array) -> Appended:
    """The same in a line that runs backwards. `free` and the results count the machines from the last one."""
    return shop.rule.append(Job(0 * free[0], free, times[::-1], None if shop.marks is None else shop.marks[::-1]))


def release_of(shop: "PermutationDecoder", job: Array) -> Array:
    return jnp.zeros_like(job) if shop.release is None else inside(shop.release, job)


def appended(
    shop: "PermutationDecoder", head: Array, previous: Array, job: Array, factory: Array, speeds: Array | None = None
) -> Appended:
    """The job behind the previous one, which left each machine free at `head`."""
    setups, release = setups_between(shop, previous, job), release_of(shop, job)
    if shop.openings is not None:
        opening = inside(shop.openings.T, (slice(None), factory))
        head, release = jnp.where(previous == shop.jobs, opening[:-1], head), release + opening[-1]
    times = _lengths(shop, factory, job, speeds)
    return next_job(shop, head + setups, times, release, _holds(shop, factory, job, setups))


def walk(
    shop: "PermutationDecoder",
    orders: Array,
    keep: Callable[[Appended], T],
    backwards: bool = False,
    speeds: Array | None = None,
) -> T:
    """What `keep` takes of each position's job as it is appended; zeros where there is none.

    Backwards, the lines and the machines run the other way, and a head is then the job's tail, which knows no calendar.
    """
    jobs = jnp.minimum(orders.astype(jnp.uint32), shop.jobs).astype(jnp.int32)
    factories = jnp.minimum(shop.factory_at(jobs), shop.factories - 1)

    def step(state: tuple[Array, Array], position: tuple[Array, Array]) -> tuple[tuple[Array, Array], T]:
        (head, neighbour), (job, factory) = state, position
        if backwards:
            free = (head[::-1] + setups_between(shop, job, neighbour))[::-1]
            found = _previous_job(shop, free, _lengths(shop, factory, job, speeds))
        else:
            found = appended(shop, head, neighbour, job, factory, speeds)
        head, kept = jax.tree.map(lambda x: jnp.where(job < shop.jobs, x, 0), (found.head, keep(found)))
        return (head, job), kept

    none = jnp.full(orders.shape[:-1], shop.jobs, jnp.int32)
    empty = jnp.zeros((shop.machines, *none.shape), jnp.int32)
    return scan(step, (empty, none), (jnp.moveaxis(jobs, -1, 0), jnp.moveaxis(factories, -1, 0)), reverse=backwards)


def settled(
    shop: "PermutationDecoder",
    orders: Array,
    field: str,
    machines: int | slice = slice(None),
    backwards: bool = False,
    speeds: Array | None = None,
) -> Array:
    """A field of `Appended` on these machines, once the later jobs of each line have pushed it."""

    def keep(job: Appended) -> Tree:
        return getattr(job, field)[machines], None if job.pushes is None else job.pushes[machines]

    times, pushes = walk(shop, orders, keep, backwards, speeds)
    if pushes is None:
        return times

    def step(later: Array, position: tuple[Array, Array]) -> tuple[Array, Array]:
        push, is_job = position
        return jnp.where(is_job, later + push, 0), later

    is_job = jnp.moveaxis(orders < shop.jobs, -1, 0)
    return times + scan(step, jnp.zeros_like(pushes[0]), (pushes, is_job), reverse=not backwards)


def insertion_prices(shop: "PermutationDecoder", order: Array, job: Array) -> Array:
    """For one order, the makespan of the receiving factory with `job` in each gap (Taillard's acceleration)."""
    heads = jnp.pad(walk(shop, order, lambda job: job.head)[:-1], ((1, 0), (0, 0))).T
    tails = walk(shop, order, lambda job: job, backwards=True)
    # `jnp.full_like` cannot be sharded with a varying job on JAX 0.7.2.
    previous, jobs = jnp.pad(order[:-1], (1, 0), constant_values=shop.jobs), 0 * order + job
    times = _lengths(shop, shop.factory_at(order), jobs)
    head = next_job(shop, heads + setups_between(shop, previous, jobs), times, release_of(shop, jobs)).head

    def released(later: Array, position: tuple[Array, Appended]) -> tuple[Array, Array]:
        """The longest path that begins at the release date of this job or a later one."""
        job, tail = position
        push = 0 if tail.pushes is None else tail.pushes[-1]
        longest = jnp.where(job < shop.jobs, jnp.maximum(later + push, release_of(shop, job) + tail.ends[-1]), 0)
        return longest, longest

    # The whole tail counts as the setup of one last job that takes no time.
    release = 0 * order if shop.release is None else scan(released, jnp.int32(0), (order, tails), reverse=True)
    free = head + setups_between(shop, jobs, order) + tails.head.T[::-1]
    return next_job(shop, free, 0 * times, release).ends[-1]
