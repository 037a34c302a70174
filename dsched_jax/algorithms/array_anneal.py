"""`array-anneal`: simulated annealing in every individual, with selection. It only decodes, so it takes any cost.

A generation is `steps` proposals in each chain, after which the worst chains become copies of good ones. The
temperature is steered so that a set share of the worsening proposals is accepted, which needs no knowledge of the
cost's unit. That share falls in rounds, each longer than the one before, so a run of any length has a recent cooling.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms.base import RATE, SOME, WITH_CHOICES, Algorithm, Value, annealed
from dsched_jax.algorithms.narrowing import GPU_POP, host_lanes
from dsched_jax.algorithms.starts import rule_starts
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import choose, count, indices, repeat, row
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.dispatching.build import dispatched
from dsched_jax.kernels.dispatching.candidates import Candidates
from dsched_jax.kernels.dispatching.rules import RULES, rule_named
from dsched_jax.kernels.flowshop.insertion import longest_first, neh2
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.neighbours import neighbours
from dsched_jax.kernels.populations import Orders, Population
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import assign, replace_worst, select
from dsched_jax.kernels.sharing import shared

LONG_ROW = 100
"""From so many genes in an order or sequence, half of the chains start from a construction."""
MOST_DISPATCHED = 10**7
"""Operations times jobs. Past this, a construction would take many seconds."""


class Params(NamedTuple):
    steps: int = 16
    hot: float = 0.06
    """The share of worsening proposals that is accepted when a round begins."""
    cold: float = 0.001
    """And when it ends."""
    selection: float = 0.03
    """The share of the chains that is replaced after each generation."""
    first_round: float = 150.0
    """In generations."""
    stretch: float = 1.7
    """Each round is so many times as long as the one before."""


class Chains(NamedTuple):
    """The population holds the best individual that each chain has had."""

    population: Population
    cost: Array
    current: Population
    current_cost: Array


class Counts(NamedTuple):
    """Of each chain's worsening proposals in a generation."""

    proposed: Array
    accepted: Array
    least: Array
    """The least worsening among them."""


class Annealing(NamedTuple):
    population: Population
    cost: Array
    current: Population
    current_cost: Array
    temperature: Array
    progress: Array
    """From 0 to 1 in each round."""
    round_length: Array
    evaluations: ArrayLike


def _constructed(key: Array, decoder: Decoder) -> Population:
    """A few individuals by NEH2 or by rules, with random genes of a variant."""
    if not isinstance(decoder, PermutationDecoder):

        def by_rule(number: Array) -> Population:
            def priority(candidates: Candidates) -> Array:
                return jnp.stack([rule_named(name)(candidates) for name in RULES])[number]

            return row(dispatched(decoder, priority, seeds(key, 1), samples=False)[0], 0)

        return jax.vmap(by_rule)(indices(len(RULES)))
    if decoder.has_paths and decoder.variant is None and not decoder.objectives.goals:
        return Orders(neh2(decoder, longest_first(decoder)[None]))
    starts = decoder.with_speed(rule_starts(decoder), 0)
    return decoder.with_genes(starts, decoder.draw_genes(Rng.for_each(key, count(starts))))


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> Annealing:
    population = decoder.sample(key, pop)
    if population[0].shape[1] >= LONG_ROW and decoder.operations * decoder.jobs <= MOST_DISPATCHED:
        starts, half = _constructed(key, decoder), -(-pop // 2)
        population = assign(population, slice(half), select(starts, indices(half) % count(starts)))
    cost, zero = decoder.cost(population), jnp.float32(0)
    return Annealing(population, cost, population, cost, zero, zero, jnp.float32(params.first_round), pop)


def _annealed(seeds: Array, chains: Chains, decoder: Decoder, temperature: Array, steps: int) -> tuple[Chains, Counts]:
    def propose(trip: Array, before: tuple[Chains, Counts]) -> tuple[Chains, Counts]:
        (old, counts), rng = before, Rng(seeds).at(trip)
        proposal = neighbours(rng, decoder, old.current)
        cost = decoder.cost(proposal)
        worsening = jnp.where(cost == old.current_cost, 0, cost - old.current_cost).astype(jnp.float32)
        is_taken, is_worse = annealed(rng.uniform(), worsening, temperature), worsening > 0
        current = choose(is_taken, (proposal, cost), old[2:])
        least = jnp.where(is_worse, jnp.minimum(counts.least, worsening), counts.least)
        counts = Counts(counts.proposed + is_worse, counts.accepted + (is_worse & is_taken), least)
        return Chains(*choose(cost < old.cost, (proposal, cost), old[:2]), *current), counts

    none = jnp.zeros(len(seeds), jnp.int32)
    return repeat(steps, propose, (chains, Counts(none, none, jnp.full(len(seeds), jnp.inf, jnp.float32))))


def _steered(temperature: Array, counts: Counts, wanted: Array) -> Array:
    """From 0, it first becomes the size of a small worsening."""
    accepted, expected = counts.accepted.sum(dtype=jnp.float32), wanted * counts.proposed.sum(dtype=jnp.float32)
    small = jnp.sort(counts.least)[len(counts.least) // 4]
    steered = temperature * jnp.sqrt((expected + 1) / (accepted + 1)).clip(0.7, 1.4)
    return jnp.where(temperature > 0, steered.clip(1e-30, 1e30), jnp.where(small < jnp.inf, small, 0))


def _selected(rng: Rng, chains: Chains, share: float) -> Chains:
    """The worst chains go on from where one of the better half stands."""
    pop = len(chains.cost)
    # Equal costs are ranked at random, or the last chains would always be the ones to go.
    ranked = jnp.lexsort((rng.bits(pop), chains.current_cost)).astype(jnp.int32)
    is_replaced = indices(pop) >= pop - jnp.floor(share * pop + rng.uniform())
    source = ranked.at[ranked].set(jnp.where(is_replaced, ranked[rng.below(-(-pop // 2), pop)], ranked))
    return Chains(*chains[:2], *select(chains[2:], source))


def step(key: Array, state: Annealing, decoder: Decoder, params: Params) -> Annealing:
    pop, rng = len(state.cost), Rng.of(key)
    chains, counts = shared(
        lambda seeds, own: _annealed(seeds, own, decoder, state.temperature, params.steps),
        rng.bits(pop),
        Chains(*state[:4]),
    )
    progress = state.progress + 1 / state.round_length
    is_over = progress > 1
    progress = jnp.where(is_over, 0, progress)
    wanted = params.hot ** (1 - progress) * params.cold**progress
    return Annealing(
        *_selected(rng, chains, params.selection),
        temperature=_steered(state.temperature, counts, wanted),
        progress=progress,
        round_length=jnp.where(is_over, state.round_length * params.stretch, state.round_length).clip(max=1e6),
        evaluations=pop * params.steps,
    )


def adopt(state: Annealing, individual: Population, cost: Array, decoder: Decoder) -> Annealing:
    best = replace_worst(state.population, state.cost, individual, cost)
    current = replace_worst(state.current, state.current_cost, individual, cost)
    return state._replace(**Chains(*best, *current)._asdict())


def start_from(state: Annealing, population: Population, cost: Array, decoder: Decoder) -> Annealing:
    chains = assign(Chains(*state[:4]), slice(len(cost)), Chains(population, cost, population, cost))
    return state._replace(**chains._asdict())


def sized(instance: Instance, platform: str) -> dict[str, Value]:
    return {"pop": 64 * host_lanes() if platform == "cpu" else GPU_POP}


ARRAY_ANNEAL = Algorithm(
    init,
    step,
    "array-anneal",
    Params(),
    ranges={
        "steps": (1, 10_000),
        "hot": RATE,
        "cold": RATE,
        "selection": (0, 0.5),
        "first_round": SOME,
        "stretch": (1, 100),
    },
    decoder=WITH_CHOICES,
    pop=128,
    grain=16,
    sized=sized,
    adopt=adopt,
    start_from=start_from,
)
