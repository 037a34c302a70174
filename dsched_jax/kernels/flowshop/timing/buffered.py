"""The plain flow shop: a job may wait between machines."""

import numpy as np

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.compiled.vector_tables import running_sums
from dsched_jax.kernels.flowshop.timing.rule import Appended, Job, TimingRule, earliest_ends


def append(job: Job) -> Appended:
    ends = earliest_ends(job)
    return Appended(ends, ends)


def affordable_width(jobs: float, machines: int, seconds: float) -> int:
    """The width at which a pass of the beam takes one core about so long."""
    nanoseconds = jobs * (machines * (15 + jobs / 23) + 300)
    return int(np.clip(1e9 * seconds / nanoseconds, 16, 4096)) // 16 * 16


def annealing(shop: FlowShop) -> dict[str, float]:
    """For several factories without setups. Small shops want hotter rounds, to leave deep local optima.

    Large shops want longer, cooler rounds and more moves within a line. On long lines beams find better orders than
    annealing does. Those of all factories take a quarter of a second.
    """
    if shop.factories == 1 or shop.setups is not None:
        return {}
    if shop.jobs < 20:
        # Many short rounds, with a guide close to the makespan itself.
        return {"hot": 2.3, "cold": 0.7, "first_round": 100.0, "stretch": 1.1, "softness": 0.4, "transfer_rate": 0.3}
    if shop.jobs < 100:
        return {"hot": 2.5} if shop.jobs <= 30 else {}
    line = shop.jobs / shop.factories
    width = affordable_width(line, max(shop.machines), 0.25 / shop.factories) if line >= 64 else 0
    rounds = {"hot": 0.8, "first_round": 1000.0, "stretch": 2.0}
    return {**rounds, "swap_rate": 0.3, "transfer_rate": 0.05, "line_width": width}


BUFFERED = TimingRule("buffered", append, running_sums, annealing)
