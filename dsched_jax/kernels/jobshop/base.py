"""What the job shop decoders share: tables of options, sampling, validation and tails."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.compiled.calls import Tree
from dsched_jax.kernels.decoder import Decoder, Output, Population, Timetable
from dsched_jax.kernels.lanes import each, settled
from dsched_jax.kernels.scalar import NEVER, Dice, get, put, repeat, scan, take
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


def option_tables(instance: JobShop) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`option_count`, `option_machine` and `option_time` of a decoder."""
    _, operations, machines = instance.times.shape
    times = instance.times.reshape(-1, machines)
    counts = (times >= 0).sum(axis=1).clip(1)
    slots = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    machine = np.take_along_axis(np.argsort(times < 0, axis=1, kind="stable"), slots, axis=1)
    first_machine = np.arange(len(times)) // operations * machines
    return counts, machine + first_machine[:, None], np.take_along_axis(times, machine, axis=1).clip(0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JobShopDecoder(Decoder):
    """A row of the option tables is `factory * operations + operation`."""

    family: ClassVar[str] = "jobshop"
    population_type: ClassVar[Any] = Sequences
    timetable_columns: ClassVar[int] = 3

    option_count: Array
    option_machine: Array
    """`[rows, most options]`, rising and numbered through all factories; padded with the row's last option."""
    option_time: Array
    allowed: Array
    """`bool[jobs, factories]`."""
    homes: Array
    """`[jobs, factories]`: the factories that a job is allowed in come first."""
    home_count: Array
    shortest: Array
    """`[factories, machines]`: no operation there takes less."""

    @classmethod
    def build(cls, instance: JobShop) -> Self:
        factories, operations, machines = instance.times.shape
        arrays = {
            "first": np.append(instance.first, operations),
            "job_of": instance.job_of,
            **dict(zip(("option_count", "option_machine", "option_time"), option_tables(instance))),
            "shortest": instance.times.min(axis=1, where=instance.times >= 0, initial=NEVER),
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

    def shop_tables(self) -> Tree:
        """As `kernels/src/jobshop/shop.h` reads them."""
        options = self.option_count, self.option_machine, self.option_time
        return self.first, self.job_of, options, self.allowed, self.shortest

    def _twin_tables(self) -> Tree:
        return self.shop_tables()

    def place(self, individual: Population) -> Placed:
        """The decoder's rule, on one individual."""
        raise NotImplementedError

    def _decode_one(self, individual: Population) -> tuple[Array, ...]:
        operation, machine, time, end = self.place(individual)
        return tuple(jnp.zeros_like(column).at[operation].set(column) for column in (end, end - time, machine))

    def _factory_of(self, population: Population) -> Array:
        return population.factory

    def _timetable(self, population: Population) -> Timetable:
        end, start, machine = self.decode(population, Output.TIMETABLE)
        return Timetable(machine // self.machines, machine % self.machines, start, end)

    def operations_of(self, sequence: Array) -> Array:
        """The operation at each position of one individual's sequence."""

        def step(following: Array, job: Array) -> tuple[Array, Array]:
            operation = settled(lambda: get(following, job))
            return put(following, job, operation + 1), operation

        return scan(step, self.first, sequence)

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

    def _in_machine_order(self, operations: Array, timetable: Timetable) -> Array:
        """A population's operations, given by position, so ordered that each machine's follow in time."""
        return operations

    def _tails(self, population: Population, timetable: Timetable) -> Array:
        def of_one(operations: Array, one: Timetable) -> Array:
            columns = one.factory * self.machines + one.machine, one.end - one.start, one.end
            placed = settled(lambda: Placed(operations, *(take(column, operations) for column in columns)))
            return take(self.tails_of(placed), genes.inverse(operations))

        return each(of_one, self._in_machine_order(each(self.operations_of, population.sequence), timetable), timetable)
