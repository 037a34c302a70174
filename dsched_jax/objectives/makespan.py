"""The latest completion."""

from typing import TYPE_CHECKING

from dsched_jax.instances.bounds import simple_bound
from dsched_jax.instances.shops import Instance
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class Makespan(NamedObjective):
    name = "makespan"

    def value(self, shop: Instance, schedule: Schedule) -> float:
        return schedule.makespan

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return decoded.completion.max(axis=1)

    def bound(self, shop: Instance) -> float:
        return simple_bound(shop)

    def expression(self, model: "ShopModel") -> "Expression":
        return model.makespan
