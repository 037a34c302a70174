"""The kernel that anneals a weighted sum of objectives, in either family."""

from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.calls import call, per_lane, real, whole
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Population
from dsched_jax.objectives.registry import NAMES


class Annealed(NamedTuple):
    current: Population
    found: Population
    """`[lanes, 1 + finds, …]`: the best by the lane's weights, and then points that the front does not dominate."""
    temperature: Array
    value: Array
    """The weighted sum of that best."""
    moves: Array


def _arrays(decoder: Decoder) -> ModuleType:
    """For a direct call, nothing may be traced."""
    return np if decoder.builds.direct else jnp


def _in_columns(decoder: Decoder, rows: Array | np.ndarray) -> Array:
    """From a column for each of the decoder's objectives to one for each that there is."""
    arrays, columns = _arrays(decoder), dict(zip(decoder.objectives.names or ["makespan"], rows.astype(np.float32).T))
    return arrays.stack([columns.get(name, np.zeros(len(rows), np.float32)) for name in NAMES], axis=1)


def _objective_tables(decoder: Decoder) -> dict[str, ArrayLike]:
    by_job, by_machine = np.zeros(decoder.jobs), np.zeros(decoder.factories * decoder.machines)
    _, due, weights, power, idle_power = decoder.objectives.tables or (by_job, by_job, by_job, by_machine, by_machine)
    return whole(due=due) | real(job_weights=weights, power=power, idle_power=idle_power)


def anneal_sum(
    decoder: Decoder,
    population: Population,
    seeds: Array,
    weights: Array | np.ndarray,
    temperature: ArrayLike,
    postponing: ArrayLike,
    *,
    steps: ArrayLike,
    shares: tuple[ArrayLike, ArrayLike],
    front: Array | None = None,
    finds: int = 0,
    **rates: ArrayLike,
) -> Annealed:
    """So many proposals on each individual, with `weights[lane, objective]`.

    A lane that is `postponing` prices the energy as it will be once the machines are started later.
    The share of the proposals that are accepted for the worse goes from the first of `shares` to the second.
    `rates` are `transfer_rate`, `smoothing` and `load_weight`.
    """
    widths, number = list(decoder.widths().values()), per_lane(dtype=np.float32)
    known = np.zeros((0, len(NAMES)), np.float32) if front is None else _in_columns(decoder, front)
    tables = decoder.shop_tables() | _objective_tables(decoder) | {"front": known}
    lanes = {
        "genes": _arrays(decoder).concatenate(population, axis=1),
        "weights": _in_columns(decoder, weights),
        "seed": seeds,
        "ticket": decoder.ticket,
        **whole(steps=steps, postponing=postponing),
        **real(temperature=temperature, first_share=shares[0], last_share=shares[1], **rates),
    }
    results: Tree = Annealed._make([per_lane(sum(widths)), per_lane(1 + finds, sum(widths)), number, number, number])
    annealed = call(f"{decoder.family}-anneal", decoder.builds, tables, lanes, results, option=finds)

    def fields(genes: Array) -> Population:
        return jax.tree.unflatten(
            jax.tree.structure(population), _arrays(decoder).split(genes, np.cumsum(widths)[:-1], axis=-1)
        )

    return annealed._replace(current=fields(annealed.current), found=fields(annealed.found))
