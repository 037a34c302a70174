"""The greatest processing time of any machine."""

from typing import TYPE_CHECKING

from dsched_jax.instances.bounds import sole_work
from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.instances.stages import stages
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total
from dsched_jax.schedule import Schedule, queues_of

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class MaxWorkload(NamedObjective):
    name, of_machines = "max-workload", True

    def value(self, shop: Instance, schedule: Schedule) -> float:
        return max(sum(o.end - o.start for o in queue) for queue in queues_of(schedule).values())

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return decoded.work.max(axis=1)

    def bound(self, shop: Instance) -> float:
        spread = max(-(-int(work.sum()) // machines) for work, machines, _, _ in stages(shop))
        if isinstance(shop, FlowShop):
            return max(spread, int(shop.least_times.max()))
        return max(spread, int(sole_work(shop).max()), -(-int(sole_work(shop).sum(axis=0).max()) // shop.factories))

    def expression(self, model: "ShopModel") -> "Expression":
        greatest = model.integer(int(self.value(model.shop, model.hint)))
        for machine in model.uses:
            model.add(greatest >= model.work(machine))
        return greatest
