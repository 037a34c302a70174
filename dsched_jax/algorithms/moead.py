"""`moead`: MOEA/D of Zhang and Li (2007), with the crossover and mutation of `ga`.

Each individual solves one subproblem: the Tchebycheff distance from the ideal point under its own weights. In the paper
the subproblems breed one after another. Here all breed at once, and each then takes the best child of its neighbours.
"""

import functools
import itertools
import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.algorithms import nsga2
from dsched_jax.algorithms.base import RATE, SOME, Algorithm
from dsched_jax.kernels.arrays import choose, indices, typed_as
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import select
from dsched_jax.kernels.variation import narrow

LEAST_WEIGHT = 1e-3
"""So that no subproblem is blind to an objective."""


class Params(NamedTuple):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.8
    neighbours: int = 20
    """The subproblems with the nearest weights, its own among them."""
    neighbour_rate: float = 0.9
    """The probability that a mate is a neighbour, and not any individual (Li and Zhang 2009)."""


class Subproblems(NamedTuple):
    population: Population
    """The paper's external population: the best that were ever made, as `nsga2` ranks them."""
    cost: Array
    values: Array
    leaders: Array
    solutions: Population
    """Each subproblem's own."""
    solution_values: Array

    @property
    def archive(self) -> nsga2.Ranked:
        return nsga2.Ranked(self.population, self.cost, self.values, self.leaders)


@functools.lru_cache(8)
def weights_for(pop: int, objectives: int) -> np.ndarray:
    """The coarsest even lattice on the simplex that has enough points. Spare ones go evenly, but no corner."""
    steps = next(h for h in itertools.count(1) if objectives == 1 or math.comb(h + objectives - 1, h) >= pop)
    bars = itertools.combinations(range(steps + objectives - 1), objectives - 1)
    lattice = (np.diff([(-1, *cuts, steps + objectives - 1) for cuts in bars]) - 1) / steps
    if len(lattice) > pop:
        is_corner = lattice.max(axis=1) == 1
        others = np.flatnonzero(~is_corner)
        kept = others[np.linspace(0, len(others) - 1, max(0, pop - objectives)).round().astype(int)]
        lattice = lattice[np.sort([*np.flatnonzero(is_corner)[:pop], *kept])]
    return np.resize(lattice, (pop, objectives)).clip(LEAST_WEIGHT).astype(np.float32)


@functools.lru_cache(8)
def neighbours_of(pop: int, objectives: int, count: int) -> np.ndarray:
    """`[pop, count]`, the nearest first."""
    from scipy.spatial import KDTree

    # With one objective all weights are alike, and the subproblems stand in a row.
    places = weights_for(pop, objectives) if objectives > 1 else np.arange(pop)[:, None]
    return KDTree(places).query(places, range(1, min(count, pop) + 1))[1].astype(np.int32)


def _offered(state: Subproblems, population: Population, values: Array, among: Array) -> Subproblems:
    """Each subproblem takes the best of its row of `among`, if that is no worse than its own solution."""
    archive = nsga2.merged(state.archive, population, values)
    # The objectives are scaled from the ideal point to the worst of the solutions, so that their units do not matter.
    ideal = archive.values.min(axis=0)
    extent = jnp.float32(state.solution_values.max(axis=0) - ideal)
    weights = weights_for(*state.solution_values.shape) / jnp.where(extent > 0, extent, 1)

    def distance(points: Array) -> Array:
        return (weights[:, None] * jnp.float32(points - ideal)).max(axis=2)

    offers = distance(values[among])
    best = among[indices(len(among)), offers.argmin(axis=1)]
    is_taken = offers.min(axis=1) <= distance(state.solution_values[:, None])[:, 0]
    new = select((typed_as(population, state.solutions), values), best)
    return Subproblems(*archive, *choose(is_taken, new, (state.solutions, state.solution_values)))


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> Subproblems:
    population = decoder.sample(key, pop)
    solutions = narrow(decoder, population), decoder.costs(population)
    return Subproblems(*nsga2.survivors(*solutions, pop), *solutions)


def step(key: Array, state: Subproblems, decoder: Decoder, params: Params) -> Subproblems:
    pop = len(state.cost)
    near = jnp.asarray(neighbours_of(*state.solution_values.shape, params.neighbours))

    def pair(rng: Rng, own: Array) -> tuple[Array, Array]:
        neighbour = near[own, rng.below(near.shape[1])]
        return own, jnp.where(rng.chance(params.neighbour_rate), neighbour, rng.below(pop))

    rates = params.crossover_rate, params.mutation_rate
    return _offered(state, *nsga2.offspring(decoder, state.solutions, pair, rates, seeds(key, pop), indices(pop)), near)


def start_from(state: Subproblems, population: Population, cost: Array, decoder: Decoder) -> Subproblems:
    """Every subproblem is offered all the given individuals."""
    among = jnp.broadcast_to(indices(len(cost)), (len(state.cost), len(cost)))
    return _offered(state, *nsga2.valued(population, decoder), among)


MOEAD = Algorithm(
    init,
    step,
    "moead",
    Params(),
    static=("neighbours",),
    ranges=dict.fromkeys(Params._fields, RATE) | {"neighbours": SOME},
    pop=100,
    grain=128,
    adopt=nsga2.adopting(start_from),
    start_from=start_from,
    fronts=True,
)
