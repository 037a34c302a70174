"""The `active` decoder: each operation goes into the earliest gap that fits on its chosen machine."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.kernels.decoder import Timetable
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Placed
from dsched_jax.kernels.scalar import NEVER, Dice, scan, take
from dsched_jax.schedule import Schedule


class Choices(NamedTuple):
    sequence: Array
    factory: Array
    choice: Array
    """`[individuals, operations]`: picks among the operation's eligible machines, modulo their count."""


class Gaps(NamedTuple):
    """The stretches of time in which the machines are idle."""

    machine: Array
    opens: Array
    closes: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ActiveDecoder(JobShopDecoder):
    """Wang 2021. Placing an operation splits one gap in two, so each position of the sequence owns one new gap."""

    name: ClassVar[str] = "active"
    population_type: ClassVar[Any] = Choices

    def widths(self) -> dict[str, int]:
        return super().widths() | {"choice": self.operations}

    def draw(self, dice: Dice) -> Choices:
        sequence, factory = super().draw(dice)
        return Choices(sequence, factory, dice.below(take(self.option_count, self.rows(factory)), self.operations))

    def _encoded(self, schedule: Schedule) -> dict[str, Any]:
        ordered = sorted(schedule)
        factory = np.array([operation.factory for operation in ordered])
        machine = factory * self.machines + [operation.machine for operation in ordered]
        options = np.asarray(self.option_machine)[factory * self.operations + np.arange(self.operations)]
        return super()._encoded(schedule) | {"choice": (options == machine[:, None]).argmax(axis=1)}

    def _faults(self, population: Choices) -> dict[str, Array]:
        return super()._faults(population) | {"a choice is negative": (population.choice < 0).any(axis=1)}

    def place(self, individual: Choices) -> Placed:
        rows, total = self.rows(individual.factory), self.factories * self.machines
        options = individual.choice % self.option_count[rows]
        machines, times = self.option_machine[rows, options], self.option_time[rows, options]

        def step(
            state: tuple[Array, Array, Gaps], gene: tuple[Array, Array]
        ) -> tuple[tuple[Array, Array, Gaps], Placed]:
            (following, ready, gaps), (job, new) = state, gene
            operation = following[job]
            machine, time = machines[operation], times[operation]
            starts = jnp.maximum(gaps.opens, ready[job])
            gap = jnp.where((gaps.machine == machine) & (starts + time <= gaps.closes), starts, NEVER).argmin()
            start, end = starts[gap], starts[gap] + time
            gaps = Gaps(
                gaps.machine.at[new].set(machine),
                gaps.opens.at[new].set(gaps.opens[gap]).at[gap].set(end),
                gaps.closes.at[new].set(start),
            )
            return (following.at[job].add(1), ready.at[job].set(end), gaps), Placed(operation, machine, time, end)

        # Each machine starts as one endless gap. The later entries belong to no machine yet.
        numbers = jnp.arange(total + self.operations, dtype=jnp.int32)
        gaps = Gaps(numbers, jnp.zeros_like(numbers), jnp.full_like(numbers, NEVER))
        return scan(step, (self.first, jnp.zeros_like(self.first), gaps), (individual.sequence, numbers[total:]))

    def _in_machine_order(self, operations: Array, timetable: Timetable) -> Array:
        start, end = (jnp.take_along_axis(column, operations, axis=1) for column in (timetable.start, timetable.end))
        return jnp.take_along_axis(operations, jnp.lexsort((end, start)), axis=1)
