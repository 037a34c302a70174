"""The kernel that anneals a weighted sum of objectives, in either family."""

import itertools
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.calls import call, per_lane, real, whole
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.rng import seeds_on_host
from dsched_jax.objectives.registry import NAMES


class Tie(NamedTuple):
    """Asks for the least makespan at which the weighted sum stays at or below the ceiling."""

    ceiling: ArrayLike
    penalty: ArrayLike
    """What each unit above it costs the search, in units of makespan."""


class Annealed(NamedTuple):
    current: Population
    found: Population
    """`[lanes, 1 + finds, …]`: the best by the lane's weights, and then points that the front does not dominate."""
    temperature: Array
    value: Array
    """The weighted sum of that best."""
    moves: Array

    @property
    def best(self) -> Population:
        return jax.tree.map(lambda genes: genes[:, 0], self.found)


def _in_columns(decoder: Decoder, rows: Array | np.ndarray) -> Array:
    """From a column for each of the decoder's objectives to one for each that there is."""
    arrays, columns = (
        decoder.array_module,
        dict(zip(decoder.objectives.names or ["makespan"], rows.astype(np.float32).T)),
    )
    return arrays.stack([columns.get(name, np.zeros(len(rows), np.float32)) for name in NAMES], axis=1)


ADDING_UP = "makespan", "flow-time", "weighted-flow-time", "tardiness", "energy", "max-workload", "total-workload"
"""The objectives whose changes a flow shop's `LineMoves` can bound before it has timed a whole line."""


def _objective_tables(decoder: Decoder) -> dict[str, ArrayLike]:
    tables = decoder.objectives.or_zeros(decoder.jobs, decoder.factories * decoder.machines)._asdict()
    rates = {name: tables.pop(name) for name in ("job_weights", "power", "idle_power", "mean_time")}
    return whole(**tables) | real(**rates)


def kernel_for(decoder: Decoder, breaks_ties: bool = False) -> str:
    if not isinstance(decoder, PermutationDecoder):
        return "jobshop-anneal"
    is_simple = decoder.has_paths and not breaks_ties and set(decoder.objectives.names) <= set(ADDING_UP)
    return "flowshop-anneal" if is_simple else "full-flowshop-anneal"


def _shop_tables(decoder: Decoder) -> dict[str, Tree]:
    """As the family's `AnnealedShop` reads them."""
    begun = {"begun": decoder.begun and decoder.begun.counts}
    energies = None if decoder.energies is None else decoder.energies.astype(np.float32)
    if isinstance(decoder, PermutationDecoder):
        return decoder.full_tables() | begun | {"speed_energy": energies}
    speeds = None if energies is None else np.zeros((decoder.speeds, 0), np.int32)
    return decoder.shop_tables() | begun | {"option_energy": energies, "speeds": speeds}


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
    tie: Tie | None = None,
    **rates: ArrayLike,
) -> Annealed:
    """So many proposals on each individual, with `weights[lane, objective]`.

    A lane that is `postponing` prices the energy as it will be once the machines are started later.
    The share of the proposals that are accepted for the worse goes from the first of `shares` to the second.
    `rates` are `transfer_rate`, `smoothing` and `load_weight`. With no steps, a lane only slows down what is not
    critical.
    """
    widths, number = list(decoder.widths().values()), per_lane(dtype=np.float32)
    known = np.zeros((0, len(NAMES)), np.float32) if front is None else _in_columns(decoder, front)
    tables = _shop_tables(decoder) | {"objectives": _objective_tables(decoder), "front": known}
    columns = _in_columns(decoder, weights)
    if tie is not None:
        columns = columns + (np.array(NAMES) == "makespan").astype(np.float32)
    lanes = {
        "genes": decoder.array_module.concatenate(decoder.arranged(population), axis=1),
        "weights": columns,
        "seed": seeds,
        "ticket": decoder.ticket,
        **whole(steps=steps, postponing=postponing),
        **real(temperature=temperature, first_share=shares[0], last_share=shares[1], **rates),
        **real(**(tie or Tie(0, 0))._asdict()),
    }
    results: Tree = Annealed._make([per_lane(sum(widths)), per_lane(1 + finds, sum(widths)), number, number, number])
    annealed = call(kernel_for(decoder, tie is not None), decoder.builds, tables, lanes, results, option=finds)

    def fields(genes: Array) -> Population:
        return jax.tree.unflatten(
            jax.tree.structure(population), decoder.array_module.split(genes, np.cumsum(widths)[:-1], axis=-1)
        )

    return annealed._replace(current=fields(annealed.current), found=fields(annealed.found))


class DirectChain:
    """One lane on the host, for a decoder that calls its kernels directly. It keeps its temperature between calls."""

    def __init__(self, decoder: Decoder, settings: dict[str, Tree], seed: int) -> None:
        """`settings` are the steps and the rates of `anneal_sum`."""
        self._decoder, self._settings = decoder, settings
        self._seeds = (seeds_on_host(seed, turn) for turn in itertools.count())
        self._temperature: ArrayLike = 1e-3
        self._first_objective = np.eye(1, max(1, len(decoder.objectives.goals)))

    def best_of(self, population: Population) -> tuple[Population, float]:
        """As a population of one, and its value."""
        weights = self._first_objective.repeat(len(population[0]), axis=0)
        settings: Tree = self._settings | {"steps": 0}
        found = anneal_sum(self._decoder, population, next(self._seeds), weights, 1, 0, shares=(1, 1), **settings)
        best = int(found.value.argmin())
        return jax.tree.map(lambda genes: genes[best : best + 1], found.best), float(found.value[best])

    def anneal(self, start: Population, shares: tuple[ArrayLike, ArrayLike], tie: Tie | None = None) -> Annealed:
        arguments = start, next(self._seeds), self._first_objective, self._temperature, 0
        found = anneal_sum(self._decoder, *arguments, shares=shares, tie=tie, **self._settings)
        self._temperature = found.temperature
        return found
