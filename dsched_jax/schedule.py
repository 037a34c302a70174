"""A schedule: where and when every operation runs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from operator import index
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, SupportsIndex, TypeAlias

from dsched_jax.errors import ScheduleError


class Operation(NamedTuple):
    """Indices count from 0: `operation` within its job, `machine` within its factory. `start` is after any setup."""

    job: int
    operation: int
    factory: int
    machine: int
    start: int
    end: int

    def starting_at(self, start: int) -> "Operation":
        """With its length, at another time."""
        return Operation(*self[:4], start, start + self.end - self.start)


OperationLike: TypeAlias = Operation | Mapping[str, object] | Iterable[SupportsIndex]
"""An operation, a dict with its fields, or a row of them."""
Machine: TypeAlias = tuple[int, int]
"""A factory, and a machine in it."""
Queues: TypeAlias = dict[Machine, list[Operation]]


class SupportsList(Protocol):
    """An array of NumPy or JAX."""

    def tolist(self) -> list[int]: ...


def _operation(number: int, entry: Any) -> Operation:
    if type(entry) is Operation and all(type(value) is int for value in entry):
        return entry
    try:
        values = [entry[name] for name in Operation._fields] if isinstance(entry, Mapping) else list(entry)
        if len(values) == len(Operation._fields) and not any(isinstance(value, bool) for value in values):
            return Operation(*(int(v) if isinstance(v, float) and v.is_integer() else v.__index__() for v in values))
    except (KeyError, TypeError, AttributeError):
        pass
    raise ScheduleError(f"Entry {number} of the schedule needs whole numbers for {', '.join(Operation._fields)}.")


class Schedule(tuple[Operation, ...]):
    """A tuple of `Operation`s, built from those, from dicts or from rows of six integers."""

    genes: Mapping[str, tuple[int, ...]] = MappingProxyType({})
    """A variant's own genes by name, each by operation or by job."""

    def __new__(cls, operations: Iterable[OperationLike]) -> "Schedule":
        if not isinstance(operations, Iterable):
            raise ScheduleError(f"A schedule is a list of operations, not {type(operations).__name__}.")
        schedule = super().__new__(cls, (_operation(*pair) for pair in enumerate(operations)))
        if isinstance(operations, Schedule) and operations.genes:
            schedule.genes = operations.genes
        return schedule

    def with_genes(self, genes: Mapping[str, Iterable[SupportsIndex]]) -> "Schedule":
        """These operations with a variant's genes.

        Args:
            genes: Whole numbers by name.
        """
        schedule = super().__new__(type(self), self)
        try:
            schedule.genes = {name: tuple(map(index, values)) for name, values in genes.items()}
        except (AttributeError, TypeError) as error:
            raise ScheduleError("The genes of a schedule are lists of whole numbers by name.") from error
        return schedule

    @classmethod
    def from_columns(cls, *columns: SupportsList) -> "Schedule":
        """From one array of integers for each field of `Operation`."""
        return super().__new__(cls, map(Operation._make, zip(*(column.tolist() for column in columns))))

    @property
    def makespan(self) -> int:
        return max((operation.end for operation in self), default=0)

    def completion_times(self) -> list[int]:
        """When each job ends."""
        return list({operation.job: operation.end for operation in sorted(self)}.values())

    def job_orders(self, factories: int) -> list[list[int]]:
        """For a flow shop, each factory's jobs in the order in which they run.

        Jobs of no length at all can share every instant; they are taken in the order in which they are listed.
        """
        times: list[dict[int, list[int]]] = [{} for _ in range(factories)]
        for operation in sorted(self, key=lambda o: o.operation):
            times[operation.factory].setdefault(operation.job, []).extend((operation.start, operation.end))
        return [sorted(jobs, key=jobs.__getitem__) for jobs in times]

    def records(self) -> list[dict[str, int]]:
        """As the `operations` of a result file, or the rows of a data frame."""
        return [operation._asdict() for operation in self]

    def __repr__(self) -> str:
        return f"Schedule({len(self)} operations, makespan {self.makespan})"


def name_of(operation: Operation) -> str:
    return f"operation {operation.operation} of job {operation.job}"


def in_running_order(schedule: Schedule, family: str) -> list[Operation]:
    """The operations so listed that each machine's come as they run, those of no length too."""
    if family == "jobshop":
        return sorted(schedule, key=lambda o: (o.start, o.end))
    lines = schedule.job_orders(1 + max(operation.factory for operation in schedule))
    position = {job: at for at, job in enumerate(job for line in lines for job in line)}
    return sorted(schedule, key=lambda o: (position[o.job], o.operation))


def queues_of(operations: Iterable[Operation]) -> Queues:
    """Each machine's operations, in the given order."""
    queues = defaultdict(list)
    for operation in operations:
        queues[operation.factory, operation.machine].append(operation)
    return dict(queues)
