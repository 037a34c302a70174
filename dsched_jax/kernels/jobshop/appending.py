"""The `earliest` and `workload` decoders: each operation goes last on the machine that a rule picks."""

from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.jobshop.base import JobShopDecoder, Placed, Sequences
from dsched_jax.kernels.scalar import NEVER, get, put, scan

_Progress = tuple[Array, Array, Array, Array]
"""Each job's next operation and when it is ready, and when each machine is free and its load."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AppendingDecoder(JobShopDecoder):
    @staticmethod
    def pick(times: Array, ends: Array, loads: Array) -> Array:
        """One of an operation's options, given the time, the end and the machine's load that each would lead to."""
        raise NotImplementedError

    def place(self, individual: Sequences) -> Placed:
        def step(state: _Progress, job: Array) -> tuple[_Progress, Placed]:
            following, ready, free, load = state
            operation = get(following, job)
            row = get(individual.factory, job) * self.operations + operation
            machines, times = get(self.option_machine, row), get(self.option_time, row)
            ends, loads = jnp.maximum(get(ready, job), free[machines]) + times, load[machines] + times
            option = self.pick(times, ends, loads)
            machine, time, end, work = (get(column, option) for column in (machines, times, ends, loads))
            state = (
                put(following, job, operation + 1),
                put(ready, job, end),
                put(free, machine, end),
                put(load, machine, work),
            )
            return state, Placed(operation, machine, time, end)

        idle = jnp.zeros(self.factories * self.machines, jnp.int32)
        return scan(step, (self.first, jnp.zeros_like(self.first), idle, idle), individual.sequence)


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
