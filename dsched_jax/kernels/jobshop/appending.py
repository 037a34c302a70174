"""The `earliest` and `workload` decoders: each operation goes last on the machine that the decoder picks."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.arrays import NEVER, count, indices, inside
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.walk import NO_OPERATION, Pending, Placed, own_entries, with_entries
from dsched_jax.kernels.placement import Step, place
from dsched_jax.kernels.populations import Sequences
from dsched_jax.kernels.rng import Rng


class Machines(NamedTuple):
    """`[machines, individuals]`."""

    free: Array
    last: Array | None
    """With setups, the last operation."""
    load: Array | None = None

    @classmethod
    def idle(cls, decoder: JobShopDecoder, individuals: int) -> "Machines":
        zeros = jnp.zeros((decoder.factories * decoder.machines, individuals), jnp.int32)
        return cls(zeros, None if decoder.setups is None else zeros + NO_OPERATION)

    def after_last(self, decoder: JobShopDecoder, pending: Pending, machine: Array, time: Array) -> tuple[Array, Array]:
        """The start and the end that the operation would have on a machine, or on several."""
        last = None if self.last is None else own_entries(self.last, machine)
        setup, ready = (
            decoder.machine_lag(machine, last, pending.operation),
            pending.ready + decoder.trip(pending.origin, machine),
        )
        return place(
            Step(ready, own_entries(self.free, machine) + setup, time, decoder.holds(pending.operation, machine, setup))
        )

    def append(self, decoder: JobShopDecoder, pending: Pending, option: Array) -> tuple["Machines", Placed]:
        machine, time = (
            inside(table, (pending.row, option)) for table in (decoder.option_machine, decoder.option_time)
        )
        start, end = self.after_last(decoder, pending, machine, time)
        last = None if self.last is None else with_entries(self.last, machine, pending.operation)
        load = None if self.load is None else with_entries(self.load, machine, own_entries(self.load, machine) + time)
        return Machines(with_entries(self.free, machine, end), last, load), Placed(machine, start, end)


def first_least(keys: Array) -> Array:
    """`argmin` over the first axis, as two plain minima, which XLA vectorises."""
    return jnp.where(keys == keys.min(axis=0), indices(len(keys))[:, None], len(keys) - 1).min(axis=0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AppendingDecoder(JobShopDecoder[Sequences]):
    def draw(self, rng: Rng) -> Sequences:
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
