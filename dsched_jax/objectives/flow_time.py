"""The sum of the jobs' times from release to completion."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.instances.stages import ends_in_turn, stages
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class FlowTime(NamedObjective):
    name = "flow-time"

    def value(self, shop: Instance, schedule: Schedule) -> float:
        return sum(schedule.completion_times()) - int(shop.release_dates.sum())

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return total(decoded.completion - tables.release)

    def largest(self, shop: Instance) -> float:
        return shop.horizon * shop.jobs

    def bound(self, shop: Instance) -> float:
        total = int(ends_in_turn(shop).sum())
        for work, machines, head, tails in stages(shop) if isinstance(shop, FlowShop) else ():
            # On parallel machines the shortest go first, and each time counts for the jobs behind it too.
            waits = int(np.sort(work)[::-1] @ (np.arange(shop.jobs) // machines + 1))
            total = max(total, shop.jobs * head + waits + int(tails.sum()))
        return total - int(shop.release_dates.sum())

    def expression(self, model: "ShopModel") -> "Expression":
        return model.sum(model.ends) - int(model.shop.release_dates.sum())
