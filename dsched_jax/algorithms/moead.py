"""`moead`: MOEA/D of Zhang and Li (2007), with the crossover and mutation of `ga`.

Each individual solves one subproblem: the Tchebycheff distance from the ideal point under its own weights. In the paper
the subproblems breed one after another. Here all breed at once, and each then takes the best child of its neighbours.
"""

import dataclasses
import functools
import itertools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms import nsga2
from dsched_jax.algorithms.base import RATE, SOME, Algorithm
from dsched_jax.kernels.arrays import choose, count, indices, typed_as
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.jobshop.appending import EarliestDecoder
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.populations import Choices, Population, Sequences
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import assign, select
from dsched_jax.kernels.variation import narrow

LEAST_WEIGHT = 1e-3
"""So that no subproblem is blind to an objective."""


class Params(NamedTuple):
    crossover_rate: float = 0.3
    mutation_rate: float = 1.0
    neighbours: int = 50
    """The subproblems with the nearest weights, its own among them. They are more than the paper's 20, since a good
    child reaches no further than its neighbours within one generation."""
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
    evaluations: ArrayLike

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
def neighbours_of(pop: int, objectives: int, size: int) -> np.ndarray:
    """`[pop, size]`, the nearest first."""
    from scipy.spatial import KDTree

    # With one objective all weights are alike, and the subproblems stand in a row.
    places = weights_for(pop, objectives) if objectives > 1 else np.arange(pop)[:, None]
    return KDTree(places).query(places, range(1, min(size, pop) + 1))[1].astype(np.int32)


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
    return Subproblems(*archive, *choose(is_taken, new, (state.solutions, state.solution_values)), state.evaluations)


def _with_good_machines(key: Array, decoder: JobShopDecoder, population: Choices) -> tuple[Choices, int]:
    """Random machines are a poor start. So half of the individuals take those that finish soonest, which costs a
    decoding each, and each of the others has its own share of operations on their quickest.
    """
    rng, half = Rng.for_each(key, count(population)), count(population) // 2 * (decoder.variant is None)
    quickest = decoder.option_time.argmin(axis=1)[decoder.rows(population.factory)]
    choice = jnp.where(rng.chance(rng.uniform()[:, None], decoder.operations), quickest, population.choice)
    population = typed_as(population._replace(choice=choice), population)
    if not half:
        return population, 0
    plain = decoder.at_top_speed()
    earliest = EarliestDecoder(**{field.name: getattr(plain, field.name) for field in dataclasses.fields(plain)})
    sequences = Sequences(*select(population[:2], slice(half)))
    chosen = earliest.with_fixed_orders(sequences, lambda: earliest.timetable(sequences))[1]
    return assign(population, slice(half), decoder.with_speed(chosen, rng.below(decoder.speeds)[:half, None])), half


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> Subproblems:
    population, decodings = decoder.sample(key, pop), 0
    if isinstance(population, Choices) and isinstance(decoder, JobShopDecoder):
        population, decodings = _with_good_machines(jax.random.fold_in(key, 1), decoder, population)
    solutions = narrow(decoder, population), decoder.costs(population)
    return Subproblems(*nsga2.survivors(*solutions, pop), *solutions, pop + decodings)


def step(key: Array, state: Subproblems, decoder: Decoder, params: Params) -> Subproblems:
    pop = len(state.cost)
    state = state._replace(evaluations=pop)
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
