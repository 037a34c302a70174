"""The classic dispatching rules. Each ranks the candidates that `is_next` marks, and ties go to the lower job."""

import jax.numpy as jnp
from jax import Array

from dsched_jax.errors import unknown
from dsched_jax.kernels.dispatching.build import Priority
from dsched_jax.kernels.dispatching.candidates import Candidates

LOOK_AHEAD = 4.0
"""Of ATC, in mean processing times."""


def apparent_tardiness_cost(one: Candidates) -> Array:
    """The logarithm of Vepsalainen and Morton's index: weight by time, less the more slack the job has."""
    slack = jnp.maximum(one.due - one.work_left - one.start, 0)
    return jnp.log((one.weight + 1e-9) / (one.time + 1e-3)) - slack / (LOOK_AHEAD * one.mean_time)


RULES: dict[str, Priority] = {
    "spt": lambda one: -one.time,
    "lpt": lambda one: one.time,
    "fifo": lambda one: -one.ready,
    "mor": lambda one: one.operations_left,
    "mwkr": lambda one: one.work_left,
    "lwkr": lambda one: -one.work_left,
    "edd": lambda one: -one.due,
    "atc": apparent_tardiness_cost,
}


def rule_named(name: str) -> Priority:
    if name.lower() not in RULES:
        raise unknown("dispatching rule", name, RULES)
    return lambda one: jnp.where(one.is_next, RULES[name.lower()](one), -jnp.inf)
