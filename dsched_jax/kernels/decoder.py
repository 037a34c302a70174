"""What every decoder offers."""

import dataclasses
import enum
from dataclasses import dataclass, field
from types import ModuleType
from typing import ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.errors import whole_number
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import NEVER, Tree, count, typed_as
from dsched_jax.kernels.compiled.calls import call, per_lane
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.costs import Objectives
from dsched_jax.kernels.encoding import Encoding, P
from dsched_jax.kernels.placement import Calendar
from dsched_jax.kernels.populations import Population, PopulationLike
from dsched_jax.kernels.sharing import shared
from dsched_jax.objectives.base import Decoded
from dsched_jax.schedule import Schedule

STATIC = {"static": True}
"""Marks a field that is part of the compiled program, where the others are its inputs."""


class Timetable(NamedTuple):
    """Where and when each operation runs: arrays `[..., operations]`, the operations numbered job by job."""

    factory: Array
    machine: Array
    start: Array
    end: Array


class Output(enum.Enum):
    """What a decoding returns, by the names of `kernels/src/core/outputs.h`."""

    MAKESPAN = ("makespan",)
    COMPLETION_TIMES = ("completion",)
    TIMETABLE = ("start", "end", "machine")
    """Machines are numbered through all factories."""
    LOADS = ("completion", "work", "first_start", "last_end")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KernelAccess:
    """What a decoder carries for those who call compiled kernels with it."""

    builds: Builds = field(default=Builds(), metadata=STATIC)
    """The compiled kernels that it may call."""
    ticket: Array | np.int32 = np.int32(0)
    """Of the run that it serves, by which the engine can stop a long kernel."""
    tables: Tree = None
    """What an algorithm's `prepare` made."""

    @property
    def array_module(self) -> ModuleType:
        """`jax.numpy`; or NumPy around a direct call, where nothing may be traced."""
        return np if self.builds.direct else jnp


class Begun(NamedTuple):
    """What has begun in a shop that is scheduled anew."""

    keys: Array
    """Where each operation, or in a flow shop each gene, is sorted to; -1 for those that are still open."""
    counts: Array
    """By factory: how many operations, or in a flow shop jobs, come first there."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decoder(Encoding[P], KernelAccess):
    """An instance's tables on the device, and the way in which individuals become schedules.

    It is a pytree: close over it or pass it through `jit`. Instances of one shape share a compiled program.

    Its methods take a `population`: a named tuple or dict of its fields with the individuals on the first axis, or
    for a flow shop the bare array of orders.
    """

    family: ClassVar[str]

    jobs: int = field(metadata=STATIC)
    factories: int = field(metadata=STATIC)
    machines: int = field(metadata=STATIC)
    """Of the largest factory."""
    operations: int = field(metadata=STATIC)
    objectives: Objectives = Objectives()
    first: Array
    """`[jobs + 1]`: the number of each job's first operation, and then the total."""
    job_of: Array
    calendar: Calendar | None = None
    begun: Begun | None = None
    speeds: int = field(default=1, metadata=STATIC)
    """How many an individual chooses among."""
    energies: Array | None = None
    """With speeds: the energy of each choice that an operation has."""
    _class: type | None = field(default=None, metadata=STATIC)

    def __post_init__(self) -> None:
        # JAX compares dataclasses by their fields alone, so `jit` could run one class's program for another.
        object.__setattr__(self, "_class", type(self))

    @classmethod
    def build(cls, instance: Instance) -> Self:
        """If the instance has speeds, the individuals choose them."""
        raise NotImplementedError

    @property
    def largest_gene(self) -> int:
        return max(self.jobs + self.factories, self.machines * self.speeds)

    def at_top_speed(self) -> "Decoder":
        """The decoder whose individuals have no speeds, and no objective but the makespan."""
        return self.replace(objectives=Objectives(), speeds=1, energies=None)

    def with_speed(self, population: Population, speed: Array | int) -> P:
        """Individuals of that decoder as this one's, with all operations of each at one speed."""
        raise NotImplementedError

    def arranged(self, population: P) -> P:
        """One individual or many, with what has begun at the front and in its order, wherever their genes have it."""
        raise NotImplementedError

    def shop_tables(self) -> dict[str, Tree]:
        """As the family's `shop.h` reads them."""
        raise NotImplementedError

    def _twin(self) -> tuple[str, dict[str, Tree], int]:
        """The compiled decoder's name, what it reads, and its option."""
        return self.name, self.shop_tables(), 0

    def _work_energy(self, population: P) -> Array:
        """With speeds: the energy of all operations, without that of idle time."""
        raise NotImplementedError

    def _array_form(self, population: P, output: Output) -> dict[str, Array]:
        """At least the arrays of `output`; for the loads, those of the timetable."""
        raise NotImplementedError

    def _factory_of(self, population: P) -> Array:
        raise NotImplementedError

    def _tails(self, population: P, timetable: Timetable) -> Array:
        raise NotImplementedError

    def _loads(self, start: Array, end: Array, machine: Array) -> dict[str, Array]:
        """From one individual's timetable."""
        zeros = jnp.zeros(self.factories * self.machines, jnp.int32)
        return {
            "completion": end[self.first[1:] - 1],
            "work": zeros.at[machine].add(end - start),
            "first_start": (zeros + NEVER).at[machine].min(start),
            "last_end": zeros.at[machine].max(end),
        }

    def decode(self, population: P, output: Output) -> dict[str, Array]:
        """The arrays that `output` names, in the form that the builds allow."""
        shapes = {"makespan": (), "completion": (self.jobs,)} | dict.fromkeys(
            Output.TIMETABLE.value, (self.operations,)
        )
        results = {name: per_lane(*shapes.get(name, (self.factories * self.machines,))) for name in output.value}

        def array_form(part: P) -> dict[str, Array]:
            found = self._array_form(part, Output.TIMETABLE if output == Output.LOADS else output)
            found = jax.vmap(self._loads)(**found) if output == Output.LOADS else found
            return typed_as({name: found[name] for name in results}, results)

        kernel, tables, option = self._twin()
        return shared(
            lambda part: call(kernel, self.builds, tables, part, results, option=option, array_form=array_form),
            self.arranged(population),
        )

    def _completion_times(self, population: P) -> Array:
        return self.decode(population, Output.COMPLETION_TIMES)["completion"]

    def _makespan(self, population: P) -> Array:
        return self.decode(population, Output.MAKESPAN)["makespan"]

    def _timetable(self, population: P) -> Timetable:
        found = self.decode(population, Output.TIMETABLE)
        return Timetable(
            found["machine"] // self.machines, found["machine"] % self.machines, found["start"], found["end"]
        )

    def replace(self, **changes: Tree) -> Self:
        return dataclasses.replace(self, **changes)

    def makespan(self, population: PopulationLike) -> Array:
        """`int32[individuals]`."""
        return self._run(type(self)._makespan, population)

    def completion_times(self, population: PopulationLike) -> Array:
        """`int32[individuals, jobs]`."""
        return self._run(type(self)._completion_times, population)

    def _factory_makespans(self, population: P) -> Array:
        ends, factory = self._completion_times(population), self._factory_of(self.arranged(population))
        return jnp.where(factory[:, None] == jnp.arange(self.factories)[:, None], ends[:, None], 0).max(axis=2)

    def factory_makespans(self, population: PopulationLike) -> Array:
        """`int32[individuals, factories]`; 0 for an empty factory."""
        return self._run(type(self)._factory_makespans, population)

    def _values(self, population: P) -> list[Array]:
        def of_share(part: P) -> list[Array]:
            found: Tree = self.decode(part, Output.LOADS if self.objectives.of_machines else Output.COMPLETION_TIMES)
            span: Tree = (found["last_end"] - found["first_start"]).clip(0) if "work" in found else None
            energy = None if self.energies is None else self._work_energy(self.arranged(part))
            return self.objectives.values(Decoded(found["completion"], found.get("work"), span, energy))

        return shared(of_share, population) if self.objectives.goals else [self._makespan(population)]

    def cost(self, population: PopulationLike) -> Array:
        """What a search minimises: the objective if there is one, the first if there are several, else the makespan."""
        return self._run(type(self)._values, population)[0]

    def costs(self, population: PopulationLike) -> Array:
        """`[individuals, objectives]`: int32 if all are, and else float32."""
        columns = self._run(type(self)._values, population)
        kind = jnp.float32 if any(column.dtype.kind == "f" for column in columns) else jnp.int32
        return jnp.stack([column.astype(kind) for column in columns], axis=1)

    def timetable(self, population: PopulationLike) -> Timetable:
        """Every individual's schedule, as arrays."""
        return self._run(type(self)._timetable, population)

    def _heads_and_tails(self, population: P) -> tuple[Array, Array, Array]:
        timetable = self._timetable(population)
        tails = self._tails(self.arranged(population), timetable)
        return timetable.start, tails, timetable.end + tails == timetable.end.max(axis=1, keepdims=True)

    def heads_and_tails(self, population: PopulationLike) -> tuple[Array, Array]:
        """`int32[individuals, operations]` twice: the longest path before each operation, and after it."""
        return self._run(type(self)._heads_and_tails, population)[:2]

    def critical_operations(self, population: PopulationLike) -> Array:
        """`bool[individuals, operations]`: those that cannot be delayed without delaying the makespan."""
        return self._run(type(self)._heads_and_tails, population)[2]

    def schedule(self, population: PopulationLike, index: int = 0) -> Schedule:
        """The schedule of one individual, on the host.

        Args:
            population: The individuals.
            index: Which of them.
        """
        fields = self._fields(population)
        index = whole_number("The individual's index", index, -count(fields), count(fields) - 1)
        one = self.population(**{name: np.asarray(value)[index] for name, value in fields.items()})
        return self.as_schedule(*jax.tree.map(lambda x: np.asarray(x)[0], (self.timetable(one), one)))

    def _listing(self, individual: P) -> np.ndarray | slice:
        """The operations in the order of a schedule, since times alone cannot order those that take none."""
        return slice(None)

    def as_schedule(self, timetable: Timetable, individual: P) -> Schedule:
        """One individual's row of a timetable as a schedule."""
        job, listing = np.asarray(self.job_of), self._listing(self.arranged(individual))
        columns = job, np.arange(self.operations) - np.asarray(self.first)[job], *timetable
        return Schedule.from_columns(*(np.asarray(column)[listing] for column in columns))

    def __repr__(self) -> str:
        return f"Decoder({self.name!r}: {self.jobs} jobs, {self.operations} operations, {self.factories} factories)"
