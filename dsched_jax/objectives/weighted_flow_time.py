"""The weighted sum of the jobs' times from release to completion."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.bounds import least_work
from dsched_jax.instances.shops import Instance
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total, in_units
from dsched_jax.objectives.flow_time import FlowTime
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class WeightedFlowTime(NamedObjective):
    name, file_format = "weighted-flow-time", 4

    def value(self, shop: Instance, schedule: Schedule) -> float:
        (weights,), per_unit = whole_rates(shop.job_weights)
        jobs = zip(weights.tolist(), schedule.completion_times(), shop.release_dates.tolist())
        return in_units(sum(weight * (end - release) for weight, end, release in jobs), per_unit)

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return total(decoded.completion - tables.release, tables.job_weights)

    def largest(self, shop: Instance) -> float:
        return shop.horizon * float(shop.job_weights.sum())

    def rates(self, shop: Instance) -> list[np.ndarray]:
        return [shop.job_weights]

    def bound(self, shop: Instance) -> float:
        """Each job's own work, and at the least weight all the waiting that the flow time's bound shows."""
        (weights,), per_unit = whole_rates(shop.job_weights)
        work = least_work(shop).tolist()
        waiting = max(0, int(FlowTime().bound(shop)) - sum(work))
        own = sum(weight * time for weight, time in zip(weights.tolist(), work))
        return in_units(own + int(weights.min()) * waiting, per_unit)

    def expression(self, model: "ShopModel") -> "Expression":
        (weights,), _ = whole_rates(model.shop.job_weights)
        jobs = zip(weights.tolist(), model.ends, model.shop.release_dates.tolist())
        return model.sum([weight * (end - release) for weight, end, release in jobs])
