"""What an objective with a name is."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


class Decoded(NamedTuple):
    """What a device has of a population. The arrays by machine are None unless an objective is `of_machines`."""

    completion: "Array"
    """`[individuals, jobs]`."""
    work: "Array"
    """`[individuals, machines of all factories]`."""
    span: "Array"
    """The same: from the machine's first start to its last end."""
    work_energy: "Array | None" = None
    """With speeds, `[individuals]`: the energy of the processing itself."""


class ObjectiveTables(NamedTuple):
    """By job, but the powers by machine of all factories, and the assembly times by product."""

    release: "Array"
    due: "Array"
    job_weights: "Array"
    power: "Array"
    idle_power: "Array"
    products: "Array"
    assembly_times: "Array"
    mean_time: "Array"
    """One number, by which a search scales its guide."""


Total = Callable[..., "Array"]
"""`total(amounts, rates=None)` sums over the last axis, in a type that cannot overflow."""


class NamedObjective:
    name: ClassVar[str]
    of_machines: ClassVar[bool] = False
    """Whether it depends on more than the completion times."""
    gains_by_slowing: ClassVar[bool] = False
    """Whether any but the top speed can lower it."""
    grows_with_unit: ClassVar[bool] = True
    """Whether it is multiplied by the shop's `time_scale`."""
    file_format: ClassVar[int] = 2
    """The first version of the result files that knows it."""

    def require_data(self, shop: Instance) -> None:
        """Raise if the shop lacks what the objective reads."""

    def value(self, shop: Instance, schedule: Schedule) -> float:
        """Of a valid schedule, in Python's integers, which cannot overflow. It shares no code with `on_device`."""
        raise NotImplementedError

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        raise NotImplementedError

    def largest(self, shop: Instance) -> float:
        """No decoded schedule has more."""
        return shop.horizon

    def rates(self, shop: Instance) -> list[np.ndarray]:
        """The weights or powers that it multiplies by."""
        return []

    def per_unit(self, shop: Instance) -> int:
        """The power of ten that makes every value whole."""
        return whole_rates(*self.rates(shop))[1]

    def bound(self, shop: Instance) -> float:
        """A lower bound that takes no time to speak of. Unless it gains by slowing, the shop has no speeds."""
        raise NotImplementedError

    def expression(self, model: "ShopModel") -> "Expression":
        """In a CP-SAT model, multiplied by `per_unit`."""
        raise NotImplementedError


def in_units(count: int, per_unit: int) -> float:
    """An int, unless weights or powers have decimals."""
    return count if per_unit == 1 else count / per_unit
