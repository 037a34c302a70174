"""Choosing and replacing individuals. A lower cost is better."""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.scalar import Dice, choose, put, row

T = TypeVar("T")


def select(population: T, index: Any) -> T:
    """The individuals at these indices."""
    return jax.tree.map(lambda x: x[index], population)


def assign(population: T, index: Any, individuals: T) -> T:
    """The population with `individuals` at these indices."""
    return jax.tree.map(lambda x, y: x.at[index].set(y), population, individuals)


def join(*populations: T) -> T:
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *populations)


def tournament(key: Array, cost: Array, count: int | None = None, size: int = 2) -> Array:
    """The indices of the winners of `count` tournaments (by default one each) among `size` random entrants."""
    entrants = Dice.of(key).below(len(cost), size * (len(cost) if count is None else count)).reshape(size, -1)
    winner = entrants[0]
    for rival in entrants[1:]:
        winner = jnp.where(cost[rival] < cost[winner], rival, winner)
    return winner.astype(jnp.int32)


def elite(cost: Array, count: int) -> Array:
    """The indices of the `count` best, best first; ties go to the lower index."""
    return jnp.argsort(cost, stable=True)[:count].astype(jnp.int32)


def replace_worst(population: T, cost: Array, individual: T, its_cost: Array) -> tuple[T, Array]:
    """Put one individual in place of the worst, if it is better than that."""
    worst = jnp.argmax(cost)
    kept = choose(its_cost < cost[worst], individual, row(population, worst))
    return jax.tree.map(lambda x, y: put(x, worst, y), population, kept), cost.at[worst].min(its_cost)
