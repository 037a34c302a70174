"""The machine-price bound: prices are optimised in floating point, and the bound is then recomputed in integers."""

import numpy as np

from dsched_jax.instances.bounds import forced_idle, priced_bound
from dsched_jax.instances.shops import JobShop

STEPS = 400
# Past this many table entries the steps would take seconds, and the load bound is as good.
MOST_ENTRIES = 1_000_000


def _best_prices(shop: JobShop, factories: int) -> np.ndarray:
    """`[factory, machine]` for the first few factories: Adam on the logits of prices that add up to 1."""
    times = shop.times[:factories]
    used, barred = (times >= 0).any(axis=1), np.where(shop.allowed.T[:factories], 0, np.inf)
    idle = forced_idle(shop)[:factories] * shop.factories // factories
    times, excluded = times.clip(0).astype(np.float32), np.where(times >= 0, 0, 1e30).astype(np.float32)
    logits, mean, variance = np.where(used, 0, -np.inf), np.zeros(used.shape), np.zeros(used.shape)
    best = -np.inf, used / used.sum()
    for step in range(1, STEPS + 1):
        prices = np.exp(logits - logits.max())
        prices /= prices.sum()
        # Each job goes to its cheapest factory, and each operation to its cheapest machine there.
        costs = times * prices[:, None].astype(np.float32) + excluded
        machine = costs.argmin(axis=2, keepdims=True)
        by_job = np.add.reduceat(np.take_along_axis(costs, machine, axis=2)[:, :, 0], shop.first, axis=1) + barred
        factory, operation = by_job.argmin(axis=0)[shop.job_of], np.arange(shop.operations)
        chosen = machine[factory, operation, 0]
        loads = np.bincount(factory * used.shape[1] + chosen, times[factory, operation, chosen], used.size)
        loads = idle + loads.reshape(used.shape)
        value = (prices * loads).sum()
        best = max(best, (value, prices), key=lambda pair: pair[0])
        gradient = prices * (loads - value)
        mean, variance = 0.9 * mean + 0.1 * gradient, 0.999 * variance + 0.001 * gradient**2
        rate = 0.3 * 0.003 ** ((step - 1) / STEPS)
        logits += rate * mean / (1 - 0.9**step) / (np.sqrt(variance / (1 - 0.999**step)) + 1e-8)
    return best[1]


def price_bound(shop: JobShop) -> int:
    """The bound at the best prices found. Identical factories share their prices, so one of them stands for all."""
    distinct = 1 if shop.identical else shop.factories
    if shop.times[:distinct].size > MOST_ENTRIES:
        return 0
    prices = _best_prices(shop, distinct)
    prices = np.broadcast_to(prices / prices.max(), (shop.factories, prices.shape[1]))
    return priced_bound(shop, np.rint(prices * 2**20).astype(np.int64))
