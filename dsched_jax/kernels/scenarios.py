"""The makespan under many draws of the processing times, as an objective."""

import functools
import hashlib
import math
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.arrays import Ints, integers
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree, jitted
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.decoders import decoder_with
from dsched_jax.kernels.goals import Individuals, OfSchedules
from dsched_jax.schedule import Schedule

MOST_FAST_ENTRIES = 2**26
"""Of the CPU's vector tables for all scenarios together. With more, they take the 32-bit path."""


def _at_risk(spans: Array, risk: str | float) -> Array:
    """Of makespans `[scenarios, individuals]`."""
    if risk == "worst":
        return spans.max(axis=0)
    if risk == "mean":
        return _sum(spans) / len(spans)
    share = (1 - float(risk)) * len(spans)
    whole = min(math.floor(share + 1e-9), len(spans) - 1)
    worst = jax.lax.top_k(spans.T, whole + 1)[0].T
    return (_sum(worst[:whole]) + max(share - whole, 0) * worst[whole].astype(jnp.float32)) / share


def _sum(spans: Array) -> Array:
    """In two halves of the bits, so that it neither overflows nor depends on the order of adding."""
    high, low = (part.sum(axis=0, dtype=jnp.int32).astype(jnp.float32) for part in jnp.divmod(spans, 2**15))
    return high * 2**15 + low


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class _Evaluator:
    risk: str | float = field(metadata={"static": True})
    tables: dict[str, Tree]
    """The decoder's fields that depend on the times, with the scenarios on a first axis."""

    def values(self, individuals: Individuals) -> Array:
        fixed, population = individuals.decoder.with_fixed_orders(individuals.population, individuals.timetable)
        return _at_risk(jax.vmap(lambda own: fixed.replace(**own)._makespan(population))(self.tables), self.risk)


@jitted()
def _tables(decoder: Decoder, times: Array) -> dict[str, Tree]:
    return jax.vmap(decoder.time_tables)(times)


@dataclass(frozen=True, eq=False)
class Scenarios(OfSchedules):
    times: Ints
    risk: str | float

    @property
    def name(self) -> str:  # type: ignore[override]
        measure = self.risk if isinstance(self.risk, str) else f"CVaR {self.risk:g}"
        return f"{measure} makespan of {len(self.times)} scenario{'s' * (len(self.times) > 1)}"

    @functools.cached_property
    def identity(self) -> str:
        return hashlib.sha256(repr((self.risk, self.times.shape)).encode() + self.times.tobytes()).hexdigest()

    def require_fit(self, shop: Instance) -> None:
        if shop.speeds is not None or shop._begun is not None:
            raise DschedError("over_scenarios cannot be combined with speeds, or with operations that have begun.")
        sizes = shop.times.shape[-2:]
        if self.times.shape[1:] not in (sizes, (shop.factories, *sizes)):
            raise DschedError(
                f"over_scenarios needs times of shape [scenarios, {', '.join(map(str, shop.times.shape))}] for "
                f"{shop.name}, not {list(self.times.shape)}."
            )
        least = np.where(shop.times < 0, 0, self.times.min(axis=0)).min()
        if least < 0:
            raise DschedError(f"A scenario has the time {least} where an operation can run. Times must be at least 0.")
        # The shop of the longest times refuses a horizon that could overflow.
        shop.replace(times=np.where(shop.times < 0, -1, self.times.max(axis=0)))

    def evaluator(self, decoder: Decoder) -> _Evaluator:
        if decoder.family == "flowshop":
            size = sum(table.size for table in jax.tree.leaves(decoder.decoder_tables))  # type: ignore[attr-defined]
            is_small = size * len(self.times) <= MOST_FAST_ENTRIES
            decoder = decoder.replace(fast_paths={}, **({} if is_small else {"decoder_tables": {}}))
        return _Evaluator(self.risk, _tables(decoder, jnp.asarray(self.times, jnp.int32)))

    def value(self, shop: Instance, schedule: Schedule) -> float:
        decoder = _decoder_for(self, shop, shop.digest)
        return decoder.cost(decoder.encode(schedule))[0].item()


@functools.lru_cache(2)
def _decoder_for(scenarios: Scenarios, shop: Instance, digest: str) -> Decoder:
    return decoder_with(Builds(), shop, "semi-active" if shop.family == "jobshop" else None, (scenarios,))


def over_scenarios(times: ArrayLike, risk: str | float = "mean") -> Scenarios:
    """An objective: the makespan over many draws of the times, with each individual's machines and orders fixed.

    Args:
        times: Whole numbers, with the scenarios on a first axis and then the shape of the instance's `times`.
        risk: `"mean"`, `"worst"`, or a level from 0 to below 1 for the conditional value at risk: 0.9 is the mean of
            the worst tenth.
    """
    is_level = isinstance(risk, int | float | np.floating) and not isinstance(risk, bool) and 0 <= risk < 1
    if not is_level and risk not in ("mean", "worst"):
        raise DschedError(f'risk is "mean", "worst", or a level from 0 to below 1 such as 0.9; not {risk!r}.')
    drawn = integers("The times of the scenarios", times, (3, 4), -limits.HORIZON)
    limits.require_count("scenarios", len(drawn), 2**16)
    return Scenarios(drawn, float(risk) if is_level else risk)
