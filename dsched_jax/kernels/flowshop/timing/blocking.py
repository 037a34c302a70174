"""Blocking: a job leaves a machine free only when it starts on the next one."""

import jax.numpy as jnp

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.compiled.vector_tables import running_sums
from dsched_jax.kernels.flowshop.timing.rule import Appended, Job, TimingRule, earliest_ends


def append(job: Job) -> Appended:
    ends = earliest_ends(job)
    starts = ends - job.times
    return Appended(ends, jnp.concatenate([starts[1:], ends[-1:]]))


def annealing(shop: FlowShop) -> dict[str, float]:
    """Long, mild rounds. On long lines the beams do better, and get most of the time; they know no setups or dates."""
    rounds, line = {"hot": 0.8, "cold": 0.4, "first_round": 2000.0}, shop.jobs / shop.factories
    if line < 64 or shop.setups is not None or shop.release is not None:
        return rounds
    # The beams of all factories take at most half a second.
    microseconds = shop.jobs * (0.55 + line * shop.machines[0] / 8000)
    width = int(min(1000 / shop.factories, 5e5 / microseconds))
    return rounds | {"line_width": width, "line_period": 4 if line >= 150 else 10}


BLOCKING = TimingRule("blocking", append, running_sums, annealing)
