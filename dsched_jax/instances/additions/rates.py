"""The additions that only objectives read: due dates, weights and powers."""

from typing import TYPE_CHECKING

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Addition, Need
from dsched_jax.instances.arrays import Rates, integers, per_job, per_machine, rates

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance


class ForObjectives(Addition):
    def meets(self, shop: "Instance") -> Need:
        return Need.PLAIN


class Due(ForObjectives):
    name, words = "due", "due dates"

    def checked(self, shop: "Instance") -> Rates:
        return per_job("due", integers("due", shop.due, (1,), -limits.HORIZON), shop.jobs)


class Weights(ForObjectives):
    name, words = "weights", "weights"

    def checked(self, shop: "Instance") -> Rates | None:
        weights = per_job("weights", rates("weights", shop.weights, (1,)), shop.jobs)
        return weights if (weights != 1).any() else None


class ByMachine(ForObjectives):
    def copied(self, shop: "Instance", factories: int) -> object:
        return getattr(shop, self.name)[0]


class Power(ByMachine):
    name, words = "power", "powers"

    def checked(self, shop: "Instance") -> Rates:
        return per_machine("power", shop.power, shop.machines)


class IdlePower(ByMachine):
    name, words = "idle_power", "idle powers"

    def checked(self, shop: "Instance") -> Rates | None:
        if shop.power is None:
            raise DschedError("idle_power needs power too.")
        idle_power = per_machine("idle_power", shop.idle_power, shop.machines)
        return idle_power if idle_power.any() else None
