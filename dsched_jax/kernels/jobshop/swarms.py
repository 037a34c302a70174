"""Wang 2021's operators on swarms. Each job's stretch of `choice` is a swarm of its own, and all breed in one pass."""

from itertools import permutations

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import along, count, indices, jitted, repeat
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.populations import Choices, PopulationLike
from dsched_jax.kernels.rng import Rng

_ARRANGEMENTS = np.array(list(permutations(range(3)))[1:])
NEIGHBOURS = len(_ARRANGEMENTS)


def members(decoder: ActiveDecoder, choices: Array, index: Array) -> Array:
    """Rows of choices, each made of member `index[row, job]` of every job's swarm."""
    return jnp.take_along_axis(choices, index[:, decoder.job_of], axis=0, mode="promise_in_bounds")


def cross_by_job(rng: Rng, decoder: ActiveDecoder, mothers: Array, fathers: Array, rate: Array) -> Array:
    """Two-point crossover within each job, with each row's probability."""
    one, two = (decoder.first[:-1] + rng.below(jnp.diff(decoder.first), decoder.jobs) for _ in range(2))
    low, high = jnp.minimum(one, two), jnp.where(rng.chance(rate[:, None], decoder.jobs), jnp.maximum(one, two), -1)
    at = indices(decoder.operations)
    return jnp.where((at >= low[:, decoder.job_of]) & (at <= high[:, decoder.job_of]), fathers, mothers)


def mutate_by_job(rng: Rng, decoder: ActiveDecoder, choices: Array, rate: Array, mutated: ArrayLike) -> Array:
    """With each row's probability for each job, `mutated` of its operations change to another machine."""
    lengths, job = jnp.diff(decoder.first), decoder.job_of
    wanted = rng.chance(rate[:, None], decoder.jobs) * jnp.minimum(mutated, lengths)
    step_in_job = indices(decoder.operations) - decoder.first[job]

    def take_one(trip: Array, taken: Array) -> Array:
        # Floyd's sampling: draw among ever more operations, and take the newest if the drawn one is taken.
        newest = jnp.minimum(lengths - wanted + trip, lengths - 1)
        drawn = rng.at(trip).below(newest + 1, decoder.jobs)
        step = jnp.where(along(taken, decoder.first[:-1] + drawn), newest, drawn)
        return taken | (step_in_job == jnp.where(trip < wanted, step, -1)[:, job])

    taken = repeat(wanted.max(), take_one, choices < 0)
    options = decoder.option_count.reshape(decoder.factories, -1).max(axis=0)
    return jnp.where(taken, rng.other(options, choices % options), choices)


def neighbours(rng: Rng, decoder: ActiveDecoder, sequences: Array) -> Array:
    """`[individuals, NEIGHBOURS, operations]`: the other arrangements of three genes, of different jobs if possible."""
    at, places = indices(sequences.shape[1]), []
    result = jnp.repeat(sequences[:, None], NEIGHBOURS, axis=1)
    if len(at) < 3:
        return result
    of_new_job = unused = jnp.ones(sequences.shape, bool)
    for _ in range(3):
        eligible = jnp.where(of_new_job.any(axis=1, keepdims=True), of_new_job, unused)
        places.append(genes.pick(decoder.builds, rng.bits(), eligible))
        of_new_job &= sequences != along(sequences, places[-1])[:, None]
        unused &= at != places[-1][:, None]
    arranged = along(sequences, jnp.stack(places, axis=1))[:, _ARRANGEMENTS]
    for slot, place in enumerate(places):
        result = jnp.where(at == place[:, None, None], arranged[:, :, slot, None], result)
    return result


def best_neighbours(rng: Rng, decoder: ActiveDecoder, population: Choices) -> Array:
    """Each individual's best sequence among its `neighbours`."""
    sequences = neighbours(rng, decoder, population.sequence)
    copies = jax.tree.map(lambda field: jnp.repeat(field, NEIGHBOURS, axis=0), population)
    cost = decoder.cost(copies._replace(sequence=sequences.reshape(copies.choice.shape))).reshape(-1, NEIGHBOURS)
    return sequences[indices(len(cost)), cost.argmin(axis=1)]


@jitted()
def neighbourhood_mutation(key: Array, decoder: ActiveDecoder, population: PopulationLike) -> Choices:
    """Take three genes of different jobs and keep their best other arrangement (Wang 2021).

    Args:
        key: A JAX random key.
        decoder: An `active` decoder.
        population: Its individuals.
    """
    before = decoder.conform(population)
    return before._replace(sequence=best_neighbours(Rng.for_each(key, count(before)), decoder, before))
