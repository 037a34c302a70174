"""Where and how a run is carried out, and the decoder that it gets there."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import numpy as np

from dsched_jax.algorithms.base import Algorithm, SearchState, Value
from dsched_jax.engine.plan import Plan
from dsched_jax.engine.run import Run
from dsched_jax.kernels.compiled.choice import choose_builds
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.decoders import decoder_with
from dsched_jax.kernels.jobshop.room import with_room
from dsched_jax.support.files import PathLike

Callback = Callable[[int, float, float, SearchState], object]
"""Takes the generation, the seconds of search, the best cost and the state. A true return ends the run."""


@dataclass(frozen=True)
class Setting:
    """Where and how a run is carried out. Only `islands` changes its result."""

    devices: list[jax.Device]
    use_all: bool = False
    """Whether to use every device even if the population is too small to gain from it."""
    islands: bool = False
    checkpoint: PathLike | None = None
    checkpoint_interval: float = 60.0
    chunk: int | None = None
    report: Callable[[Run], None] = lambda run: None
    kernels: str | None = None
    note: str | None = None
    """Why these are not the devices that were found."""
    callback: Callback | None = None
    keep_population: bool = False
    """Whether the result holds the last population."""


def builds_for(search: Algorithm, platform: str, kernels: str | None = None) -> Builds:
    return choose_builds(kernels, platform, required=search.platforms is not None)


def decoder_for(run: Plan, builds: Builds) -> Decoder:
    search = run.method.search
    assert search is not None
    decoder = decoder_with(builds, run.instance, search.decoder_for(run.instance, run.params), run.goals)
    decoder = decoder.replace(tables=jax.device_put(search.prepare(run.instance))) if search.prepare else decoder
    return decoder if run.room is None else with_room(decoder, run.room)


def scalar(value: Value) -> np.generic:
    return (
        np.bool_(value) if isinstance(value, bool) else np.int32(value) if isinstance(value, int) else np.float32(value)
    )
