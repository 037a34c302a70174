"""The `active` decoder: each operation goes into the earliest gap that fits on its chosen machine."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Placed
from dsched_jax.kernels.lanes import mode, settled, tiled
from dsched_jax.kernels.scalar import NEVER, Dice, get, power_of_two, put, put_many, repeat, take, within
from dsched_jax.schedule import Schedule

TILE = 64
LOW = 2**16 - 1
# A gap's columns: its start; its end; and the gap before it (on the CPU) or its machine (elsewhere).
OPENS, CLOSES, LINK = range(3)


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
    cycles: Array | None
    """`[rows, choices]`: time and machine in one word, the options repeated so that a small choice needs no
    division. None if a time, a row or a machine would not fit 16 bits."""

    @classmethod
    def _own_fields(cls, instance: JobShop, tables: dict[str, np.ndarray]) -> dict[str, Any]:
        rows, width = tables["option_time"].shape
        cycles = None
        if max(instance.horizon + 1, rows, instance.factories * max(instance.machines)) <= LOW:
            slots = np.arange(power_of_two(width)) % tables["option_count"][:, None]
            cycles = np.take_along_axis(tables["option_time"] << 16 | tables["option_machine"], slots, axis=1)
            cycles = np.pad(cycles, ((0, power_of_two(rows) - rows), (0, 0))).astype(np.uint32)
        return jax.device_put({"shortest": np.uint32(instance.times[instance.times >= 0].min()), "cycles": cycles})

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
        option = rows * self.option_time.shape[1] + lax.rem(individual.choice, take(self.option_count, rows))
        return take(self.option_machine.ravel(), option), take(self.option_time.ravel(), option)

    def _earliest_gap(self, gaps: Array, machine: Array, ready: Array, time: Array) -> Array:
        if not mode().native:
            # One masked minimum, since a loop of varying length makes an accelerator wait for the host.
            start = jnp.maximum(gaps[:, OPENS], ready)
            fits = (gaps[:, LINK] == machine) & (start + time <= gaps[:, CLOSES])
            return jnp.argmin(jnp.where(fits, start, NEVER)).astype(jnp.int32)

        def look(walk: tuple[Array, Array]) -> tuple[Array, Array]:
            gap, fit = walk
            fits = jnp.maximum(get(gaps, gap, OPENS), ready) + time <= get(gaps, gap, CLOSES)
            return get(gaps, gap, LINK), jnp.where(fits, gap, fit)

        # Walk back from the machine's open end while the gaps end late enough.
        walk = (get(gaps, machine, LINK), machine)
        return lax.while_loop(lambda walk: get(gaps, walk[0], CLOSES) >= ready + time, look, walk)[1]

    def place(self, individual: Choices) -> Placed:
        machines, times = self.chosen(individual)
        total, native = self.factories * self.machines, mode().native

        def step(at: Array, carry: Any) -> Any:
            following, ends, gaps, placed = carry

            def read() -> Any:
                job = get(individual.sequence, at)
                operation, ready = get(following, job), get(ends, job)
                machine, time = get(machines, operation), get(times, operation)
                gap = self._earliest_gap(gaps, machine, ready, time)
                opens = get(gaps, gap, OPENS)
                return (
                    job,
                    gap,
                    opens,
                    get(gaps, gap, LINK),
                    Placed(operation, machine, time, jnp.maximum(opens, ready) + time),
                )

            job, gap, opens, link, one = settled(read)
            start = one.end - one.time
            for column, value in ((OPENS, opens), (CLOSES, start), (LINK, link)):
                gaps = put(gaps, (total + at, column), value)
            gaps = put(gaps, (gap, OPENS), one.end)
            if native:
                gaps = put(gaps, (gap, LINK), jnp.where(start - opens >= jnp.int32(self.shortest), total + at, link))
            placed = Placed(*(put(column, at, value) for column, value in zip(placed, one)))
            return put(following, job, one.operation + 1), put(ends, job, one.end), gaps, placed

        # The last gap fits nothing and ends every walk.
        gaps = np.full((total + self.operations + 1, 3), -1, np.int32)
        gaps[:total] = [(0, NEVER, len(gaps) - 1 if native else machine) for machine in range(total)]
        empty = Placed(*[jnp.zeros(self.operations, jnp.int32)] * 4)
        start = self.first[:-1], jnp.zeros(self.jobs, jnp.int32), jnp.asarray(gaps), empty
        return repeat(self.operations, step, start, unroll=1 if native else 2)[-1]

    def _sweep(self, population: Choices) -> Array:
        """A tile's completion times as `[jobs, individuals]`: the walk of `place` with the individuals last.

        Walking all lanes at once hides the latency of each walk and takes one branch for the tile. Pairs share a word:
        a job's end and next row, and a gap's start and its end plus one. An index counts lanes, then entries.
        """
        cycles = self.cycles
        assert cycles is not None
        size, total, width = len(population.sequence), self.factories * self.machines, cycles.shape[1]
        lane = jnp.arange(size, dtype=jnp.uint32)
        columns = population.sequence.T.astype(jnp.uint32)
        rows = (population.factory * self.operations + self.first[:-1]).T.ravel().astype(jnp.uint32)
        choices = lax.cond(
            population.choice.max(axis=0).max() >= width,
            lambda: lax.rem(population.choice, take(self.option_count, jax.vmap(self.rows)(population.factory))),
            lambda: population.choice,
        ).ravel()

        def step(at: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            jobs, spans, links = carry
            job_index = settled(lambda: get(columns, at) * size + lane)
            job = settled(lambda: take(jobs, job_index))
            row = within(job, cycles)
            operation = row % self.operations if self.factories > 1 else row
            choice = settled(lambda: take(choices, lane * self.operations + operation).astype(jnp.uint32))
            option = settled(lambda: take(cycles.ravel(), row * width + (choice & (width - 1))))
            ready, time = job >> 16, option >> 16

            def look(walk: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
                gap, fit, _ = walk
                span = settled(lambda: take(spans, within(gap, spans)))
                fit = jnp.where(jnp.maximum(span >> 16, ready) + time < span & LOW, gap, fit)
                return take(links, within(gap, links)), fit, jnp.uint32(span & LOW > ready + time).max()

            open_end = settled(lambda: (option & LOW) * size + lane)
            walk = (take(links, within(open_end, links)), open_end, jnp.uint32(1))
            gap = within(lax.while_loop(lambda walk: walk[2] > 0, look, walk)[1], spans)
            span, link = settled(lambda: (take(spans, gap), take(links, gap)))
            start = jnp.maximum(span >> 16, ready)
            end, new = (start + time) << 16, jnp.uint32(total + at) * size
            spans = lax.dynamic_update_slice(spans, (span >> 16 << 16) | (start + 1), (new,))
            links = lax.dynamic_update_slice(links, link, (new,))
            link = jnp.where(start - (span >> 16) >= self.shortest, new + lane, link)
            values = (end | ((job & LOW) + 1), end | (span & LOW), link)
            return put_many((jobs, spans, links), (job_index, gap, gap), values)

        length = power_of_two((total + self.operations) * size + 1)
        start = rows, jnp.zeros(length, jnp.uint32), jnp.full(length, length - 1, jnp.uint32)
        return (repeat(self.operations, step, start)[0] >> 16).astype(jnp.int32).reshape(self.jobs, size)

    def _completion_times(self, population: Choices) -> Array:
        if self.cycles is None or not mode().native:
            return super()._completion_times(population)
        return tiled(lambda tile: self._sweep(tile).T, population, tile=TILE)

    def _in_machine_order(self, placed: Placed) -> Placed:
        order = jnp.lexsort((placed.end, placed.end - placed.time))
        return Placed(*(jnp.take_along_axis(column, order, axis=1) for column in placed))
