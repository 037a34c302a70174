"""No-idle: where a marked machine would wait for a job, all that it and the later machines have done moves later."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.compiled.vector_tables import FastTables, bits_if, in_vectors, padded_times
from dsched_jax.kernels.flowshop.timing.rule import Appended, Job, TimingRule, over_machines
from dsched_jax.kernels.placement import Step, place

Pair = tuple[Array, Array]


def append(job: Job) -> Appended:
    """The push grows on each marked machine that would wait, and holds for all machines after it."""

    def step(state: Pair, machine: tuple[Array, Array, Array]) -> tuple[Pair, Pair]:
        (ready, push), (free, time, marked) = state, machine
        start, end = place(Step(ready, free + push, time))
        push = jnp.where(marked, start - free, push)
        return (end, push), (end, push)

    ends, pushes = over_machines(step, (job.release, 0 * job.release), (job.free, job.times, job.marks))
    return Appended(ends, ends, pushes)


def shifted_times(shop: FlowShop) -> FastTables:
    """The table of `kernels/src/flowshop/timing/no_idle_vector.h`, if no machine may idle."""
    if shop.no_idle is not True:
        return {}
    times = np.pad(padded_times(shop), ((0, 0), (0, 1)))
    rows = in_vectors(np.stack([times, np.roll(times, 1, axis=1)], axis=1))
    fits = shop.longest_times.sum(axis=0).max() + shop.release_dates.max() < 2**16
    return {} if rows is None else {"job_rows": rows} | bits_if(fits)


def annealing(shop: FlowShop) -> dict[str, float]:
    """Hot rounds, since a move can push whole machines."""
    return {"hot": 5.0, "cold": 0.6}


NO_IDLE = TimingRule("no_idle", append, shifted_times, annealing)
