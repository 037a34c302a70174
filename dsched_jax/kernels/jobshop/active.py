"""The `active` decoder: each operation goes into the earliest gap that fits on its chosen machine."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.kernels.arrays import NEVER, Tree, count, indices, inside
from dsched_jax.kernels.decoder import Timetable
from dsched_jax.kernels.jobshop.appending import first_least
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.walk import NO_OPERATION, Pending, Placed, own_entries
from dsched_jax.kernels.placement import Step, fitted, place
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
    part_size: ClassVar[int] = 128

    def _widths(self) -> dict[str, int]:
        return super()._widths() | {"choice": self.operations}

    def _draw(self, rng: Rng) -> Choices:
        sequence, factory = self.draw_sequences(rng)
        return Choices(sequence, factory, rng.below(self.option_count[self.rows(factory)], self.operations))

    def choices_of(self, factory: ArrayLike, machine: ArrayLike, length: ArrayLike = -1) -> np.ndarray:
        """The choices that give each operation this factory's machine, and if they can this length, on the host."""
        factory = np.asarray(factory)
        rows = factory * self.operations + np.arange(self.operations)
        is_there = np.asarray(self.option_machine)[rows] == (factory * self.machines + np.asarray(machine))[..., None]
        return (is_there * (1 + (np.asarray(self.option_time)[rows] == np.asarray(length)[..., None]))).argmax(axis=-1)

    def with_speed(self, population: Population, speed: Array | int) -> Choices:
        assert isinstance(population, Choices)
        return population._replace(choice=population.choice * self.speeds + speed)

    def _chosen_options(self, population: Choices, rows: Array) -> Array:
        return population.choice % inside(self.option_count, rows)

    def _encoded(self, schedule: Schedule) -> dict[str, ArrayLike]:
        places = zip(*((one.factory, one.machine, one.end - one.start) for one in sorted(schedule)))
        return super()._encoded(schedule) | {"choice": self.choices_of(*places)}

    def _faults(self, population: Choices) -> dict[str, Array]:
        return super()._faults(population) | {"a choice is negative": (population.choice < 0).any(axis=1)}

    def chosen_option(self, pending: Pending) -> Array:
        assert pending.choice is not None
        return pending.choice % inside(self.option_count, pending.row)

    def begin_machines(self, population: Choices) -> Tree:
        """Each machine starts as one endless gap. The later entries belong to no machine yet."""
        size = self.factories * self.machines + self.operations
        numbers = jnp.broadcast_to(indices(size)[:, None], (size, count(population)))
        nothing = None if self.setups is None else 0 * numbers + NO_OPERATION
        return Gaps(numbers, 0 * numbers, 0 * numbers + NEVER, nothing, nothing)

    def place_next(self, machines: Tree, pending: Pending) -> tuple[Tree, Placed]:
        gaps, operation, option = machines, pending.operation, self.chosen_option(pending)
        machine, time = (inside(table, (pending.row, option)) for table in (self.option_machine, self.option_time))
        setup, ready = (
            self.machine_lag(machine, gaps.previous, operation),
            pending.ready + self.trip(pending.origin, machine),
        )
        starts, ends = place(Step(ready, gaps.opens + setup, time, self.holds(operation, machine, setup)))
        fits = (gaps.machine == machine) & (ends <= gaps.closes)
        if gaps.following is not None:
            # With setups it must start before the following one, or their order could not be told from their times.
            lag = jnp.where(gaps.following == NO_OPERATION, 0, self.machine_lag(machine, operation, gaps.following))
            fits &= (ends + lag <= gaps.closes) & (starts < gaps.closes)
            # Nor may that one's new setup reach into a downtime.
            fits &= fitted(gaps.closes, 0, self.holds(gaps.following.clip(0), machine, lag)) == gaps.closes
        keys = jnp.where(fits, starts, NEVER)
        gap, start, new = first_least(keys), keys.min(axis=0), self.factories * self.machines + pending.position

        def split(table: Array | None, before: Array | None = None, after: Array | None = None) -> Tree:
            """The new gap lies before the operation, and the old one keeps what lies after it.

            One scatter writes both, after all that reads the table. XLA would otherwise copy it at every position.
            """
            if table is None:
                return None
            old = own_entries(table, gap)
            values = jnp.stack([old if value is None else value for value in (before, after)])
            return table.at[jnp.stack([0 * gap + new, gap]), indices(len(gap))].set(values, mode="promise_in_bounds")

        gaps = Gaps(
            split(gaps.machine, before=machine),
            split(gaps.opens, after=start + time),
            split(gaps.closes, before=start),
            split(gaps.previous, after=operation),
            split(gaps.following, before=operation),
        )
        return gaps, Placed(machine, start, start + time)

    def _in_machine_order(self, operations: Array, timetable: Timetable) -> Array:
        start, end = (jnp.take_along_axis(column, operations, axis=1) for column in (timetable.start, timetable.end))
        return jnp.take_along_axis(operations, jnp.lexsort((end, start)), axis=1)
