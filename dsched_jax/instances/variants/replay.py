"""A variant's `place` on the host's own steps. They come from plain Python, which shares no code with the decoders."""

import functools
from collections.abc import Iterator, Mapping, Sequence

import jax
import jax.experimental
import numpy as np

from dsched_jax.errors import ScheduleError
from dsched_jax.instances.additions.transport import DEPOT, trips
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import Step, genes_of
from dsched_jax.kernels.arrays import NEVER, Tree, usual_promotion
from dsched_jax.kernels.hook import Hook
from dsched_jax.schedule import Machine, Operation, Schedule, in_running_order, name_of

Genes = Mapping[str, Sequence[int]]


class _Steps:
    """The step of each operation in turn, given those before it."""

    def __init__(self, shop: Instance, genes: Genes) -> None:
        assert shop.variant is not None
        self.shop, self.genes, self.choices, self.trips = shop, genes, genes_of(shop.variant), trips(shop)
        self.of_job: dict[int, Operation] = {}
        self.on_machine: dict[Machine, Operation] = {}

    def of(self, one: Operation) -> Step:
        shop, in_job, before = self.shop, self.of_job.get(one.job), self.on_machine.get((one.factory, one.machine))
        origin, leaves = (DEPOT, shop.release_dates[one.job]) if in_job is None else (in_job.machine, in_job.end)
        number = {"job": one.job, "operation": shop.first[one.job] + one.operation}
        fields: Tree = {
            "time": shop.time_of(one),
            "previous_job": -1 if before is None else before.job,
            "previous_machine": origin,
            "genes": {name: self.genes[name][number[choice.per]] for name, choice in self.choices.items()},
            "ready": leaves + self.trips[one.factory, origin, one.machine],
            "free": (0 if before is None else before.end) + shop.setup(one.machine, (before or one)[:2], one[:2]),
        }
        return Step._make([*one[:4], *fields.values()])

    def enter(self, one: Operation) -> None:
        self.of_job[one.job] = self.on_machine[one.factory, one.machine] = one


@jax.jit
@usual_promotion()
def _place(hook: Hook, state: Tree, step: Step) -> Tree:
    return hook.place(state, step)


@jax.jit
@usual_promotion()
def _place_all(hook: Hook, steps: Step) -> Tree:
    def place(state: Tree, step: Step) -> Tree:
        state, start, end = hook.place(state, step)
        return state, (start, end)

    return jax.lax.scan(place, hook.first_state, steps)[1]


def timed(shop: Instance, operations: Sequence[Operation]) -> Schedule:
    """The operations as the variant places them in this order, with all its genes 0."""
    hook = Hook.of(shop)
    genes = {gene.name: [0] * gene.width for gene in hook.genes}
    steps, state, placed = _Steps(shop, genes), hook.first_state, []
    for one in operations:
        if hook.places:
            state, start, end = _place(hook, state, jax.tree.map(np.int32, steps.of(one)))
            steps.enter(one := one._replace(start=int(start), end=int(end)))
        placed.append(one)
    return Schedule(placed).with_genes(genes)


def _orders(shop: Instance, schedule: Schedule) -> Iterator[list[Operation]]:
    """Those in which it may have been placed: as it is listed, and as it runs."""
    if shop.family == "flowshop":
        turn = {job: at for at, job in enumerate(dict.fromkeys(one.job for one in schedule))}
        yield sorted(schedule, key=lambda one: (one.factory, turn[one.job], one.operation))
    elif sorted(schedule, key=lambda one: one.job) == sorted(schedule):
        yield list(schedule)
    yield in_running_order(Schedule(sorted(schedule)), shop.family)


def _in_64_bits(hook: Hook, steps: Step) -> Tree:
    """The starts and ends without overflow, for code of integers alone. Floats would round in another way."""
    if not hook.code.is_integral:
        return None
    widened = functools.partial(jax.tree.map, lambda x: np.asarray(x, np.int64 if x.dtype == np.int32 else x.dtype))
    home: Tree = jax if hasattr(jax, "enable_x64") else jax.experimental  # As JAX 0.7 has it.
    with home.enable_x64(True):
        try:
            return jax.device_get(_place_all(widened(hook), widened(steps)))
        except Exception:  # The user's code may insist on 32 bits.
            return None


def _difference(hook: Hook, shop: Instance, order: list[Operation], genes: Genes) -> str | None:
    steps, rows = _Steps(shop, genes), []
    for one in order:
        rows.append(steps.of(one))
        steps.enter(one)
    columns = Step._make(
        {name: np.array([row[name] for row in column], np.int32) for name in column[0]}
        if field == "genes"
        else np.array(column, np.int32)
        for field, column in zip(Step._fields, zip(*rows))
    )
    placed, name = jax.device_get(_place_all(hook, columns)), type(shop.variant).__name__
    for one, start, end, *exact in zip(order, *placed, *(_in_64_bits(hook, columns) or ())):
        if (one.start, one.end) != (start, end):
            return (
                f"Replay: {name_of(one)} runs from {one.start} to {one.end}, but {name}.place gives {start} to {end}."
            )
        if exact and exact != [start, end]:
            return f"Overflow: {name}.place outgrows 32-bit integers at {name_of(one)}. Divide first, or use floats."
    return None


def require_replay(shop: Instance, schedule: Schedule) -> None:
    """Raise unless the variant gives every operation the start and the end that it has."""
    if schedule.makespan >= NEVER:
        raise ScheduleError(
            f"Overflow: the schedule ends at {schedule.makespan:,}, and times must stay below {NEVER:,}."
        )
    hook, differences = Hook.of(shop), []
    for order in _orders(shop, schedule):
        if (difference := _difference(hook, shop, order, schedule.genes)) is None:
            return
        differences.append(difference)
    raise ScheduleError(differences[0])
