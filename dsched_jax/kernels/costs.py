"""What a search minimises, on the device."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.goals import Evaluator, Individuals, OfSchedules
from dsched_jax.kernels.objectives import Goal, Goals, per_individual
from dsched_jax.objectives.base import ObjectiveTables
from dsched_jax.objectives.registry import OBJECTIVES, fits_32_bits

if TYPE_CHECKING:
    from dsched_jax.kernels.decoder import Decoder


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

    goals: tuple[Named | Callable[[Array], Array] | None, ...] = field(default=(), metadata={"static": True})
    """None stands for the next of the evaluators."""
    tables: ObjectiveTables | None = None
    evaluators: tuple[Evaluator, ...] = ()

    @classmethod
    def of(cls, goals: Goals, shop: Instance, decoder: "Decoder") -> Self:
        if not goals:
            return cls()

        def compiled_in(goal: Goal) -> Named | Callable[[Array], Array] | None:
            if isinstance(goal, str):
                return Named(goal, fits_32_bits(goal, shop))
            return None if isinstance(goal, OfSchedules) else per_individual(goal, shop)

        arrays = (
            shop.release_dates,
            np.zeros(shop.jobs, int) if shop.due is None else shop.due,
            shop.job_weights,
            *shop.powers,
            np.zeros(shop.jobs, int) if shop.products is None else shop.products,
            np.zeros(1, int) if shop.assembly_times is None else shop.assembly_times,
            np.array(max(1.0, shop.quickest.least_times.mean())),
        )
        tables = ObjectiveTables(*jax.device_put([x.ravel().astype(f"{x.dtype.kind}4") for x in arrays]))
        evaluators = tuple(goal.evaluator(decoder) for goal in goals if isinstance(goal, OfSchedules))
        return cls(tuple(map(compiled_in, goals)), tables, evaluators)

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

    def values(self, individuals: Individuals) -> list[Array]:
        """Each goal's, by individual."""
        evaluators = iter(self.evaluators)

        def of(goal: Named | Callable[[Array], Array] | None) -> Array:
            assert self.tables is not None
            if isinstance(goal, Named):
                return OBJECTIVES[goal.name].on_device(individuals.decoded(), self.tables, goal.total)
            return (
                next(evaluators).values(individuals)
                if goal is None
                else jax.vmap(goal)(individuals.decoded().completion)
            )

        return [of(goal) for goal in self.goals]
