"""Crossover and mutation of job shop individuals. They never put a job in a factory that it is barred from."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels import genes
from dsched_jax.kernels.decoder import Population
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Placed, Sequences
from dsched_jax.kernels.lanes import kernel, settled
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice, get, pick, put, take


def reassigned(dice: Dice, decoder: JobShopDecoder, factory: Array, job: Array) -> Array:
    """One individual's factories with `job` in another, if it has one."""

    def other() -> Array:
        last = get(decoder.home_count, job) - 1
        drawn = get(decoder.homes, job, dice.below(last))
        return jnp.where(drawn == get(factory, job), get(decoder.homes, job, last), drawn)

    return put(factory, job, settled(other))


def permitted(decoder: JobShopDecoder, proposed: Array, present: Array) -> Array:
    """The proposed factories, but a job stays where it is if it is barred from its new one."""
    return jnp.where(
        take(decoder.allowed.ravel(), jnp.arange(decoder.jobs) * decoder.factories + proposed), proposed, present
    )


def cross(dice: Dice, decoder: JobShopDecoder, mother: Sequences, father: Sequences) -> Sequences:
    """POX on the sequence and uniform crossover on the factories."""
    coins = settled(lambda: dice.bits(decoder.jobs))
    sequence = genes.pox(mother.sequence, father.sequence, settled(lambda: coins & 1 == 0))
    return Sequences(sequence, jnp.where(coins & 2 == 0, mother.factory, father.factory))


def mutate(dice: Dice, decoder: JobShopDecoder, individual: Sequences) -> Sequences:
    """Swap two operations or, as often if there are several factories, reassign a job."""
    sequence, factory = individual
    return lax.cond(
        dice.chance(0.5 if decoder.factories > 1 else 1),
        lambda: Sequences(genes.swap(sequence, *dice.pair(decoder.operations)), factory),
        lambda: Sequences(sequence, reassigned(dice, decoder, factory, dice.below(decoder.jobs))),
    )


def critical_positions(decoder: JobShopDecoder, placed: Placed) -> Array:
    """Which positions of a sequence hold critical operations, for a decoder that appends."""
    return placed.end + decoder.tails_of(placed) == placed.end.max()


def critical_neighbour(
    dice: Dice, decoder: JobShopDecoder, individual: Sequences, critical: Array, kind: Any
) -> Sequences:
    """Meng 2024's neighbourhoods 0 to 3 of a critical operation: swap, insertion, reversal, reassignment of its job."""
    sequence, factory = individual
    at = pick(dice, critical)
    other = dice.other(decoder.operations, at)
    moves = [
        lambda: Sequences(genes.swap(sequence, at, other), factory),
        lambda: Sequences(genes.move(sequence, jnp.maximum(at, other), jnp.minimum(at, other)), factory),
        lambda: Sequences(genes.reverse(sequence, at, other), factory),
        lambda: Sequences(sequence, reassigned(dice, decoder, factory, get(sequence, at))),
    ]
    return lax.switch(kind, moves)


@kernel()
def reassign_factory(key: Array, decoder: JobShopDecoder, population: Population) -> Population:
    """Move one job to another factory."""
    population = decoder.conform(population)

    def move(dice: Dice, factory: Array) -> Array:
        return reassigned(dice, decoder, factory, dice.below(decoder.jobs))

    return population._replace(factory=randomly(move, key, population.factory))


@kernel()
def reassign_machine(key: Array, decoder: ActiveDecoder, population: Choices) -> Choices:
    """Move one operation that has a choice to another machine."""
    population = decoder.conform(population)

    def move(dice: Dice, factory: Array, choice: Array) -> Array:
        counts = take(decoder.option_count, decoder.rows(factory))
        operation = pick(dice, counts > 1)
        count = get(counts, operation)
        return put(choice, operation, settled(lambda: dice.other(count, get(choice, operation) % count)))

    return population._replace(choice=randomly(move, key, population.factory, population.choice))


@kernel()
def critical_move(key: Array, decoder: JobShopDecoder, population: Population, kind: Any) -> Population:
    """Move a critical operation: `kind` 0 swaps, 1 inserts, 2 reverses, and 3 reassigns its job (Meng 2024)."""
    population = decoder.conform(population)

    def move(dice: Dice, one: Population, critical: Array) -> Sequences:
        by_position = take(critical, decoder.operations_of(one.sequence))
        return critical_neighbour(dice, decoder, Sequences(one.sequence, one.factory), by_position, kind)

    return population._replace(**randomly(move, key, population, decoder.critical_operations(population))._asdict())
