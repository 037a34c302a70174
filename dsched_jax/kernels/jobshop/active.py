"""The `active` decoder: each operation goes into the earliest gap that fits on its chosen machine."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.kernels.arrays import NEVER, scan
from dsched_jax.kernels.decoder import Timetable
from dsched_jax.kernels.jobshop.base import NO_OPERATION, JobShopDecoder, Placed
from dsched_jax.kernels.populations import Choices, Population
from dsched_jax.kernels.rng import Rng
from dsched_jax.schedule import Schedule


class Gaps(NamedTuple):
    """The stretches of time in which the machines are idle."""

    machine: Array
    opens: Array
    closes: Array
    previous: Array | None = None
    """With setups, the operation before each gap, and the one after it."""
    following: Array | None = None


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ActiveDecoder(JobShopDecoder[Choices]):
    """Wang 2021. Placing an operation splits one gap in two, so each position of the sequence owns one new gap."""

    name: ClassVar[str] = "active"
    population_type: ClassVar[type[Population]] = Choices

    def widths(self) -> dict[str, int]:
        return super().widths() | {"choice": self.operations}

    def draw(self, rng: Rng) -> Choices:
        sequence, factory = self.draw_sequences(rng)
        return Choices(sequence, factory, rng.below(self.option_count[self.rows(factory)], self.operations))

    def choices_of(self, factory: ArrayLike, machine: ArrayLike) -> np.ndarray:
        """The choices that give each operation this factory's machine, on the host."""
        factory = np.asarray(factory)
        options = np.asarray(self.option_machine)[factory * self.operations + np.arange(self.operations)]
        return (options == (factory * self.machines + np.asarray(machine))[..., None]).argmax(axis=-1)

    def _encoded(self, schedule: Schedule) -> dict[str, ArrayLike]:
        factory, machine = zip(*((operation.factory, operation.machine) for operation in sorted(schedule)))
        return super()._encoded(schedule) | {"choice": self.choices_of(factory, machine)}

    def _faults(self, population: Choices) -> dict[str, Array]:
        return super()._faults(population) | {"a choice is negative": (population.choice < 0).any(axis=1)}

    def chosen(self, individual: Choices) -> tuple[Array, Array]:
        """Each operation's machine and time."""
        rows = self.rows(individual.factory)
        options = individual.choice % self.option_count[rows]
        return self.option_machine[rows, options], self.option_time[rows, options]

    def _fitting(self, gaps: Gaps, machine: Array, operation: Array, ready: Array, time: Array) -> tuple[Array, Array]:
        """Its start in each gap, and whether it fits. With setups, it must start before the next operation."""
        if gaps.previous is None or gaps.following is None:
            starts = jnp.maximum(gaps.opens, ready)
            return starts, starts + time <= gaps.closes
        starts = jnp.maximum(gaps.opens + self.setup(machine, gaps.previous, operation), ready)
        after = jnp.where(gaps.following == NO_OPERATION, 0, self.setup(machine, operation, gaps.following))
        return starts, (starts + time <= gaps.closes - after) & (starts < gaps.closes)

    def place(self, individual: Choices) -> Placed:
        (machines, times), total = self.chosen(individual), self.factories * self.machines

        def step(
            state: tuple[Array, Array, Gaps], gene: tuple[Array, Array]
        ) -> tuple[tuple[Array, Array, Gaps], Placed]:
            (following, ready, gaps), (job, new) = state, gene
            operation = following[job]
            machine, time = machines[operation], times[operation]
            starts, fits = self._fitting(gaps, machine, operation, ready[job], time)
            gap = jnp.where((gaps.machine == machine) & fits, starts, NEVER).argmin()
            start, end = starts[gap], starts[gap] + time
            gaps = Gaps(
                gaps.machine.at[new].set(machine),
                gaps.opens.at[new].set(gaps.opens[gap]).at[gap].set(end),
                gaps.closes.at[new].set(start),
                None if gaps.previous is None else gaps.previous.at[new].set(gaps.previous[gap]).at[gap].set(operation),
                None if gaps.following is None else gaps.following.at[new].set(operation),
            )
            return (following.at[job].add(1), ready.at[job].set(end), gaps), Placed(operation, machine, time, end)

        # Each machine starts as one endless gap. The later entries belong to no machine yet.
        numbers = jnp.arange(total + self.operations, dtype=jnp.int32)
        nothing = None if self.setups is None else jnp.full_like(numbers, NO_OPERATION)
        gaps = Gaps(numbers, jnp.zeros_like(numbers), jnp.full_like(numbers, NEVER), nothing, nothing)
        return scan(step, (self.first, self.ready(), gaps), (individual.sequence, numbers[total:]))

    def _in_machine_order(self, operations: Array, timetable: Timetable) -> Array:
        start, end = (jnp.take_along_axis(column, operations, axis=1) for column in (timetable.start, timetable.end))
        return jnp.take_along_axis(operations, jnp.lexsort((end, start)), axis=1)
