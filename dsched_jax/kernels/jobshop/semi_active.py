"""The `semi-active` decoder: each operation goes last on its chosen machine."""

from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.arrays import scan
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.base import NO_OPERATION, Placed
from dsched_jax.kernels.populations import Choices

_Progress = tuple[Array, Array, Array, Array]
"""Each job's next operation and when it is ready, and each machine's last operation and when it is free."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SemiActiveDecoder(ActiveDecoder):
    """It reaches every order on every machine. With setups or idle power, filling a gap can miss the optimum."""

    name: ClassVar[str] = "semi-active"

    @property
    def is_general(self) -> bool:
        return True

    def place(self, individual: Choices) -> Placed:
        machines, times = self.chosen(individual)

        def step(state: _Progress, job: Array) -> tuple[_Progress, Placed]:
            following, ready, last, free = state
            operation = following[job]
            machine, time = machines[operation], times[operation]
            end = jnp.maximum(ready[job], free[machine] + self.setup(machine, last[machine], operation)) + time
            state = (
                following.at[job].add(1),
                ready.at[job].set(end),
                last.at[machine].set(operation),
                free.at[machine].set(end),
            )
            return state, Placed(operation, machine, time, end)

        idle = jnp.zeros(self.factories * self.machines, jnp.int32)
        return scan(step, (self.first, self.ready(), idle + NO_OPERATION, idle), individual.sequence)
