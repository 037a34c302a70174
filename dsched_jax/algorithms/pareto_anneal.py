"""`pareto-anneal`: an archive of the best points, improved by annealing sums of the objectives with random weights.

If the makespan is an objective, its own search takes every other generation.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms import adaptive_anneal, nsga2
from dsched_jax.algorithms.base import RATE, SOME, Algorithm, on_cpu_and_gpu
from dsched_jax.algorithms.flowshop.anneal import ANNEAL
from dsched_jax.algorithms.jobshop.tabu import TABU, brief_iterations
from dsched_jax.algorithms.nsga2 import Ranked
from dsched_jax.algorithms.starts import rule_starts
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree, choose, count, indices, when
from dsched_jax.kernels.compiled.annealing import Annealed, anneal_sum
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import join, select
from dsched_jax.kernels.sharing import shared

FINDS = 64
"""The new points that a generation can bring in, over all lanes."""
GPU_LANES = 1024
FLOW_SHOP_COOLING = {"hot": 0.12, "cold": 0.005}
MELTED, MELTING_GENES = 0.5, 2
"""A few rounds begin this hot, which lets a small shop reach distant points: two divided by its genes, as a share."""
_FOR_MAKESPAN = {"jobshop": (TABU, "iterations"), "flowshop": (ANNEAL, "steps")}


class Params(NamedTuple):
    lanes: int = 2
    steps: int = 10_000
    """Proposals in each lane and generation."""
    hot: float = 0.03
    """This and the next three are as in `adaptive-anneal`."""
    cold: float = 0.001
    transfer_rate: float = 0.4
    smoothing: float = 0.5
    round: float = 300.0
    """For how many proposals per gene a lane keeps its weights."""
    corner_rate: float = 0.3
    """The share of the rounds that go after one objective almost alone."""
    makespan_steps: int = 10_000
    """The `iterations` of `tabu` or the `steps` of `anneal`, where those take part."""


class Lanes(NamedTuple):
    current: Population
    weights: Array
    hot: Array
    temperature: Array
    age: Array


class Archive(NamedTuple):
    """Its first four fields are as in `nsga2`."""

    population: Population
    cost: Array
    values: Array
    leaders: Array
    lanes: Lanes
    for_makespan: Tree
    """The state of the makespan's own search, if that takes part."""
    generation: Array
    evaluations: Array
    moves: Array

    @property
    def ranked(self) -> Ranked:
        return Ranked(self.population, self.cost, self.values, self.leaders)

    def holding(self, ranked: Ranked) -> "Archive":
        return self._replace(**ranked._asdict())


def sized(shop: Instance, platform: str) -> dict[str, float]:
    own = adaptive_anneal.sized(shop, platform)
    assert ANNEAL.sized is not None
    effort = ANNEAL.sized(shop, platform)["steps"] if shop.family == "flowshop" else brief_iterations(shop, platform)
    lanes = min(own["lanes"], GPU_LANES)
    return {
        "pop": 100,
        "lanes": lanes,
        "steps": own["steps"] // 2,
        "makespan_steps": int(effort),
    } | (FLOW_SHOP_COOLING if shop.family == "flowshop" else {})


def prepare(shop: Instance) -> Tree:
    search = _FOR_MAKESPAN[shop.family][0]
    return None if shop.lacking(search.need) or search.prepare is None else search.prepare(shop)


def _for_makespan(decoder: Decoder, params: Params) -> tuple[Algorithm, Decoder, Tree]:
    """The makespan's own search, with its decoder and parameters."""
    search, effort = _FOR_MAKESPAN[decoder.family]
    plain = decoder.at_top_speed()
    if decoder.family == "jobshop" and getattr(decoder, "setups", None) is None:
        plain = ActiveDecoder(**{field.name: getattr(plain, field.name) for field in dataclasses.fields(plain)})
    return search, plain, search.params._replace(lanes=params.lanes, **{effort: params.makespan_steps})


def _at_each_speed(decoder: Decoder, quickest: Population) -> Population:
    """Individuals that have no speeds, each once with all its operations at every speed."""
    repeated = jax.tree.map(lambda genes: jnp.repeat(genes, decoder.speeds, axis=0), quickest)
    return decoder.with_speed(repeated, indices(count(repeated))[:, None] % decoder.speeds)


def _slowed(decoder: Decoder, population: Population) -> Population:
    """With speeds, what is not critical runs slower, so that no objective of time grows."""
    if decoder.speeds == 1:
        return population
    idle: Tree = {"steps": 0, "shares": (1, 1), "transfer_rate": 0, "smoothing": 0, "load_weight": 0}

    def of_share(part: Population) -> Population:
        weights = jnp.ones((count(part), len(decoder.objectives.goals)))
        return anneal_sum(decoder, part, jnp.zeros(count(part), jnp.uint32), weights, 1, 0, **idle).best

    return shared(of_share, population)


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> Archive:
    population = _slowed(decoder, join(_at_each_speed(decoder, rule_starts(decoder)), decoder.sample(key, pop)))
    ranked = nsga2.survivors(population, decoder.costs(population), pop)
    weights = jnp.ones((params.lanes, ranked.values.shape[1]), jnp.float32)
    first = select(ranked.population, jnp.zeros(params.lanes, jnp.int32))
    cool = jnp.full(params.lanes, 1e-3, jnp.float32)
    lanes, state = Lanes(first, weights, cool, cool, jnp.int32(0)), None
    if decoder.tables is not None and "makespan" in decoder.objectives.names:
        search, plain, settings = _for_makespan(decoder, params)
        state = search.init(key, plain, max(params.lanes, 32 * (search is TABU)), settings)
        state = jax.tree.map(jnp.asarray, state)
    return Archive(*ranked, lanes, state, jnp.int32(0), jnp.int32(pop), jnp.float32(0))


def head_start(decoder: Decoder, params: Params, seed: int) -> Iterator[Population]:
    """That of `adaptive-anneal`, for the first objective."""
    return adaptive_anneal.head_start(decoder, adaptive_anneal.Params(steps=params.steps, cold=params.cold), seed)


def _new_round(rng: Rng, state: Archive, params: Params) -> tuple[Population, Array, Array]:
    """Random weights, as shares of the front's extent, and the point that is best by them or else a random one."""
    values, goals = jnp.float32(state.values), state.values.shape[1]
    leading = (indices(len(values)) < state.leaders)[:, None]
    low, high = values.min(axis=0), jnp.where(leading, values, -jnp.inf).max(axis=0)
    weights = 0.01 - jnp.log(1 - rng.uniform(params.lanes, goals))
    corner = jnp.where(indices(goals) == rng.below(goals, params.lanes)[:, None], 1, 0.01)
    weights = choose(rng.chance(params.corner_rate, params.lanes), corner, weights)
    weights = weights / weights.sum(axis=1, keepdims=True) / (high - low + 0.02 * high + 1)
    best = (weights[:, None] * (values - low)).sum(axis=2).argmin(axis=1)
    start = jnp.where(rng.chance(0.7, params.lanes), best, rng.below(state.leaders, params.lanes))
    melts = rng.chance(MELTING_GENES / state.population[0].shape[1], params.lanes)
    return select(state.population, start), jnp.float32(weights), jnp.float32(jnp.where(melts, MELTED, params.hot))


def _anneal(rng: Rng, state: Archive, decoder: Decoder, params: Params) -> Archive:
    lanes = state.lanes
    length = jnp.ceil(params.round * state.population[0].shape[1] / params.steps)
    current, weights, hot = choose(
        lanes.age == 0, _new_round(rng, state, params), (lanes.current, lanes.weights, lanes.hot)
    )

    def search(hot: Array, starts: Population, seeds: Array, weights: Array, temperature: Array) -> Annealed:
        return anneal_sum(
            decoder,
            starts,
            seeds,
            weights,
            temperature,
            postponing=0,
            steps=params.steps,
            shares=adaptive_anneal.shares_in_round(lanes.age, length, hot, params.cold),
            transfer_rate=params.transfer_rate,
            smoothing=params.smoothing,
            load_weight=0,
            front=state.values,
            finds=max(1, FINDS // params.lanes),
        )

    annealed = shared(search, hot, current, rng.bits(params.lanes), weights, lanes.temperature)
    found = _slowed(decoder, jax.tree.map(lambda genes: genes.reshape(-1, genes.shape[-1]), annealed.found))
    age = jnp.where(lanes.age + 1 < length, lanes.age + 1, 0)
    return state.holding(nsga2.merged(state.ranked, found, decoder.costs(found)))._replace(
        lanes=Lanes(annealed.current, weights, hot, annealed.temperature, age),
        evaluations=jnp.int32(len(found[0])),
        moves=annealed.moves.sum(),
    )


def _shorten(key: Array, state: Archive, decoder: Decoder, params: Params) -> Archive:
    search, plain, settings = _for_makespan(decoder, params)
    after: Tree = search.step(key, state.for_makespan, plain, settings)
    best = select(after.population, after.cost.argmin()[None])
    if plain.name == "active":
        # In the order of their starts, the operations need no gap to keep their places.
        timetable = plain.timetable(best)
        best = best._replace(sequence=plain.job_of[jnp.lexsort((timetable.end, timetable.start))])
    best = _slowed(decoder, _at_each_speed(decoder, best))
    return state.holding(nsga2.merged(state.ranked, best, decoder.costs(best)))._replace(
        for_makespan=after, evaluations=after.evaluations, moves=after.moves
    )


def step(key: Array, state: Archive, decoder: Decoder, params: Params) -> Archive:
    def anneal(state: Archive) -> Archive:
        return _anneal(Rng.of(key), state, decoder, params)

    if state.for_makespan is None:
        state = anneal(state)
    else:
        due = state.generation % 2 == 0
        state = when(due, lambda old: _shorten(key, old, decoder, params), when(~due, anneal, state))
    return state._replace(generation=state.generation + 1)


def start_from(state: Archive, population: Population, cost: Array, decoder: Decoder) -> Archive:
    return state.holding(nsga2.start_from(state.ranked, population, cost, decoder))


def adopt(state: Archive, individual: Population, cost: Array, decoder: Decoder) -> Archive:
    return state.holding(nsga2.adopt(state.ranked, individual, cost, decoder))


PARETO_ANNEAL = Algorithm(
    init,
    step,
    "pareto-anneal",
    Params(),
    static=("lanes",),
    ranges=adaptive_anneal.RANGES | {"round": (1, 1e9), "corner_rate": RATE, "makespan_steps": SOME},
    decoder=adaptive_anneal.DECODERS,
    grain=1,
    sized=sized,
    prepare=prepare,
    head_start=head_start,
    adopt=adopt,
    start_from=start_from,
    searching=adaptive_anneal.searching,
    needs=Need.TIMING,
    platforms=on_cpu_and_gpu,
    functions=False,
    fronts=True,
)
