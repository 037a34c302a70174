"""The `permutation` decoder whose individuals also choose each operation's speed."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.instances import limits
from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.kernels.arrays import Tree, indices, inside
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import OrdersAndSpeeds, Population
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.speeds import at_each_speed
from dsched_jax.schedule import Schedule


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrdersAndSpeedsDecoder(PermutationDecoder):
    """`times` holds those at the top speed, and `energies` is `[factories, operations, speeds]`."""

    population_type: ClassVar[type[Population]] = OrdersAndSpeeds

    @classmethod
    def build(cls, instance: Instance) -> Self:
        shop, quickest = cast(FlowShop, instance), cast(FlowShop, instance.quickest)
        speeds = len(shop.speed_table.speeds)
        limits.require_entries("energies", shop.factories * shop.operations * speeds)
        times, least = (one.times_by_factory.reshape(shop.factories, -1, 1) for one in (shop, quickest))
        lengths, energies = at_each_speed(shop, times, least, np.tile(shop.powers[0], shop.jobs)[..., None])
        lengths = lengths[: 1 if shop.identical else None].reshape(-1, shop.machines[0] * speeds)
        tables = jax.device_put({"speed_times": lengths, "energies": energies[:, :, 0]})
        return super().build(instance).replace(speeds=speeds, **tables)

    def at_top_speed(self) -> Decoder:
        plain = super().at_top_speed().replace(speed_times=None)
        return PermutationDecoder(**{field.name: getattr(plain, field.name) for field in dataclasses.fields(plain)})

    def with_speed(self, population: Population, speed: Array | int) -> Tree:
        xp, order = self.array_module, population[0]
        return OrdersAndSpeeds(order, xp.zeros((len(order), self.operations), np.int32) + speed)

    def _widths(self) -> dict[str, int]:
        return super()._widths() | {"speed": self.operations}

    def _draw(self, rng: Rng) -> Tree:
        return OrdersAndSpeeds(super()._draw(rng).order, rng.below(self.speeds, self.operations))

    def _encoded(self, schedule: Schedule) -> dict[str, ArrayLike]:
        job, _, factory, machine, start, end = np.array(sorted(schedule)).T
        table = np.asarray(self.speed_times).reshape(-1, self.jobs, self.machines, self.speeds)
        lengths = table[np.minimum(factory, len(table) - 1), job, machine]
        return super()._encoded(schedule) | {"speed": (lengths == (end - start)[:, None]).argmax(axis=1)}

    def _faults(self, population: Tree) -> dict[str, Array]:
        is_wrong = (population.speed < 0) | (population.speed >= self.speeds)
        return super()._faults(population) | {f"a speed is not from 0 to {self.speeds - 1}": is_wrong.any(axis=1)}

    def _work_energy(self, population: Tree) -> Array:
        assert self.energies is not None
        factory = jnp.repeat(self._factory_of(population).clip(0, self.factories - 1), self.machines, axis=1)
        cell = (factory * self.operations + indices(self.operations)) * self.speeds
        energies = inside(self.energies.ravel(), cell + population.speed.clip(0, self.speeds - 1))
        return energies.sum(axis=1, dtype=energies.dtype)
