"""Splits of the jobs over the factories that leave each of them room under a target."""

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.beam import Sets
from dsched_jax.kernels.scalar import Dice

TRIES = 48
"""Random changes that are compared in each round of balancing."""
ROUNDS = 12


def tightness(decoder: JobShopDecoder, tables: Sets, factory: Array) -> tuple[Array, Array]:
    """For splits `[..., jobs]`: each factory's most work per machine, in all or in a set, and its number of jobs."""
    inside = (factory[..., None, :] == jnp.arange(decoder.factories)[:, None]).astype(jnp.int32)
    whole = (inside * tables.left[:, decoder.first[:-1]]).sum(axis=-1) / jnp.maximum(tables.used.sum(axis=1), 1)
    by_set = (inside[..., None, :] * tables.forced).sum(axis=-1) / tables.members.sum(axis=2)
    return jnp.maximum(whole, by_set.max(axis=-1)), inside.sum(axis=-1)


def balanced_split(
    dice: Dice, decoder: JobShopDecoder, tables: Sets, start: Array, fixed: Array, shakes: Array, goal: Array, room: int
) -> Array:
    """A split that is shaken by random changes, then improved by moves and swaps until no factory is tighter than
    `goal` or holds over `room` jobs. The factories marked in `fixed` keep their jobs.
    """
    jobs = jnp.arange(decoder.jobs)

    def change(trip: Array, factory: Array) -> Array:
        roll = dice.at(trip)
        one, two = (roll.below(decoder.jobs, TRIES)[:, None] for _ in range(2))
        swapped = jnp.where(
            jobs == one,
            factory[two],
            jnp.where((jobs == two) & roll.chance(0.8, TRIES)[:, None], factory[one], factory),
        )
        moved = roll.chance(0.1, TRIES)[:, None] & (jobs == one)
        rivals = jnp.concatenate([factory[None], jnp.where(moved, decoder.draw_factories(roll), swapped)])
        tight, counts = tightness(decoder, tables, rivals)
        excess = (jnp.ceil(8 * jnp.maximum(tight - goal, 0)) * ~fixed + 1e6 * jnp.maximum(counts - room, 0)).max(axis=1)
        differs = rivals != factory
        score = jnp.where(trip < shakes, ~differs.any(axis=1), excess)
        legal = decoder.allowed[jobs, rivals] & ~(differs & (fixed[rivals] | fixed[factory]))
        return rivals[jnp.where(legal.all(axis=1), score, jnp.inf).argmin()]

    return lax.fori_loop(0, shakes + ROUNDS, change, start) if decoder.factories > 1 else start
