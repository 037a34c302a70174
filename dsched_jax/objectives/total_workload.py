"""The processing time of all machines together."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.instances.shops import Instance
from dsched_jax.instances.stages import cheapest_work
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class TotalWorkload(NamedObjective):
    name, of_machines = "total-workload", True

    def value(self, shop: Instance, schedule: Schedule) -> float:
        return sum(operation.end - operation.start for operation in schedule)

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return total(decoded.work)

    def largest(self, shop: Instance) -> float:
        return shop.horizon * sum(shop.machines)

    def bound(self, shop: Instance) -> float:
        return cheapest_work(shop, np.ones((shop.factories, max(shop.machines)), int))

    def expression(self, model: "ShopModel") -> "Expression":
        return model.sum([model.work(machine) for machine in model.uses])
