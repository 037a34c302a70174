"""What a search minimises, on the device."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.objectives import Goals, per_individual
from dsched_jax.objectives.base import Decoded, ObjectiveTables
from dsched_jax.objectives.registry import OBJECTIVES, fits_32_bits


class Named(NamedTuple):
    name: str
    whole: bool
    """Whether int32 holds every value. If not it is computed in float32, and the host recomputes it exactly."""

    def total(self, amounts: Array, rates: Array | None = None) -> Array:
        kind = jnp.int32 if self.whole else jnp.float32
        amounts = amounts.astype(kind)
        return (amounts if rates is None else amounts * rates.astype(kind)).sum(axis=1, dtype=kind)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Objectives:
    """Those of a decoder. For the makespan alone it has no goals and no tables."""

    goals: tuple[Named | Callable[[Array], Array], ...] = field(default=(), metadata={"static": True})
    tables: ObjectiveTables | None = None

    @classmethod
    def of(cls, goals: Goals, shop: Instance) -> Self:
        if not goals:
            return cls()
        own = (Named(g, fits_32_bits(g, shop)) if isinstance(g, str) else per_individual(g, shop) for g in goals)
        arrays = (
            shop.release_dates,
            np.zeros(shop.jobs, int) if shop.due is None else shop.due,
            shop.job_weights,
            *shop.powers,
            np.zeros(shop.jobs, int) if shop.products is None else shop.products,
            np.zeros(1, int) if shop.assembly_times is None else shop.assembly_times,
            np.array(max(1.0, shop.quickest.least_times.mean())),
        )
        return cls(tuple(own), ObjectiveTables(*jax.device_put([x.ravel().astype(f"{x.dtype.kind}4") for x in arrays])))

    @property
    def names(self) -> list[str]:
        return [goal.name for goal in self.goals if isinstance(goal, Named)]

    @property
    def of_machines(self) -> bool:
        """Whether any depends on more than the completion times."""
        return any(OBJECTIVES[name].of_machines for name in self.names)

    def or_zeros(self, jobs: int, machines: int) -> ObjectiveTables:
        """The tables for a kernel, which takes them for the makespan alone too."""
        by_job, by_machine = np.zeros(jobs), np.zeros(machines)
        zeros = by_job, by_job, by_job + 1, by_machine, by_machine, by_job, np.zeros(1), np.ones(1)
        return self.tables or ObjectiveTables._make(zeros)

    def values(self, decoded: Decoded) -> list[Array]:
        """Each goal's, by individual."""
        assert self.tables is not None
        return [
            OBJECTIVES[goal.name].on_device(decoded, self.tables, goal.total)
            if isinstance(goal, Named)
            else jax.vmap(goal)(decoded.completion)
            for goal in self.goals
        ]
