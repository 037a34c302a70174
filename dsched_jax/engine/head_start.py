"""A search that needs no compilation, for a run whose time limit nears while XLA is still compiling."""

import time
from concurrent.futures import Future, wait
from typing import NamedTuple

import jax
import numpy as np

from dsched_jax.engine.plan import Plan
from dsched_jax.engine.run import Run
from dsched_jax.engine.setting import decoder_for
from dsched_jax.kernels.arrays import row
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Population
from dsched_jax.schedule import Schedule

LEAD = 1.0
"""It begins so many seconds before the limit. A program that is ready sooner has time to do better."""
LEAD_PER_OPERATION = 2e-5
"""And so many more, since a large shop's first schedule takes long."""
LEAST = 0.3
"""The seconds that it takes even if the program gets ready meanwhile."""


def own_params(plan: Plan) -> NamedTuple:
    """The parameters of the plan's search, as it takes them."""
    assert plan.method.search is not None
    defaults = plan.method.search.params
    return defaults._replace(**{name: plan.params[name] for name in defaults._fields})


def direct_schedule(decoder: Decoder, best: Population) -> Schedule:
    """Of a population of one, by a decoder that calls its kernels directly."""
    return decoder.as_schedule(*row((decoder._timetable(best), best), 0))


def while_compiling(run: Run, builds: Builds, ticket: int, compiling: Future) -> Schedule | None:
    """The best schedule that the search's `head_start` finds, if it has one and the time is short."""
    plan, search = run.plan, run.plan.method.search
    if search is None or search.head_start is None or plan.limits.time_limit is None:
        return None
    lead = LEAD + LEAD_PER_OPERATION * plan.instance.operations
    while run.seconds_left()[0] > lead and not (compiling.done() or run.watch.interrupted):
        wait([compiling], timeout=0.02)
    if compiling.done() or run.watch.interrupted:
        return None
    direct = builds._replace(direct=True)
    decoder = jax.device_get(decoder_for(plan, direct)).replace(ticket=np.int32(ticket))
    began = time.monotonic()
    for best in search.head_start(decoder, own_params(plan), plan.seed):
        is_enough = compiling.done() and time.monotonic() > began + LEAST
        if is_enough or run.seconds_left()[0] <= 0 or run.watch.interrupted:
            return direct_schedule(decoder, best)
    return None
