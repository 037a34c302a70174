"""The chemical reaction optimisation of Bargaoui 2017. A molecule's potential energy is its makespan."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms.base import FLOW_SHOPS, RATE, Algorithm
from dsched_jax.algorithms.flowshop import neh
from dsched_jax.instances.additions.base import Need
from dsched_jax.kernels.arrays import NEVER, choose, indices, repeat, running_count
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.flowshop.reactions import IDLE, INTERMOLECULAR, LEFT_PART, ON_WALL, RIGHT_PART, SYNTHESIS, react
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import assign, select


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
    stalled: Array
    """Hits since then."""
    buffer: Array
    evaluations: ArrayLike
    moves: ArrayLike


def total_energy(state: Container) -> Array:
    return jnp.where(state.cost < NEVER, state.cost + state.kinetic, 0).sum() + state.buffer


def init(key: Array, shop: PermutationDecoder, pop: int, params: Params) -> Container:
    built = neh.init(key, shop, pop, None)
    # Molecules and empty places alternate, so that every device gets its share of the work.
    place = jnp.arange(pop * params.room)
    alive = place % params.room == 0
    cost = jnp.where(alive, built.cost[place // params.room], NEVER)
    population = select(built.population, place // params.room)
    kinetic, buffer = alive * jnp.float32(params.initial_ke), jnp.float32(params.buffer)
    return Container(population, cost, kinetic, cost, jnp.zeros_like(cost), buffer, pop, built.moves)


def _choose_reactions(rng: Rng, state: Container, params: Params) -> tuple[Array, Array, Array]:
    """Each place's reaction, its partner, and whether it leads the pair.

    The second part of a decomposition is made in an empty place, whose partner is the molecule that splits.
    """
    alive, place = state.cost < NEVER, indices(len(state.cost))
    order = jnp.argsort(jnp.where(alive, rng.uniform(len(place)), 2)).astype(jnp.int32)
    rank = jnp.zeros_like(place).at[order].set(place)
    partner = order[jnp.minimum(rank ^ 1, len(place) - 1)]
    # A pair that does not collide makes two reactions, so this rate makes `mole_coll` the share of all reactions.
    meets = rng.chance(2 * params.mole_coll / (1 + params.mole_coll), len(place))[rank // 2]
    paired = alive & ((rank ^ 1) < alive.sum()) & meets
    merges = paired & (jnp.maximum(state.kinetic, state.kinetic[partner]) <= params.beta)
    splits = alive & ~paired & (state.stalled > params.alpha)
    spare = alive.sum() + running_count(splits) - 1
    splits &= spare < len(place)
    spare = jnp.where(splits, order[jnp.minimum(spare, len(place) - 1)], len(place))
    kind = jnp.select([~alive, merges, paired, splits], [IDLE, SYNTHESIS, INTERMOLECULAR, LEFT_PART], ON_WALL)
    partner = jnp.where(paired, partner, jnp.where(splits, spare, place)).at[spare].set(place, mode="drop")
    return kind.at[spare].set(RIGHT_PART, mode="drop"), partner, jnp.where(paired, rank % 2 == 0, alive)


def _draw_on_buffer(buffer: Array, wanted: Array, shortfall: Array, shares: Array) -> tuple[Array, Array, Array]:
    """Equations 8 to 11, for one decomposition after another: the buffer, who is served, and the kinetic energies."""

    def serve(_: Array, state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        waiting, buffer, served, energies = state
        at = waiting.argmax()
        spare = buffer - shortfall[at]
        drawn = spare * shares[at] / jnp.maximum(shares[at].sum(), 1)
        buffer = jnp.where(spare >= 0, jnp.maximum(spare - drawn.sum(), 0), buffer)
        return waiting.at[at].set(False), buffer, served.at[at].set(spare >= 0), energies.at[at].set(drawn)

    return repeat(wanted.sum(), serve, (wanted, buffer, jnp.zeros_like(wanted), jnp.zeros_like(shares)))[1:]


def step(key: Array, state: Container, shop: PermutationDecoder, params: Params) -> Container:
    """Every molecule reacts once, alone or with a random partner, and changes if the energy suffices."""
    rng = Rng.of(key)
    kind, partner, leads = _choose_reactions(rng, state, params)
    place = jnp.arange(len(kind))
    leader = jnp.where(leads, place, partner)
    source = jnp.where(kind == RIGHT_PART, partner, place)
    merged_away = (kind == SYNTHESIS) & ~leads

    made, molecules = jnp.where(merged_away, IDLE, kind), state.population.order
    products, cost, insertions = react(shop, rng.bits(len(kind))[source], molecules[source], molecules[partner], made)

    # What a reaction has left over: all that its molecules hold, less the potential energy of its products.
    gain = jnp.where(state.cost < NEVER, state.cost, 0) - cost
    two = (kind != ON_WALL) & (kind != IDLE)
    surplus = (gain + two * gain[partner]) + (state.kinetic + two * state.kinetic[partner])
    q = rng.uniform(len(kind), 5)[leader]
    wanted = (kind == LEFT_PART) & (surplus < 0)
    buffer, served, drawn = _draw_on_buffer(state.buffer, wanted, -surplus, q[:, 1:3] * q[:, 3:])
    kept = params.ke_loss_rate + (1 - params.ke_loss_rate) * q[:, 0]
    share = jnp.select([kind == ON_WALL, kind == SYNTHESIS, leads], [kept, leads, q[:, 0]], 1 - q[:, 0])
    kinetic = jnp.where(served[leader], drawn[leader, 1 - leads], surplus * share)
    happens = (kind != IDLE) & ((surplus[leader] >= 0) | served[leader])
    buffer += _sum_in_order(jnp.where(happens & (kind == ON_WALL), surplus - kinetic, 0))

    cost = jnp.where(merged_away, NEVER, cost)
    population, cost, kinetic = choose(
        happens, (Orders(products), cost, kinetic), (state.population, state.cost, state.kinetic)
    )
    fresh = (happens & (kind != ON_WALL) & (kind != INTERMOLECULAR)) | (cost < state.lowest)
    lowest, stalled = jnp.where(fresh, cost, state.lowest), jnp.where(fresh, 0, state.stalled + 1)
    moves = insertions.sum(dtype=jnp.float32) * shop.length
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


def start_from(state: Container, population: Orders, cost: Array, shop: PermutationDecoder) -> Container:
    """The given individuals take the places of the first molecules."""
    (places,) = jnp.nonzero(state.cost < NEVER, size=len(cost))
    population, cost = assign((state.population, state.cost), places, (population, cost))
    return state._replace(population=population, cost=cost, lowest=cost)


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
    needs=Need.PATHS,
    grain=32,
    adopt=adopt,
    start_from=start_from,
)
