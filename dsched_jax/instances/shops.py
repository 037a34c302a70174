"""The two problem types."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from dsched_jax.errors import DschedError, DschedWarning, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Addition
from dsched_jax.instances.arrays import Ints, Rates, integers
from dsched_jax.instances.common import Shop
from dsched_jax.instances.variants.base import Variant
from dsched_jax.schedule import Operation

Options = Mapping[int, int] | tuple[int, int] | Sequence[tuple[int, int]]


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


def _oddness(jobs: list[list[list[tuple[int, int]]]]) -> int:
    """How much speaks against these `(machine, time)` pairs: unused machines, times of 0, and second visits."""
    pairs = [pair for job in jobs for options in job for pair in options]
    used = {machine for machine, _ in pairs}
    routes = [[options[0][0] for options in job if len(options) == 1] for job in jobs]
    unused = max(used) - len(used - {0})
    return unused + sum(time == 0 for _, time in pairs) + sum(len(route) - len(set(route)) for route in routes)


def _warn_if_turned(jobs: list[list[Mapping[int, int]]]) -> None:
    """Some sources, such as OR-Tools' flexible example, write `(time, machine)`."""
    given = [[list(options.items()) for options in job] for job in jobs]
    turned = [[[(time, machine) for machine, time in options] for options in job] for job in given]
    if sum(map(len, given)) > 1 and _oddness(turned) < _oddness(given):
        doubt = "Tuples are read as (machine, time), but these fit (time, machine) better."
        advice = "Turn them round, or confirm them by giving dicts, {machine: time}."
        warnings.warn(f"{doubt} {advice}", DschedWarning, stacklevel=3)


class Labels(TypedDict, total=False):
    """The keyword arguments of `JobShop`."""

    name: str
    job_names: Sequence[str] | None
    machine_names: Sequence[Sequence[str]] | None
    factory_names: Sequence[str] | None
    time_scale: int
    release: Ints | None
    due: Ints | None
    weights: Rates | None
    power: Rates | None
    idle_power: Rates | None
    setups: Ints | None
    transport: Ints | None
    downtime: Ints | None
    speeds: Rates | None
    speed_power: Rates | None
    products: Ints | None
    assembly_times: Ints | None
    variant: Variant | None


@dataclass(frozen=True, eq=False, repr=False)
class JobShop(Shop):
    """A flexible job shop in one or more factories.

    Args:
        times: `[factory, operation, machine]`, with -1 where the machine cannot run the operation. The first axis may
            be left out for one factory. A job is barred from a factory in which one of its operations has no machine.
        lengths: Each job's number of operations. Operations are numbered job by job.
        machines: Each factory's count, if they differ.
        setups: `[machine, previous, next]`, by operation or by job, the same in every factory. The diagonal is the
            setup of a machine's first operation.
        name: For results and messages.
        job_names: One for each job.
        machine_names: One list for each factory.
        factory_names: One for each factory.
        time_scale: The factor by which the user's times were multiplied to make them whole.
        read_as: Set by `load`: the layout of the file, and which columns became what.
        release: Each job's release date: none of its operations starts earlier.
        due: Each job's due date. Dates are in the unit of `times`.
        weights: What a unit of each job's tardiness counts; by default 1.
        power: While a machine works: one number, one for each machine, or `[factory, machine]`.
        idle_power: The same for the other time between its first start and its last end; by default 0.
        blocking: For flow shops only.
        no_wait: For flow shops only.
        no_idle: For flow shops only.
        transport: `[from, to]` or `[factory, from, to]`: the least time between a job's operations on those machines.
            With one more row and column, the first is a depot where jobs begin.
        downtime: Rows of factory, machine, start and end. No operation or setup overlaps one.
        speeds: Those that each operation can have. Its length is `ceil(time / speed)`.
        speed_power: What each speed multiplies a machine's power by; by default the speed squared.
        products: The product that each job is a part of.
        assembly_times: For each product, on one machine beyond the factories.
        variant: A rule of your own.

    >>> JobShop([[3, -1], [2, 4], [-1, 5]], lengths=[2, 1]).with_factories(2)
    JobShop('unnamed': 2 jobs, 3 operations, 2 x 2 machines)
    """

    family: ClassVar[str] = "jobshop"

    times: Ints
    lengths: Ints
    machines: tuple[int, ...] = ()
    setups: Ints | None = None

    def __post_init__(self) -> None:
        times = integers("times", self.times, (2, 3), -1)
        times = times.reshape(-1, *times.shape[-2:])
        lengths = integers("lengths", self.lengths, (1,), 1)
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
            labels: The names, dates, setups and the rest, as `JobShop` takes them.

        >>> JobShop.from_jobs([[(0, 3), (1, 2)], [{0: 4, 1: 5}]])
        JobShop('unnamed': 2 jobs, 3 operations, 1 x 2 machines)
        """
        by_job = [list(map(_by_machine, job)) for job in jobs]
        operations = [options for job in by_job for options in job]
        machines = [whole_number("A machine", machine, 0) for options in operations for machine in options]
        width = max(machines, default=0) + 1
        limits.require_size(jobs=len(jobs), machines=width, operations=len(operations))
        times = np.full((len(operations), width), -1)
        for row, options in zip(times, operations):
            row[list(options)] = [whole_number("A time", time, 0, limits.HORIZON) for time in options.values()]
        shop = cls(times, np.array([len(job) for job in jobs]), **labels)
        if not any(isinstance(options, Mapping) for job in jobs for options in job):
            _warn_if_turned(by_job)
        return shop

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
    def allowed(self) -> NDArray[np.bool_]:
        """`[job, factory]`: whether the job can run there."""
        return np.logical_and.reduceat((self.times >= 0).any(axis=2), self.first, axis=1).T

    @cached_property
    def identical(self) -> bool:
        """Whether all factories are alike."""
        return len(set(self.machines)) == 1 and bool((self.times == self.times[0]).all())

    @cached_property
    def least_times(self) -> Ints:
        """By operation: the least time on any machine of any factory."""
        return self.times.min(axis=(0, 2), where=self.times >= 0, initial=limits.HORIZON)

    @property
    def longest_times(self) -> Ints:
        """By operation: the greatest."""
        return self.times.max(axis=(0, 2))

    @cached_property
    def plain_horizon(self) -> int:
        """The horizon without the additions."""
        return int(self.times.max(axis=2).clip(0).sum(axis=1).max())

    def time_of(self, operation: Operation) -> int:
        """Its processing time where it runs, before any speed; -1 if it cannot run there."""
        return int(self.times[operation.factory, self.first[operation.job] + operation.operation, operation.machine])

    def _pin(self, times: Ints, operation: Operation) -> None:
        """In a copy of the times, leave the operation only its machine and its length."""
        row = times[:, self.first[operation.job] + operation.operation]
        row[:] = -1
        row[operation.factory, operation.machine] = operation.end - operation.start

    def _content(self) -> list[Any]:
        content = [self.times, self.lengths, self.machines]
        return content if self.setups is None else [*content, self.setups]

    def _copies(self, factories: int) -> dict[str, Any]:
        limits.require_size(machines=self.machines[0], factories=factories, operations=self.operations)
        return {"times": np.repeat(self.times, factories, axis=0), "machines": self.machines * factories}

    def _sums(self) -> dict[str, Any]:
        return {
            "sum_of_times_by_factory": self.times.clip(0).sum(axis=(1, 2)).tolist(),
            "options": int((self.times >= 0).sum()),
        } | ({} if self.setups is None else {"sum_of_setups": int(self.setups.sum())})


@dataclass(frozen=True, eq=False, repr=False)
class FlowShop(Shop):
    """A permutation flow shop in one or more factories.

    Args:
        times: `[job, machine]`, or `[factory, job, machine]` if the factories differ.
        factories: How many, if they are alike.
        setups: `[machine, previous, next]`, the same in every factory. The diagonal is the setup of a factory's
            first job.
        name: For results and messages.
        job_names: One for each job.
        machine_names: One list for each factory.
        factory_names: One for each factory.
        time_scale: The factor by which the user's times were multiplied to make them whole.
        read_as: Set by `load`: the layout of the file, and which columns became what.
        release: Each job's release date: none of its operations starts earlier.
        due: Each job's due date. Dates are in the unit of `times`.
        weights: What a unit of each job's tardiness counts; by default 1.
        power: While a machine works: one number, one for each machine, or `[factory, machine]`.
        idle_power: The same for the other time between its first start and its last end; by default 0.
        blocking: There are no buffers: a job holds its machine until it starts on the next one.
        no_wait: Each operation starts when the job's previous one ends.
        no_idle: True, or a list of machines. Such a machine works without a break from its first start to its last end.
        transport: `[from, to]` or `[factory, from, to]`: the least time between a job's operations on those machines.
            With one more row and column, the first is a depot where jobs begin.
        downtime: Rows of factory, machine, start and end. No operation or setup overlaps one.
        speeds: Those that each operation can have. Its length is `ceil(time / speed)`.
        speed_power: What each speed multiplies a machine's power by; by default the speed squared.
        products: The product that each job is a part of.
        assembly_times: For each product, on one machine beyond the factories.
        variant: A rule of your own.

    >>> FlowShop([[3, 2], [1, 4], [2, 2]], factories=2)
    FlowShop('unnamed': 3 jobs, 6 operations, 2 x 2 machines)
    """

    family: ClassVar[str] = "flowshop"

    times: Ints
    factories: int = 1
    setups: Ints | None = None

    def __post_init__(self) -> None:
        times = integers("times", self.times, (2, 3), 0)
        jobs, machines = times.shape[-2:]
        factories = whole_number("factories", self.factories, 1, limits.FACTORIES)
        if times.ndim == 3:
            if factories != len(times) and 1 not in (factories, len(times)):
                raise DschedError(f"times has {len(times)} factories, but factories is {factories}.")
            factories = max(factories, len(times))
            limits.require_size(factories=factories, machines=machines, operations=jobs)
        limits.require_size(jobs=jobs, machines=machines, setups=self.setups is not None)
        limits.require_size(operations=jobs * machines)
        self._set(times=times, factories=factories)
        self._finish()

    @property
    def jobs(self) -> int:
        return self.times.shape[-2]

    @property
    def machines(self) -> tuple[int, ...]:
        return (self.times.shape[-1],) * self.factories

    @property
    def operations(self) -> int:
        return self.jobs * self.machines[0]

    @property
    def identical(self) -> bool:
        """Whether all factories have the same times."""
        return self.times.ndim == 2

    @cached_property
    def times_by_factory(self) -> Ints:
        """`[factory, job, machine]`, also if the factories are alike."""
        return np.broadcast_to(self.times, (self.factories, *self.times.shape[-2:]))

    @cached_property
    def least_times(self) -> Ints:
        """`[job, machine]`: the least time in any factory."""
        return self.times if self.identical else self.times.min(axis=0)

    @property
    def lengths(self) -> Ints:
        """Each job's number of operations."""
        return np.full(self.jobs, self.machines[0])

    @property
    def longest_times(self) -> Ints:
        """`[job, machine]`: the greatest time in any factory."""
        return self.times if self.identical else self.times.max(axis=0)

    @property
    def plain_horizon(self) -> int:
        """The horizon without the additions.

        A critical path takes one operation of each job, and one more on each machine after the first.
        """
        times = self.longest_times
        return int(min(times.max(axis=1).sum() + times[:, 1:].max(axis=0, initial=0).sum(), times.sum()))

    def time_of(self, operation: Operation) -> int:
        """Its processing time where it runs, before any speed; -1 if it cannot run there."""
        job, index, factory, machine, _, _ = operation
        return int(self.times_by_factory[factory, job, index]) if machine == index else -1

    def _pin(self, times: Ints, operation: Operation) -> None:
        """In a copy of the times, give the operation its length in every factory."""
        times[..., operation.job, operation.machine] = operation.end - operation.start

    @property
    def timing_rule(self) -> Addition | None:
        """The addition that changes the kernels' recurrence, if it has one."""
        return next((addition for addition in reversed(self.additions) if addition.is_timing_rule), None)

    def _content(self) -> list[Any]:
        return [self.times, self.factories, 0 if self.setups is None else self.setups]

    def _copies(self, factories: int) -> dict[str, Any]:
        return {"factories": factories}

    def _sums(self) -> dict[str, Any]:
        return {
            "sum_of_times_by_factory": np.broadcast_to(self.times.sum(axis=(-2, -1)), self.factories).tolist(),
            "sum_of_setups": 0 if self.setups is None else int(self.setups.sum()),
        }


Instance = JobShop | FlowShop


def require_instance(instance: object) -> Instance:
    if not isinstance(instance, JobShop | FlowShop):
        raise DschedError(f"Expected a JobShop or a FlowShop, not {type(instance).__name__}; `load` makes one.")
    return instance
