"""The state of flow shop searches in which each individual is a chain of its own."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.flowshop.insertion import longest_first
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.scalar import choose
from dsched_jax.kernels.selection import assign, select


class Chains(NamedTuple):
    population: Orders
    """Each chain's best."""
    cost: Array
    current: Array
    generation: Any
    evaluations: Any
    moves: Any


def init(key: Array, shop: PermutationDecoder, pop: int, params: Any) -> Chains:
    """Every chain starts with the jobs dealt round the factories, longest first; its first moves sort them out."""
    jobs, parts = longest_first(shop), []
    for factory in range(shop.factories):
        parts += [jobs[factory :: shop.factories], jnp.array([shop.jobs + factory], jnp.int32)]
    start = Orders(jnp.concatenate(parts[:-1])[None])
    population, cost = select((start, shop.makespan(start)), jnp.zeros(pop, jnp.int32))
    return Chains(population, cost, population.order, 0, 1, 0.0)


def advanced(
    state: Chains, who: Array, current: Array, best: Array, cost: Array, evaluations: Any, moves: Array
) -> Chains:
    """The next generation, once the chains `who` have got to `current` and passed `best` on the way."""
    kept = choose(cost <= state.cost[who], (Orders(best), cost), select((state.population, state.cost), who))
    return Chains(*assign(state[:3], who, (*kept, current)), state.generation + 1, evaluations, moves)


def taken_over(state: Chains, place: Array, individual: Orders, cost: Array) -> Chains:
    """One chain goes on from a newcomer, if that is better than its best."""
    kept = choose(cost < state.cost[place], (individual, cost, individual.order), select(state[:3], place))
    return Chains(*assign(state[:3], place, kept), *state[3:])
