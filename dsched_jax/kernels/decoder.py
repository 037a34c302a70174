"""What every decoder offers."""

import dataclasses
import enum
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances.objectives import OF_LOADS
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree, count, jitted
from dsched_jax.kernels.compiled.calls import per_lane, twin
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.named_objectives import Named, Tariffs, values
from dsched_jax.kernels.populations import Population, PopulationLike
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.sharing import shared
from dsched_jax.schedule import Schedule

P = TypeVar("P", bound=Population)
T = TypeVar("T")

STATIC = {"static": True}
"""Marks a field that is part of the compiled program, where the others are its inputs."""


class Timetable(NamedTuple):
    """Where and when each operation runs: arrays `[..., operations]`, the operations numbered job by job."""

    factory: Array
    machine: Array
    start: Array
    end: Array


class Output(enum.IntEnum):
    """What a decoding returns. The numbers are those of `kernels/src/core/call.h`."""

    MAKESPAN = 0
    COMPLETION_TIMES = 1
    TIMETABLE = 2
    LOADS = 3
    """The completion times, each machine's work, and the time from its first start to its last end."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decoder(Generic[P]):
    """An instance's tables on the device, and the rule that turns individuals into schedules.

    It is a pytree: close over it or pass it through `jit`. Instances of one shape share a compiled program.

    Its methods take a `population`: a named tuple or dict of its fields with the individuals on the first axis, or
    for a flow shop the bare array of orders.
    """

    name: ClassVar[str]
    family: ClassVar[str]
    population_type: ClassVar[type[Population]]
    timetable_columns: ClassVar[int]
    """How many arrays `_decode_one` returns."""

    jobs: int = field(metadata=STATIC)
    factories: int = field(metadata=STATIC)
    machines: int = field(metadata=STATIC)
    """Of the largest factory."""
    operations: int = field(metadata=STATIC)
    objective: Callable[[Array], Array] | None = field(default=None, metadata=STATIC)
    """A user's function, if that is the only objective."""
    goals: tuple[Named | Callable[[Array], Array], ...] = field(default=(), metadata=STATIC)
    """Any other objectives but the makespan alone."""
    tariffs: Tariffs | None = None
    release: Array | None = None
    """`[jobs + 1]`; the last is the latest."""
    first: Array
    """`[jobs + 1]`: the number of each job's first operation, and then the total."""
    job_of: Array
    tables: Tree = None
    """What an algorithm's `prepare` made."""
    builds: Builds = field(default=Builds(), metadata=STATIC)
    """The compiled kernels that it may call."""
    ticket: Array | np.int32 = np.int32(0)
    """Of the run that it serves, by which the engine can stop a long kernel."""
    _class: type | None = field(default=None, metadata=STATIC)

    def __post_init__(self) -> None:
        # JAX compares dataclasses by their fields alone, so `jit` could run one class's program for another.
        object.__setattr__(self, "_class", type(self))

    @classmethod
    def build(cls, instance: Instance) -> Self:
        raise NotImplementedError

    def widths(self) -> dict[str, int]:
        """The length of each field of an individual."""
        raise NotImplementedError

    def draw(self, rng: Rng) -> P:
        """A random individual for each stream of `rng`."""
        raise NotImplementedError

    def encode(self, schedule: Schedule) -> P:
        """A population of one with the schedule's factories and order.

        `permutation`, `semi-active`, and without setups `active`, decode it to a schedule in which nothing starts
        later. `earliest` and `workload` choose machines by their own rule, and may end later.

        Args:
            schedule: A valid schedule of the instance.
        """
        raise NotImplementedError

    def _faults(self, population: P) -> dict[str, Array]:
        """For each rule, which individuals break it."""
        raise NotImplementedError

    def _decode_one(self, individual: P) -> tuple[Array, ...]:
        """The array form: by operation its end, and then what else `_timetable` needs."""
        raise NotImplementedError

    def _twin_tables(self) -> Tree:
        """What the compiled twin reads before the population."""
        raise NotImplementedError

    def general_tables(self) -> Tree:
        """What the kernels for every variant read, as in the family's `general.h`."""
        raise NotImplementedError

    @property
    def is_general(self) -> bool:
        """Whether it needs those kernels."""
        raise NotImplementedError

    def _placed(self, individual: P, columns: tuple[Array, ...]) -> tuple[Array, Array]:
        """From `_decode_one`: each operation's start, and its machine among those of all factories."""
        raise NotImplementedError

    def _loads(self, start: Array, machine: Array, end: Array) -> tuple[Array, Array]:
        zeros = jnp.zeros(self.factories * self.machines, jnp.int32)
        last = zeros.at[machine].max(end)
        return zeros.at[machine].add(end - start), last - last.at[machine].min(start)

    def decode(self, population: P, output: Output) -> tuple[Array, ...]:
        """The makespans, the completion times, or the columns of `_decode_one`, in the form that the builds allow."""

        def of_one(individual: P) -> tuple[Array, ...]:
            columns = self._decode_one(individual)
            if output == Output.TIMETABLE:
                return columns
            if output == Output.MAKESPAN:
                return (columns[0].max(),)
            loads = self._loads(*self._placed(individual, columns), columns[0]) if output == Output.LOADS else ()
            return columns[0][self.first[1:] - 1], *loads

        results = {
            Output.MAKESPAN: (per_lane(),),
            Output.COMPLETION_TIMES: (per_lane(self.jobs),),
            Output.TIMETABLE: (per_lane(self.operations),) * self.timetable_columns,
            Output.LOADS: (per_lane(self.jobs), *[per_lane(self.factories * self.machines)] * 2),
        }[output]
        if self.is_general or output == Output.LOADS:
            kernel, tables = f"general-{self.name}", self.general_tables()
        else:
            kernel, tables = self.name, self._twin_tables()
        return twin(kernel, self.builds, of_one, (population,), results, tables=tables, option=output)

    def _named(self, fields: Mapping[str, Tree]) -> P:
        return cast(P, self.population_type(**fields))

    def one_individual(self) -> P:
        """The shapes of an individual, as the result of a compiled kernel."""
        return self._named({name: per_lane(width) for name, width in self.widths().items()})

    def _completion_times(self, population: P) -> Array:
        return self.decode(population, Output.COMPLETION_TIMES)[0]

    def _makespan(self, population: P) -> Array:
        return self.decode(population, Output.MAKESPAN)[0]

    def _factory_of(self, population: P) -> Array:
        raise NotImplementedError

    def _timetable(self, population: P) -> Timetable:
        raise NotImplementedError

    def _tails(self, population: P, timetable: Timetable) -> Array:
        raise NotImplementedError

    def replace(self, **changes: Tree) -> Self:
        return dataclasses.replace(self, **changes)

    def _fields(self, population: PopulationLike) -> dict[str, Array | np.ndarray]:
        if isinstance(population, Array | np.ndarray | list) and len(self.widths()) == 1:
            population = dict.fromkeys(self.widths(), population)
        fields = {}
        for name, width in self.widths().items():
            value = population.get(name) if isinstance(population, Mapping) else getattr(population, name, None)
            if value is None:
                raise DschedError(f"A population for the {self.name} decoder needs the field {name!r}.")
            try:
                value = fields[name] = value if isinstance(value, Array) else np.asarray(value)
            except ValueError as error:
                raise DschedError(f"The rows of {name} differ in length.") from error
            if value.ndim != 2 or value.shape[1] != width or not len(value) or value.dtype.kind not in "iu":
                raise DschedError(
                    f"{name} must be integers of shape [individuals, {width}], not {value.dtype}{list(value.shape)}."
                )
        if len({len(value) for value in fields.values()}) > 1:
            raise DschedError("The fields of the population hold different numbers of individuals.")
        return fields

    def conform(self, population: PopulationLike) -> P:
        """The population as this decoder's named tuple of int32 arrays. A wrong shape is refused.

        Args:
            population: A named tuple or dict of the decoder's fields, or for a flow shop the bare array of orders.
        """
        return self._named({name: jnp.asarray(value, jnp.int32) for name, value in self._fields(population).items()})

    def on_host(self, population: PopulationLike) -> P:
        """As `conform`, but of NumPy arrays."""
        return self._named({name: np.array(value, np.int32) for name, value in self._fields(population).items()})

    def population(self, **fields: ArrayLike) -> P:
        """A validated population.

        Args:
            fields: Arrays or lists by field name. A single individual becomes a population of one.
        """
        built = {name: _with_population_axis(value) for name, value in fields.items()}
        self.validate(built)
        return self.conform(built)

    def validate(self, population: PopulationLike) -> None:
        """Raise for the first invalid individual. Decoding does not check: it gives such an individual some number."""
        for name, value in self._fields(population).items():
            if value.dtype.itemsize >= 4 and max(-int(value.min()), int(value.max())) >= 2**31:
                raise DschedError(f"{name} holds a value that does not fit 32 bits.")
        for rule, broken in self._run(type(self)._faults, population).items():
            if broken.any():
                raise DschedError(f"Individual {int(broken.argmax())} is invalid: {rule}.")

    def is_valid(self, population: PopulationLike) -> Array:
        """`bool[individuals]`; works inside `jit`."""
        return ~jnp.stack(list(self._run(type(self)._faults, population).values())).any(axis=0)

    def sample(self, key: Array, size: int) -> P:
        """Uniformly random individuals.

        Args:
            key: A JAX random key.
            size: How many.
        """
        return _sample(self, key, whole_number("The population size", size, 1))

    def _run(self, method: Callable[[Self, P], T], population: PopulationLike) -> T:
        # Arrays that are on the device are checked while tracing, and so only once for each shape.
        ready = type(population) is self.population_type and all(isinstance(field, Array) for field in population)
        return _traced(self, method, population if ready else self.conform(population))

    def makespan(self, population: PopulationLike) -> Array:
        """`int32[individuals]`."""
        return self._run(type(self)._makespan, population)

    def completion_times(self, population: PopulationLike) -> Array:
        """`int32[individuals, jobs]`."""
        return self._run(type(self)._completion_times, population)

    def _factory_makespans(self, population: P) -> Array:
        ends, factory = self._completion_times(population), self._factory_of(population)
        return jnp.where(factory[:, None] == jnp.arange(self.factories)[:, None], ends[:, None], 0).max(axis=2)

    def factory_makespans(self, population: PopulationLike) -> Array:
        """`int32[individuals, factories]`; 0 for an empty factory."""
        return self._run(type(self)._factory_makespans, population)

    def _values(self, population: P) -> list[Array]:
        loads = any(isinstance(goal, Named) and goal.name in OF_LOADS for goal in self.goals)

        def of_share(part: P) -> list[Array]:
            decoded = self.decode(part, Output.LOADS if loads else Output.COMPLETION_TIMES)
            assert self.tariffs is not None
            return [
                values(goal, self.tariffs, *decoded) if isinstance(goal, Named) else jax.vmap(goal)(decoded[0])
                for goal in self.goals
            ]

        return shared(of_share, population)

    def cost(self, population: PopulationLike) -> Array:
        """What a search minimises: the objective if there is one, the first if there are several, else the makespan."""
        if self.objective is not None:
            return shared(jax.vmap(self.objective), self.completion_times(population))
        return self._run(type(self)._values, population)[0] if self.goals else self.makespan(population)

    def costs(self, population: PopulationLike) -> Array:
        """`[individuals, objectives]`: int32 if all are, and else float32."""
        columns = self._run(type(self)._values, population) if self.goals else [self.cost(population)]
        kind = jnp.float32 if any(column.dtype.kind == "f" for column in columns) else jnp.int32
        return jnp.stack([column.astype(kind) for column in columns], axis=1)

    def timetable(self, population: PopulationLike) -> Timetable:
        """Every individual's schedule, as arrays."""
        return self._run(type(self)._timetable, population)

    def _heads_and_tails(self, population: P) -> tuple[Array, Array, Array]:
        timetable = self._timetable(population)
        tails = self._tails(population, timetable)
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

    def as_schedule(self, timetable: Timetable, individual: P) -> Schedule:
        """One individual's row of a timetable as a schedule."""
        job = np.asarray(self.job_of)
        return Schedule.from_columns(job, np.arange(self.operations) - np.asarray(self.first)[job], *timetable)

    def __repr__(self) -> str:
        return f"Decoder({self.name!r}: {self.jobs} jobs, {self.operations} operations, {self.factories} factories)"


def release_table(instance: Instance) -> np.ndarray | None:
    return None if instance.release is None else np.append(instance.release, instance.release.max()).astype(np.int32)


def _with_population_axis(genes: ArrayLike) -> ArrayLike:
    first = genes[0] if isinstance(genes, Sequence | np.ndarray | Array) else genes
    return cast(ArrayLike, [genes]) if np.ndim(cast(ArrayLike, first)) == 0 else genes


@jitted("method")
def _traced(decoder: Decoder[P], method: Callable[..., T], population: PopulationLike) -> T:
    return method(decoder, decoder.conform(population))


@jitted("size")
def _sample(decoder: Decoder[P], key: Array, size: int) -> P:
    return decoder.draw(Rng.for_each(key, size))
