"""Splits of the jobs over the factories that leave each of them room under a target."""

import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.beam import Sets
from dsched_jax.kernels.scalar import Dice, repeat

TRIES = 48
"""Random changes that are compared in each round of balancing."""
ROUNDS = 24


def tightness(decoder: JobShopDecoder, tables: Sets, factory: Array) -> tuple[Array, Array]:
    """For splits `[..., jobs]`: each factory's most work per machine, in all or in a set, and its number of jobs."""
    inside = (factory[..., None, :] == jnp.arange(decoder.factories)[:, None]).astype(jnp.int32)
    whole = (inside * tables.left[:, decoder.first[:-1]]).sum(axis=-1) / jnp.maximum(tables.used.sum(axis=1), 1)
    by_set = (inside[..., None, :] * tables.forced).sum(axis=-1) / tables.members.sum(axis=2)
    return jnp.maximum(whole, by_set.max(axis=-1)), inside.sum(axis=-1)


def balanced_split(dice: Dice, decoder: JobShopDecoder, tables: Sets, goal: Array, room: int) -> Array:
    """A random split, improved by moves and swaps until no factory is tighter than `goal` or holds over `room` jobs."""
    jobs = jnp.arange(decoder.jobs)

    def improve(trip: Array, factory: Array) -> Array:
        roll = dice.at(trip)
        one, two = (roll.below(decoder.jobs, TRIES)[:, None] for _ in range(2))
        swapped = jnp.where(jobs == one, factory[two], jnp.where((jobs == two) & roll.chance(0.7, TRIES)[:, None], factory[one], factory))
        rivals = jnp.concatenate([factory[None], jnp.where(roll.chance(0.1, TRIES)[:, None] & (jobs == one), decoder.draw_factories(roll), swapped)])
        tight, counts = tightness(decoder, tables, rivals)
        excess = (jnp.ceil(8 * jnp.maximum(tight - goal, 0)) + 1e6 * jnp.maximum(counts - room, 0)).max(axis=1)
        return rivals[jnp.where(decoder.allowed[jobs, rivals].all(axis=1), excess, jnp.inf).argmin()]

    return repeat(ROUNDS * (decoder.factories > 1), improve, decoder.draw_factories(dice))
