"""Crossover and mutation of job shop individuals. They never put a job in a factory that it is barred from."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import along, choose, count, indices, jitted
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.base import JobShopDecoder, S
from dsched_jax.kernels.jobshop.tails import operations_of
from dsched_jax.kernels.populations import Choices, PopulationLike, Sequences
from dsched_jax.kernels.rng import Rng

REASSIGN = 3
"""Meng 2024's fourth neighbourhood. The first three are SWAP, INSERT and REVERSE of `genes`."""


def reassigned(rng: Rng, decoder: JobShopDecoder, factories: Array, job: Array) -> Array:
    """Each individual's factories with its `job` in another, if that has one."""
    last = decoder.home_count[job] - 1
    drawn = decoder.homes[job, rng.below(last)]
    other = jnp.where(drawn == along(factories, job), decoder.homes[job, last], drawn)
    return jnp.where(indices(decoder.jobs) == job[:, None], other[:, None], factories)


def permitted(decoder: JobShopDecoder, proposed: Array, present: Array) -> Array:
    """The proposed factories, but a job stays where it is if it is barred from its new one."""
    return jnp.where(decoder.allowed[indices(decoder.jobs), proposed], proposed, present)


def cross(rng: Rng, decoder: JobShopDecoder, mothers: Sequences, fathers: Sequences, rate: ArrayLike) -> Sequences:
    """With this probability, POX on the sequence and uniform crossover on the factories; else the mother."""
    unchanged = ~rng.chance(rate)[:, None]
    sequence = genes.pox(decoder.builds, mothers.sequence, fathers.sequence, unchanged | rng.chance(0.5, decoder.jobs))
    if decoder.factories == 1:
        return Sequences(sequence, mothers.factory)
    return Sequences(sequence, jnp.where(unchanged | rng.chance(0.5, decoder.jobs), mothers.factory, fathers.factory))


def mutate(rng: Rng, decoder: JobShopDecoder, population: Sequences, rate: ArrayLike) -> Sequences:
    """With this probability, swap two operations or, as often if there are several factories, reassign a job."""
    mutated, swaps = rng.chance(rate), rng.chance(0.5 if decoder.factories > 1 else 1)
    first, second = rng.pair(decoder.operations)
    second = jnp.where(mutated & swaps, second, first)
    sequence = genes.rearrange(decoder.builds, population.sequence, genes.SWAP, first, second)
    if decoder.factories == 1:
        return Sequences(sequence, population.factory)
    moved = reassigned(rng, decoder, population.factory, rng.below(decoder.jobs))
    return Sequences(sequence, choose(mutated & ~swaps, moved, population.factory))


def critical_positions(decoder: JobShopDecoder[S], population: S) -> Array:
    """Which positions of each sequence hold critical operations."""
    return along(decoder.critical_operations(population), operations_of(decoder, population.sequence))


def neighbours_at(rng: Rng, decoder: JobShopDecoder[S], population: S, position: Array, kind: Array) -> S:
    """Meng 2024's neighbourhoods of the operation at a position. An insertion moves the later of two forwards."""
    other = jnp.where(kind == REASSIGN, position, rng.other(decoder.operations, position))
    later, earlier = jnp.maximum(position, other), jnp.minimum(position, other)
    moved = reassigned(rng, decoder, population.factory, along(population.sequence, position))
    return population._replace(
        sequence=genes.rearrange(decoder.builds, population.sequence, kind, later, earlier),
        factory=choose(kind == REASSIGN, moved, population.factory),
    )


@jitted()
def reassign_factory(key: Array, decoder: JobShopDecoder[S], population: PopulationLike) -> S:
    """Move one job to another factory that it is allowed in.

    Args:
        key: A JAX random key.
        decoder: A job shop decoder.
        population: Its individuals.
    """
    before = decoder.conform(population)
    rng = Rng.for_each(key, count(before))
    return before._replace(factory=reassigned(rng, decoder, before.factory, rng.below(decoder.jobs)))


@jitted()
def reassign_machine(key: Array, decoder: ActiveDecoder, population: PopulationLike) -> Choices:
    """Move one operation that has a choice to another machine.

    Args:
        key: A JAX random key.
        decoder: An `active` decoder.
        population: Its individuals.
    """
    before = decoder.conform(population)
    rng, options = Rng.for_each(key, count(before)), decoder.option_count[decoder.rows(before.factory)]
    moves = indices(decoder.operations) == genes.pick(decoder.builds, rng.bits(), options > 1)[:, None]
    return before._replace(choice=jnp.where(moves, rng.other(options, before.choice % options), before.choice))


@jitted()
def critical_move(key: Array, decoder: JobShopDecoder[S], population: PopulationLike, kind: ArrayLike) -> S:
    """Move a random critical operation (Meng 2024).

    Args:
        key: A JAX random key.
        decoder: A job shop decoder.
        population: Its individuals.
        kind: 0 swaps it, 1 inserts, 2 reverses a stretch, and 3 reassigns its job. One number, or one for each
            individual.
    """
    before = decoder.conform(population)
    rng = Rng.for_each(key, count(before))
    position = genes.pick(decoder.builds, rng.bits(), critical_positions(decoder, before))
    return neighbours_at(rng, decoder, before, position, jnp.broadcast_to(kind, count(before)))
