"""The objectives by name, on the device."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import Instance


class Named(NamedTuple):
    name: str
    whole: bool
    """Whether int32 holds every value. If not it is computed in float32, and the host recomputes it exactly."""


class Tariffs(NamedTuple):
    """By job, and by machine of all factories."""

    release: Array
    due: Array
    weights: Array
    power: Array
    idle_power: Array


def tariffs_of(instance: Instance) -> Tariffs:
    due = np.zeros(instance.jobs, int) if instance.due is None else instance.due
    arrays = instance.release_dates, due, instance.job_weights, *instance.powers
    return Tariffs(*jax.device_put([array.ravel().astype(f"{array.dtype.kind}4") for array in arrays]))


def values(goal: Named, tariffs: Tariffs, ends: Array, *loads: Array) -> Array:
    """From the completion times, and if the objective needs them each machine's work and span."""
    kind = jnp.int32 if goal.whole else jnp.float32

    def total(amounts: Array, rates: Array | None = None) -> Array:
        amounts = amounts.astype(kind)
        return (amounts if rates is None else amounts * rates.astype(kind)).sum(axis=1, dtype=kind)

    match goal.name:
        case "makespan":
            return ends.max(axis=1)
        case "flow-time":
            return total(ends - tariffs.release)
        case "tardiness":
            return total(jnp.maximum(ends - tariffs.due, 0), tariffs.weights)
        case "energy":
            return total(loads[0], tariffs.power) + total(loads[1] - loads[0], tariffs.idle_power)
        case "max-workload":
            return loads[0].max(axis=1)
    return total(loads[0])
