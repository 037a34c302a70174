"""`tabu`: tabu search in every lane, recombined as a memetic population."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.algorithms import narrowing
from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, on_cpu_and_gpu
from dsched_jax.algorithms.narrowing import GPU_POP, MOST_LANES
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.compiled.jobshop import PASSES, Searched, breed, build, search_tables, tabu_search
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.lanes import in_turns, shared
from dsched_jax.kernels.scalar import NEVER, Dice, choose, row, seeds
from dsched_jax.kernels.selection import assign, join, select

HEAT_EFFORT = 0.25
"""What a heat costs, in generations."""


class Params(NamedTuple):
    lanes: int = 2
    iterations: int = 10_000
    """Of tabu search on each child, once the run is under way."""
    tenure: int = 12
    """Each child draws its own, from this to nearly three times as much."""
    thrift: float = 0.5
    """The weight with which added work counts against a move, at first."""
    learning: float = 0.4
    """How fast that weight follows the values that give better children."""
    transfer_rate: float = 0.7
    """With several factories, the share of children that move or swap a job, in place of a crossover."""
    closeness: float = 0.1
    """Two individuals are too close if less than this share of the operations has another machine or predecessor."""
    heat: float = 0.2
    """With several factories, the mean handicap of a parent against its children, in mean processing times."""
    lifetime: int = 0
    """If above 0, a child competes with its own parent only, and a lineage starts afresh after about this many."""
    growth: int = 40


class Members(NamedTuple):
    individual: Choices
    cost: Array
    spans: Array
    """Each factory's makespan."""
    before: Array
    """Each operation's predecessor on its machine."""
    fresh: Array
    """Whether its place is free for a new individual."""


class MemeticState(NamedTuple):
    population: Choices
    cost: Array
    spans: Array
    before: Array
    fresh: Array
    doublings: Array
    """Of the weight of added work, as learnt so far."""
    generation: Array
    evaluations: Array
    moves: Array

    @property
    def members(self) -> Members:
        return Members(self.population, self.cost, self.spans, self.before, self.fresh)


def sized(shop: Instance, platform: str) -> dict[str, int]:
    """On a CPU a child's search takes some hundredths of a second, and less where splits must be tried."""
    lanes, size = narrowing.default_lanes(platform), shop.operations / shop.factories
    wanted = 40 * size if shop.factories == 1 else np.clip(1200, 12 * size, 36 * size)
    iterations = min(wanted, 18_000_000 / (size + shop.operations / 4))
    if platform == "cpu":
        return {"pop": 16 * lanes, "lanes": lanes, "iterations": max(50, int(iterations))}
    return {"pop": GPU_POP, "lanes": lanes, "iterations": max(50, int(iterations / 10))}


def _lanes(pop: int, params: Params) -> int:
    """Parents come in pairs."""
    return max(2, min(params.lanes, pop) // 2 * 2)


def _as_members(found: Searched) -> Members:
    return Members(
        found.individual, found.spans.max(axis=1), found.spans, found.before, jnp.zeros(len(found.spans), bool)
    )


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> MemeticState:
    """Every individual is built to have even loads; past sixteen to a lane, with fewer passes over the jobs."""
    passes = jnp.where(jnp.arange(pop) < 16 * _lanes(pop, params), PASSES, 2)
    found = in_turns(
        lambda seed, passes: tabu_search(decoder, build(decoder, seed, passes), seed, 0), seeds(key, pop), passes
    )
    return MemeticState(*_as_members(found), jnp.float32(0), jnp.int32(0), jnp.int32(pop), jnp.float32(0))


def searching(state: MemeticState, params: Params) -> Array:
    pop = len(state.cost)
    return narrowing.active_individuals(state.generation, pop, _lanes(pop, params), params.growth)


def _heat(dice: Dice, state: MemeticState, decoder: ActiveDecoder, params: Params) -> MemeticState:
    """The contenders are searched briefly, and then all are ranked. The places of those who drop out become free."""
    pop = len(state.cost)
    lanes = _lanes(pop, params)
    efforts = narrowing.heat_efforts(state.generation, pop, lanes, HEAT_EFFORT * params.iterations, passed_over=-1)
    found = in_turns(
        lambda *part: tabu_search(decoder, *part, tenure=params.tenure, work_weight=params.thrift),
        state.population,
        dice.bits(pop),
        efforts,
    )
    searched = _as_members(found)
    members = choose(searched.cost <= state.cost, searched, state.members)
    members = select(members, jnp.argsort(members.cost, stable=True))
    members = members._replace(fresh=jnp.arange(pop) >= narrowing.contenders(state.generation + 1, pop, lanes))
    evaluations = 2 * (efforts > 0).sum(dtype=jnp.int32)
    return MemeticState(*members, state.doublings, state.generation + 1, evaluations, found.moves.sum())


def _survivors(rivals: Members, handicap: Array, closeness: float) -> tuple[Array, Array]:
    """Of two children and their parents: the best, and the best that is not too close to it. If there is none, the
    second place becomes free. `rivals` holds all children and then all parents; this returns indices and free places.
    """
    lanes = len(handicap)
    family = np.arange(2 * lanes).reshape(2, -1, 2).swapaxes(0, 1).reshape(-1, 4)
    cost = jnp.where(rivals.fresh, NEVER, rivals.cost + jnp.pad(handicap, (lanes, 0)))[family]
    # Among equal makespans, the one whose other factories have more room.
    total = rivals.spans.sum(axis=1)[family]

    def best_of(eligible: Array | bool) -> Array:
        own = jnp.where(eligible, cost, NEVER)
        place = jnp.where(own == own.min(axis=1, keepdims=True), total, 2**31 - 1).argmin(axis=1)
        return family[:, 0] + place % 2 + place // 2 * lanes

    best = best_of(True)
    differs = (rivals.before[family] != rivals.before[best, None]) | (
        rivals.individual.choice[family] != rivals.individual.choice[best, None]
    )
    far = (differs.sum(axis=2) >= jnp.maximum(closeness * differs.shape[2], 1)) & (cost < NEVER)
    alone = ~far.any(axis=1)
    return jnp.stack([best, best_of(far)], axis=1).ravel(), jnp.stack([jnp.zeros_like(alone), alone], axis=1).ravel()


def _learnt(state: MemeticState, cost: Array, learning: float) -> Array:
    """The first child of each pair had twice the weight of added work and the second half; step towards the winners."""
    votes = jnp.sign(cost[1::2] - cost[::2]).sum()
    damping = jnp.sqrt(jnp.float32((jnp.minimum(state.generation, 200) + 1) * (len(cost) // 2)))
    return jnp.clip(state.doublings + votes * learning / damping, -6, 3)


def _generation(dice: Dice, state: MemeticState, decoder: ActiveDecoder, params: Params) -> MemeticState:
    """Pairs of individuals have two children each, which are searched; two of each family of four stay."""
    pop = len(state.cost)
    lanes = _lanes(pop, params)
    lane, who = jnp.arange(lanes), narrowing.drawn(dice, searching(state, params), lanes)
    parents = select(state.members, who)
    # Short searches come first, so that a good schedule is there early.
    iterations = jnp.maximum(1, params.iterations * jnp.minimum(state.generation + 1, 10) // 10)

    def offspring(
        own: Members, mate: Members, breed_seed: Array, search_seed: Array, doublings: Array
    ) -> tuple[Searched, Array]:
        children, handicap = breed(
            decoder,
            own.individual,
            mate.individual,
            breed_seed,
            spans=own.spans,
            parent_is_free=own.fresh,
            mate_is_free=mate.fresh,
            transfer_rate=params.transfer_rate,
            heat=params.heat,
        )
        settings = {"tenure": params.tenure, "work_weight": params.thrift, "doublings": doublings}
        return tabu_search(decoder, children, search_seed, iterations, **settings), handicap

    doublings = state.doublings + jnp.where(lane % 2 == 0, 1, -1)
    mates = select(state.members, who[lane ^ 1])
    found, handicap = shared(offspring, parents, mates, dice.bits(lanes), dice.bits(lanes), doublings)
    young, handicap = _as_members(found), jnp.where(who == state.cost.argmin(), 0, handicap)
    rivals = join(young, parents)
    # With a lifetime, a child competes with its own parent only, and now and then a lineage ends.
    heir = jnp.where(parents.fresh | (young.cost <= parents.cost + handicap), lane, lanes + lane)
    ends = (dice.below(params.lifetime, lanes) == 0) & (rivals.cost[heir] > state.cost.min())
    stays, fresh = choose(
        jnp.asarray(params.lifetime > 0), (heir, ends), _survivors(rivals, handicap, params.closeness)
    )
    kept = jax.tree.map(lambda x: x[:pop], select(rivals, stays)._replace(fresh=fresh))
    return MemeticState(
        *assign(state.members, who[:pop], kept),
        _learnt(state, young.cost, params.learning),
        state.generation + 1,
        jnp.int32(2 * lanes),
        found.moves.sum(),
    )


def step(key: Array, state: MemeticState, decoder: ActiveDecoder, params: Params) -> MemeticState:
    dice, pop = Dice.of(key), len(state.cost)
    return narrowing.heat_or_step(
        state.generation,
        pop,
        _lanes(pop, params),
        lambda state: _heat(dice, state, decoder, params),
        lambda state: _generation(dice, state, decoder, params),
        state,
    )


def adopt(state: MemeticState, individual: Choices, cost: Array, decoder: ActiveDecoder) -> MemeticState:
    """The newcomer takes the place of the worse of the first two, which always take part."""
    place = jnp.where(state.fresh, NEVER, state.cost)[:2].argmax()
    described = tabu_search(decoder, jax.tree.map(lambda x: x[None], individual), jnp.zeros(1, jnp.uint32), 0)
    new = row(_as_members(described), 0)._replace(individual=individual, cost=cost)
    kept = choose(state.fresh[place] | (cost < state.cost[place]), new, row(state.members, place))
    return MemeticState(
        *assign(state.members, place, kept), state.doublings, state.generation, state.evaluations, state.moves
    )


RANGES = {
    "lanes": (2, MOST_LANES),
    "iterations": SOME,
    "growth": SOME,
    "tenure": (0, 10**6),
    "thrift": (0, 16),
    "learning": RATE,
    "transfer_rate": RATE,
    "closeness": RATE,
}
TABU = Algorithm(
    init,
    step,
    "tabu",
    Params(),
    static=("lanes",),
    ranges=RANGES,
    decoder="active",
    families=JOB_SHOPS,
    any_objective=False,
    grain=1,
    sized=sized,
    prepare=search_tables,
    adopt=adopt,
    searching=searching,
    platforms=on_cpu_and_gpu,
)
