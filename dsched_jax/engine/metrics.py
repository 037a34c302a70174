"""A search's own metrics, on the device and over a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.algorithms.base import Algorithm, SearchState
from dsched_jax.errors import DschedError
from dsched_jax.result import Metric

MOST_NUMBERS = 256
"""Of all metrics of one generation."""
MOST_GENERATIONS = 1000
"""That a result keeps."""


def measured(algorithm: Algorithm, state: SearchState) -> dict[str, Array]:
    """As int32 or float32."""
    found = {} if algorithm.metrics is None else algorithm.metrics(state)
    owner = f"The metrics of {algorithm.name}"
    if not isinstance(found, Mapping) or not all(isinstance(name, str) for name in found):
        raise DschedError(f"{owner} must be a dict from names to numbers or small arrays, not {type(found).__name__}.")
    try:
        arrays = {name: jnp.asarray(value) for name, value in found.items()}
    except (TypeError, ValueError) as error:
        raise DschedError(f"{owner} must be numbers or small arrays: {error}") from error
    if (size := sum(array.size for array in arrays.values())) > MOST_NUMBERS:
        raise DschedError(
            f"{owner} hold {size:,} numbers, and {MOST_NUMBERS} are the limit. Give a mean or a histogram."
        )
    is_whole = {name: jnp.issubdtype(x.dtype, jnp.signedinteger) or x.dtype == bool for name, x in arrays.items()}
    return {name: array.astype(jnp.int32 if is_whole[name] else jnp.float32) for name, array in arrays.items()}


def _for_json(value: Metric) -> Metric:
    """With the digits that float32 has. JSON has no infinity and no NaN, so those become None."""
    if isinstance(value, list):
        return [_for_json(entry) for entry in value]
    if isinstance(value, float):
        return float(str(np.float32(value))) if math.isfinite(value) else None
    return value


@dataclass
class MetricLog:
    """It keeps every `stride`-th generation and the last. The stride doubles when there are too many."""

    stride: int = 1
    generations: list[int] = field(default_factory=list)
    values: dict[str, list[Metric]] = field(default_factory=dict)

    def add(self, last: int, rows: Mapping[str, np.ndarray]) -> None:
        """The rows are those of the generations up to `last`."""
        if not rows or not (count := len(next(iter(rows.values())))):
            return
        while last // self.stride + 2 > MOST_GENERATIONS:
            self.stride *= 2
        old = [at for at, generation in enumerate(self.generations) if generation % self.stride == 0]
        new = [one for one in range(last - count + 1, last + 1) if one % self.stride == 0 or one == last]
        for name, column in rows.items():
            kept: list[Metric] = [self.values[name][at] for at in old] if name in self.values else [None] * len(old)
            self.values[name] = [*kept, *(_for_json(column[one - last + count - 1].tolist()) for one in new)]
        self.generations = [self.generations[at] for at in old] + new
        self.values = {name: self.values[name] for name in rows}
