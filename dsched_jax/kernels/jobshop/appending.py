"""The `earliest` and `workload` decoders: each operation goes last on the machine that the decoder picks."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.instances.variants.base import Step as VariantStep
from dsched_jax.kernels.arrays import NEVER, Tree, count, indices, inside
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.walk import NO_OPERATION, Pending, Placed, own_entries, with_entries
from dsched_jax.kernels.placement import Step, place
from dsched_jax.kernels.populations import Sequences
from dsched_jax.kernels.rng import Rng


class Machines(NamedTuple):
    """`[machines, individuals]`."""

    free: Array
    last: Array | None
    """With setups or a variant, the last operation."""
    load: Array | None = None
    state: Tree = None
    """The variant's, with the individuals on the first axis."""

    @classmethod
    def idle(cls, decoder: JobShopDecoder, individuals: int) -> "Machines":
        zeros = jnp.zeros((decoder.factories * decoder.machines, individuals), jnp.int32)
        if decoder.variant is None or not decoder.variant.places:
            return cls(zeros, None if decoder.setups is None else zeros + NO_OPERATION)
        state = [jnp.broadcast_to(leaf, (individuals, *leaf.shape)) for leaf in decoder.variant.first_state]
        return cls(zeros, zeros + NO_OPERATION, state=state)

    def _placed(self, decoder: JobShopDecoder, pending: Pending, machine: Array, time: Array) -> Tree:
        """The variant's next state, the start and the end."""
        last = None if self.last is None else own_entries(self.last, machine)
        setup = decoder.machine_lag(machine, last, pending.operation)
        ready, free = pending.ready + decoder.trip(pending.origin, machine), own_entries(self.free, machine) + setup
        if self.state is None:
            return None, *place(Step(ready, free, time, decoder.holds(pending.operation, machine, setup)))
        assert decoder.variant is not None and last is not None and pending.origin is not None
        job, factory = inside(decoder.job_of, pending.operation), pending.row // decoder.operations
        step = VariantStep(
            job=job,
            operation=pending.operation - inside(decoder.first, job),
            factory=factory,
            machine=machine - factory * decoder.machines,
            time=time,
            previous_job=jnp.where(last == NO_OPERATION, -1, inside(decoder.job_of, jnp.maximum(last, 0))),
            previous_machine=jnp.maximum(pending.origin - factory * decoder.machines, -1),
            genes=pending.genes,
            ready=ready,
            free=free,
        )
        return decoder.variant.place_each(self.state, step)

    def after_last(self, decoder: JobShopDecoder, pending: Pending, machine: Array, time: Array) -> tuple[Array, Array]:
        """The start and the end that the operation would have on a machine, or on several."""
        return self._placed(decoder, pending, machine, time)[1:]

    def append(self, decoder: JobShopDecoder, pending: Pending, option: Array) -> tuple["Machines", Placed]:
        machine, time = (
            inside(table, (pending.row, option)) for table in (decoder.option_machine, decoder.option_time)
        )
        state, start, end = self._placed(decoder, pending, machine, time)
        last = None if self.last is None else with_entries(self.last, machine, pending.operation)
        load = None if self.load is None else with_entries(self.load, machine, own_entries(self.load, machine) + time)
        return Machines(with_entries(self.free, machine, end), last, load, state), Placed(machine, start, end)


def first_least(keys: Array) -> Array:
    """`argmin` over the first axis, as two plain minima, which XLA vectorises."""
    return jnp.where(keys == keys.min(axis=0), indices(len(keys))[:, None], len(keys) - 1).min(axis=0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AppendingDecoder(JobShopDecoder[Sequences]):
    def _draw(self, rng: Rng) -> Sequences:
        return self.draw_sequences(rng)

    def begin_machines(self, population: Sequences) -> Machines:
        return Machines.idle(self, count(population))

    def keys(self, machines: Machines, pending: Pending, machine: Array, time: Array) -> Array:
        """`[options, individuals]`: the first option with the least key is taken."""
        raise NotImplementedError

    def place_next(self, machines: Machines, pending: Pending) -> tuple[Machines, Placed]:
        options = (inside(table.T, (slice(None), pending.row)) for table in (self.option_machine, self.option_time))
        return machines.append(self, pending, first_least(self.keys(machines, pending, *options)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EarliestDecoder(AppendingDecoder):
    """Meng 2024: the machine where the operation ends first; ties go to the shorter time, then the lower machine."""

    name: ClassVar[str] = "earliest"

    def keys(self, machines: Machines, pending: Pending, machine: Array, time: Array) -> Array:
        _, ends = machines.after_last(self, pending, machine, time)
        return jnp.where(ends == ends.min(axis=0), time, NEVER)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WorkloadDecoder(AppendingDecoder):
    """Li 2022: the machine with the least work, this operation included; ties go to the lower machine."""

    name: ClassVar[str] = "workload"

    def begin_machines(self, population: Sequences) -> Machines:
        idle = Machines.idle(self, count(population))
        return idle._replace(load=idle.free)

    def keys(self, machines: Machines, pending: Pending, machine: Array, time: Array) -> Array:
        assert machines.load is not None
        return own_entries(machines.load, machine) + time
