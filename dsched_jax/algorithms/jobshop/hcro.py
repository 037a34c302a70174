"""HCRO, the hybrid chemical reaction optimisation of Li 2022. A molecule's potential energy is its makespan."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, annealed, share_of
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.jobshop import reactions
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Sequences
from dsched_jax.kernels.jobshop.reactions import DECOMPOSITION, INTERMOLECULAR, ON_WALL, SYNTHESIS
from dsched_jax.kernels.lanes import each
from dsched_jax.kernels.scalar import Dice, choose, row
from dsched_jax.kernels.selection import assign, elite, select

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


class Container(NamedTuple):
    population: Sequences
    cost: Array
    kinetic: Array
    temperature: Any
    lowest: Array
    stalled: Any
    """Generations since the last new best, or the last decomposition."""
    evaluations: Any


def mean_times(shop: JobShop) -> np.ndarray:
    """`[job, factory]`: the sum of each operation's mean time over its eligible machines (Table 3)."""
    means = shop.times.clip(0).sum(axis=2) / (shop.times >= 0).sum(axis=2).clip(1)
    return np.where(shop.allowed, np.add.reduceat(means, shop.first, axis=1).T, np.inf)


def preferred_factories(shop: Any) -> np.ndarray:
    means = mean_times(shop)
    return np.isclose(means, means.min(axis=1, keepdims=True), rtol=1e-12)


def init(key: Array, decoder: JobShopDecoder, pop: int, params: Params) -> Container:
    random_key, rule_key = jax.random.split(key)
    population = decoder.sample(random_key, pop)
    if params.rules and pop > 1:
        population = assign(
            population, slice(pop // 2), reactions.by_rules(rule_key, decoder, decoder.tables, pop // 2)
        )
    cost = decoder.makespan(population)
    return Container(population, cost, jnp.full(pop, params.initial_ke), params.initial_temperature, cost.min(), 0, pop)


def _collide(dice: Dice, state: Container, decoder: JobShopDecoder, params: Params, who: Array) -> Container:
    """The molecules `who` react, each alone or with its neighbour in that list."""
    at = jnp.arange(len(who))
    mate = jnp.minimum(at ^ 1, len(who) - 1)
    cost, kinetic = state.cost[who], state.kinetic[who]
    paired = (mate != at) & dice.chance(params.mole_coll, len(who))[at // 2]
    slow, stuck = jnp.maximum(kinetic, kinetic[mate]) <= params.b, state.stalled >= params.a
    kind = jnp.select([paired & slow, paired, stuck], [SYNTHESIS, INTERMOLECULAR, DECOMPOSITION], ON_WALL)
    leader = jnp.where(paired, at & ~1, at)

    def products(trip: Array, earlier: tuple[Sequences, Array, Array]) -> tuple[Sequences, Array, Array]:
        def product(seed: Array, own: Array, partner: Array, kind: Array) -> Sequences:
            return reactions.react(
                Dice(seed), decoder, row(state.population, own), row(state.population, partner), kind
            )

        made = each(product, dice.at(trip).bits(len(who))[leader], who, who[mate], kind)
        return made, decoder.makespan(made), earlier[1]

    # Decomposition takes a second round. Both its parts are random shifts, so keeping the last is keeping either.
    molecules = select(state.population, who)
    made, new, sibling = lax.fori_loop(0, 1 + stuck, products, (molecules, cost, cost))
    other = jnp.where(paired, new[mate], sibling)
    two = (kind == DECOMPOSITION) | (kind == INTERMOLECULAR)
    worsening = jnp.maximum(new, two * other) - jnp.maximum(cost, paired * cost[mate])
    hot = params.annealing & (state.temperature > params.final_temperature)
    lucky = annealed(dice.uniform(len(who))[leader], worsening, state.temperature)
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


def _refine(key: Array, state: Container, decoder: JobShopDecoder, params: Params, who: Array) -> Container:
    before = select((state.population, state.cost), who)
    refined = reactions.refine_critical_factory(key, decoder, before[0], params.p)
    cost = decoder.makespan(refined)
    population, cost = assign((state.population, state.cost), who, choose(cost < before[1], (refined, cost), before))
    return state._replace(population=population, cost=cost, evaluations=state.evaluations + 2 * len(who))


def step(key: Array, state: Container, decoder: JobShopDecoder, params: Params) -> Container:
    """The elites rest while all others react; then the best are refined and the temperature falls."""
    dice, pop = Dice.of(key), len(state.cost)
    elites = share_of(pop, params.elite_share)
    state = state._replace(evaluations=0)
    if pop > elites:
        others = elite(state.cost, pop)[elites:][jnp.argsort(dice.bits(pop - elites))]
        state = _collide(dice, state, decoder, params, others)
    if params.refinement:
        state = _refine(jax.random.fold_in(key, 1), state, decoder, params, elite(state.cost, elites))
    return state._replace(
        temperature=state.temperature * params.cooling,
        lowest=jnp.minimum(state.lowest, state.cost.min()),
        stalled=jnp.where(state.cost.min() < state.lowest, 0, state.stalled + 1),
    )


HCRO = Algorithm(
    init,
    step,
    "hcro",
    Params(),
    static=("elite_share", "rules", "refinement"),
    ranges={"mole_coll": RATE, "p": RATE, "cooling": RATE, "elite_share": RATE, "a": SOME},
    decoder="workload",
    families=JOB_SHOPS,
    pop=150,
    any_objective=False,
    grain=256,
    prepare=preferred_factories,
)
