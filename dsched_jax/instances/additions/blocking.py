"""Blocking: there are no buffers, so a job holds its machine until it starts on the next one."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.instances.additions.base import Lag, TimingSwitch
from dsched_jax.schedule import Operation, Queues

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import Instance


class Blocking(TimingSwitch):
    name, words = "blocking", "blocking"

    def horizon(self, shop: "Instance") -> int:
        """A longest path goes back one machine with each job, so it may take any jobs + machines - 1 operations."""
        longest = np.sort(self.flow_shop(shop).longest_times, axis=None)[1 - shop.jobs - shop.machines[0] :]
        return max(int(longest.sum()) - shop.plain_horizon, 0)

    def holds(self, queues: Queues) -> dict[Operation, Operation]:
        by_number = {operation[:2]: operation for queue in queues.values() for operation in queue}
        return {one: by_number[job, at + 1] for (job, at), one in by_number.items() if (job, at + 1) in by_number}

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        for leaving, after, setup, _ in self.lags(shop, queues):
            if leaving is not None and after.start < leaving.start + setup:
                yield (
                    f"Blocked: job {after.job} starts at {after.start} on machine {after.machine} of factory "
                    f"{after.factory}, but job {leaving.job} holds it until {leaving.start}"
                    + (f", and the setup then takes {setup}." if setup else ".")
                )

    def lags(self, shop: "Instance", queues: Queues) -> Iterator[Lag]:
        holds = self.holds(queues)
        for before, after in (pair for queue in queues.values() for pair in pairwise(queue) if pair[0] in holds):
            yield Lag(holds[before], after, shop.setup(after.machine, before[:2], after[:2]))

    def constrain(self, model: "ShopModel") -> None:
        for before, after, follows in model.orders:
            for machine in range(model.shop.machines[0] - 1):
                setup = 0 if model.shop.setups is None else int(model.shop.setups[machine, before, after])
                leaves = model.start[before, machine + 1]
                model.add(model.start[after, machine] >= leaves + setup).only_enforce_if(follows)
