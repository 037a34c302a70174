"""The weighted sum of the times by which jobs end after their due dates."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.bounds import earliest_ends
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.stages import ends_in_turn
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total, in_units
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class OfDueDates(NamedObjective):
    def require_data(self, shop: Instance) -> None:
        self.due_dates(shop)

    def due_dates(self, shop: Instance) -> np.ndarray:
        if shop.due is None:
            raise DschedError(
                f"The objective {self.name} needs due dates, and {shop.name} has none. Add a column 'Due date' to its "
                "table, or a block 'Duedate' to its text file; in Python, pass due= to JobShop or FlowShop."
            )
        return shop.due


class Tardiness(OfDueDates):
    name = "tardiness"

    def value(self, shop: Instance, schedule: Schedule) -> float:
        (weights,), per_unit = whole_rates(shop.job_weights)
        jobs = zip(weights.tolist(), schedule.completion_times(), self.due_dates(shop).tolist())
        return in_units(sum(weight * max(0, end - due) for weight, end, due in jobs), per_unit)

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return total((decoded.completion - tables.due).clip(0), tables.job_weights)

    def largest(self, shop: Instance) -> float:
        return float(shop.job_weights @ np.maximum(float(shop.horizon) - self.due_dates(shop), 0))

    def rates(self, shop: Instance) -> list[np.ndarray]:
        return [shop.job_weights]

    def bound(self, shop: Instance) -> float:
        (weights,), per_unit = whole_rates(shop.job_weights)
        alone = np.maximum(earliest_ends(shop) - self.due_dates(shop), 0)
        together = int(np.maximum(ends_in_turn(shop) - np.sort(self.due_dates(shop)), 0).sum())
        each = sum(weight * late for weight, late in zip(weights.tolist(), alone.tolist()))
        return in_units(each + int(weights.min()) * max(0, together - int(alone.sum())), per_unit)

    def expression(self, model: "ShopModel") -> "Expression":
        (weights,), _ = whole_rates(model.shop.job_weights)
        jobs = zip(model.ends, model.hint.completion_times(), self.due_dates(model.shop).tolist(), weights.tolist())
        terms = []
        for end, hinted, due, weight in jobs:
            late = model.integer(max(0, hinted - due), high=max(0, model.horizon - due))
            model.add(late >= end - due)
            terms.append(weight * late)
        return model.sum(terms)
