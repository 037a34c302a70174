"""No-wait: a job starts so late that it need not wait for any machine."""

import numpy as np
from jax import Array

from dsched_jax.instances.additions.no_wait import delays
from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.compiled.vector_tables import FastTables, bits_if
from dsched_jax.kernels.flowshop.timing.rule import Appended, Job, TimingRule, earliest_ends, over_machines

LONGEST_TOUR = 1000
"""Jobs. Past this, the assignment problem with which each search of a tour begins takes seconds."""


def append(job: Job) -> Appended:
    """It ends when it would if it could wait, and its other operations close up to the last."""

    def step(end: Array, time: Array) -> tuple[Array, Array]:
        return end - time, end

    ends = over_machines(step, earliest_ends(job)[-1], job.times, reverse=True)
    return Appended(ends, ends)


def delay_table(shop: FlowShop) -> FastTables:
    """The table of `kernels/src/flowshop/timing/no_wait_delays.h`."""
    if (table := delays(shop)) is None:
        return {}
    earliest = np.pad(shop.release_dates + shop.times.sum(axis=-1).reshape(len(table), 1, -1), ((0, 0), (0, 0), (0, 1)))
    return {"pair_times": np.concatenate([table, earliest], axis=1).astype(np.int32)} | bits_if(True, 32)


def decoder_tables(shop: FlowShop) -> FastTables:
    tables = delay_table(shop)
    if tables and shop.identical and shop.release is None:
        tables["pair_rows"] = tables["pair_times"][0, :-1].astype(np.uint16)
        tables |= bits_if(True, 16 if tables["pair_times"].max() < 2**16 else 32)
    return tables


def annealing(shop: FlowShop) -> dict[str, float]:
    """Hot rounds. One line is a tour, whose search then gets most of the time; it knows no dates."""
    rounds, line = {"hot": 2.0, "cold": 0.6, "first_round": 1500.0}, shop.jobs // shop.factories
    if shop.release is not None or line > LONGEST_TOUR or line < (8 if shop.factories == 1 else 40):
        return rounds
    if shop.factories == 1:
        return rounds | {"line_width": min(20 * line, 10_000), "line_period": 2}
    return rounds | {"line_width": 4 * line, "line_period": 6}


NO_WAIT = TimingRule("no_wait", append, delay_table, annealing, decoder_tables)
