"""Wang 2021's operators on swarms. Each job's stretch of `choice` is a swarm of its own, and all breed in one pass."""

from itertools import permutations
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.lanes import kernel, settled
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice, get, pick, put, repeat, take

_ARRANGEMENTS = list(permutations(range(3)))[1:]
NEIGHBOURS = len(_ARRANGEMENTS)


def members(decoder: ActiveDecoder, choices: Array, index: Array) -> Array:
    """One row of choices, made of member `index[job]` of each job's swarm."""
    return take(choices.ravel(), take(index, decoder.job_of) * decoder.operations + jnp.arange(decoder.operations))


def cross_by_job(dice: Dice, decoder: ActiveDecoder, mother: Array, father: Array, rate: Any) -> Array:
    """Two-point crossover within each job, with this probability."""
    one, two = (decoder.first[:-1] + dice.below(jnp.diff(decoder.first), decoder.jobs) for _ in range(2))
    low, high = settled(
        lambda: (jnp.minimum(one, two), jnp.where(dice.chance(rate, decoder.jobs), jnp.maximum(one, two), -1))
    )
    at = jnp.arange(decoder.operations)
    return jnp.where((at >= take(low, decoder.job_of)) & (at <= take(high, decoder.job_of)), father, mother)


def mutate_by_job(dice: Dice, decoder: ActiveDecoder, choice: Array, counts: Array, rate: Any, genes: Any) -> Array:
    """With this probability for each job, `genes` of its operations change to another of their `counts` machines."""

    def mutate(job: Array, choice: Array) -> Array:
        roll, first, stop = dice.at(job), get(decoder.first, job), get(decoder.first, job + 1)
        wanted = jnp.where(roll.chance(rate), jnp.minimum(genes, stop - first), 0)

        def visit(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            # Selection sampling: each operation is taken with the probability that leaves exactly enough.
            choice, operation, wanted = carry
            here = roll.at(operation)
            taken = here.below(stop - operation) < wanted
            old = settled(lambda: get(choice, operation))
            count = get(counts, operation)
            return (
                put(choice, operation, jnp.where(taken, here.other(count, old % count), old)),
                operation + 1,
                wanted - taken,
            )

        return lax.while_loop(lambda carry: carry[2] > 0, visit, (choice, first, wanted))[0]

    return repeat(decoder.jobs, mutate, choice)


def neighbours(dice: Dice, sequence: Array) -> Array:
    """`[NEIGHBOURS, operations]`: the other arrangements of three genes, of different jobs as far as there are any."""
    if len(sequence) < 3:
        return jnp.broadcast_to(sequence, (NEIGHBOURS, len(sequence)))
    places: list[Array] = []
    new_job = free = jnp.ones(len(sequence), bool)
    for _ in range(3):
        places.append(pick(dice, jnp.where(new_job.any(), new_job, free)))
        new_job, free = new_job & (sequence != get(sequence, places[-1])), put(free, places[-1], False)
    result = jnp.broadcast_to(sequence, (NEIGHBOURS, len(sequence)))
    for index, arrangement in enumerate(_ARRANGEMENTS):
        for place, source in zip(places, arrangement):
            result = put(result, (index, place), get(sequence, places[source]))
    return result


@kernel()
def neighbourhood_mutation(key: Array, decoder: ActiveDecoder, population: Choices) -> Choices:
    """Take three genes of different jobs and keep their best other arrangement (Wang 2021)."""
    population = decoder.conform(population)
    sequences = randomly(neighbours, key, population.sequence)
    rest = (jnp.repeat(field, NEIGHBOURS, axis=0) for field in population[1:])
    cost = decoder.cost(Choices(sequences.reshape(-1, decoder.operations), *rest)).reshape(-1, NEIGHBOURS)
    return population._replace(sequence=sequences[jnp.arange(len(cost)), cost.argmin(axis=1)])
