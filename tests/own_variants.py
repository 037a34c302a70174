"""Variants as a user writes them."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp

import dsched_jax as ds

variant = dataclasses.dataclass(frozen=True)


def earliest(step):
    return jnp.maximum(step.ready, step.free)


@variant
class Ageing(ds.Variant):
    percent: int = 0

    def place(self, state, step):
        start = earliest(step)
        return state, start, start + step.time + start * self.percent // 100


@variant
class Blocking(ds.Variant):
    """With its state in one of several forms, of which only the last must stay an array."""

    form: str = "row"

    def begin(self, shop):
        rows = {"factory": (shop.factories,), "job": (shop.jobs + 1,)}.get(self.form, ())
        return {"starts": jnp.zeros((*rows, shop.machines[0] + 1), jnp.int32), "table": shop.times}

    def place(self, state, step):
        starts, machine = state["starts"], step.machine
        read, written = {"factory": ((step.factory,),) * 2, "job": ((step.previous_job,), (step.job,))}.get(
            self.form, ((), ())
        )
        start = jnp.maximum(earliest(step), jnp.where(step.previous_job < 0, 0, starts[*read, machine + 1]))
        if self.form == "select":
            starts = jnp.where(jnp.arange(len(starts)) == machine, start, starts)
        elif self.form == "add":
            starts = starts.at[machine].add(start - starts[machine])
        else:
            starts = starts.at[*written, machine].set(start)
        return state | {"starts": starts}, start, start + state["table"][step.job, step.operation]


@variant
class Crew(ds.Variant):
    """A state: one worker starts every operation, which takes 2."""

    def begin(self, shop):
        return 0

    def place(self, worker, step):
        start = jnp.maximum(earliest(step), worker)
        return start + 2, start, start + step.time


@variant
class Tools(ds.Variant):
    """Genes: the sharp tool halves a job's times, but a machine then needs 3 to take it up."""

    genes = {"sharp": ds.Choice(2, per="job")}

    def place(self, state, step):
        start = jnp.maximum(step.ready, step.free + 3 * step.genes["sharp"])
        return state, start, start + step.time // (1 + step.genes["sharp"])


@variant
class Punctual(ds.Variant):
    """A cost: each operation should start at five times its number."""

    def cost(self, timetable, genes):
        return abs(timetable.start - 5 * jnp.arange(len(timetable.start))).sum()


class Prices(NamedTuple):
    makespan: int
    tools: int


@variant
class PricedTools(Tools):
    def cost(self, timetable, genes):
        return Prices(timetable.end.max(), genes["sharp"].sum())
