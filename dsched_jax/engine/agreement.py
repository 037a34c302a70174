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
from dsched_jax.kernels.populations import Population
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


def _are_right(stated: np.ndarray, decoded: np.ndarray) -> np.ndarray:
    """An empty place has the cost NEVER or infinity."""
    rounding = ROUNDING * ("f" in (stated.dtype.kind, decoded.dtype.kind))
    return np.isclose(stated, decoded, rounding, rounding / 100, equal_nan=True) | (stated >= NEVER)


def _on_host(decoder: Decoder, state: SearchState) -> tuple[Decoder, Population, np.ndarray]:
    """With the individuals of every island and every run of a batch as one population."""
    decoder, population, cost = jax.tree.map(to_host, (decoder, state.population, state.cost))
    return decoder, jax.tree.map(lambda x: x.reshape(-1, x.shape[-1]), population), cost.ravel()


def has_its_costs(decoder: Decoder, state: SearchState) -> bool:
    """Whether a stored state was made with this decoder's objectives: all of them, if it holds their `values`."""
    decoder, population, cost = _on_host(decoder, state)
    decoded, values = np.asarray(decoder.costs(population)), getattr(state, "values", None)
    if isinstance(values, jax.Array) and values.size == decoded.size:
        return bool(_are_right(to_host(values).reshape(decoded.shape), decoded).all())
    return bool(_are_right(cost, decoded[:, 0]).all())


def require_costs(run: Run, decoder: Decoder, state: SearchState) -> None:
    """Of all individuals."""
    decoder, population, cost = _on_host(decoder, state)
    decoded = np.asarray(decoder.cost(population))
    if not (is_right := _are_right(cost, decoded)).all():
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
