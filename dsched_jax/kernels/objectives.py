"""What a user gives as objectives: names, and JAX functions of the jobs' completion times."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.instances.variants.naming import has
from dsched_jax.kernels.arrays import usual_promotion
from dsched_jax.kernels.fingerprint import fingerprint
from dsched_jax.kernels.goals import OfSchedules
from dsched_jax.kernels.variant_cost import VariantCost, costs_of
from dsched_jax.objectives.registry import OBJECTIVES, default_objective, named

Objective = Callable[[Array], Array]
Goal = str | Objective | OfSchedules
ObjectiveLike = Goal | Sequence[Goal]
Goals = tuple[Goal, ...]
"""A run's objectives, checked. It is empty for the makespan alone."""


def total_flow_time(completion_times: Array) -> Array:
    """The sum of the completion times.

    Args:
        completion_times: The jobs' on the last axis.
    """
    return completion_times.sum(axis=-1)


@dataclass(frozen=True)
class _WeightedTardiness:
    due_dates: tuple[float, ...]
    weights: tuple[float, ...]

    @usual_promotion()
    def __call__(self, completion_times: Array) -> Array:
        late = jnp.maximum(completion_times - jnp.asarray(self.due_dates), 0)
        return (late * jnp.asarray(self.weights)).sum(axis=-1)


def weighted_tardiness(due_dates: ArrayLike, weights: ArrayLike | None = None) -> Objective:
    """The objective `sum(weights * max(completion - due_dates, 0))`; exact if both are integers, else floating point.

    Args:
        due_dates: One for each job, in the unit of the instance's `times`. They are not scaled with those.
        weights: One for each job; by default 1.
    """
    due = np.asarray(due_dates)
    weight = np.ones(due.shape, int) if weights is None else np.asarray(weights)
    for array in (due, weight):
        if array.ndim != 1 or array.shape != due.shape or array.dtype.kind not in "iuf":
            raise DschedError("due_dates and weights must each hold one number per job.")
        if not ((array >= 0) & (array < 2**31)).all():
            raise DschedError("due_dates and weights must be from 0 to 2**31 - 1.")
    return _WeightedTardiness(tuple(due.tolist()), tuple(weight.tolist()))


@dataclass(frozen=True)
class _OnOneRow:
    """A function written for `[individuals, jobs]`, applied to one individual."""

    function: Objective

    def __call__(self, completion_times: Array) -> Array:
        values = self.function(completion_times[None])
        return values[0] if values.shape == (1,) else values


def per_individual(objective: Objective, instance: Instance) -> Objective:
    """The objective as a function from `int32[jobs]` to a scalar, once it is known to be one that cannot overflow."""
    if not callable(objective):
        raise DschedError(f"objective must be a name or a function of the completion times, not {objective!r}.")
    causes = []
    for function in (objective, _OnOneRow(objective)):
        try:
            result = jax.eval_shape(function, jax.ShapeDtypeStruct((instance.jobs,), jnp.int32))
            if result.shape == () and result.dtype.kind in "iuf":
                break
            causes.append(f"it returns {result.dtype}{list(result.shape)}")
        except Exception as error:  # A user's function may raise anything.
            causes.append(str(error).partition("\n")[0])
    else:
        raise DschedError(
            f"objective must be a JAX function from {instance.jobs} completion times to one number: {causes[0]}. "
            "For several objectives give a list of functions or names."
        )
    if result.dtype.kind != "f":
        _require_no_overflow(function, instance)
    return function


def _require_no_overflow(function: Objective, instance: Instance) -> None:
    """Try the latest completion times in floating point, which does not wrap round."""
    try:
        worst = abs(float(function(jnp.full(instance.jobs, instance.horizon, jnp.float32))))
    except (TypeError, IndexError):
        return  # It indexes or shifts by its argument, so it takes integers only.
    if worst >= 2**31:
        raise DschedError(
            f"The objective could reach {worst:.3g} and overflow 32-bit integers. "
            "Compute it in floating point: lambda c: objective(c.astype('float32'))."
        )


def goals_of(objective: ObjectiveLike | None, instance: Instance) -> Goals:
    if has(require_instance(instance).variant, "cost"):
        own = costs_of(instance)
        if objective is not None and objective != own:
            raise DschedError(
                f"The cost of {type(instance.variant).__name__} takes the place of the objective; leave that out."
            )
        return own
    objective = default_objective(instance) if objective is None else objective
    given = [objective] if isinstance(objective, str) or not isinstance(objective, Sequence) else objective
    goals: Goals = tuple(named(goal) if isinstance(goal, str) else goal for goal in given)
    if not goals or any(goal in goals[:at] for at, goal in enumerate(goals)):
        raise DschedError("A list of objectives needs one or more, and none of them twice.")
    for goal in goals:
        if isinstance(goal, str):
            OBJECTIVES[goal].require_data(instance)
        elif isinstance(goal, OfSchedules):
            goal.require_fit(instance)
        else:
            per_individual(goal, instance)
        if isinstance(goal, _WeightedTardiness) and instance.time_scale != 1:
            warnings.warn(
                f"The times of {instance.name} were multiplied by {instance.time_scale}, and weighted_tardiness takes "
                "its due dates as they are. Multiply them too, or put them in the instance's file and ask for the "
                'objective "tardiness".',
                DschedWarning,
                stacklevel=3,
            )
    return () if goals == ("makespan",) else goals


def has_own(goals: Goals) -> bool:
    """Whether any has no name among ours."""
    return not all(isinstance(goal, str) for goal in goals)


def name_of(goal: Goal) -> str:
    if isinstance(goal, OfSchedules):
        return goal.name
    return goal if isinstance(goal, str) else getattr(goal, "__name__", type(goal).__name__)


def identify(goals: Goals, instance: Instance, digest: Callable[[Objective, int], str] = fingerprint) -> list[str]:
    """Each objective's name, or the fingerprint of its function."""

    def of(goal: Goal) -> str:
        if isinstance(goal, OfSchedules):
            return goal.identity
        return goal if isinstance(goal, str) else digest(per_individual(goal, instance), instance.jobs)

    return [of(goal) for goal in goals]


def chooses_speeds(instance: Instance, goals: Goals) -> bool:
    """Only the energy gains by slowing, so for any other objective the individuals need no speeds."""
    return instance.speeds is not None and any(
        OBJECTIVES[goal].gains_by_slowing for goal in goals if isinstance(goal, str)
    )


def counts_machines(goals: Goals) -> bool:
    """Whether any may depend on which machines do the work."""
    return any(OBJECTIVES[g].of_machines if isinstance(g, str) else isinstance(g, VariantCost) for g in goals)
