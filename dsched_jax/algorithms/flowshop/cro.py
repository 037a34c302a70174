"""The chemical reaction optimisation of Bargaoui 2017. A molecule's potential energy is its makespan."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.algorithms.base import FLOW_SHOPS, RATE, Algorithm
from dsched_jax.algorithms.flowshop import neh
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.flowshop.reactions import INTERMOLECULAR, LEFT_PART, ON_WALL, RIGHT_PART, SYNTHESIS, react
from dsched_jax.kernels.lanes import each
from dsched_jax.kernels.scalar import NEVER, Dice, choose, get, seeds
from dsched_jax.kernels.selection import select

IDLE = -1


class Params(NamedTuple):
    mole_coll: float = 0.5
    initial_ke: float = 8.0
    ke_loss_rate: float = 0.2
    alpha: int = 200
    beta: float = 4.0
    buffer: float = 0.0
    room: int = 2
    """The container holds this many times the first population."""


class Container(NamedTuple):
    population: Orders
    cost: Array
    """NEVER for an empty place."""
    kinetic: Array
    lowest: Array
    """The least cost that each molecule has had."""
    stalled: Any
    """Hits since then."""
    buffer: Any
    evaluations: Any
    moves: Any


def total_energy(state: Container) -> Array:
    return jnp.where(state.cost < NEVER, state.cost + state.kinetic, 0).sum() + state.buffer


def init(key: Array, shop: PermutationDecoder, pop: int, params: Params) -> Container:
    built = neh.init(key, shop, pop, None)
    # Molecules and empty places alternate, so that every device gets its share of the work.
    place = jnp.arange(pop * params.room)
    alive = place % params.room == 0
    cost = jnp.where(alive, built.cost[place // params.room], NEVER)
    population = select(built.population, place // params.room)
    return Container(
        population, cost, alive * params.initial_ke, cost, jnp.zeros_like(cost), params.buffer, pop, built.moves
    )


def _choose_reactions(key: Array, state: Container, params: Params) -> tuple[Array, Array, Array]:
    """Each place's reaction, its partner, and whether it leads the pair.

    The second part of a decomposition is made in an empty place, whose partner is the molecule that splits.
    """
    order_key, pair_key = jax.random.split(key)
    alive, place = state.cost < NEVER, jnp.arange(len(state.cost))
    order = jnp.argsort(jnp.where(alive, jax.random.uniform(order_key, alive.shape), 2))
    rank = jnp.zeros_like(place).at[order].set(place)
    partner = order[jnp.minimum(rank ^ 1, len(place) - 1)]
    # A pair that does not collide makes two reactions, so this rate makes `mole_coll` the share of all reactions.
    meets = jax.random.uniform(pair_key, alive.shape)[rank // 2] < 2 * params.mole_coll / (1 + params.mole_coll)
    paired = alive & ((rank ^ 1) < alive.sum()) & meets
    merges = paired & (jnp.maximum(state.kinetic, state.kinetic[partner]) <= params.beta)
    splits = alive & ~paired & (state.stalled > params.alpha)
    spare = alive.sum() + jnp.cumsum(splits) - 1
    splits &= spare < len(place)
    spare = jnp.where(splits, order[jnp.minimum(spare, len(place) - 1)], len(place))
    kind = jnp.select([~alive, merges, paired, splits], [IDLE, SYNTHESIS, INTERMOLECULAR, LEFT_PART], ON_WALL)
    partner = jnp.where(paired, partner, jnp.where(splits, spare, place)).at[spare].set(place, mode="drop")
    return kind.at[spare].set(RIGHT_PART, mode="drop"), partner, jnp.where(paired, rank % 2 == 0, alive)


def _draw_on_buffer(buffer: Array, wanted: Array, shortfall: Array, shares: Array) -> tuple[Array, Array, Array]:
    """Equations 8 to 11, for one decomposition after another: the buffer, who is served, and the kinetic energies."""

    def serve(buffer: Array, request: tuple[Array, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        wanted, shortfall, shares = request
        served = wanted & (buffer >= shortfall)
        energies = (buffer - shortfall) * shares / jnp.maximum(shares.sum(), 1)
        return jnp.where(served, jnp.maximum(buffer - shortfall - energies.sum(), 0), buffer), (served, energies)

    buffer, (served, energies) = lax.cond(
        wanted.any(),
        lambda: lax.scan(serve, buffer, (wanted, shortfall, shares)),
        lambda: (buffer, (wanted, jnp.zeros_like(shares))),
    )
    return buffer, served, energies


def step(key: Array, state: Container, shop: PermutationDecoder, params: Params) -> Container:
    """Every molecule reacts once, alone or with a random partner, and changes if the energy suffices."""
    choose_key, react_key, share_key = jax.random.split(key, 3)
    kind, partner, leads = _choose_reactions(choose_key, state, params)
    place = jnp.arange(len(kind))
    leader = jnp.where(leads, place, partner)
    source = jnp.where(kind == RIGHT_PART, partner, place)
    merged_away = (kind == SYNTHESIS) & ~leads

    def product(seed: Array, source: Array, partner: Array, kind: Array) -> tuple[Orders, Array, Array]:
        own, other = get(state.population.order, source), get(state.population.order, partner)
        return lax.cond(
            kind == IDLE,
            lambda: (Orders(own), jnp.int32(0), jnp.int32(0)),
            lambda: react(Dice(seed), shop, own, other, kind),
        )

    made = jnp.where(merged_away, IDLE, kind)
    products, cost, insertions = each(product, seeds(react_key, len(kind))[source], source, partner, made)

    # What a reaction has left over: all that its molecules hold, less the potential energy of its products.
    gain = jnp.where(state.cost < NEVER, state.cost, 0) - cost
    two = (kind != ON_WALL) & (kind != IDLE)
    surplus = (gain + two * gain[partner]) + (state.kinetic + two * state.kinetic[partner])
    q = jax.random.uniform(share_key, (len(kind), 5))[leader]
    wanted = (kind == LEFT_PART) & (surplus < 0)
    buffer, served, drawn = _draw_on_buffer(state.buffer, wanted, -surplus, q[:, 1:3] * q[:, 3:])
    kept = params.ke_loss_rate + (1 - params.ke_loss_rate) * q[:, 0]
    share = jnp.select([kind == ON_WALL, kind == SYNTHESIS, leads], [kept, leads, q[:, 0]], 1 - q[:, 0])
    kinetic = jnp.where(served[leader], drawn[leader, 1 - leads], surplus * share)
    happens = (kind != IDLE) & ((surplus[leader] >= 0) | served[leader])
    buffer += _sum_in_order(jnp.where(happens & (kind == ON_WALL), surplus - kinetic, 0))

    cost = jnp.where(merged_away, NEVER, cost)
    population, cost, kinetic = choose(
        happens, (products, cost, kinetic), (state.population, state.cost, state.kinetic)
    )
    fresh = (happens & (kind != ON_WALL) & (kind != INTERMOLECULAR)) | (cost < state.lowest)
    lowest, stalled = jnp.where(fresh, cost, state.lowest), jnp.where(fresh, 0, state.stalled + 1)
    moves = insertions.sum(dtype=jnp.float32) * (shop.jobs + shop.factories - 1)
    return Container(population, cost, kinetic, lowest, stalled, buffer, (made != IDLE).sum(), moves)


def _sum_in_order(values: Array) -> Array:
    """A sum whose rounding is the same alone and in a batch of runs."""
    while len(values) > 1:
        values = jnp.pad(values, (0, len(values) % 2))
        values = values[::2] + values[1::2]
    return values[0]


def adopt(state: Container, individual: Orders, cost: Array, shop: PermutationDecoder) -> Container:
    """The newcomer takes the worst molecule's place, and the energy that it saves goes to the buffer."""
    worst = jnp.where(state.cost < NEVER, state.cost, -1).argmax()
    saved = jnp.maximum(state.cost[worst] - cost, 0)
    here = (jnp.arange(len(state.cost)) == worst) & (saved > 0)
    new = Orders(individual.order[None]), cost, cost, 0
    population, costs, lowest, stalled = choose(here, new, (state.population, state.cost, state.lowest, state.stalled))
    return state._replace(
        population=population, cost=costs, lowest=lowest, stalled=stalled, buffer=state.buffer + saved
    )


CRO = Algorithm(
    init,
    step,
    "cro",
    Params(),
    static=("room",),
    ranges={"mole_coll": RATE, "ke_loss_rate": RATE, "room": (1, 16)},
    families=FLOW_SHOPS,
    pop=40,
    any_objective=False,
    grain=4,
    adopt=adopt,
)
