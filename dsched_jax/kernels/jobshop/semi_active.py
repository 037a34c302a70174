"""The `semi-active` decoder: each operation goes last on its chosen machine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import jax

from dsched_jax.kernels.arrays import Tree, count
from dsched_jax.kernels.decoder import Decoder, Timetable
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.appending import Machines
from dsched_jax.kernels.jobshop.walk import Pending, Placed
from dsched_jax.kernels.populations import Choices


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SemiActiveDecoder(ActiveDecoder):
    """It reaches every order on every machine. With setups or idle power, filling a gap can miss the optimum."""

    name: ClassVar[str] = "semi-active"

    def begin_machines(self, population: Choices) -> Tree:
        return Machines.idle(self, count(population))

    def place_next(self, machines: Tree, pending: Pending) -> tuple[Tree, Placed]:
        return machines.append(self, pending, self.chosen_option(pending))

    def with_fixed_orders(self, population: Choices, timetable: Callable[[], Timetable]) -> tuple[Decoder, Choices]:
        return self, population
