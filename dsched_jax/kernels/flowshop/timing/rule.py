"""What a timing rule is for the kernels. It has one array function, `append`, from which all else is derived."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from jax import Array, lax

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.vector_tables import FastTables
from dsched_jax.kernels.placement import Holds, Step, place

T = TypeVar("T")
MOST_UNROLLED = 64
"""Machines."""


class Job(NamedTuple):
    """The job that comes next in each of many lines. The arrays are `[machines, lines]`, unless stated."""

    release: Array
    """`[lines]`."""
    free: Array
    """When each machine is set up for it."""
    times: Array
    marks: Array | None
    """`[machines]`: those that the rule is about."""
    holds: Holds | None = None


class Appended(NamedTuple):
    """The arrays are `[machines, lines]`."""

    ends: Array
    head: Array
    """When the job leaves each machine free."""
    pushes: Array | None = None
    """By how much it delays the operations before it on each machine, if the rule does that."""


def scan_machines(step: Callable[[T, Tree], tuple[T, Tree]], state: T, rows: Tree, reverse: bool = False) -> Tree:
    """`lax.scan` over the machines. An accelerator unrolls it, since each trip would be a launch."""

    def scan(unroll: int) -> Callable[[], Tree]:
        return lambda: lax.scan(step, state, rows, reverse=reverse, unroll=unroll)

    return lax.platform_dependent(cpu=scan(1), default=scan(MOST_UNROLLED))


def over_machines(step: Callable[[T, Tree], tuple[T, Tree]], state: T, rows: Tree, reverse: bool = False) -> Tree:
    """The outputs of that scan."""
    return scan_machines(step, state, rows, reverse)[1]


def earliest_ends(job: Job) -> Array:
    """Each operation starts once the one before it has ended and its machine is set up."""

    def step(ready: Array, machine: tuple[Array, Array, Holds | None]) -> tuple[Array, Array]:
        _, end = place(Step(ready, *machine))
        return end, end

    return over_machines(step, job.release, (job.free, job.times, job.holds))


@dataclass(frozen=True)
class TimingRule:
    name: str
    """That of its addition, and of its twin."""
    append: Callable[[Job], Appended]
    path_tables: Callable[[FlowShop], FastTables] = lambda shop: {}
    """What its `fast_pricer` reads, if it has one."""
    annealing: Callable[[FlowShop], Mapping[str, float]] = lambda shop: {}
    """The defaults of `anneal` on a CPU that suit the rule, among them those of its search for one line."""
    decoder_tables: Callable[[FlowShop], FastTables] | None = None
    """For a decoder of its own on the CPU. Without one, it takes the rows of the vector decoder."""
