"""Whether a search and its decoder agree. A user's code is held to that at its first generation, not only its last."""

import math

import jax
import numpy as np

from dsched_jax.algorithms.base import SearchState
from dsched_jax.checker import check_shop_rules
from dsched_jax.engine.checkpoint import to_host
from dsched_jax.engine.run import Run
from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.instances.variants.base import WAIVABLE
from dsched_jax.instances.variants.replay import require_replay
from dsched_jax.kernels.arrays import NEVER
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.schedule import Schedule

ROUNDING = 1e-4
"""By so much of its size a cost in floating point may differ."""
_RULE = "A state's cost must be `decoder.cost` of its population."


def require_cost(run: Run, schedule: Schedule, cost: np.ndarray) -> None:
    """Of the best individual, as the host computes it."""
    rounding = ROUNDING * (cost.dtype.kind == "f")
    if not math.isclose(value := run.cost_of(schedule), cost, rel_tol=rounding, abs_tol=rounding / 100):
        raise DschedError(
            f"{run.plan.method.name} gave its best individual the cost {cost}, but it decodes to {value}. {_RULE}"
        )


def require_costs(run: Run, decoder: Decoder, state: SearchState) -> None:
    """Of all individuals, in every island and every run of a batch. An empty place has the cost NEVER or infinity."""
    population, cost = jax.tree.map(to_host, (state.population, state.cost))
    population, cost = jax.tree.map(lambda x: x.reshape(-1, x.shape[-1]), population), cost.ravel()
    decoded = np.asarray(jax.tree.map(to_host, decoder).cost(population))
    rounding = ROUNDING * ("f" in (cost.dtype.kind, decoded.dtype.kind))
    is_right = np.isclose(cost, decoded, rounding, rounding / 100, equal_nan=True) | (cost >= NEVER)
    if not is_right.all():
        at = is_right.argmin()
        raise DschedError(
            f"In generation {run.generations}, {run.plan.method.name} gave an individual the cost {cost[at]}, but it "
            f"decodes to {decoded[at]}. {_RULE}"
        )


def require_valid_timing(run: Run, schedule: Schedule) -> None:
    """A variant's own `violations` wait for the end, since its cost may only lead the search away from them."""
    shop = run.plan.instance
    try:
        check_shop_rules(shop, schedule)
    except ScheduleError as error:
        raise ScheduleError(
            f"{type(shop.variant).__name__}.place breaks a rule of the shop. {error} If it is meant to, name the rule "
            f"in the variant's `waives`: {', '.join(WAIVABLE)}."
        ) from error
    require_replay(shop, schedule)
