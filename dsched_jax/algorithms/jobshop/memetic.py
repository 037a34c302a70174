"""`tabu`: tabu search in every lane, recombined as a memetic population."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm
from dsched_jax.algorithms.crew import crew_size, default_lanes, drawn
from dsched_jax.kernels import genes
from dsched_jax.kernels.jobshop import assignment
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.jobshop.graph import Nodes, nodes_of
from dsched_jax.kernels.jobshop.tabu import Settings, moves_per_iteration, tabu_search
from dsched_jax.kernels.lanes import each
from dsched_jax.kernels.scalar import NEVER, Dice, choose, row, take
from dsched_jax.kernels.selection import assign, select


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
    """If above 0, a child competes with its own parent only, and a line starts afresh after about this many."""
    growth: int = 40


class Tables(NamedTuple):
    nodes: Nodes
    loads: assignment.Loads
    beam: Any = None


class Member(NamedTuple):
    individual: Choices
    cost: Array
    spans: Array
    before: Array
    """Each operation's predecessor on its machine."""
    fresh: Array
    """Whether its place is free for a new individual."""


class Colony(NamedTuple):
    population: Choices
    cost: Array
    spans: Array
    before: Array
    fresh: Array
    doublings: Array
    """Of `thrift`, as learnt so far."""
    generation: Any
    evaluations: Any
    moves: Any


def prepare(shop: Any) -> Tables:
    return Tables(nodes_of(shop, np.asarray(ActiveDecoder.build(shop).option_time)), assignment.loads_of(shop))


def sized(shop: Any, platform: str) -> dict[str, Any]:
    """A child's search takes about a tenth of a second, and less where splits over factories must be tried."""
    lanes, size = default_lanes(platform), shop.operations / shop.factories
    wanted = 40 * size if shop.factories == 1 else np.clip(1200, 12 * size, 36 * size)
    iterations = min(wanted, 6_000_000 / (size + shop.operations / 4))
    return {
        "pop": 16 * lanes if platform == "cpu" else 4 * lanes,
        "lanes": lanes,
        "iterations": max(50, int(iterations / (1 if platform == "cpu" else 100))),
    }


def _decoded(decoder: ActiveDecoder, population: Choices) -> tuple[Array, Array]:
    """The operations by start time, and each factory's makespan."""
    placed = each(decoder.place, population)
    operations = lax.sort((placed.end - placed.time, placed.end, placed.operation), num_keys=3)[2]
    here = placed.machine[:, None] // decoder.machines == jnp.arange(decoder.factories)[:, None]
    return operations, jnp.where(here, placed.end[:, None], 0).max(axis=2)


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> Colony:
    """Places for `pop` individuals, all free. Until one is taken it holds a copy of one random individual."""
    one = decoder.sample(key, 1)
    spans = _decoded(decoder, one)[1]
    population, spans = select((one, spans), jnp.zeros(pop, jnp.int32))
    everyone = Member(population, spans.max(axis=1), spans, jnp.zeros_like(population.choice), jnp.ones(pop, bool))
    return Colony(*everyone, jnp.float32(0), 0, 1, 0.0)


def _child(dice: Dice, decoder: ActiveDecoder, params: Params, own: Member, mate: Member) -> Choices:
    """A new individual for a free place; else a job transfer, or POX with the jobs that both have in one factory."""
    mother, father, tables = own.individual, mate.individual, decoder.tables.loads
    transfers = dice.chance(params.transfer_rate * (decoder.factories > 1))
    kept = dice.chance(0.5, decoder.jobs) | (mother.factory != father.factory) | transfers | mate.fresh
    sequence = lax.cond(
        own.fresh,
        lambda: assignment.in_levels(dice, tables),
        lambda: genes.pox(mother.sequence, father.sequence, kept, 1),
    )
    factory = jnp.where(own.fresh, decoder.draw_factories(dice), mother.factory)
    child = Choices(sequence, factory, jnp.where(take(kept, decoder.job_of), mother.choice, father.choice))
    moved = (
        assignment.transfer(dice, decoder, tables, factory, own.spans) if decoder.factories > 1 else (factory, factory)
    )
    return assignment.rebalanced(dice, decoder, tables, child, *moved, 2 * transfers, own.fresh)


def _survivors(family: Member, handicap: Array, closeness: Any) -> Member:
    """Of two children and their parents: the best, and the best that is not too close to it, or else a free place."""
    cost = jnp.where(family.fresh, NEVER, family.cost + handicap)
    # Among equal makespans, the one whose other factories have more room.
    order = jnp.lexsort((family.spans.sum(axis=1), cost))
    best = select(family, order[0])
    differs = (family.before != best.before) | (family.individual.choice != best.individual.choice)
    far = (differs.sum(axis=1) >= jnp.maximum(closeness * differs.shape[1], 1)) & ~family.fresh
    pair = select(family, jnp.stack([order[0], order[far[order].argmax()]]))
    return pair._replace(fresh=jnp.stack([False, ~far.any()]))


def _learnt(state: Colony, cost: Array, learning: Any) -> Array:
    """The first child of each pair had twice the thrift and the second half of it; step towards the winners."""
    votes = jnp.sign(cost[1::2] - cost[::2]).sum() / (len(cost) // 2) ** 0.5
    return jnp.clip(state.doublings + votes * learning / jnp.sqrt(jnp.minimum(state.generation, 200) + 1.0), -6, 3)


def step(key: Array, state: Colony, decoder: ActiveDecoder, params: Params) -> Colony:
    """Pairs of individuals have two children each, which are searched; two of each family of four stay."""
    dice, pop = Dice.of(key), len(state.cost)
    lanes = max(2, min(params.lanes, pop) // 2 * 2)
    who = drawn(dice, crew_size(state.generation, lanes, pop, params.growth), lanes)
    everyone = Member(*state[:5])
    parents = select(everyone, who)
    children = each(
        lambda seed, *pair: _child(Dice(seed), decoder, params, *pair),
        dice.bits(lanes),
        parents,
        select(parents, jnp.arange(lanes) ^ 1),
    )
    # Short searches come first, so that a good schedule is there early.
    iterations = jnp.maximum(1, params.iterations * jnp.minimum(0.1 * (state.generation + 1), 1)).astype(jnp.int32)

    thrifts = params.thrift * 2**state.doublings * jnp.tile(jnp.array([2, 0.5]), lanes // 2)

    def search(seed: Array, child: Choices, operations: Array, thrift: Array) -> tuple[Choices, Array]:
        roll = Dice(seed)
        tenure = params.tenure * 2 ** (1.5 * roll.uniform())
        settings = Settings(iterations, jnp.int32(tenure), jnp.int32(16 * thrift + roll.uniform()))
        return tabu_search(roll, decoder, decoder.tables.nodes, child, operations, settings)

    operations = _decoded(decoder, children)[0]
    factories = jnp.take_along_axis(children.factory, decoder.job_of[operations], axis=1)
    operations = lax.sort((factories, operations), is_stable=True, num_keys=1)[1]
    children, before = each(search, dice.bits(lanes), children, operations, thrifts)
    operations, spans = _decoded(decoder, children)
    young = Member(
        children._replace(sequence=decoder.job_of[operations]), spans.max(axis=1), spans, before, jnp.zeros(lanes, bool)
    )
    families = jax.tree.map(
        lambda a, b: jnp.concatenate([x.reshape(-1, 2, *x.shape[1:]) for x in (a, b)], axis=1), young, parents
    )
    # A transfer changes nearly every predecessor, so closeness cannot keep splits from getting stuck; chance must.
    unit = decoder.tables.loads.bound * decoder.factories * decoder.machines / decoder.operations
    handicap = (-jnp.log(1 - dice.uniform(lanes)) * params.heat * unit * (decoder.factories > 1)).astype(jnp.int32)
    handicap = jnp.pad(jnp.where(who == state.cost.argmin(), 0, handicap).reshape(-1, 2), ((0, 0), (2, 0)))
    kept = jax.vmap(_survivors, (0, 0, None))(families, handicap, params.closeness)
    kept = jax.tree.map(lambda x: x.reshape(lanes, *x.shape[2:]), kept)
    heirs = choose(parents.fresh | (young.cost <= parents.cost + handicap[:, 2:].ravel()), young, parents)
    ends = (dice.below(params.lifetime, lanes) == 0) & (heirs.cost > state.cost.min())
    kept = select(choose(jnp.asarray(params.lifetime > 0), heirs._replace(fresh=ends), kept), slice(pop))
    moves = jnp.float32(iterations) * lanes * moves_per_iteration(decoder)
    doublings = _learnt(state, young.cost, params.learning)
    return Colony._make((*assign(everyone, who[:pop], kept), doublings, state.generation + 1, 2 * lanes, moves))


def adopt(state: Colony, individual: Choices, cost: Array, decoder: ActiveDecoder) -> Colony:
    """The newcomer takes the place of the worse of the first two, which always take part."""
    everyone, place = Member(*state[:5]), jnp.where(state.fresh, NEVER, state.cost)[:2].argmax()
    spans = _decoded(decoder, jax.tree.map(lambda x: x[None], individual))[1][0]
    new = Member(individual, cost, spans, jnp.zeros_like(individual.choice), jnp.bool_(False))
    kept = choose(state.fresh[place] | (cost < state.cost[place]), new, row(everyone, place))
    return Colony(*assign(everyone, place, kept), *state[5:])


RANGES = {
    "lanes": (2, 65_536),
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
    prepare=prepare,
    adopt=adopt,
)
