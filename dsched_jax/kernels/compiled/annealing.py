"""The kernel that anneals a weighted sum of objectives, in either family."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.instances.objectives import NAMES
from dsched_jax.kernels.compiled.calls import call, per_lane
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.named_objectives import Named
from dsched_jax.kernels.populations import Population


class Annealed(NamedTuple):
    current: Population
    found: Population
    """`[lanes, 1 + finds, …]`: the best by the lane's weights, and then points that the front does not dominate."""
    temperature: Array
    value: Array
    """The weighted sum of that best."""
    moves: Array


def _in_columns(decoder: Decoder, rows: Array) -> Array:
    """From a column for each of the decoder's objectives to one for each that there is."""
    names = [goal.name for goal in decoder.goals if isinstance(goal, Named)] or ["makespan"]
    columns = dict(zip(names, rows.astype(jnp.float32).T))
    return jnp.stack([columns.get(name, jnp.zeros(len(rows), jnp.float32)) for name in NAMES], axis=1)


def _tariffs(decoder: Decoder) -> tuple[ArrayLike, ...]:
    if decoder.tariffs is None:
        by_machine = np.zeros(decoder.factories * decoder.machines, np.float32)
        return np.zeros(decoder.jobs, np.int32), np.zeros(decoder.jobs, np.float32), by_machine, by_machine
    return decoder.tariffs.due, *(rates.astype(jnp.float32) for rates in decoder.tariffs[2:])


def anneal_sum(
    decoder: Decoder,
    population: Population,
    seeds: Array,
    weights: Array,
    temperature: ArrayLike,
    postponing: ArrayLike,
    *,
    steps: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike],
    transfer_rate: ArrayLike,
    smoothing: ArrayLike,
    strain: ArrayLike,
    front: Array | None = None,
    finds: int = 0,
) -> Annealed:
    """So many proposals on each individual, with `weights[lane, objective]`.

    A lane that is `postponing` prices the energy as it will be once the machines are started later.
    The share of the proposals that are accepted for the worse goes from the first of `shares` to the second.
    """
    weights, widths = _in_columns(decoder, weights), list(decoder.widths().values())
    known = np.zeros(0, np.float32) if front is None else _in_columns(decoder, front)
    reals = map(jnp.float32, (temperature, *shares, transfer_rate, smoothing, strain))
    whole = map(jnp.int32, (steps, postponing))
    lanes = jnp.concatenate(population, axis=1), weights, seeds, decoder.ticket, *whole, *reals
    results = per_lane(sum(widths)), per_lane(1 + finds, sum(widths)), *[per_lane(dtype=np.float32)] * 3
    tables = decoder.general_tables(), _tariffs(decoder), known
    current, found, *rest = call(f"{decoder.family}-anneal", decoder.builds, tables, lanes, results, option=finds)

    def fields(genes: Array) -> Population:
        return jax.tree.unflatten(jax.tree.structure(population), jnp.split(genes, np.cumsum(widths)[:-1], axis=-1))

    return Annealed(fields(current), fields(found), *rest)
