"""`tabu`: tabu search in every lane, recombined as a memetic population."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.algorithms import narrowing
from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, on_cpu_and_gpu
from dsched_jax.algorithms.narrowing import MOST_LANES
from dsched_jax.algorithms.starts import best_rule_start, rule_starts
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import NEVER, choose, row
from dsched_jax.kernels.compiled.jobshop import PASSES, Searched, breed, build, describe, search_tables, tabu_search
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.populations import Choices
from dsched_jax.kernels.rng import Rng, seeds, seeds_on_host
from dsched_jax.kernels.selection import assign, select
from dsched_jax.kernels.sharing import in_turns, shared

HEAT_EFFORT = 0.25
"""What a heat costs, in generations."""
GENES_PER_LANE = 320_000
"""A core builds about so many operations in a second, which limits the first population of a large shop."""


class Params(NamedTuple):
    lanes: int = 2
    """Children that are searched in one generation."""
    iterations: int = 10_000
    """Of tabu search on each child, once the run is under way."""
    tenure: int = 12
    """Each child draws its own, from this to nearly three times as much."""
    work_weight: float = 0.5
    """The weight with which added work counts against a move, at first."""
    learning: float = 0.4
    """How fast that weight follows the values that give better children."""
    transfer_rate: float = 0.7
    """With several factories, the share of children that move or swap a job, in place of a crossover."""
    closeness: float = 0.1
    """Two individuals are too close if less than this share of the operations has another machine or predecessor."""
    handicap: float = 0.2
    """With several factories, the mean handicap of a parent against its children, in mean processing times."""
    lifetime: int = 0
    """If above 0, a child competes with its own parent only, and a lineage starts afresh after about this many."""
    growth: int = 40
    """Another `lanes` individuals take part after 1, 4, 9 ... times this many generations."""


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


def _iterations_on_card(shop: Instance) -> float:
    """Those that take a T4 about 0.15 s, by the model. Shorter searches do worse, and a launch cannot be cut short."""
    return 160_000 / (15 + shop.operations / shop.factories / 25) / (1 if shop.is_plain else 2)


def brief_iterations(shop: Instance, platform: str) -> int:
    """A search that takes a core some hundredths of a second, and less where splits must be tried."""
    size = shop.operations / shop.factories
    wanted = 40 * size if shop.factories == 1 else np.clip(1200, 12 * size, 36 * size)
    iterations = min(wanted, 18_000_000 / (size + shop.operations / 4))
    return max(50, int(iterations if platform == "cpu" else min(iterations, _iterations_on_card(shop) / 4)))


def sized(shop: Instance, platform: str) -> dict[str, int]:
    """In one factory a CPU does best with searches of some tenths of a second."""
    lanes, iterations = narrowing.default_lanes(platform, "tabu", shop), brief_iterations(shop, "cpu")
    if platform != "cpu":
        iterations = max(1, int(min(iterations, _iterations_on_card(shop))))
        return {"pop": narrowing.card_pop(lanes), "lanes": lanes, "iterations": iterations}
    if shop.factories == 1:
        iterations = int(min(400 * shop.operations, 120_000_000 / (shop.operations + 500)))
    per_lane = int(np.clip(GENES_PER_LANE // shop.operations, 1, 16))
    return {"pop": per_lane * lanes, "lanes": lanes, "iterations": iterations}


def _lanes(pop: int, params: Params) -> int:
    """Parents come in pairs."""
    return max(2, min(params.lanes, pop) // 2 * 2)


def _as_members(found: Searched) -> Members:
    return Members(
        found.individual, found.spans.max(axis=1), found.spans, found.before, jnp.zeros(len(found.spans), bool)
    )


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> MemeticState:
    """Every individual is built to have even loads; past sixteen to a lane, with fewer passes over the jobs.

    The last is the best of the dispatching rules. The places of those who do not enter the heats become free.
    """
    lanes, rank = _lanes(pop, params), jnp.arange(pop)

    by_rule = row(best_rule_start(decoder), 0)

    def built(seed: Array, passes: Array, is_last: Array) -> Searched:
        return describe(decoder, choose(is_last, by_rule, build(decoder, seed, passes)))

    passes = jnp.where(rank % -(-pop // (16 * lanes)) == 0, PASSES, 2)
    members = _as_members(shared(built, seeds(key, pop), passes, rank == pop - 1))
    members = narrowing.ranked(members, members.cost)._replace(fresh=rank >= narrowing.entrants(pop, lanes))
    return MemeticState(*members, jnp.float32(0), jnp.int32(0), jnp.int32(pop), jnp.float32(0))


def searching(state: MemeticState, params: Params) -> Array:
    pop = len(state.cost)
    return narrowing.active_individuals(state.generation, pop, _lanes(pop, params), params.growth)


def _heat(rng: Rng, state: MemeticState, decoder: ActiveDecoder, params: Params) -> MemeticState:
    """The contenders are searched briefly, and the entrants ranked again. Those who drop out free their places."""
    pop = len(state.cost)
    lanes = _lanes(pop, params)
    efforts = narrowing.heat_efforts(state.generation, pop, lanes, HEAT_EFFORT * params.iterations, passed_over=-1)
    entrants = select(state.members, slice(len(efforts)))
    found = in_turns(
        lambda *part: tabu_search(decoder, *part, tenure=params.tenure, work_weight=params.work_weight),
        entrants.individual,
        rng.bits(len(efforts)),
        efforts,
    )
    searched = _as_members(found)
    entrants = choose(searched.cost <= entrants.cost, searched, entrants)
    out = jnp.arange(len(efforts)) >= narrowing.contenders(state.generation + 1, pop, lanes)
    members = assign(state.members, slice(len(efforts)), narrowing.ranked(entrants, entrants.cost)._replace(fresh=out))
    evaluations = 2 * (efforts > 0).sum(dtype=jnp.int32)
    return MemeticState(*members, state.doublings, state.generation + 1, evaluations, found.moves.sum())


def _survivors(children: Members, parents: Members, handicap: Array, closeness: float) -> tuple[Array, Array]:
    """Which children and which parents stay: of each family of four the best, and the best not too close to it."""

    def by_family(of_children: Array, of_parents: Array) -> Array:
        return jnp.concatenate([x.reshape(-1, 2, *x.shape[1:]) for x in (of_children, of_parents)], axis=1)

    family = jax.tree.map(by_family, children, parents._replace(cost=parents.cost + handicap))

    def best_of(eligible: Array) -> Array:
        cost = jnp.where(eligible, family.cost, 2**31 - 1)
        # Among equal makespans, the one whose other factories have more room.
        return jnp.where(cost == cost.min(axis=1, keepdims=True), family.spans.sum(axis=2), 2**31 - 1).argmin(axis=1)

    def differs(genes: Array) -> Array:
        return genes != jnp.take_along_axis(genes, best[:, None, None], axis=1, mode="promise_in_bounds")

    best, member = best_of(~family.fresh), jnp.arange(4)
    distance = (differs(family.before) | differs(family.individual.choice)).sum(axis=2)
    far = (distance >= jnp.maximum(closeness * family.before.shape[2], 1)) & ~family.fresh
    stays = (member == best[:, None]) | (far & (member == best_of(far)[:, None]))
    return stays[:, :2].ravel(), stays[:, 2:].ravel()


def _learnt(state: MemeticState, cost: Array, learning: float) -> Array:
    """The first child of each pair had twice the weight of added work and the second half; step towards the winners."""
    votes = jnp.sign(cost[1::2] - cost[::2]).sum()
    damping = jnp.sqrt(jnp.float32((jnp.minimum(state.generation, 200) + 1) * (len(cost) // 2)))
    return jnp.clip(state.doublings + votes * learning / damping, -6, 3)


def _winners(rng: Rng, state: MemeticState, who: Array, active: Array) -> Array:
    """Who breeds for each of these places.

    Thousands of lanes have time for few generations, too few for good genes to spread from family to family. So from
    64 lanes on, the winner of a tournament breeds in the holder's stead.
    """
    rivals = len(who).bit_length() - 6
    if rivals <= 0:
        return who
    entrants = jnp.concatenate([who[None], rng.below(active, rivals * len(who)).reshape(rivals, -1)])
    best = jnp.where(state.fresh, NEVER, state.cost)[entrants].argmin(axis=0)
    return jnp.where(state.fresh[who], who, entrants[best, jnp.arange(len(who))])


def _offspring(
    rng: Rng, state: MemeticState, decoder: ActiveDecoder, params: Params, who: Array
) -> tuple[Searched, Array]:
    """A searched child of each of these individuals and its neighbour in the list, and each one's handicap."""
    # Short searches come first, so that a good schedule is there early.
    iterations = jnp.maximum(1, params.iterations * jnp.minimum(state.generation + 1, 20) // 20)
    breed_seed, search_seed = rng.bits(), rng.bits()

    def of_lanes(lane: Array) -> tuple[Searched, Array]:
        own, mate = select(state.members, who[lane]), select(state.members, who[lane ^ 1])
        children, handicap = breed(
            decoder,
            own.individual,
            mate.individual,
            breed_seed + jnp.uint32(lane),
            spans=own.spans,
            parent_is_free=own.fresh,
            mate_is_free=mate.fresh,
            transfer_rate=params.transfer_rate,
            handicap=params.handicap,
        )
        doublings = state.doublings + jnp.where(lane % 2 == 0, 1, -1)
        seed = search_seed + jnp.uint32(lane)
        found = tabu_search(
            decoder,
            children,
            seed,
            iterations,
            tenure=params.tenure,
            work_weight=params.work_weight,
            doublings=doublings,
        )
        return found, handicap

    return shared(of_lanes, jnp.arange(len(who)))


def _generation(rng: Rng, state: MemeticState, decoder: ActiveDecoder, params: Params) -> MemeticState:
    """Pairs of individuals have two children each, which are searched; up to two of each family of four stay."""
    pop = len(state.cost)
    lanes = _lanes(pop, params)
    active = searching(state, params)
    who, mate = narrowing.drawn(rng, active, lanes), np.arange(lanes) ^ 1
    found, handicap = _offspring(rng, state, decoder, params, _winners(rng, state, who, active))
    children, parents = _as_members(found), select(state.members, who)
    handicap = jnp.where(who == state.cost.argmin(), 0, handicap)

    # A population of one has no room for a second survivor.
    child_stays, parent_stays = _survivors(children, parents, handicap, params.closeness if pop > 1 else 2)
    fresh = ~parent_stays & ~child_stays & ~(child_stays & parent_stays)[mate]
    # With a lifetime, a child competes with its own parent only, and now and then a lineage ends.
    wins = parents.fresh | (children.cost <= parents.cost + handicap)
    ends = (rng.below(params.lifetime, lanes) == 0) & (jnp.where(wins, children.cost, parents.cost) > state.cost.min())
    child_stays, parent_stays, fresh = choose(
        jnp.asarray((params.lifetime > 0) & (pop > 1)), (wins, ~wins, ends), (child_stays, parent_stays, fresh)
    )

    # A child takes its parent's place, or the mate's if the parent stays. Past the end, it is dropped.
    place = jnp.where(child_stays, jnp.where(parent_stays, who[mate], who), pop)
    members = assign(state.members, place, children)
    return MemeticState(
        *members._replace(fresh=state.fresh.at[who].set(fresh & (pop > 1))),
        _learnt(state, children.cost, params.learning),
        state.generation + 1,
        jnp.int32(2 * lanes),
        found.moves.sum(),
    )


def step(key: Array, state: MemeticState, decoder: ActiveDecoder, params: Params) -> MemeticState:
    rng, pop = Rng.of(key), len(state.cost)
    return narrowing.heat_or_step(
        state.generation,
        pop,
        _lanes(pop, params),
        lambda state: _heat(rng, state, decoder, params),
        lambda state: _generation(rng, state, decoder, params),
        state,
    )


def adopt(state: MemeticState, individual: Choices, cost: Array, decoder: ActiveDecoder) -> MemeticState:
    """The newcomer takes the place of the worse of the first two, which always take part."""
    place = jnp.where(state.fresh, NEVER, state.cost)[:2].argmax()
    described = describe(decoder, jax.tree.map(lambda x: x[None], individual))
    new = row(_as_members(described), 0)._replace(individual=individual, cost=cost)
    kept = choose(state.fresh[place] | (cost < state.cost[place]), new, row(state.members, place))
    population, cost, spans, before, fresh = assign(state.members, place, kept)
    return state._replace(population=population, cost=cost, spans=spans, before=before, fresh=fresh)


def start_from(state: MemeticState, population: Choices, cost: Array, decoder: ActiveDecoder) -> MemeticState:
    """The given individuals take the places of the worst, and all are ranked again. The free places stay the last."""
    described = _as_members(describe(decoder, population))
    members = assign(state.members, slice(-len(cost), None), described._replace(individual=population, cost=cost))
    population, cost, spans, before, _ = narrowing.ranked(members, members.cost)
    return state._replace(population=population, cost=cost, spans=spans, before=before)


def head_start(decoder: ActiveDecoder, params: Params, seed: int) -> Iterator[Choices]:
    """One individual, searched again and again for some thousandths of a second."""
    iterations, built = max(10, 1_000_000 // (decoder.operations + 100)), build(decoder, seeds_on_host(seed, 0), PASSES)
    starts = describe(decoder, jax.tree.map(lambda *parts: np.concatenate(parts), built, rule_starts(decoder)))
    best = select(starts.individual, starts.spans.max(axis=1).argmin()[None])
    for turn in itertools.count(1):
        found = tabu_search(
            decoder,
            best,
            seeds_on_host(seed, turn),
            iterations,
            tenure=2 * params.tenure,
            work_weight=params.work_weight,
        )
        best = found.individual
        yield best


RANGES = {
    "lanes": (2, MOST_LANES),
    "iterations": SOME,
    "growth": SOME,
    "tenure": (0, 10**6),
    "work_weight": (0, 16),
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
    needs=Need.PATHS,
    grain=1,
    sized=sized,
    prepare=search_tables,
    adopt=adopt,
    start_from=start_from,
    searching=searching,
    head_start=head_start,
    platforms=on_cpu_and_gpu,
)
