"""What the job shop decoders share: tables of options, sampling, validation and tails."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.decoder import Decoder, Population, Timetable
from dsched_jax.kernels.lanes import each, settled
from dsched_jax.kernels.scalar import Dice, get, put, repeat, take
from dsched_jax.schedule import Schedule


class Sequences(NamedTuple):
    sequence: Array
    """`[individuals, operations]`: the k-th occurrence of a job is its k-th operation."""
    factory: Array
    """`[individuals, jobs]`."""


class Placed(NamedTuple):
    """One decoded individual, by position in its sequence. Machines are numbered through all factories."""

    operation: Array
    machine: Array
    time: Array
    end: Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JobShopDecoder(Decoder):
    """A row of the option tables is `factory * operations + operation`."""

    family: ClassVar[str] = "jobshop"
    population_type: ClassVar[Any] = Sequences

    option_count: Array
    option_machine: Array
    """`[rows, most options]`, rising and numbered through all factories; padded with the row's last option."""
    option_time: Array
    allowed: Array
    """`bool[jobs, factories]`."""
    homes: Array
    """`[jobs, factories]`: the factories that a job is allowed in come first."""
    home_count: Array

    @classmethod
    def _own_fields(cls, instance: JobShop, tables: dict[str, np.ndarray]) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def build(cls, instance: JobShop) -> Self:
        factories, operations, machines = instance.times.shape
        times = instance.times.reshape(-1, machines)
        counts = (times >= 0).sum(axis=1).clip(1)
        slots = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        machine = np.take_along_axis(np.argsort(times < 0, axis=1, kind="stable"), slots, axis=1)
        arrays = {
            "first": np.append(instance.first, operations),
            "job_of": instance.job_of,
            "option_count": counts,
            "option_machine": machine + (np.arange(len(times)) // operations * machines)[:, None],
            "option_time": np.take_along_axis(times, machine, axis=1).clip(0),
            "homes": np.argsort(~instance.allowed, axis=1, kind="stable"),
            "home_count": instance.allowed.sum(axis=1),
        }
        return cls(
            jobs=instance.jobs,
            factories=factories,
            machines=machines,
            operations=operations,
            allowed=jax.device_put(instance.allowed),
            **jax.device_put({name: array.astype(np.int32) for name, array in arrays.items()}),
            **cls._own_fields(instance, arrays),
        )

    def widths(self) -> dict[str, int]:
        return {"sequence": self.operations, "factory": self.jobs}

    def draw_factories(self, dice: Dice) -> Array:
        """A random allowed factory for every job."""
        return take(self.homes.ravel(), jnp.arange(self.jobs) * self.factories + dice.below(self.home_count, self.jobs))

    def draw(self, dice: Dice) -> Population:
        return Sequences(genes.shuffle(dice, self.job_of), self.draw_factories(dice))

    def rows(self, factory: Array) -> Array:
        """Each operation's row of the option tables, given one individual's factories."""
        return take(factory, self.job_of) * self.operations + jnp.arange(self.operations)

    def _encoded(self, schedule: Schedule) -> dict[str, Any]:
        in_time = sorted(schedule, key=lambda o: (o.start, o.end, o.operation))
        factory = {operation.job: operation.factory for operation in schedule}
        return {"sequence": [o.job for o in in_time], "factory": [factory[job] for job in sorted(factory)]}

    def encode(self, schedule: Schedule) -> Population:
        return self.population(**self._encoded(schedule))

    def _faults(self, population: Population) -> dict[str, Array]:
        factory = population.factory
        return {
            "sequence does not hold each job once per operation": (population.sequence.sort() != self.job_of).any(1),
            f"a factory is not from 0 to {self.factories - 1}": ((factory < 0) | (factory >= self.factories)).any(1),
            "a job is in a factory that it is barred from": ~self.allowed[jnp.arange(self.jobs), factory].all(1),
        }

    def place(self, individual: Population) -> Placed:
        """Decode one individual, inside `each`."""
        raise NotImplementedError

    def _factory_of(self, population: Population) -> Array:
        return population.factory

    def by_operation(self, placed: Placed) -> Placed:
        """The same, by operation; `operation` then holds each one's position in the sequence."""
        position = genes.inverse(placed.operation)
        return Placed(position, *(take(column, position) for column in placed[1:]))

    def _completion_times(self, population: Population) -> Array:
        return each(lambda one: take(self.by_operation(self.place(one)).end, self.first[1:] - 1), population)

    def _timetable(self, population: Population) -> Timetable:
        _, machine, time, end = each(lambda one: self.by_operation(self.place(one)), population)
        return Timetable(machine // self.machines, machine % self.machines, end - time, end)

    def tails_of(self, placed: Placed) -> Array:
        """The longest path after each position, if every machine runs its operations in this order."""

        def step(trip: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            ahead, tails = carry
            at = self.operations - 1 - trip
            job, machine = get(self.job_of, get(placed.operation, at)), self.jobs + get(placed.machine, at)
            tail = settled(lambda: jnp.maximum(get(ahead, job), get(ahead, machine)))
            path = tail + get(placed.time, at)
            return put(put(ahead, job, path), machine, path), put(tails, at, tail)

        ahead = jnp.zeros(self.jobs + self.factories * self.machines, jnp.int32)
        return repeat(self.operations, step, (ahead, jnp.zeros_like(placed.end)), unroll=2)[1]

    def _in_machine_order(self, placed: Placed) -> Placed:
        """A population's placements, so ordered that each machine's operations follow in time."""
        return placed

    def _tails(self, population: Population, timetable: Timetable) -> Array:
        placed = self._in_machine_order(each(self.place, population))
        return each(lambda one: take(self.tails_of(one), genes.inverse(one.operation)), placed)
