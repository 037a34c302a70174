"""What the job shop decoders share: tables of options, sampling, validation and tails."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.instances.shops import Instance, JobShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import NEVER, Tree, indices
from dsched_jax.kernels.decoder import Decoder, Output, Timetable
from dsched_jax.kernels.jobshop.tails import operations_of, tails_of
from dsched_jax.kernels.populations import Choices, Population, Sequences
from dsched_jax.kernels.rng import Rng
from dsched_jax.schedule import Schedule

S = TypeVar("S", Sequences, Choices)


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
class JobShopDecoder(Decoder[S]):
    """A row of the option tables is `factory * operations + operation`."""

    family: ClassVar[str] = "jobshop"
    population_type: ClassVar[type[Population]] = Sequences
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
    def build(cls, instance: Instance) -> Self:
        assert isinstance(instance, JobShop)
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

    def draw_factories(self, rng: Rng) -> Array:
        """A random allowed factory for every job."""
        return self.homes[indices(self.jobs), rng.below(self.home_count, self.jobs)]

    def draw_sequences(self, rng: Rng) -> Sequences:
        return Sequences(genes.shuffle(self.builds, rng.bits(), self.job_of), self.draw_factories(rng))

    def rows(self, factory: Array) -> Array:
        """Each operation's row of the option tables, given the factories of one individual or many."""
        return factory[..., self.job_of] * self.operations + indices(self.operations)

    def _encoded(self, schedule: Schedule) -> dict[str, ArrayLike]:
        in_time = sorted(schedule, key=lambda o: (o.start, o.end, o.operation))
        factory = {operation.job: operation.factory for operation in schedule}
        return {"sequence": [o.job for o in in_time], "factory": [factory[job] for job in sorted(factory)]}

    def encode(self, schedule: Schedule) -> S:
        return self.population(**self._encoded(schedule))

    def _faults(self, population: S) -> dict[str, Array]:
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

    def place(self, individual: S) -> Placed:
        """The decoder's rule, on one individual."""
        raise NotImplementedError

    def _decode_one(self, individual: S) -> tuple[Array, ...]:
        operation, machine, time, end = self.place(individual)
        return tuple(jnp.zeros_like(column).at[operation].set(column) for column in (end, end - time, machine))

    def _factory_of(self, population: S) -> Array:
        return population.factory

    def _timetable(self, population: S) -> Timetable:
        end, start, machine = self.decode(population, Output.TIMETABLE)
        return Timetable(machine // self.machines, machine % self.machines, start, end)

    def _in_machine_order(self, operations: Array, timetable: Timetable) -> Array:
        """A population's operations, given by position, so ordered that each machine's follow in time."""
        return operations

    def _tails(self, population: S, timetable: Timetable) -> Array:
        return tails_of(self, self._in_machine_order(operations_of(self, population.sequence), timetable), timetable)
