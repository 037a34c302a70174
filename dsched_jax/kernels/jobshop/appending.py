"""The `earliest` and `workload` decoders: each operation goes last on the machine that a rule picks."""

from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.arrays import NEVER, scan
from dsched_jax.kernels.jobshop.base import NO_OPERATION, JobShopDecoder, Placed
from dsched_jax.kernels.populations import Sequences
from dsched_jax.kernels.rng import Rng

_Progress = tuple[Array, Array, Array, Array, Array]
"""Each job's next operation and when it is ready; when each machine is free, its load and its last operation."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AppendingDecoder(JobShopDecoder[Sequences]):
    def draw(self, rng: Rng) -> Sequences:
        return self.draw_sequences(rng)

    @staticmethod
    def pick(times: Array, ends: Array, loads: Array) -> Array:
        """One of an operation's options, given the time, the end and the machine's load that each would lead to."""
        raise NotImplementedError

    def place(self, individual: Sequences) -> Placed:
        def step(state: _Progress, job: Array) -> tuple[_Progress, Placed]:
            following, ready, free, load, last = state
            operation = following[job]
            row = individual.factory[job] * self.operations + operation
            machines, times = self.option_machine[row], self.option_time[row]
            prepared = free[machines] + self.setup(machines, last[machines], operation)
            ends, loads = jnp.maximum(ready[job], prepared) + times, load[machines] + times
            option = self.pick(times, ends, loads)
            machine, time, end, work = (column[option] for column in (machines, times, ends, loads))
            state = (
                following.at[job].set(operation + 1),
                ready.at[job].set(end),
                free.at[machine].set(end),
                load.at[machine].set(work),
                last if self.setups is None else last.at[machine].set(operation),
            )
            return state, Placed(operation, machine, time, end)

        idle = jnp.zeros(self.factories * self.machines, jnp.int32)
        return scan(step, (self.first, self.ready(), idle, idle, idle + NO_OPERATION), individual.sequence)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EarliestDecoder(AppendingDecoder):
    """Meng 2024: the machine where the operation ends first; ties go to the shorter time, then the lower machine."""

    name: ClassVar[str] = "earliest"

    @staticmethod
    def pick(times: Array, ends: Array, loads: Array) -> Array:
        return jnp.where(ends == ends.min(), times, NEVER).argmin()


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WorkloadDecoder(AppendingDecoder):
    """Li 2022: the machine with the least work, this operation included; ties go to the lower machine."""

    name: ClassVar[str] = "workload"

    @staticmethod
    def pick(times: Array, ends: Array, loads: Array) -> Array:
        return loads.argmin()
