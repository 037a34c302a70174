"""The longest time by which any job ends after its due date. Weights do not count."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.instances.bounds import earliest_ends
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.stages import ends_in_turn
from dsched_jax.objectives.base import Decoded, ObjectiveTables, Total
from dsched_jax.objectives.tardiness import OfDueDates
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class MaxTardiness(OfDueDates):
    name, file_format = "max-tardiness", 4

    def value(self, shop: Instance, schedule: Schedule) -> float:
        return max(0, *(end - due for end, due in zip(schedule.completion_times(), self.due_dates(shop).tolist())))

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return total((decoded.completion - tables.due).max(axis=1, keepdims=True).clip(0))

    def largest(self, shop: Instance) -> float:
        return shop.horizon - int(self.due_dates(shop).min())

    def bound(self, shop: Instance) -> float:
        due = self.due_dates(shop)
        return int(max(0, (earliest_ends(shop) - due).max(), (ends_in_turn(shop) - np.sort(due)).max()))

    def expression(self, model: "ShopModel") -> "Expression":
        due_dates = self.due_dates(model.shop).tolist()
        greatest = model.integer(int(self.value(model.shop, model.hint)), high=max(0, model.horizon - min(due_dates)))
        for end, due in zip(model.ends, due_dates):
            model.add(greatest >= end - due)
        return greatest
