"""The machines' power while they work, and their idle power for the other time from first start to last end."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.stages import cheapest_work
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total, in_units
from dsched_jax.schedule import Schedule, queues_of

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class Energy(NamedObjective):
    name, of_machines = "energy", True

    def require_data(self, shop: Instance) -> None:
        if shop.power is None:
            raise DschedError(
                f"The objective energy needs the machines' powers, and {shop.name} has none. Give --power P,IDLE; "
                "in a study, power = [P, IDLE]; in Python, instance.with_power(P, IDLE)."
            )

    def value(self, shop: Instance, schedule: Schedule) -> float:
        (power, idle_power), per_unit = whole_rates(*shop.powers)
        total = 0
        for machine, queue in queues_of(schedule).items():
            work = sum(operation.end - operation.start for operation in queue)
            span = max(operation.end for operation in queue) - min(operation.start for operation in queue)
            total += int(power[machine]) * work + int(idle_power[machine]) * (span - work)
        return in_units(total, per_unit)

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        return total(decoded.work, tables.power) + total(decoded.span - decoded.work, tables.idle_power)

    def largest(self, shop: Instance) -> float:
        return shop.horizon * float(np.maximum(*shop.powers).sum())

    def rates(self, shop: Instance) -> list[np.ndarray]:
        return list(shop.powers)

    def bound(self, shop: Instance) -> float:
        (power,), per_unit = whole_rates(shop.powers[0])
        return in_units(cheapest_work(shop, power), per_unit)

    def expression(self, model: "ShopModel") -> "Expression":
        (power, idle_power), _ = whole_rates(*model.shop.powers)
        terms = [int(power[machine]) * model.work(machine) for machine in model.uses]
        terms += [int(idle_power[machine]) * model.idle_time(machine) for machine in model.uses if idle_power[machine]]
        return model.sum(terms)
