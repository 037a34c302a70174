"""The public operators on rows of genes `[individuals, length]`. Each individual draws its own positions."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import choose, count, jitted, usual_promotion
from dsched_jax.kernels.compiled.choice import builds_in_use
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.neighbours import with_other_genes
from dsched_jax.kernels.populations import Population, PopulationLike
from dsched_jax.kernels.rng import Rng

T = TypeVar("T")


@jitted()
def with_probability(key: Array, probability: ArrayLike, changed: T, unchanged: T) -> T:
    """Apply an operator to a random share of the individuals.

    Args:
        key: A JAX random key.
        probability: That of taking an individual from `changed`.
        changed: The population, or any of its fields, after the operator.
        unchanged: The same before it.
    """
    return choose(Rng.of(key).chance(probability, count(changed)), changed, unchanged)


@usual_promotion()
def switch(key: Array, which: ArrayLike, operators: Sequence[Callable[[Array, T], T]], population: T) -> T:
    """Apply one of several operators to each individual. All of them run on all, as array code must.

    Args:
        key: A JAX random key.
        which: For each individual, the index of its operator; or one index for all. Any other number changes nothing.
        operators: Functions `operator(key, population)` that return the population in the same form.
        population: The population, or any of its fields.
    """
    which, found = jnp.asarray(which), population
    if which.shape not in ((), (count(population),)) or which.dtype.kind not in "biu":
        raise DschedError(
            f"which must be one integer, or one for each individual, not {which.dtype}{list(which.shape)}."
        )
    for index, (own, operator) in enumerate(zip(jax.random.split(key, len(operators)), operators)):
        found = choose(which == index, operator(own, population), found)
    return found


@jitted("builds")
def _rearranged(builds: Builds, kind: int, key: Array, rows: Array) -> Array:
    return genes.rearrange(builds, rows, kind, *Rng.for_each(key, len(rows)).pair(rows.shape[1]))


def swap(key: Array, rows: Array) -> Array:
    """Exchange two genes.

    Args:
        key: A JAX random key.
        rows: An `order` or a `sequence`.
    """
    return _rearranged(builds_in_use(), genes.SWAP, key, rows)


def insertion(key: Array, rows: Array) -> Array:
    """Move one gene to another position.

    Args:
        key: A JAX random key.
        rows: An `order` or a `sequence`.
    """
    return _rearranged(builds_in_use(), genes.INSERT, key, rows)


def reversal(key: Array, rows: Array) -> Array:
    """Reverse the genes between two positions.

    Args:
        key: A JAX random key.
        rows: An `order` or a `sequence`.
    """
    return _rearranged(builds_in_use(), genes.REVERSE, key, rows)


def cyclic_shift(key: Array, rows: Array) -> Array:
    """Rotate the genes by at least one place.

    Args:
        key: A JAX random key.
        rows: An `order` or a `sequence`.
    """
    return _rearranged(builds_in_use(), genes.ROTATE, key, rows)


@jitted("builds", "jobs")
def _pox(builds: Builds, key: Array, mothers: Array, fathers: Array, jobs: int) -> Array:
    return genes.pox(builds, mothers, fathers, Rng.for_each(key, len(mothers)).chance(0.5, jobs))


def pox(key: Array, mothers: Array, fathers: Array, jobs: int) -> Array:
    """Precedence operation crossover: a random half of the jobs keep their positions, and the rest are reordered.

    Args:
        key: A JAX random key.
        mothers: The `sequence` that gives the positions.
        fathers: The `sequence` that gives the order of the other jobs.
        jobs: The number of jobs.
    """
    return _pox(builds_in_use(), key, mothers, fathers, jobs)


@jitted("builds")
def _order_crossover(builds: Builds, key: Array, mothers: Array, fathers: Array) -> Array:
    return genes.order_crossover(builds, mothers, fathers, *Rng.for_each(key, len(mothers)).pair(mothers.shape[1]))


def order_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """For flow shop orders, separators included: a random stretch stays, and the rest is reordered.

    Args:
        key: A JAX random key.
        mothers: The `order` that gives the stretch.
        fathers: The `order` that the other genes follow.
    """
    return _order_crossover(builds_in_use(), key, mothers, fathers)


@jitted()
def uniform_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """Take each gene from either parent.

    Args:
        key: A JAX random key.
        mothers: A `factory` or a `choice`; an order would not stay valid.
        fathers: The same field of the other parents.
    """
    return jnp.where(Rng.for_each(key, len(mothers)).chance(0.5, mothers.shape[1]), mothers, fathers)


@jitted()
def two_point_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """Take the genes between two positions from the father.

    Args:
        key: A JAX random key.
        mothers: A `factory` or a `choice`; an order would not stay valid.
        fathers: The same field of the other parents.
    """
    return genes.two_point(mothers, fathers, *Rng.for_each(key, len(mothers)).pair(mothers.shape[1]))


@jitted()
def mutate_genes(key: Array, decoder: Decoder, population: PopulationLike) -> Population:
    """Give one entry of each of a variant's genes another value.

    Args:
        key: A JAX random key.
        decoder: Any decoder. If its shop has no such genes, nothing changes.
        population: Its individuals.
    """
    before = decoder.conform(population)
    return decoder.with_genes(before, with_other_genes(Rng.for_each(key, count(before)), decoder, before))
