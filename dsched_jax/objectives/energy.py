"""The machines' power while they work, and their idle power for the other time from first start to last end."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.stages import cheapest_work
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total, in_units
from dsched_jax.schedule import Operation, Schedule, queues_of

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


def _effort(shop: Instance, operation: Operation) -> int:
    """Its length, times the factor of the cheapest speed that gives it."""
    length = operation.end - operation.start
    return length * shop.speed_table.options(shop.time_of(operation))[length]


class Energy(NamedObjective):
    name, of_machines, gains_by_slowing = "energy", True, True

    def require_data(self, shop: Instance) -> None:
        if shop.power is None:
            raise DschedError(
                f"The objective energy needs the machines' powers, and {shop.name} has none. Give --power P,IDLE; "
                "in a study, power = [P, IDLE]; in Python, instance.with_power(P, IDLE)."
            )

    def value(self, shop: Instance, schedule: Schedule) -> float:
        (power, idle_power), _ = whole_rates(*shop.powers)
        speeds, total = shop.speed_table, 0
        for machine, queue in queues_of(schedule).items():
            work = sum(operation.end - operation.start for operation in queue)
            span = max(operation.end for operation in queue) - min(operation.start for operation in queue)
            effort = work if shop.speeds is None else sum(_effort(shop, operation) for operation in queue)
            total += int(power[machine]) * effort + int(idle_power[machine]) * (span - work) * speeds.per_unit
        return in_units(total, self.per_unit(shop))

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        working = total(decoded.work, tables.power) if decoded.work_energy is None else decoded.work_energy
        return working + total(decoded.span - decoded.work, tables.idle_power)

    def largest(self, shop: Instance) -> float:
        factor = max(1, max(shop.speed_table.factors) / shop.speed_table.per_unit)
        return shop.horizon * factor * float(np.maximum(*shop.powers).sum())

    def rates(self, shop: Instance) -> list[np.ndarray]:
        return list(shop.powers)

    def per_unit(self, shop: Instance) -> int:
        return super().per_unit(shop) * shop.speed_table.per_unit

    def bound(self, shop: Instance) -> float:
        (power,), per_unit = whole_rates(shop.powers[0])
        if shop.speeds is None:
            return in_units(cheapest_work(shop, power), per_unit)
        speeds, (times, places) = shop.speed_table, np.unique(shop.times, return_inverse=True)
        least = [min(length * factor for length, factor in speeds.options(time).items()) for time in times.tolist()]
        efforts = np.array(least)[places].reshape(shop.times.shape)
        return in_units(cheapest_work(shop, power, efforts), per_unit * speeds.per_unit)

    def expression(self, model: "ShopModel") -> "Expression":
        (power, idle_power), _ = whole_rates(*model.shop.powers)
        idle_power = idle_power * model.shop.speed_table.per_unit
        terms = [int(power[machine]) * model.effort(machine) for machine in model.uses]
        terms += [int(idle_power[machine]) * model.idle_time(machine) for machine in model.uses if idle_power[machine]]
        return model.sum(terms)
