"""The state and the generations of flow shop searches in which each individual is a chain of its own."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms.narrowing import heat_efforts, ranked
from dsched_jax.kernels.arrays import choose
from dsched_jax.kernels.compiled.flowshop import Searched, deal
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.selection import assign, select
from dsched_jax.kernels.sharing import in_turns, shared

HEAT_EFFORT = 4
"""What a heat costs, in generations."""
ChainKernel = Callable[[Array, Array, ArrayLike], Searched]
"""A kernel with its settings. It takes orders, seeds and steps."""


class Chains(NamedTuple):
    population: Orders
    """Each chain's best."""
    cost: Array
    current: Array
    generation: Array
    evaluations: Array
    moves: Array

    @property
    def members(self) -> tuple[Orders, Array, Array]:
        return self.population, self.cost, self.current


def init(key: Array, shop: PermutationDecoder, pop: int, params: object) -> Chains:
    """Every chain starts from a random deal of the jobs."""
    population = shared(lambda part: deal(shop, part), seeds(key, pop))
    cost = shop.makespan(population)
    population, cost = ranked((population, cost), cost)
    return Chains(population, cost, population.order, jnp.int32(0), jnp.int32(pop), jnp.float32(0))


def _updated(members: tuple[Orders, Array, Array], found: Searched) -> tuple[Orders, Array, Array]:
    return *choose(found.cost <= members[1], (Orders(found.best), found.cost), members[:2]), found.current


def heat(rng: Rng, state: Chains, search: ChainKernel, lanes: int, steps: ArrayLike) -> Chains:
    """The contenders go on for a short while, and then the entrants are ranked again."""
    efforts = heat_efforts(state.generation, len(state.cost), lanes, HEAT_EFFORT * steps, passed_over=0)
    entrants = slice(len(efforts))
    found = in_turns(search, state.current[entrants], rng.bits(len(efforts)), efforts)
    updated = _updated(select(state.members, entrants), found)
    members = assign(state.members, entrants, ranked(updated, updated[1]))
    return Chains(*members, state.generation + 1, (efforts > 0).sum(dtype=jnp.int32), found.moves.sum())


def advance(rng: Rng, state: Chains, search: ChainKernel, who: Array, orders: Array, steps: ArrayLike) -> Chains:
    """The chains `who` go on from these orders."""
    found = shared(lambda order, seed: search(order, seed, steps), orders, rng.bits(len(who)))
    members = assign(state.members, who, _updated(select(state.members, who), found))
    return Chains(*members, state.generation + 1, jnp.int32(len(who)), found.moves.sum())


def taken_over(state: Chains, place: Array, individual: Orders, cost: Array) -> Chains:
    """One chain goes on from a newcomer, if that is better than its best."""
    kept = choose(cost < state.cost[place], (individual, cost, individual.order), select(state.members, place))
    return Chains(*assign(state.members, place, kept), state.generation, state.evaluations, state.moves)


def start_from(state: Chains, population: Orders, cost: Array, shop: PermutationDecoder) -> Chains:
    """The given individuals take the places of the worst chains, and all are ranked again."""
    members = assign(state.members, slice(-len(cost), None), (population, cost, population.order))
    return Chains(*ranked(members, members[1]), state.generation, state.evaluations, state.moves)
