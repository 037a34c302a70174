"""What every decoder offers."""

import dataclasses
import enum
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.kernels.compiled.calls import Tree, call, per_lane
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.lanes import count, each, kernel, shared
from dsched_jax.kernels.scalar import Dice, seeds
from dsched_jax.schedule import Schedule

Population = Any
"""A named tuple of int32 arrays with the individuals on the first axis, or a dict with the same keys."""


def static(**options: Any) -> Any:
    """A field that is part of the compiled program, where the others are its inputs."""
    return field(metadata={"static": True}, **options)


def pack(values: np.ndarray, bits: int) -> np.ndarray:
    """The last axis in fields of `bits` bits within uint32 words, so that one gather fetches several."""
    per_word = 32 // bits
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % per_word)]).astype(np.uint32)
    fields = padded.reshape(*values.shape[:-1], -1, per_word)
    return np.bitwise_or.reduce(fields << (bits * np.arange(per_word, dtype=np.uint32)), axis=-1)


def unpack(word: Array, index: Any, bits: int) -> Array:
    """Field `index` of the packed axis, from the word that holds it."""
    return word if bits == 32 else (word >> jnp.uint32(index * bits % 32)) & (2**bits - 1)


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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decoder:
    """An instance's tables on the device, and the rule that turns individuals into schedules.

    It is a pytree: close over it or pass it through `jit`. Instances of one shape share a compiled program.
    """

    name: ClassVar[str]
    family: ClassVar[str]
    population_type: ClassVar[Any]
    timetable_columns: ClassVar[int]
    """How many arrays `_decode_one` returns."""

    jobs: int = static()
    factories: int = static()
    machines: int = static()
    """Of the largest factory."""
    operations: int = static()
    objective: Callable[[Array], Array] | None = static(default=None)
    first: Array
    """`[jobs + 1]`: the number of each job's first operation, and then the total."""
    job_of: Array
    tables: Any = None
    """What an algorithm's `prepare` made."""
    builds: Builds = static(default=Builds())
    """The compiled kernels that it may call."""
    ticket: Array | np.int32 = np.int32(0)
    """Of the run that it serves, by which the engine can stop a long kernel."""
    _class: type | None = static(default=None)

    def __post_init__(self) -> None:
        # JAX compares dataclasses by their fields alone, so `jit` could run one class's program for another.
        object.__setattr__(self, "_class", type(self))

    @classmethod
    def build(cls, instance: Any) -> Self:
        raise NotImplementedError

    def widths(self) -> dict[str, int]:
        """The length of each field of an individual."""
        raise NotImplementedError

    def draw(self, dice: Dice) -> Population:
        """One random individual."""
        raise NotImplementedError

    def encode(self, schedule: Schedule) -> Population:
        """A population of one with the schedule's factories and order.

        `permutation` and `active` decode it to a schedule in which nothing starts later. `earliest` and `workload`
        choose machines by their own rule, and may end later.
        """
        raise NotImplementedError

    def _faults(self, population: Population) -> dict[str, Array]:
        """For each rule, which individuals break it."""
        raise NotImplementedError

    def _decode_one(self, individual: Population) -> tuple[Array, ...]:
        """The array form: by operation its end, and then what else `_timetable` needs."""
        raise NotImplementedError

    def _twin_tables(self) -> Tree:
        """What the compiled twin reads before the population."""
        raise NotImplementedError

    def decode(self, population: Population, output: Output) -> tuple[Array, ...]:
        """The makespans, the completion times, or the columns of `_decode_one`, in the form that the builds allow."""

        def array_form(population: Population) -> tuple[Array, ...]:
            columns = jax.vmap(self._decode_one)(population)
            if output == Output.TIMETABLE:
                return columns
            return (columns[0].max(axis=1) if output == Output.MAKESPAN else columns[0][:, self.first[1:] - 1],)

        results = {
            Output.MAKESPAN: (per_lane(),),
            Output.COMPLETION_TIMES: (per_lane(self.jobs),),
            Output.TIMETABLE: (per_lane(self.operations),) * self.timetable_columns,
        }[output]
        tables = self._twin_tables()
        return shared(
            lambda part: call(self.name, self.builds, tables, part, results, option=output, array_form=array_form),
            population,
        )

    def one_individual(self) -> Population:
        """The shapes of an individual, as the result of a compiled kernel."""
        return self.population_type(**{name: per_lane(width) for name, width in self.widths().items()})

    def _completion_times(self, population: Population) -> Array:
        return self.decode(population, Output.COMPLETION_TIMES)[0]

    def _makespan(self, population: Population) -> Array:
        return self.decode(population, Output.MAKESPAN)[0]

    def _factory_of(self, population: Population) -> Array:
        raise NotImplementedError

    def _timetable(self, population: Population) -> Timetable:
        raise NotImplementedError

    def _tails(self, population: Population, timetable: Timetable) -> Array:
        raise NotImplementedError

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def _fields(self, population: Population) -> dict[str, Any]:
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

    def conform(self, population: Population) -> Population:
        """The population as this decoder's named tuple of int32 arrays; a wrong shape is refused."""
        return self.population_type(**{k: jnp.asarray(v, jnp.int32) for k, v in self._fields(population).items()})

    def population(self, **fields: Any) -> Population:
        """A validated population from arrays or lists. A single individual becomes a population of one."""
        built = {name: [value] if np.ndim(value[0]) == 0 else value for name, value in fields.items()}
        self.validate(built)
        return self.conform(built)

    def validate(self, population: Population) -> None:
        """Raise for the first invalid individual. Decoding does not check: it gives such an individual some number."""
        for name, value in self._fields(population).items():
            if value.dtype.itemsize >= 4 and max(-int(value.min()), int(value.max())) >= 2**31:
                raise DschedError(f"{name} holds a value that does not fit 32 bits.")
        for rule, broken in self._checked_run("_faults", population).items():
            if broken.any():
                raise DschedError(f"Individual {int(broken.argmax())} is invalid: {rule}.")

    def is_valid(self, population: Population) -> Array:
        """`bool[individuals]`; works inside `jit`."""
        return ~jnp.stack(list(self._checked_run("_faults", population).values())).any(axis=0)

    def sample(self, key: Array, size: int) -> Population:
        """`size` uniformly random individuals."""
        return _sample(self, key, whole_number("The population size", size, 1))

    def _checked_run(self, method: str, population: Population) -> Any:
        # Arrays that are on the device are checked while tracing, and so only once for each shape.
        ready = type(population) is self.population_type and all(isinstance(field, Array) for field in population)
        return _run(self, method, population if ready else self.conform(population))

    def makespan(self, population: Population) -> Array:
        """`int32[individuals]`."""
        return self._checked_run("_makespan", population)

    def completion_times(self, population: Population) -> Array:
        """`int32[individuals, jobs]`."""
        return self._checked_run("_completion_times", population)

    def _factory_makespans(self, population: Population) -> Array:
        ends, factory = self._completion_times(population), self._factory_of(population)
        return jnp.where(factory[:, None] == jnp.arange(self.factories)[:, None], ends[:, None], 0).max(axis=2)

    def factory_makespans(self, population: Population) -> Array:
        """`int32[individuals, factories]`; 0 for an empty factory."""
        return self._checked_run("_factory_makespans", population)

    def cost(self, population: Population) -> Array:
        """What a search minimises: the objective if there is one, else the makespan."""
        if self.objective is None:
            return self.makespan(population)
        return shared(jax.vmap(self.objective), self.completion_times(population))

    def timetable(self, population: Population) -> Timetable:
        """Every individual's schedule, as arrays."""
        return self._checked_run("_timetable", population)

    def _heads_and_tails(self, population: Population) -> tuple[Array, Array, Array]:
        timetable = self._timetable(population)
        tails = self._tails(population, timetable)
        return timetable.start, tails, timetable.end + tails == timetable.end.max(axis=1, keepdims=True)

    def heads_and_tails(self, population: Population) -> tuple[Array, Array]:
        """`int32[individuals, operations]` twice: the longest path before each operation, and after it."""
        return self._checked_run("_heads_and_tails", population)[:2]

    def critical_operations(self, population: Population) -> Array:
        """`bool[individuals, operations]`: those that cannot be delayed without delaying the makespan."""
        return self._checked_run("_heads_and_tails", population)[2]

    def schedule(self, population: Population, index: int = 0) -> Schedule:
        """The schedule of one individual, on the host."""
        fields = self._fields(population)
        index = whole_number("The individual's index", index, -count(fields), count(fields) - 1)
        one = self.population(**{name: np.asarray(value)[index] for name, value in fields.items()})
        return self.as_schedule(*jax.tree.map(lambda x: np.asarray(x)[0], (self.timetable(one), one)))

    def as_schedule(self, timetable: Timetable, individual: Population) -> Schedule:
        """One individual's row of a timetable as a schedule."""
        job = np.asarray(self.job_of)
        return Schedule.from_columns(job, np.arange(self.operations) - np.asarray(self.first)[job], *timetable)

    def __repr__(self) -> str:
        return f"Decoder({self.name!r}: {self.jobs} jobs, {self.operations} operations, {self.factories} factories)"


@kernel("method")
def _run(decoder: Decoder, method: str, population: Population) -> Any:
    return getattr(decoder, method)(decoder.conform(population))


@kernel("size")
def _sample(decoder: Decoder, key: Array, size: int) -> Population:
    return each(lambda seed: decoder.draw(Dice(seed)), seeds(key, size))
