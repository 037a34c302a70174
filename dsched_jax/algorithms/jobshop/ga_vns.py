"""GA-VNS of Meng 2024: the genetic algorithm, and every `interval` generations a search around its elite set."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms import ga
from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, share_of
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import NEVER, along, choose, count, indices, repeat_while, when
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.variation import critical_positions, neighbours_at
from dsched_jax.kernels.populations import Sequences
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import assign, elite, join, select
from dsched_jax.kernels.sharing import shared

AT_ONCE = 16
"""Trials of the VNS that are decoded together. Those after the first success are dropped, as if never made."""


class Params(NamedTuple):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.2
    interval: int = 500
    elite_share: float = 0.05


class Evolution(NamedTuple):
    population: Sequences
    cost: Array
    elites: Sequences
    generation: Array
    evaluations: ArrayLike


class Descents(NamedTuple):
    """Where the VNS of each individual stands."""

    best: Sequences
    best_cost: Array
    current: Sequences
    cost: Array
    kind: Array
    """The neighbourhood. Past the last one, the search has ended."""
    trials: Array
    """Made so far. A round is a shake and a trial for each operation."""


def repeats(spans: Array) -> Array:
    """Whether an earlier individual has the same makespan in every factory."""
    order = jnp.lexsort(spans.T)
    same = (spans[order[1:]] == spans[order[:-1]]).all(axis=1)
    return jnp.zeros(len(spans), bool).at[order[1:]].set(same)


def vns(seeds: Array, decoder: JobShopDecoder, population: Sequences) -> tuple[Sequences, Array, Array]:
    """Section 4.3 on each individual: the results, their makespans, and the trials that each took."""
    kinds, per_round = 4 if decoder.factories > 1 else 3, decoder.operations + 1
    owner = jnp.repeat(indices(count(population)), AT_ONCE)

    def advance(old: Descents) -> Descents:
        rng, done = Rng(seeds).at(old.trials), old.trials % per_round
        positions = genes.picks(decoder.builds, rng.bits(), critical_positions(decoder, old.current), AT_ONCE).ravel()
        tried = neighbours_at(
            Rng(rng.bits(AT_ONCE).ravel()), decoder, select(old.current, owner), positions, old.kind[owner]
        )
        costs, trial = decoder.makespan(tried).reshape(-1, AT_ONCE), done[:, None] + indices(AT_ONCE)
        # The first trial of a round is the shake, which is always taken.
        success = (trial == 0) | ((trial < per_round) & (costs < old.cost[:, None]))
        found, first = success.any(axis=1), success.argmax(axis=1)
        taken = select(tried, indices(len(first)) * AT_ONCE + first), along(costs, first)
        current = choose(found, taken, (old.current, old.cost))
        used = jnp.where(found, first + 1, jnp.minimum(AT_ONCE, per_round - done))

        # After a round, a better result starts again from the first neighbourhood, and any other moves to the next.
        over = done + used == per_round
        better = over & (current[1] < old.best_cost)
        best = choose(better, current, (old.best, old.best_cost))
        new = Descents(*best, *choose(over, best, current), jnp.where(better, 0, old.kind + over), old.trials + used)
        return choose(old.kind < kinds, new, old)

    cost, zero = decoder.makespan(population), jnp.zeros(len(seeds), jnp.int32)
    start = Descents(population, cost, population, cost, zero, zero)
    end = repeat_while(lambda descents: (descents.kind < kinds).any(), advance, start)
    return end.best, end.best_cost, end.trials


def _intensify(rng: Rng, state: Evolution, decoder: JobShopDecoder) -> Evolution:
    """Steps 4 to 6: the diversity check, the update of the elite set, and VNS on it."""
    pop, elites = len(state.cost), len(state.elites.factory)
    newcomers = decoder.draw(Rng(rng.bits(pop)))
    population = choose(repeats(decoder.factory_makespans(state.population)), newcomers, state.population)
    everyone = join(population, state.elites)
    spans = decoder.factory_makespans(everyone)
    cost = spans.max(axis=1)
    chosen = select(everyone, elite(jnp.where(repeats(spans), NEVER, cost), elites))
    improved, improved_cost, trials = shared(lambda seeds, part: vns(seeds, decoder, part), rng.bits(elites), chosen)
    population, cost = assign((population, cost[:pop]), elite(-cost[:pop], elites), (improved, improved_cost))
    return Evolution(
        population, cost, improved, state.generation, state.evaluations + 2 * (pop + elites) + trials.sum()
    )


def init(key: Array, decoder: JobShopDecoder, pop: int, params: Params) -> Evolution:
    population = decoder.sample(key, pop)
    cost = decoder.makespan(population)
    elites = select(population, elite(cost, share_of(pop, params.elite_share)))
    return Evolution(population, cost, elites, jnp.int32(0), pop)


def step(key: Array, state: Evolution, decoder: JobShopDecoder, params: Params) -> Evolution:
    bred = ga.step(key, state, decoder, ga.Params(params.crossover_rate, params.mutation_rate))
    state = Evolution(*bred, state.elites, state.generation + 1, jnp.int32(len(state.cost)))
    due = state.generation % params.interval == 0
    return when(due, lambda state: _intensify(Rng.of(key).at(state.generation), state, decoder), state)


GA_VNS = Algorithm(
    init,
    step,
    "ga-vns",
    Params(),
    static=("elite_share",),
    ranges=ga.RANGES | {"interval": SOME, "elite_share": RATE},
    families=JOB_SHOPS,
    pop=300,
    any_objective=False,
    grain=128,
)
