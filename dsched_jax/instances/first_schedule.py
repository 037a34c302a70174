"""A greedy schedule made on the host, for when nothing better is ready in time."""

import numpy as np

from dsched_jax.instances.bounds import shortest_times
from dsched_jax.instances.retiming import retimed
from dsched_jax.instances.shops import FlowShop, Instance, JobShop
from dsched_jax.schedule import Operation, Schedule


def _flow_shop(shop: FlowShop) -> Schedule:
    """Each job in turn, the longest first, goes last in the factory that has the least work."""
    work, load = shop.times_by_factory.sum(axis=2), np.zeros(shop.factories, int)
    operations = []
    for job in map(int, np.lexsort((-shop.least_times.sum(axis=1), shop.release_dates))):
        factory = int(load.argmin())
        load[factory] += work[factory, job]
        times = shop.times_by_factory[factory, job].tolist()
        operations += [Operation(job, machine, factory, machine, 0, time) for machine, time in enumerate(times)]
    return retimed(shop, operations)


def _job_shop(shop: JobShop) -> Schedule:
    """Jobs go to the factory with the least work per machine; then all first operations are placed, all second ones,
    and so on, each where it ends first.
    """
    work = np.add.reduceat(shortest_times(shop), shop.first, axis=1).T / shop.machines
    load, home = np.zeros(shop.factories), np.zeros(shop.jobs, int)
    for job in np.argsort(-work.mean(axis=1), kind="stable"):
        home[job] = np.where(shop.allowed[job], load + work[job], np.inf).argmin()
        load[home[job]] += work[job, home[job]]
    index = np.arange(shop.operations) - shop.first[shop.job_of]
    free, ready = np.zeros((shop.factories, max(shop.machines)), int), shop.release_dates.copy()
    last, rows = np.full(free.shape, -1), []
    for operation in np.argsort(index, kind="stable"):
        job = shop.job_of[operation]
        times = shop.times[home[job], operation]
        row, prepared = shop.setup_rows[operation], free[home[job]]
        if shop.setups is not None:
            previous = np.where(last[home[job]] < 0, row, last[home[job]])
            prepared = prepared + shop.setups[np.arange(len(times)), previous, row]
        ends = np.where(times >= 0, np.maximum(prepared, ready[job]) + times, 2**62)
        machine = ends.argmin()
        last[home[job], machine] = row
        ready[job] = free[home[job], machine] = ends[machine]
        rows.append((job, index[operation], home[job], machine, ends[machine] - times[machine], ends[machine]))
    # With setups they are listed as they run, since times alone cannot order operations that take none.
    return Schedule(sorted(rows) if shop.setups is None else rows)


def first_schedule(instance: Instance) -> Schedule:
    return _flow_shop(instance) if isinstance(instance, FlowShop) else _job_shop(instance)
