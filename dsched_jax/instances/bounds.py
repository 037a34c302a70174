"""Lower bounds on the makespan, in exact integers."""

import numpy as np

from dsched_jax.instances.arrays import Ints
from dsched_jax.instances.hybrid import stage_bound
from dsched_jax.instances.shops import FlowShop, Instance, JobShop

_FAR = 2**40


def _ceiling(dividend: int, divisor: int) -> int:
    return -(-int(dividend) // int(divisor))


def _flow_shop_bound(shop: FlowShop) -> int:
    """The longest job, or a machine's work and least setups plus the least heads and tails of the factories in use."""
    times = shop.least_times
    jobs, machines = times.shape
    setups = np.zeros((machines, 1, 1), int) if shop.setups is None else shop.setups
    tails = times[:, ::-1].cumsum(axis=1)[:, ::-1] - times
    in_use = np.arange(1, min(jobs, shop.factories) + 1)
    as_first, at_best, bound = shop.release_dates, shop.release_dates, 0
    for machine, (time, setup) in enumerate(zip(times.T, setups)):
        after_another = (setup + np.eye(len(setup), dtype=int) * (setup.max())).min(axis=0)
        heads = np.maximum(as_first, setup.diagonal())
        ends = np.sort(heads - after_another).cumsum() + np.sort(tails[:, machine]).cumsum()
        bound = max(bound, int((-(-((time + after_another).sum() + ends[: len(in_use)]) // in_use)).min()))
        as_first, at_best = heads + time, np.maximum(at_best, setup.min(axis=0)) + time
    return max(bound, int(at_best.max()))


def shortest_times(shop: JobShop, added: Ints | int = 0) -> Ints:
    """`[factory, operation]`: the least time, with `added[operation, machine]`, on any machine; 0 if there is none."""
    return np.where(shop.times >= 0, shop.times + added, _FAR).min(axis=2) % _FAR


def _in_best_factory(shop: JobShop, times: Ints) -> Ints:
    """Each job's least sum of `times[factory, operation]`."""
    return np.where(shop.allowed.T, np.add.reduceat(times, shop.first, axis=1), _FAR).min(axis=0)


def least_work(shop: Instance) -> Ints:
    """Each job's, in the factory where it is least."""
    if isinstance(shop, FlowShop):
        return shop.times.sum(axis=-1).reshape(-1, shop.jobs).min(axis=0)
    return _in_best_factory(shop, shortest_times(shop))


def earliest_ends(shop: Instance) -> Ints:
    """When each job would end if it never waited."""
    return shop.release_dates + least_work(shop)


def _longest_job(shop: Instance) -> int:
    return int(earliest_ends(shop).max())


def forced_idle(shop: JobShop) -> Ints:
    """`[factory, machine]`: time that a machine cannot work, before its first operation and after its last.

    It is cut off at the longest job, so that it is true of an unused machine too.
    """
    shortest = shortest_times(shop)
    before = shortest.cumsum(axis=1) - shortest
    heads = before - before[:, shop.first][:, shop.job_of]
    tails = np.add.reduceat(shortest, shop.first, axis=1)[:, shop.job_of] - heads - shortest
    sides = heads + shop.release_dates[shop.job_of], tails
    idle = sum(np.where(shop.times >= 0, side[:, :, None], _FAR).min(axis=1) for side in sides)
    return np.minimum(idle, _longest_job(shop))


def priced_bound(shop: JobShop, prices: Ints) -> int:
    """The bound from integer prices up to 2**20 per unit of time on each machine, `[factory, machine]`.

    No machine's work and forced idle time exceed the makespan, so neither does their price-weighted mean; and the
    work costs at least what it does with each job in its cheapest factory and each operation on its cheapest machine.
    """
    costs = np.where(shop.times >= 0, shop.times * prices[:, None, :], 2**62).min(axis=2) % 2**62
    by_job = np.where(shop.allowed.T, np.add.reduceat(costs, shop.first, axis=1), 2**62).min(axis=0)
    idle = sum(map(int, (prices * forced_idle(shop)).ravel()))
    return _ceiling(int(by_job.sum()) + idle, max(1, prices.sum()))


def load_bound(shop: JobShop) -> int:
    """The least total work, spread evenly over the machines."""
    return priced_bound(shop, (shop.times >= 0).any(axis=1).astype(int))


def sole_work(shop: JobShop) -> Ints:
    """`[job, machine]`: the least work that only this machine number can do, in any factory."""
    only = (shop.times >= 0) & ((shop.times >= 0).sum(axis=2, keepdims=True) == 1)
    forced = np.add.reduceat(np.where(only, shop.times, 0), shop.first, axis=1)
    return np.where(shop.allowed.T[:, :, None], forced, _FAR).min(axis=0)


def _machine_bound(shop: JobShop) -> int:
    """The work that only one machine number can do, spread over the factories."""
    return _ceiling((sole_work(shop).sum(axis=0) + forced_idle(shop).sum(axis=0)).max(), shop.factories)


def _release_bound(shop: Instance) -> int:
    """A release date, and then the work of the jobs that come no earlier, spread over the machines."""
    if shop.release is None:
        return 0
    last_first = np.argsort(-shop.release)
    own = shop.least_times if isinstance(shop, FlowShop) else sole_work(shop)
    on_one = -(-own[last_first].cumsum(axis=0).max(axis=1) // shop.factories)
    on_all = -(-least_work(shop)[last_first].cumsum() // sum(shop.machines))
    return int((shop.release[last_first] + np.maximum(on_one, on_all)).max())


def _setup_bound(shop: JobShop) -> int:
    """The least work with the least setup before each operation, spread over the machines."""
    if shop.setups is None:
        return 0
    least = _in_best_factory(shop, shortest_times(shop, shop.setups.min(axis=1).T[shop.setup_rows]))
    return _ceiling(least.sum(), (shop.times >= 0).any(axis=1).sum())


def simple_bound(instance: Instance) -> int:
    """The best of the job, load, machine and stage bounds."""
    bound = max(_longest_job(instance), _release_bound(instance))
    if isinstance(instance, FlowShop):
        return max(bound, _flow_shop_bound(instance))
    return max(bound, load_bound(instance), _machine_bound(instance), _setup_bound(instance), stage_bound(instance))
