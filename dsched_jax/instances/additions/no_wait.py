"""No-wait: each operation starts when its job's previous one ends."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.instances.additions.base import Lag, TimingSwitch
from dsched_jax.instances.arrays import Ints
from dsched_jax.schedule import Operation, Queues, name_of

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import FlowShop, Instance

MOST_DELAYS = 2**23
"""The entries of a table of delays, and below that the steps to compute it."""
MOST_STEPS = 2**28
MOST_ASSIGNED = 1000
"""The jobs up to which the bound takes well under a second."""


def delays(shop: "FlowShop") -> Ints | None:
    """`[factory, previous, job]`: how long after the previous job this one can end; None if that is too large a table.

    Job number `jobs` is no job, which comes before and after each line. Factories that are alike share one table.
    """
    times = np.pad(shop.times.reshape(-1, *shop.times.shape[-2:]), ((0, 0), (0, 1), (0, 0)))
    factories, rows, machines = times.shape
    if factories * rows**2 > min(MOST_DELAYS, MOST_STEPS // machines):
        return None
    onward, table = times[..., ::-1].cumsum(axis=2)[..., ::-1], np.zeros((factories, rows, rows), np.int64)
    for machine in range(machines):
        delay = onward[:, None, :, machine] - (onward - times)[:, :, None, machine]
        if shop.setups is not None:
            delay[:, :-1, :-1] += shop.setups[machine]
            delay[:, -1, :-1] += shop.setups[machine].diagonal()
        np.maximum(table, delay, out=table)
    return table


def _within_jobs(queues: Queues) -> Iterator[tuple[Operation, Operation]]:
    operations = sorted(operation for queue in queues.values() for operation in queue)
    return ((before, after) for before, after in pairwise(operations) if before.job == after.job)


class NoWait(TimingSwitch):
    name, words = "no_wait", "the no-wait rule"

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        for before, after in _within_jobs(queues):
            if after.start > before.end:
                yield f"Waiting: {name_of(after)} starts at {after.start}, but the one before it ends at {before.end}."

    def lags(self, shop: "Instance", queues: Queues) -> Iterator[Lag]:
        return (Lag(before, after, before.end - before.start, exact=True) for before, after in _within_jobs(queues))

    def constrain(self, model: "ShopModel") -> None:
        for (job, index), start in model.start.items():
            if index > 0:
                model.add(start == model.end[job, index - 1])

    def bound(self, shop: "Instance") -> int:
        """The lines end no sooner in all than the cheapest assignment of a predecessor to each job."""
        from scipy.optimize import linear_sum_assignment

        lines = min(shop.factories, shop.jobs)
        table = delays(self.flow_shop(shop)) if shop.jobs <= MOST_ASSIGNED else None
        if table is None:
            return 0
        nodes = np.minimum(np.arange(shop.jobs + lines), shop.jobs)
        costs = table.min(axis=0)[np.ix_(nodes, nodes)].astype(float)
        costs[range(shop.jobs), range(shop.jobs)] = np.inf
        return -(-int(costs[linear_sum_assignment(costs)].sum()) // lines)
