"""The `active` decoder: each operation goes into the earliest gap that fits on its chosen machine."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Placed
from dsched_jax.kernels.lanes import each, mode, settled
from dsched_jax.kernels.scalar import NEVER, Dice, get, put, repeat, take
from dsched_jax.schedule import Schedule


class Choices(NamedTuple):
    sequence: Array
    factory: Array
    choice: Array
    """`[individuals, operations]`: picks among the operation's eligible machines, modulo their count."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ActiveDecoder(JobShopDecoder):
    """Wang 2021. Placing an operation splits one gap in two, so each position of the sequence owns one new gap."""

    name: ClassVar[str] = "active"
    population_type: ClassVar[Any] = Choices

    shortest: Array
    """No operation fits a gap that is shorter than this."""

    @classmethod
    def _own_fields(cls, instance: JobShop) -> dict[str, Any]:
        return {"shortest": jax.device_put(np.int32(instance.times[instance.times >= 0].min()))}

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

    def chosen(self, individual: Choices) -> tuple[Array, Array]:
        """Each operation's machine and time."""
        rows = self.rows(individual.factory)
        choice, counts = individual.choice, settled(lambda: take(self.option_count, rows))
        # A division costs as much as a third of the decoding, and few individuals need one.
        choice = lax.cond((choice >= counts).any(), lambda: lax.rem(choice, counts), lambda: choice)
        option = settled(lambda: rows * self.option_time.shape[1] + choice)
        return take(self.option_machine.ravel(), option), take(self.option_time.ravel(), option)

    def _walk(self, gaps: Array, machine: Array, ready: Array, time: Array) -> Array:
        """The earliest gap that fits, by a walk back from the machine's open end while gaps end late enough."""

        def look(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            gap, fit = carry
            return get(gaps, gap, 2), jnp.where(get(gaps, gap, 1) - get(gaps, gap, 0) >= time, gap, fit)

        return lax.while_loop(lambda c: get(gaps, c[0], 1) >= ready + time, look, (get(gaps, machine, 2), machine))[1]

    def _scan(self, gaps: Array, machine: Array, ready: Array, time: Array) -> Array:
        """The same by one masked minimum, since a loop of varying length makes an accelerator wait for the host."""
        fits = (gaps[:, 2] == machine) & (jnp.maximum(gaps[:, 0], ready) + time <= gaps[:, 1])
        return jnp.argmin(jnp.where(fits, gaps[:, 1], NEVER + 1)).astype(jnp.int32)

    def _decode(self, individual: Choices, record: bool) -> tuple[Array, Any]:
        """Each job's end, and with `record` the placements."""
        machines, times = self.chosen(individual)
        total, native = self.factories * self.machines, mode().native
        none = total + self.operations

        def step(at: Array, carry: Any) -> Any:
            jobs, gaps, placed = carry

            def read() -> Any:
                job = get(individual.sequence, at)
                operation, ready = get(jobs, job, 0), get(jobs, job, 1)
                machine, time = get(machines, operation), get(times, operation)
                gap = (self._walk if native else self._scan)(gaps, machine, ready, time)
                opens, link = get(gaps, gap, 0), get(gaps, gap, 2)
                return job, operation, machine, time, gap, opens, link, jnp.maximum(opens, ready)

            job, operation, machine, time, gap, opens, link, start = settled(read)
            for column, value in enumerate((opens, start, link)):
                gaps = put(gaps, (total + at, column), value)
            gaps = put(gaps, (gap, 0), start + time)
            if native:
                gaps = put(gaps, (gap, 2), jnp.where(start - opens >= self.shortest, total + at, link))
            if record:
                placed = Placed(*(put(x, at, y) for x, y in zip(placed, (operation, machine, time, start + time))))
            return put(put(jobs, (job, 0), operation + 1), (job, 1), start + time), gaps, placed

        # A gap is its start, its end, and the gap before it (for the walk) or its machine (for the scan).
        gaps = np.full((none + 1, 3), -1, np.int32)
        gaps[:total] = [(0, NEVER, none if native else machine) for machine in range(total)]
        jobs = jnp.stack([self.first[:-1], jnp.zeros(self.jobs, jnp.int32)], axis=1)
        placed = Placed(*[jnp.zeros(self.operations, jnp.int32)] * 4) if record else None
        jobs, _, placed = repeat(self.operations, step, (jobs, jnp.asarray(gaps), placed), unroll=4)
        return jobs[:, 1], placed

    def place(self, individual: Choices) -> Placed:
        return self._decode(individual, True)[1]

    def _makespan(self, population: Choices) -> Array:
        return each(lambda one: self._decode(one, False)[0].max(), population)

    def _completion_times(self, population: Choices) -> Array:
        return each(lambda one: self._decode(one, False)[0], population)

    def _in_machine_order(self, placed: Placed) -> Placed:
        order = jnp.lexsort((placed.end, placed.end - placed.time))
        return Placed(*(jnp.take_along_axis(column, order, axis=1) for column in placed))
