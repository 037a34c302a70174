"""What the lower bounds on the objectives other than the makespan are made of, in exact integers."""

import numpy as np

from dsched_jax.instances.arrays import Ints
from dsched_jax.instances.bounds import earliest_ends, least_work, sole_work
from dsched_jax.instances.shops import FlowShop, Instance


def cheapest_work(shop: Instance, prices: Ints, work: Ints | None = None) -> int:
    """The work's least price, at these prices for a unit of time on each machine.

    `work` has the shape of the shop's times, and counts in their place.
    """
    work = shop.times if work is None else work
    # NumPy's integers hold the sum only if the prices are small.
    kind = int if int(prices.max()) * int(work.max()) * shop.operations < 2**61 else object
    if isinstance(shop, FlowShop):
        rows = np.unique(prices, axis=0) if shop.times.ndim == 2 else prices
        costs = [
            own.astype(kind) @ row.astype(kind)
            for own, row in zip(np.broadcast_to(work, shop.times_by_factory.shape), rows)
        ]
        return sum(map(int, np.min(costs, axis=0)))
    far = 2**62 if kind is int else 2**200
    priced = work.astype(kind) * prices[:, None].astype(kind)
    by_operation = np.where(shop.times >= 0, priced, np.array(far, kind)).min(axis=2) % far
    by_job = np.add.reduceat(by_operation, shop.first, axis=1)
    return sum(map(int, np.where(shop.allowed.T, by_job, np.array(far, kind)).min(axis=0)))


def stages(shop: Instance) -> list[tuple[Ints, int, int, Ints]]:
    """Sets of machines that all jobs need: each job's least work there, the machines, the least head, and the tails."""
    if isinstance(shop, FlowShop):
        times = shop.least_times
        ends = times.cumsum(axis=1)
        heads, tails = shop.release_dates[:, None] + ends - times, ends[:, -1:] - ends
        return [(times[:, m], shop.factories, int(heads[:, m].min()), tails[:, m]) for m in range(times.shape[1])]
    head, tails = int(shop.release_dates.min()), np.zeros(shop.jobs, int)
    everything = least_work(shop), int((shop.times >= 0).any(axis=1).sum()), head, tails
    return [everything, *((work, shop.factories, head, tails) for work in sole_work(shop).T if work.all())]


def ends_in_turn(shop: Instance) -> Ints:
    """No schedule ends its first, second, … job sooner."""
    ends = np.sort(earliest_ends(shop))
    for work, machines, head, tails in stages(shop):
        ends = np.maximum(ends, head - (-np.sort(work).cumsum() // machines) + tails.min())
    return ends
