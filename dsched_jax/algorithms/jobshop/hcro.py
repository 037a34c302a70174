"""HCRO, the hybrid chemical reaction optimisation of Li 2022. A molecule's potential energy is its makespan."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, Value, annealed, share_of
from dsched_jax.errors import unknown
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.arrays import choose, repeat
from dsched_jax.kernels.jobshop import reactions
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.reactions import DECOMPOSITION, INTERMOLECULAR, ON_WALL, SYNTHESIS
from dsched_jax.kernels.populations import Sequences
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import assign, elite, select
from dsched_jax.kernels.sharing import shared

DECODERS = ("earliest", "workload")
# Equations 13 and 14 double the energy at every collision; this keeps it finite.
MOST_KINETIC = 1e30


class Params(NamedTuple):
    mole_coll: float = 0.2
    initial_ke: float = 500.0
    a: int = 40
    p: float = 0.7
    b: float = 20.0
    initial_temperature: float = 1000.0
    final_temperature: float = 1e-8
    cooling: float = 0.97
    elite_share: float = 0.2
    rules: bool = True
    annealing: bool = True
    refinement: bool = True
    decoder: str = "earliest"
    """How the paper's "lowest workload" is read: `earliest` as the machine's end, `workload` as its summed times."""


class Container(NamedTuple):
    population: Sequences
    cost: Array
    kinetic: Array
    temperature: Array
    lowest: Array
    stalled: Array
    """Generations since the last new best, or the last decomposition."""
    evaluations: ArrayLike


def mean_times(shop: JobShop) -> np.ndarray:
    """`[job, factory]`: the sum of each operation's mean time over its eligible machines (Table 3)."""
    means = shop.times.clip(0).sum(axis=2) / (shop.times >= 0).sum(axis=2).clip(1)
    return np.where(shop.allowed, np.add.reduceat(means, shop.first, axis=1).T, np.inf)


def preferred_factories(shop: JobShop) -> np.ndarray:
    means = mean_times(shop)
    return np.isclose(means, means.min(axis=1, keepdims=True), rtol=1e-12)


def init(key: Array, decoder: JobShopDecoder, pop: int, params: Params) -> Container:
    rng = Rng.of(key)
    population = decoder.draw(Rng(rng.bits(pop)))
    if params.rules and pop > 1:
        ruled = reactions.by_rules(Rng(rng.bits(pop // 2)), decoder, decoder.tables)
        population = assign(population, slice(pop // 2), ruled)
    cost, kinetic = decoder.makespan(population), jnp.full(pop, params.initial_ke, jnp.float32)
    return Container(population, cost, kinetic, jnp.float32(params.initial_temperature), cost.min(), jnp.int32(0), pop)


def _collide(rng: Rng, state: Container, decoder: JobShopDecoder, params: Params, who: Array) -> Container:
    """The molecules `who` react, each alone or with its neighbour in that list."""
    at = jnp.arange(len(who))
    mate = jnp.minimum(at ^ 1, len(who) - 1)
    cost, kinetic = state.cost[who], state.kinetic[who]
    paired = (mate != at) & rng.chance(params.mole_coll, len(who))[at // 2]
    slow, stuck = jnp.maximum(kinetic, kinetic[mate]) <= params.b, state.stalled >= params.a
    kind = jnp.select([paired & slow, paired, stuck], [SYNTHESIS, INTERMOLECULAR, DECOMPOSITION], ON_WALL)
    leader = jnp.where(paired, at & ~1, at)

    def products(seeds: Array, own: Array, partner: Array, kind: Array) -> tuple[Sequences, Array]:
        pairs = select(state.population, own), select(state.population, partner)
        made = reactions.react(Rng(seeds), decoder, *pairs, kind)
        return made, decoder.makespan(made)

    def one_round(trip: Array, earlier: tuple[Sequences, Array, Array]) -> tuple[Sequences, Array, Array]:
        return *shared(products, rng.at(trip).bits(len(who))[leader], who, who[mate], kind), earlier[1]

    # Decomposition takes a second round. Both its parts are random shifts, so keeping the last is keeping either.
    molecules = select(state.population, who)
    made, new, sibling = repeat(1 + stuck, one_round, (molecules, cost, cost))
    other = jnp.where(paired, new[mate], sibling)
    two = (kind == DECOMPOSITION) | (kind == INTERMOLECULAR)
    worsening = jnp.maximum(new, two * other) - jnp.maximum(cost, paired * cost[mate])
    hot = params.annealing & (state.temperature > params.final_temperature)
    lucky = annealed(rng.uniform(len(who))[leader], worsening, state.temperature)
    accepted = ((worsening < 0) | (hot & lucky)) & ((kind != SYNTHESIS) | (at == leader))
    energy = kinetic + paired * kinetic[mate] + (cost - new + paired * cost[mate] - two * other)
    before = molecules, cost, kinetic
    after = choose(accepted, (made, new, jnp.clip(energy, -MOST_KINETIC, MOST_KINETIC)), before)
    population, cost, kinetic = assign((state.population, state.cost, state.kinetic), who, after)
    return state._replace(
        population=population,
        cost=cost,
        kinetic=kinetic,
        stalled=state.stalled * ~stuck,
        evaluations=len(who) * (1 + stuck),
    )


def _refine(rng: Rng, state: Container, decoder: JobShopDecoder, params: Params, who: Array) -> Container:
    def refinements(seeds: Array, molecules: Sequences) -> tuple[Sequences, Array]:
        made = reactions.refine(Rng(seeds), decoder, molecules, params.p)
        return made, decoder.makespan(made)

    before = select((state.population, state.cost), who)
    refined, cost = shared(refinements, rng.bits(len(who)), before[0])
    population, cost = assign((state.population, state.cost), who, choose(cost < before[1], (refined, cost), before))
    return state._replace(population=population, cost=cost, evaluations=state.evaluations + 2 * len(who))


def step(key: Array, state: Container, decoder: JobShopDecoder, params: Params) -> Container:
    """The elites rest while all others react; then the best are refined and the temperature falls."""
    rng, pop = Rng.of(key), len(state.cost)
    elites = share_of(pop, params.elite_share)
    state = state._replace(evaluations=0)
    if pop > elites:
        others = elite(state.cost, pop)[elites:][jnp.argsort(rng.bits(pop - elites))]
        state = _collide(rng, state, decoder, params, others)
    if params.refinement:
        state = _refine(rng, state, decoder, params, elite(state.cost, elites))
    return state._replace(
        temperature=state.temperature * params.cooling,
        lowest=jnp.minimum(state.lowest, state.cost.min()),
        stalled=jnp.where(state.cost.min() < state.lowest, 0, state.stalled + 1),
    )


def decoder_name(params: Mapping[str, Value]) -> str:
    if params["decoder"] not in DECODERS:
        raise unknown("decoder for hcro", str(params["decoder"]), DECODERS)
    return str(params["decoder"])


HCRO = Algorithm(
    init,
    step,
    "hcro",
    Params(),
    static=("elite_share", "rules", "refinement"),
    ranges={"mole_coll": RATE, "p": RATE, "cooling": RATE, "elite_share": RATE, "a": SOME},
    decoder=decoder_name,
    families=JOB_SHOPS,
    pop=150,
    any_objective=False,
    grain=512,
    prepare=preferred_factories,
)
