"""Blocking: a job leaves a machine free only when it starts on the next one."""

import jax.numpy as jnp

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.compiled.vector_tables import decoder_rows, running_sums
from dsched_jax.kernels.flowshop.timing.rule import Appended, Job, TimingRule, earliest_ends


def append(job: Job) -> Appended:
    ends = earliest_ends(job)
    starts = ends - job.times
    return Appended(ends, jnp.concatenate([starts[1:], ends[-1:]]))


def annealing(shop: FlowShop) -> dict[str, float]:
    return {}


BLOCKING = TimingRule("blocking", append, decoder_rows, running_sums, annealing)
