"""Lower bounds on the makespan, in exact integers."""

import numpy as np

from dsched_jax.instances.shops import FlowShop, Instance, Ints, JobShop

_FAR = 2**40


def _ceiling(dividend: int, divisor: int) -> int:
    return -(-int(dividend) // int(divisor))


def _flow_shop_bound(shop: FlowShop) -> int:
    """The longest job, or a machine's work and least setups plus the least heads and tails of the factories in use."""
    jobs, machines = shop.times.shape
    setups = np.zeros((machines, 1, 1), int) if shop.setups is None else shop.setups
    tails = shop.times[:, ::-1].cumsum(axis=1)[:, ::-1] - shop.times
    in_use = np.arange(1, min(jobs, shop.factories) + 1)
    as_first, at_best, bound = np.zeros(jobs, int), np.zeros(jobs, int), 0
    for machine, (time, setup) in enumerate(zip(shop.times.T, setups)):
        after_another = (setup + np.eye(len(setup), dtype=int) * (setup.max())).min(axis=0)
        heads = np.maximum(as_first, setup.diagonal())
        ends = np.sort(heads - after_another).cumsum() + np.sort(tails[:, machine]).cumsum()
        bound = max(bound, int((-(-((time + after_another).sum() + ends[: len(in_use)]) // in_use)).min()))
        as_first, at_best = heads + time, np.maximum(at_best, setup.min(axis=0)) + time
    return max(bound, int(at_best.max()))


def shortest_times(shop: JobShop) -> Ints:
    """`[factory, operation]`: the least time on any machine; 0 where there is none."""
    return np.where(shop.times >= 0, shop.times, _FAR).min(axis=2) % _FAR


def _longest_job(shop: JobShop) -> int:
    return int(np.where(shop.allowed.T, np.add.reduceat(shortest_times(shop), shop.first, axis=1), _FAR).min(0).max())


def forced_idle(shop: JobShop) -> Ints:
    """`[factory, machine]`: time that a machine cannot work, before its first operation and after its last.

    It is cut off at the longest job, so that it is true of an unused machine too.
    """
    shortest = shortest_times(shop)
    before = shortest.cumsum(axis=1) - shortest
    heads = before - before[:, shop.first][:, shop.job_of]
    tails = np.add.reduceat(shortest, shop.first, axis=1)[:, shop.job_of] - heads - shortest
    idle = sum(np.where(shop.times >= 0, side[:, :, None], _FAR).min(axis=1) for side in (heads, tails))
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


def _machine_bound(shop: JobShop) -> int:
    """The work that only one machine number can do, spread over the factories."""
    only = (shop.times >= 0) & ((shop.times >= 0).sum(axis=2, keepdims=True) == 1)
    forced = np.add.reduceat(np.where(only, shop.times, 0), shop.first, axis=1)
    work = np.where(shop.allowed.T[:, :, None], forced, _FAR).min(axis=0).sum(axis=0)
    return _ceiling((work + forced_idle(shop).sum(axis=0)).max(), shop.factories)


def simple_bound(instance: Instance) -> int:
    """The best of the job, load and machine bounds."""
    if isinstance(instance, FlowShop):
        return _flow_shop_bound(instance)
    return max(_longest_job(instance), load_bound(instance), _machine_bound(instance))
