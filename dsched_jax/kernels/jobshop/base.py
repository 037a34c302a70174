"""What the job shop decoders share: tables of options, sampling, validation and tails."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from types import ModuleType
from typing import ClassVar, Self, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.instances.additions.transport import trips
from dsched_jax.instances.shops import Instance, JobShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import NEVER, Tree, indices, inside
from dsched_jax.kernels.decoder import Begun, Decoder, Output, Timetable
from dsched_jax.kernels.jobshop.tails import operations_of, tails_of
from dsched_jax.kernels.jobshop.walk import NO_OPERATION, Pending, Placed, walk
from dsched_jax.kernels.placement import Calendar, Holds
from dsched_jax.kernels.populations import Choices, Population, Sequences
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.sharing import in_parts
from dsched_jax.kernels.speeds import at_each_speed
from dsched_jax.schedule import Schedule

S = TypeVar("S", Sequences, Choices)


def option_tables(instance: JobShop) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`option_count`, `option_machine` and `option_time` of a decoder."""
    _, operations, machines = instance.times.shape
    times = instance.times.reshape(-1, machines)
    counts = (times >= 0).sum(axis=1).clip(1)
    slots = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
    machine = np.take_along_axis(np.argsort(times < 0, axis=1, kind="stable"), slots, axis=1)
    first_machine = np.arange(len(times)) // operations * machines
    return counts, machine + first_machine[:, None], np.take_along_axis(times, machine, axis=1).clip(0)


def _with_speeds(shop: JobShop, tables: dict[str, np.ndarray], speeds: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The option tables with each machine at so many speeds in turn, the fastest first, and those options' energies."""
    machine, shape = tables["option_machine"], (shop.factories, shop.operations, -1)
    times = np.take_along_axis(shop.times, machine.reshape(shape) % max(shop.machines), axis=2).clip(0)
    found = at_each_speed(
        shop, times, tables["option_time"].reshape(shape), shop.powers[0].ravel()[machine].reshape(shape)
    )
    lengths, energies = (table[..., :speeds].reshape(len(machine), -1) for table in found)
    count = tables["option_count"] * speeds
    return {"option_count": count, "option_machine": machine.repeat(speeds, axis=1), "option_time": lengths}, energies


def _trip_tables(instance: JobShop) -> dict[str, np.ndarray]:
    """`trips` and `trip_starts` of a decoder."""
    table, machines = trips(instance), max(instance.machines)
    origin = np.arange(instance.factories * machines)
    starts = (instance.factories + origin - origin // machines) * machines
    return {"trips": np.append(table[:, -1], table[:, :-1]), "trip_starts": np.append(0, starts)}


def _begun(instance: JobShop) -> Begun | None:
    if instance._begun is None:
        return None
    keys, counts = np.full(instance.operations, -1, np.int32), np.zeros(instance.factories, np.int32)
    for at, operation in enumerate(instance._begun.operations):
        keys[instance.first[operation.job] + operation.operation] = at
        counts[operation.factory] += 1
    return Begun._make((keys, counts))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class JobShopDecoder(Decoder[S]):
    """A row of the option tables is `factory * operations + operation`."""

    family: ClassVar[str] = "jobshop"
    part_size: ClassVar[int] = 256
    """The individuals that the array form takes at a time on a CPU."""
    population_type: ClassVar[type[Population]] = Sequences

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
    job_lags: Array | None = None
    """By operation: the least time after the end of its job's previous one, or for a job's first after time 0."""
    setups: Array | None = None
    """The rows of each machine's matrix in turn."""
    setup_starts: Array | None = None
    """By machine of all factories: its matrix's first row."""
    setup_rows: Array | None = None
    """Each operation's row and column in a matrix."""
    trips: Array | None = None
    """The transport times from the depot to the machines of all factories, and from each machine to its factory's."""
    trip_starts: Array | None = None
    """For the depot and then each machine: where its trip to machine 0 of all factories would be."""

    @classmethod
    def build(cls, instance: Instance) -> Self:
        given, instance = cast(JobShop, instance), cast(JobShop, instance.quickest)
        factories, operations, machines = instance.times.shape
        arrays = {
            "first": np.append(instance.first, operations),
            "job_of": instance.job_of,
            **dict(zip(("option_count", "option_machine", "option_time"), option_tables(instance))),
            "shortest": instance.times.min(axis=1, where=instance.times >= 0, initial=NEVER),
            "homes": np.argsort(~instance.allowed, axis=1, kind="stable"),
            "home_count": instance.allowed.sum(axis=1),
        }
        if instance.setups is not None:
            size = instance.setups.shape[1]
            arrays |= {"setups": instance.setups.reshape(-1, size), "setup_rows": instance.setup_rows}
            arrays["setup_starts"] = np.tile(np.arange(machines) * size, factories)
        if instance.release is not None:
            arrays["job_lags"] = np.zeros(operations)
            arrays["job_lags"][instance.first] = instance.release
        if instance.transport is not None:
            arrays |= _trip_tables(instance)
        speeds, energies = 1, None
        if given.speeds is not None:
            speeds = len(given.speeds) if "choice" in cls.population_type._fields else 1
            options, energies = _with_speeds(given, arrays, speeds)
            arrays |= options
        others = {
            "allowed": instance.allowed,
            "calendar": Calendar.of(instance),
            "begun": _begun(instance),
            "energies": energies,
        }
        return cls(
            jobs=instance.jobs,
            factories=factories,
            machines=machines,
            operations=operations,
            speeds=speeds,
            **jax.device_put(others | {name: array.astype(np.int32) for name, array in arrays.items()}),
        )

    def at_top_speed(self) -> Decoder:
        tables = {name: getattr(self, name)[:, :: self.speeds] for name in ("option_machine", "option_time")}
        return super().at_top_speed().replace(option_count=self.option_count // self.speeds, **tables)

    def arranged(self, population: S) -> S:
        if self.begun is None:
            return population
        sequence = population.sequence
        xp = np if isinstance(sequence, np.ndarray) else jnp
        keys = xp.asarray(self.begun.keys)[xp.argsort(xp.argsort(sequence, stable=True))]
        turn = xp.argsort(xp.where(keys < 0, self.operations, keys), stable=True)
        return population._replace(sequence=xp.take_along_axis(sequence, turn, axis=-1))

    def _chosen_options(self, population: S, rows: Array) -> Array:
        """`[individuals, operations]`. A decoder that picks the machines itself must decode for them."""
        machine = self.decode(population, Output.TIMETABLE)["machine"]
        return (self.option_machine[rows] == machine[..., None]).argmax(axis=-1)

    def _work_energy(self, population: S) -> Array:
        assert self.energies is not None
        rows = self.rows(population.factory.clip(0, self.factories - 1))
        energies = inside(self.energies, (rows, self._chosen_options(population, rows)))
        return energies.sum(axis=1, dtype=energies.dtype)

    def _time_shapes(self) -> list[tuple[int, ...]]:
        return [(self.factories, self.operations, self.machines), (self.operations, self.machines)]

    def _by_option(self, xp: ModuleType, times: Tree) -> Tree:
        """As `option_time`. A job that is barred from a factory takes no time there."""
        rows = xp.broadcast_to(times, self._time_shapes()[0]).reshape(-1, self.machines)
        is_allowed = xp.asarray(self.allowed)[xp.asarray(self.job_of)].T.reshape(-1, 1)
        return is_allowed * xp.take_along_axis(rows, xp.asarray(self.option_machine) % self.machines, axis=1)

    def _lengths_in(self, times: np.ndarray) -> np.ndarray:
        return self._by_option(np, times).reshape(self.factories, self.operations, -1).swapaxes(0, 1)

    def time_tables(self, times: Array) -> dict[str, Tree]:
        lengths = self._by_option(jnp, times).clip(0)
        is_allowed = self.allowed[self.job_of].T.reshape(-1, 1)
        shortest = jnp.full(self.shortest.size, NEVER, jnp.int32)
        shortest = shortest.at[self.option_machine].min(jnp.where(is_allowed, lengths, NEVER))
        return {"option_time": lengths, "shortest": shortest.reshape(self.shortest.shape)}

    def with_fixed_orders(self, population: S, timetable: Callable[[], Timetable]) -> tuple[Decoder, Population]:
        from dsched_jax.kernels.jobshop.semi_active import SemiActiveDecoder  # It is a subclass of this one.

        fixed = SemiActiveDecoder(**{field.name: getattr(self, field.name) for field in fields(self)})
        placed, rows = timetable(), self.rows(population.factory.clip(0, self.factories - 1))
        choice = (self.option_machine[rows] % self.machines == placed.machine[..., None]).argmax(axis=-1)
        sequence = self.job_of[self._in_machine_order(operations_of(self, population.sequence), placed)]
        chosen = Choices(sequence, population.factory, choice.astype(jnp.int32))
        return fixed, fixed.with_genes(chosen, self.genes_in(population))

    def _widths(self) -> dict[str, int]:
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
        is_in_job_order = self._lists_as_placed and sorted(schedule, key=lambda o: o.job) == sorted(schedule)
        ties_as_listed = is_in_job_order or self.setups is not None
        in_time = sorted(schedule, key=lambda o: (o.start, o.end, o.operation * (not ties_as_listed)))
        # A variant's state follows the order of all operations, and not only each machine's.
        in_time = list(schedule) if is_in_job_order and self.is_timed_by_variant else in_time
        factory = {operation.job: operation.factory for operation in schedule}
        return {"sequence": [o.job for o in in_time], "factory": [factory[job] for job in sorted(factory)]}

    def _faults(self, population: S) -> dict[str, Array]:
        factory = population.factory
        return {
            "sequence does not hold each job once per operation": (population.sequence.sort() != self.job_of).any(1),
            f"a factory is not from 0 to {self.factories - 1}": ((factory < 0) | (factory >= self.factories)).any(1),
            "a job is in a factory that it is barred from": ~self.allowed[jnp.arange(self.jobs), factory].all(1),
        }

    def shop_tables(self) -> dict[str, Tree]:
        names = ["first", "job_of", "allowed", "shortest", "option_count", "option_machine", "option_time"]
        names += ["job_lags", "setups", "setup_starts", "setup_rows", "trips", "trip_starts"]
        return {name: getattr(self, name) for name in names} | (self.calendar._asdict() if self.calendar else {})

    def trip(self, origin: Array | None, machine: Array) -> Array | int:
        """Between two machines of one factory, or from `DEPOT`."""
        if self.trips is None or self.trip_starts is None or origin is None:
            return 0
        return jnp.take(self.trips, inside(self.trip_starts, origin + 1) + machine, mode="clip")

    def holds(self, operation: Array, machine: Array, setup: Array | int) -> Holds | None:
        return None if self.calendar is None else self.calendar.holds(operation, machine, setup)

    def job_lag(self, operation: Array) -> Array | int:
        return 0 if self.job_lags is None else inside(self.job_lags, operation)

    def machine_lag(self, machine: Array, previous: Array | None, operation: Array) -> Array | int:
        """The setup on a machine of any factory. After `NO_OPERATION` it is that of a machine's first."""
        if self.setups is None or self.setup_rows is None or self.setup_starts is None or previous is None:
            return 0
        before = self.setup_rows[jnp.where(previous == NO_OPERATION, operation, previous)]
        return self.setups[self.setup_starts[machine] + before, self.setup_rows[operation]]

    def _listing(self, individual: S) -> np.ndarray | slice:
        if not self._lists_as_placed:
            return slice(None)
        return np.argsort(np.argsort(np.asarray(individual.sequence), kind="stable"))

    @property
    def _lists_as_placed(self) -> bool:
        """Whether the order of operations that take no time can matter, or that of operations on different machines."""
        return self.setups is not None or self.variant is not None or any(self.objectives.evaluators)

    def begin_machines(self, population: S) -> Tree:
        """What `place_next` keeps of the machines, with the individuals on the last axis."""
        raise NotImplementedError

    def place_next(self, machines: Tree, pending: Pending) -> tuple[Tree, Placed]:
        """Choose the machine and the place of one operation in each individual."""
        raise NotImplementedError

    def _array_form(self, population: S, output: Output) -> dict[str, Array]:
        return in_parts(lambda part: walk(self, part, output), population, self.part_size)

    def _factory_of(self, population: S) -> Array:
        return population.factory

    def _in_machine_order(self, operations: Array, timetable: Timetable) -> Array:
        """A population's operations, given by position, so ordered that each machine's follow in time."""
        return operations

    def _tails(self, population: S, timetable: Timetable) -> Array:
        operations = self._in_machine_order(operations_of(self, population.sequence), timetable)
        setup, trip = None if self.setups is None else self.machine_lag, None if self.trips is None else self.trip
        return tails_of(self, operations, timetable, setup, trip)
