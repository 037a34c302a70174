"""Choosing and replacing individuals. A lower cost is better."""

from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels.arrays import choose, row, typed_as, usual_promotion
from dsched_jax.kernels.rng import Rng

T = TypeVar("T")


def select(population: T, index: ArrayLike | slice) -> T:
    """Some individuals of a population.

    Args:
        population: Any pytree of arrays with the individuals on the first axis.
        index: An array of their indices, or a slice.
    """
    return jax.tree.map(lambda x: x[index], population)


def assign(population: T, index: ArrayLike | slice, individuals: T) -> T:
    """The population with `individuals` at these indices."""
    return jax.tree.map(lambda x, y: x.at[index].set(y), population, typed_as(individuals, population))


def join(*populations: T) -> T:
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), *populations)


def winners(rng: Rng, cost: Array, size: int = 2) -> Array:
    """For each stream of `rng`, the index of the best of `size` random entrants."""
    winner = rng.below(len(cost))
    for _ in range(size - 1):
        rival = rng.below(len(cost))
        winner = jnp.where(cost[rival] < cost[winner], rival, winner)
    return winner


@usual_promotion()
def tournament(key: Array, cost: Array, count: int | None = None, size: int = 2) -> Array:
    """The indices of the winners of tournaments among random entrants.

    Args:
        key: A JAX random key.
        cost: Each individual's cost.
        count: The number of tournaments; by default one for each individual.
        size: The entrants of each.
    """
    return winners(Rng.for_each(key, len(cost) if count is None else count), jnp.asarray(cost), size)


def elite(cost: Array, count: int) -> Array:
    """The indices of the best individuals, best first. Ties go to the lower index.

    Args:
        cost: Each individual's cost.
        count: How many to take.
    """
    return jnp.argsort(cost, stable=True)[:count].astype(jnp.int32)


def replace_worst(population: T, cost: Array, individual: T, its_cost: Array) -> tuple[T, Array]:
    """Put one individual in place of the worst, if it is better than that."""
    worst = jnp.argmax(cost)
    kept = choose(its_cost < cost[worst], (individual, its_cost), row((population, cost), worst))
    return assign((population, cost), worst, kept)
