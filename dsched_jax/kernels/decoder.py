"""What every decoder offers."""

import dataclasses
import enum
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from types import ModuleType
from typing import ClassVar, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.arrays import integers
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import NEVER, Tree, count, typed_as
from dsched_jax.kernels.compiled.calls import call, per_lane
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.costs import Objectives
from dsched_jax.kernels.encoding import Encoding, P
from dsched_jax.kernels.goals import Individuals
from dsched_jax.kernels.hook import Hook
from dsched_jax.kernels.placement import Calendar
from dsched_jax.kernels.populations import Gene, Population, PopulationLike
from dsched_jax.kernels.sharing import shared
from dsched_jax.kernels.timetable import Timetable
from dsched_jax.objectives.base import Decoded
from dsched_jax.schedule import Schedule

STATIC = {"static": True}
"""Marks a field that is part of the compiled program, where the others are its inputs."""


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
    """The number of machines in the largest factory."""
    operations: int = field(metadata=STATIC)
    objectives: Objectives = Objectives()
    first: Array
    """`[jobs + 1]`: the number of each job's first operation, and then the total."""
    job_of: Array
    due: Array = field(default=cast(Array, None))
    """This and the next are by job, for `dispatch`. A shop without them has zeros and ones."""
    weights: Array = field(default=cast(Array, None))
    calendar: Calendar | None = None
    begun: Begun | None = None
    speeds: int = field(default=1, metadata=STATIC)
    """How many an individual chooses among."""
    energies: Array | None = None
    """With speeds: the energy of each choice that an operation has."""
    variant: Hook | None = None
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
        return max(self.jobs + self.factories, self.machines * self.speeds, *(gene.values for gene in self.extra_genes))

    @property
    def extra_genes(self) -> tuple[Gene, ...]:
        return () if self.variant is None else self.variant.genes

    @property
    def is_timed_by_variant(self) -> bool:
        return self.variant is not None and self.variant.places

    def stackable(self) -> Self:
        """Without what depends on the size of the instance's numbers."""
        return self

    def time_tables(self, times: Array) -> dict[str, Tree]:
        """The fields that depend on the times, which have the instance's shape."""
        raise NotImplementedError

    def _time_shapes(self) -> list[tuple[int, ...]]:
        raise NotImplementedError

    def _lengths_in(self, times: np.ndarray) -> np.ndarray:
        """`[operations, …]`: all that each operation can have."""
        raise NotImplementedError

    def require_times(self, times: ArrayLike) -> Array:
        """As int32, if they are times for this decoder. Of traced ones only the shape and the type can be checked."""
        if self.energies is not None:
            raise DschedError("A decoder whose individuals choose speeds cannot take other times.")
        is_traced = isinstance(times, jax.core.Tracer)
        found: Tree = times if is_traced else integers("times", times, (2, 3), -limits.HORIZON)
        if found.shape not in self._time_shapes():
            wanted = " or ".join(str(list(shape)) for shape in self._time_shapes())
            raise DschedError(f"times must have the instance's shape, {wanted}, not {list(found.shape)}.")
        if found.dtype.kind not in "iu":
            raise DschedError(f"times must be integers, not {found.dtype}. Round them: jnp.rint(times).astype(int).")
        if not is_traced and not any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(self)):
            lengths = self._lengths_in(found).reshape(self.operations, -1)
            if lengths.min() < 0:
                raise DschedError(
                    f"times must be at least 0 wherever an operation can run, but one is {lengths.min()}."
                )
            limits.require_horizon(self._longest_path(lengths.max(axis=1)))
        return jnp.asarray(found, jnp.int32)

    def _longest_path(self, lengths: np.ndarray) -> int:
        return int(lengths.sum())

    def with_times(self, times: ArrayLike) -> Self:
        """The same decoder with other processing times. The eligible machines and a variant's first state stay.

        Args:
            times: Whole numbers in the shape of the instance's `times`. They may be traced.
        """
        return self.replace(**self.time_tables(self.require_times(times)))

    def with_fixed_orders(self, population: P, timetable: Callable[[], Timetable]) -> "tuple[Decoder, Population]":
        """A decoder and individuals that keep these ones' machines, and their orders on them, whatever the times."""
        return self, population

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

    def _twin(self) -> tuple[str, dict[str, Tree]]:
        """The compiled decoder's name, and what it reads."""
        return self.name, self.shop_tables()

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

        if self.is_timed_by_variant:
            return shared(array_form, population)
        kernel, tables = self._twin()
        return shared(
            lambda part: call(kernel, self.builds, tables, part, results, array_form=array_form),
            self.arranged(self.without_genes(population) if self.extra_genes else population),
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
        """Each individual's makespan, as `int32[individuals]`."""
        return self._run(type(self)._makespan, population)

    def completion_times(self, population: PopulationLike) -> Array:
        """When each job ends, as `int32[individuals, jobs]`."""
        return self._run(type(self)._completion_times, population)

    def _factory_makespans(self, population: P) -> Array:
        ends, factory = self._completion_times(population), self._factory_of(self.arranged(population))
        return jnp.where(factory[:, None] == jnp.arange(self.factories)[:, None], ends[:, None], 0).max(axis=2)

    def factory_makespans(self, population: PopulationLike) -> Array:
        """When each factory ends, as `int32[individuals, factories]`. An empty factory has 0."""
        return self._run(type(self)._factory_makespans, population)

    def _values(self, population: P) -> list[Array]:
        def decoded(part: P) -> Decoded:
            found: Tree = self.decode(part, Output.LOADS if self.objectives.of_machines else Output.COMPLETION_TIMES)
            span: Tree = (found["last_end"] - found["first_start"]).clip(0) if "work" in found else None
            energy = None if self.energies is None else self._work_energy(self.arranged(part))
            return Decoded(found["completion"], found.get("work"), span, energy)

        def of_share(part: P) -> list[Array]:
            once: Tree = functools.cache
            lazily = Individuals(self, part, once(lambda: decoded(part)), once(lambda: self._timetable(part)))
            return self.objectives.values(lazily)

        return shared(of_share, population) if self.objectives.goals else [self._makespan(population)]

    def cost(self, population: PopulationLike) -> Array:
        """What a search minimises: the objective if there is one, the first if there are several, else the makespan."""
        return self._run(type(self)._values, population)[0]

    def costs(self, population: PopulationLike) -> Array:
        """The values of all objectives, as `[individuals, objectives]`: int32 if all are whole, else float32."""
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
        if self.is_timed_by_variant:
            raise DschedError("Tails cannot follow a variant's `place`. `timetable` gives the starts and ends.")
        return self._run(type(self)._heads_and_tails, population)[:2]

    def critical_operations(self, population: PopulationLike) -> Array:
        """Which operations cannot be delayed without delaying the makespan, as `bool[individuals, operations]`."""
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
        schedule = Schedule.from_columns(*(np.asarray(column)[listing] for column in columns))
        genes = {name: np.asarray(values).tolist() for name, values in self.genes_in(individual).items()}
        return schedule.with_genes(genes) if genes else schedule

    def __repr__(self) -> str:
        return f"Decoder({self.name!r}: {self.jobs} jobs, {self.operations} operations, {self.factories} factories)"
