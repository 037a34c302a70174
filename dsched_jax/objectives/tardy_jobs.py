"""The summed weights of the jobs that end after their due dates."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.bounds import earliest_ends
from dsched_jax.instances.shops import Instance
from dsched_jax.objectives.base import Decoded, ObjectiveTables, Total, in_units
from dsched_jax.objectives.tardiness import OfDueDates
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class TardyJobs(OfDueDates):
    name, grows_with_unit, file_format = "tardy-jobs", False, 4

    def _of(self, shop: Instance, ends: list[int]) -> float:
        (weights,), per_unit = whole_rates(shop.job_weights)
        jobs = zip(weights.tolist(), ends, self.due_dates(shop).tolist())
        return in_units(sum(weight for weight, end, due in jobs if end > due), per_unit)

    def value(self, shop: Instance, schedule: Schedule) -> float:
        return self._of(shop, schedule.completion_times())

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return total(decoded.completion > tables.due, tables.job_weights)

    def largest(self, shop: Instance) -> float:
        return float(shop.job_weights.sum())

    def rates(self, shop: Instance) -> list[np.ndarray]:
        return [shop.job_weights]

    def bound(self, shop: Instance) -> float:
        """The jobs that are late even if they never wait."""
        return self._of(shop, earliest_ends(shop).tolist())

    def expression(self, model: "ShopModel") -> "Expression":
        (weights,), _ = whole_rates(model.shop.job_weights)
        jobs = zip(model.ends, model.hint.completion_times(), self.due_dates(model.shop).tolist(), weights.tolist())
        terms = []
        for end, hinted, due, weight in jobs:
            is_late = model.boolean(hinted > due)
            model.add(end <= due).only_enforce_if(~is_late)
            terms.append(weight * is_late)
        return model.sum(terms)
