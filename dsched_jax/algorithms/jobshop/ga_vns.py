"""GA-VNS of Meng 2024: the genetic algorithm, and every `interval` generations a search around its elite set."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.algorithms import ga
from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, share_of
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Sequences
from dsched_jax.kernels.jobshop.variation import critical_neighbour, critical_positions
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import NEVER, Dice, choose, repeat
from dsched_jax.kernels.selection import assign, elite, join, select


class Params(NamedTuple):
    crossover_rate: float = 0.7
    mutation_rate: float = 0.2
    interval: int = 500
    elite_share: float = 0.05


class Evolution(NamedTuple):
    population: Sequences
    cost: Array
    elites: Sequences
    generation: Any
    evaluations: Any


def repeats(spans: Array) -> Array:
    """Whether an earlier individual has the same makespan in every factory."""
    order = jnp.lexsort(spans.T)
    same = (spans[order[1:]] == spans[order[:-1]]).all(axis=1)
    return jnp.zeros(len(spans), bool).at[order[1:]].set(same)


def vns(dice: Dice, decoder: JobShopDecoder, individual: Sequences) -> tuple[Sequences, Array, Array]:
    """Section 4.3 on one individual: the result, its makespan, and the decodings that it took."""
    kinds = 4 if decoder.factories > 1 else 3
    trials = decoder.operations + 1

    def shake_and_descend(carry: Any) -> Any:
        best, kind, rounds = carry

        def trial(index: Array, current: Any) -> Any:
            one = critical_neighbour(dice.at(rounds * trials + index), decoder, current[0], current[2], kind)
            placed = decoder.place(one)
            cost = placed.end.max()
            # The first trial is the shake, which is always taken.
            return lax.cond(
                (index == 0) | (cost < current[1]),
                lambda: (one, cost, critical_positions(decoder, placed)),
                lambda: current,
            )

        found = repeat(trials, trial, best)
        return *choose(found[1] < best[1], (found, jnp.int32(0)), (best, kind + 1)), rounds + 1

    placed = decoder.place(individual)
    start = (individual, placed.end.max(), critical_positions(decoder, placed)), jnp.int32(0), jnp.int32(0)
    (individual, cost, _), _, rounds = lax.while_loop(lambda carry: carry[1] < kinds, shake_and_descend, start)
    return individual, cost, 1 + rounds * trials


def _intensify(key: Array, state: Evolution, decoder: JobShopDecoder) -> Evolution:
    """Steps 4 to 6: the diversity check, the update of the elite set, and VNS on it."""
    sample_key, search_key = jax.random.split(key)
    pop, elites = len(state.cost), len(state.elites.factory)
    population = choose(
        repeats(decoder.factory_makespans(state.population)), decoder.sample(sample_key, pop), state.population
    )
    everyone = join(population, state.elites)
    spans = decoder.factory_makespans(everyone)
    cost = spans.max(axis=1)
    chosen = select(everyone, elite(jnp.where(repeats(spans), NEVER, cost), elites))
    improved, improved_cost, decodings = randomly(lambda dice, one: vns(dice, decoder, one), search_key, chosen)
    population, cost = assign((population, cost[:pop]), elite(-cost[:pop], elites), (improved, improved_cost))
    return Evolution(
        population, cost, improved, state.generation, state.evaluations + 2 * pop + elites + decodings.sum()
    )


def init(key: Array, decoder: JobShopDecoder, pop: int, params: Params) -> Evolution:
    population, cost = ga.init(key, decoder, pop, params)
    return Evolution(population, cost, select(population, elite(cost, share_of(pop, params.elite_share))), 0, pop)


def step(key: Array, state: Evolution, decoder: JobShopDecoder, params: Params) -> Evolution:
    ga_key, vns_key = jax.random.split(key)
    state = Evolution(
        *ga.step(ga_key, state, decoder, params), state.elites, state.generation + 1, jnp.int32(len(state.cost))
    )
    # A loop of one trip or none, since a batch of runs would compute both branches of a `cond` in every generation.
    return lax.fori_loop(
        0, jnp.int32(state.generation % params.interval == 0), lambda _, s: _intensify(vns_key, s, decoder), state
    )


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
