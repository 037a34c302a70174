"""Among schedules of one value of a named objective, the shorter makespan is the better."""

import itertools
import time

import jax
import numpy as np

from dsched_jax.engine.head_start import direct_schedule, own_params
from dsched_jax.engine.run import Run
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Population

BRIEF, THOROUGH = 20, 200
"""The most turns of a search's `break_ties`, each about a hundredth of a second. A run gets the greater number if it
has reached its bound and has time left.
"""
OVERTIME = 0.03
"""The share of its time by which a run that has none left may go on."""


def _seconds_for_ties(run: Run) -> float:
    return max(min(run.seconds_left()), min(0.2, OVERTIME * run.plan.limits.seconds))


def break_ties(run: Run, decoder: Decoder, best: Population) -> None:
    """Offer the run a schedule of the cost of this individual, a population of one on the host, that ends sooner."""
    plan, search = run.plan, run.plan.method.search
    if search is None or search.break_ties is None or not plan.goals or run.postpones:
        return
    began, cpu_began, seconds = time.monotonic(), time.process_time(), _seconds_for_ties(run)
    turns = THOROUGH if run.stopped_by == "lower bound" and plan.limits.timed else BRIEF
    direct = jax.device_get(decoder).replace(builds=decoder.builds._replace(direct=True), ticket=np.int32(0))
    found = itertools.islice(search.break_ties(direct, own_params(plan), plan.seed, best), turns)
    for done, shorter in enumerate(found, 1):
        best = shorter
        if (time.monotonic() - began) * (done + 1) / done > seconds or run.watch.interrupted:
            break
    run.charge(time.monotonic() - began, time.process_time() - cpu_began)
    run.offer_if_better(direct_schedule(direct, best))
