"""The two problem types."""

import dataclasses
import hashlib
import html
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsched_jax.errors import DschedError, DschedWarning, whole_number
from dsched_jax.instances import limits
from dsched_jax.text import printable

Ints = NDArray[np.int64]
Options = Mapping[int, int] | tuple[int, int] | Sequence[tuple[int, int]]


def _integers(what: str, values: ArrayLike, dimensions: tuple[int, ...], least: int) -> Ints:
    """A read-only copy as int64, if nothing is lost on the way."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise DschedError(f"{what} must be a rectangular array; its rows differ in length.") from error
    if array.ndim not in dimensions or array.size == 0:
        wanted = " or ".join(map(str, dimensions))
        raise DschedError(f"{what} must be a non-empty array of {wanted} dimensions, not of shape {array.shape}.")
    if array.dtype.kind not in "iuf" or (array.dtype.kind == "f" and not (array == np.floor(array)).all()):
        raise DschedError(f"{what} must be whole numbers that fit 32 bits. Scale decimal times to a finer unit.")
    if array.min() < least:
        raise DschedError(f"{what} must be at least {least}, but one is {array.min()}.")
    limits.require_horizon(int(min(array.max(), 2.0**63)))
    array = array.astype(np.int64, order="C")
    array.flags.writeable = False
    return array


def _names(what: str, names: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, str) or len(names) != count or not all(isinstance(name, str) for name in names):
        raise DschedError(f"{what} must be {count} strings.")
    return tuple(names)


def _by_machine(options: Options) -> Mapping[int, int]:
    """An operation's time on each eligible machine."""
    if isinstance(options, Mapping):
        return options
    try:
        pairs = np.array(options, dtype=object, ndmin=2).tolist()
        times = dict(pairs)
    except (TypeError, ValueError) as error:
        raise DschedError(f"An operation is (machine, time), a list of those, or a dict, not {options!r}.") from error
    if len(times) < len(pairs):
        raise DschedError(f"The operation {options!r} lists a machine twice. Each tuple is (machine, time).")
    return times


def _counts_machines_last(options: Options) -> bool:
    """OR-Tools' flexible example, unlike its others, has `(time, machine)` for every machine in turn."""
    times = [] if isinstance(options, Mapping) else list(_by_machine(options).values())
    return len(times) > 1 and times == list(range(len(times)))


class Labels(TypedDict, total=False):
    """The fields of `Shop`, as keyword arguments."""

    name: str
    job_names: Sequence[str] | None
    machine_names: Sequence[Sequence[str]] | None
    factory_names: Sequence[str] | None
    time_scale: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shop:
    """What both families share. A stored time is the user's time multiplied by `time_scale`."""

    family: ClassVar[str]

    name: str = "unnamed"
    job_names: Sequence[str] | None = None
    machine_names: Sequence[Sequence[str]] | None = None
    """One list per factory."""
    factory_names: Sequence[str] | None = None
    time_scale: int = 1
    read_as: str | None = None

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _finish(self: Any) -> None:
        limits.require_horizon(self.horizon)
        machine_names = self.machine_names
        if machine_names is not None:
            if len(machine_names) != self.factories:
                raise DschedError(f"machine_names must hold one list for each of the {self.factories} factories.")
            machine_names = tuple(_names("machine_names", *pair) for pair in zip(machine_names, self.machines))
        self._set(
            name=str(self.name),
            job_names=_names("job_names", self.job_names, self.jobs),
            factory_names=_names("factory_names", self.factory_names, self.factories),
            machine_names=machine_names,
            time_scale=whole_number("time_scale", self.time_scale, 1, limits.HORIZON),
        )

    def job_name(self, job: int) -> str:
        return self.job_names[job] if self.job_names else str(job)

    def machine_name(self, factory: int, machine: int) -> str:
        return self.machine_names[factory][machine] if self.machine_names else str(machine)

    def factory_name(self, factory: int) -> str:
        return self.factory_names[factory] if self.factory_names else str(factory)

    @cached_property
    def digest(self: Any) -> str:
        """SHA-256 of the problem itself: names and the file's format do not count."""
        digest = hashlib.sha256(self.family.encode())
        for array in self._content():
            digest.update(repr(np.shape(array)).encode())
            digest.update(np.asarray(array, dtype="<i8").tobytes())
        return digest.hexdigest()

    def with_factories(self: Any, factories: int) -> "Instance":
        """This one-factory instance in `factories` identical factories."""
        factories = whole_number("factories", factories, 1, limits.FACTORIES)
        if factories == self.factories:
            return self
        if self.factories != 1:
            raise DschedError(
                f"{self.name} already has {self.factories} factories; only a one-factory instance can be copied. "
                "Leave out --factories."
            )
        names = self.machine_names and self.machine_names * factories
        return dataclasses.replace(self, machine_names=names, factory_names=None, **self._copies(factories))

    def info(self: Any) -> dict[str, Any]:
        """Sizes and checksums."""
        sums = self._sums()
        return {
            "name": self.name,
            "family": self.family,
            "factories": self.factories,
            "jobs": self.jobs,
            "machines": list(self.machines),
            "operations": self.operations,
            "sum_of_times": sum(sums["sum_of_times_by_factory"]),
            **sums,
            "time_scale": self.time_scale,
            "digest": self.digest,
        } | ({"read_as": self.read_as} if self.read_as else {})

    def __repr__(self: Any) -> str:
        machines = self.machines[0] if len(set(self.machines)) == 1 else list(self.machines)
        return (
            f"{type(self).__name__}({self.name!r}: {self.jobs} jobs, {self.operations} operations, "
            f"{self.factories} x {machines} machines)"
        )

    def _repr_html_(self) -> str:
        return html_table({key: value for key, value in self.info().items() if key != "digest"})


def html_table(facts: Mapping[str, object]) -> str:
    """Names and values as a table for a notebook."""
    rows = (
        f'<tr><th>{key.replace("_", " ")}</th><td class="tex2jax_ignore mathjax_ignore">'
        f"{html.escape(printable(str(value)))}</td></tr>"
        for key, value in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"


@dataclass(frozen=True, eq=False, repr=False)
class JobShop(Shop):
    """A flexible job shop in one or more factories.

    Args:
        times: `[factory, operation, machine]`, with -1 where the machine cannot run the operation. The first axis may
            be left out for one factory. A job is barred from a factory in which one of its operations has no machine.
        lengths: Each job's number of operations. Operations are numbered job by job.
        machines: Each factory's count, if they differ.
        name: For results and messages.
        job_names: One for each job.
        machine_names: One list for each factory.
        factory_names: One for each factory.
        time_scale: The factor by which the user's times were multiplied to make them whole.
        read_as: Set by `load`: the layout of the file, and which columns became what.

    >>> JobShop([[3, -1], [2, 4], [-1, 5]], lengths=[2, 1]).with_factories(2)
    JobShop('unnamed': 2 jobs, 3 operations, 2 x 2 machines)
    """

    family: ClassVar[str] = "jobshop"

    times: Ints
    lengths: Ints
    machines: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        times = _integers("times", self.times, (2, 3), -1)
        times = times.reshape(-1, *times.shape[-2:])
        lengths = _integers("lengths", self.lengths, (1,), 1)
        factories, operations, width = times.shape
        limits.require_size(jobs=len(lengths), machines=width, factories=factories, operations=operations)
        if lengths.sum() != operations:
            raise DschedError(f"lengths add up to {lengths.sum()} operations, but times has {operations}.")
        machines = tuple(whole_number("machines", count, 1, width) for count in self.machines) or (width,) * factories
        if len(machines) != factories:
            raise DschedError(f"machines must hold one count for each of the {factories} factories.")
        for factory, count in enumerate(machines):
            if (times[factory, :, count:] >= 0).any():
                raise DschedError(f"Factory {factory} has {count} machines, but times uses a higher one.")
        self._set(times=times[:, :, : max(machines)], lengths=lengths, machines=machines)
        if not (runs := self.allowed.any(axis=1)).all():
            raise DschedError(f"Job {np.argmin(runs)} cannot run in any factory: an operation has no machine.")
        self._finish()

    @classmethod
    def from_jobs(cls, jobs: Sequence[Sequence[Options]], **labels: Unpack[Labels]) -> "JobShop":
        """A job shop of one factory.

        Args:
            jobs: `jobs[job][operation]` is a `(machine, time)` tuple, as OR-Tools has it; or, for several eligible
                machines, a list of such tuples or a dict from each machine to its time.
            labels: The names and the time scale, as `JobShop` takes them.

        >>> JobShop.from_jobs([[(0, 3), (1, 2)], [{0: 4, 1: 5}]])
        JobShop('unnamed': 2 jobs, 3 operations, 1 x 2 machines)
        """
        operations = [_by_machine(options) for job in jobs for options in job]
        if len(operations) > 1 and all(map(_counts_machines_last, (options for job in jobs for options in job))):
            message = "The times of each operation are 0, 1, …. Are its tuples (time, machine)? Give (machine, time)."
            warnings.warn(message, DschedWarning, stacklevel=2)
        machines = [whole_number("A machine", machine, 0) for options in operations for machine in options]
        width = max(machines, default=0) + 1
        limits.require_size(jobs=len(jobs), machines=width, operations=len(operations))
        times = np.full((len(operations), width), -1)
        for row, options in zip(times, operations):
            row[list(options)] = [whole_number("A time", time, 0, limits.HORIZON) for time in options.values()]
        return cls(times, np.array([len(job) for job in jobs]), **labels)

    @property
    def factories(self) -> int:
        return self.times.shape[0]

    @property
    def jobs(self) -> int:
        return len(self.lengths)

    @property
    def operations(self) -> int:
        return self.times.shape[1]

    @cached_property
    def first(self) -> Ints:
        """The number of each job's first operation."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def job_of(self) -> Ints:
        """The job of each operation."""
        return np.repeat(np.arange(self.jobs), self.lengths)

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """`[job, factory]`: whether the job can run there."""
        return np.logical_and.reduceat((self.times >= 0).any(axis=2), self.first, axis=1).T

    @cached_property
    def identical(self) -> bool:
        """Whether all factories are alike."""
        return len(set(self.machines)) == 1 and bool((self.times == self.times[0]).all())

    @cached_property
    def horizon(self) -> int:
        """No schedule without needless waiting ends later."""
        return int(self.times.max(axis=2).clip(0).sum(axis=1).max())

    def _content(self) -> list[Any]:
        return [self.times, self.lengths, self.machines]

    def _copies(self, factories: int) -> dict[str, Any]:
        limits.require_size(machines=self.machines[0], factories=factories, operations=self.operations)
        return {"times": np.repeat(self.times, factories, axis=0), "machines": self.machines * factories}

    def _sums(self) -> dict[str, Any]:
        return {
            "sum_of_times_by_factory": self.times.clip(0).sum(axis=(1, 2)).tolist(),
            "options": int((self.times >= 0).sum()),
        }


@dataclass(frozen=True, eq=False, repr=False)
class FlowShop(Shop):
    """A permutation flow shop in one or more identical factories.

    Args:
        times: `[job, machine]`.
        factories: How many.
        setups: `[machine, previous, next]`. The diagonal is the setup of a factory's first job.
        name: For results and messages.
        job_names: One for each job.
        machine_names: One list for each factory.
        factory_names: One for each factory.
        time_scale: The factor by which the user's times were multiplied to make them whole.
        read_as: Set by `load`: the layout of the file, and which columns became what.

    >>> FlowShop([[3, 2], [1, 4], [2, 2]], factories=2)
    FlowShop('unnamed': 3 jobs, 6 operations, 2 x 2 machines)
    """

    family: ClassVar[str] = "flowshop"

    times: Ints
    factories: int = 1
    setups: Ints | None = None

    def __post_init__(self) -> None:
        times = _integers("times", self.times, (2,), 0)
        jobs, machines = times.shape
        limits.require_size(jobs=jobs, machines=machines, setups=self.setups is not None)
        limits.require_size(operations=times.size)
        self._set(times=times, factories=whole_number("factories", self.factories, 1, limits.FACTORIES))
        if self.setups is not None:
            setups = _integers("setups", self.setups, (3,), 0)
            if setups.shape != (machines, jobs, jobs):
                raise DschedError(f"setups must have the shape {(machines, jobs, jobs)}, not {setups.shape}.")
            self._set(setups=setups if setups.any() else None)
        self._finish()

    @property
    def jobs(self) -> int:
        return self.times.shape[0]

    @property
    def machines(self) -> tuple[int, ...]:
        return (self.times.shape[1],) * self.factories

    @property
    def operations(self) -> int:
        return self.times.size

    @cached_property
    def horizon(self) -> int:
        """No schedule without needless waiting ends later.

        A critical path takes one operation and at most one setup of each job, and one more operation on each
        machine after the first.
        """
        path = self.times.max(axis=1).sum() + self.times[:, 1:].max(axis=0, initial=0).sum()
        setups = 0 if self.setups is None else self.setups.max(axis=(0, 1)).sum()
        return int(min(path, self.times.sum()) + setups)

    def _content(self) -> list[Any]:
        return [self.times, self.factories, 0 if self.setups is None else self.setups]

    def _copies(self, factories: int) -> dict[str, Any]:
        return {"factories": factories}

    def _sums(self) -> dict[str, Any]:
        return {
            "sum_of_times_by_factory": [int(self.times.sum())] * self.factories,
            "sum_of_setups": 0 if self.setups is None else int(self.setups.sum()),
        }


Instance = JobShop | FlowShop


def require_instance(instance: object) -> Instance:
    if not isinstance(instance, JobShop | FlowShop):
        raise DschedError(f"Expected a JobShop or a FlowShop, not {type(instance).__name__}; `load` makes one.")
    return instance
