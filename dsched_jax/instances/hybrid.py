"""Hybrid flow shops: job shops whose jobs all pass the same stages, each with machines of its own."""

import numpy as np

from dsched_jax.instances.shops import JobShop


def is_hybrid_flow_shop(shop: JobShop) -> bool:
    """In one factory, with several machines in some stage. A job need not have every machine of a stage."""
    if shop.factories > 1 or (shop.lengths != shop.lengths[0]).any():
        return False
    of_stage = (shop.times >= 0).reshape(shop.jobs, shop.lengths[0], -1).any(axis=0)
    return bool(of_stage.sum(axis=0).max() == 1 and of_stage.sum(axis=1).max() > 1)


def stage_bound(shop: JobShop) -> int:
    """A stage's work, with the least heads and tails of as many jobs as it has machines in use, over that number."""
    if not is_hybrid_flow_shop(shop):
        return 0
    times = shop.least_times.reshape(shop.jobs, -1)
    counts = (shop.times >= 0).reshape(*times.shape, -1).any(axis=0).sum(axis=1)
    ends = times.cumsum(axis=1)
    heads, tails = shop.release_dates[:, None] + ends - times, ends[:, -1:] - ends
    totals = times.sum(axis=0) + np.sort(heads, axis=0).cumsum(axis=0) + np.sort(tails, axis=0).cumsum(axis=0)
    by_machines_in_use = -(-totals // np.arange(1, shop.jobs + 1)[:, None])
    return max(int(by_machines_in_use[:count, stage].min()) for stage, count in enumerate(counts))
