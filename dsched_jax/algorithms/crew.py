"""Which part of a large population is searched.

A CPU runs only a few lanes, so spreading its time over thousands of individuals would starve them all. The searches
behind `auto` therefore work on the first few, and take in more as the run goes on.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from dsched_jax.host import cores
from dsched_jax.kernels.scalar import Dice


def default_lanes(platform: str) -> int:
    """Searches that run at once. It follows the machine, not `--devices`, which must not change a result."""
    return max(2, cores() + cores() % 2) if platform == "cpu" else 1024


def crew_size(generation: Array, lanes: int, pop: int, growth: Any) -> Array:
    """How many individuals take part: one more set of lanes after `growth`, 4 x `growth`, 9 x `growth` generations."""
    return jnp.minimum(pop, lanes * (1 + jnp.sqrt(generation / growth).astype(jnp.int32)))


def drawn(dice: Dice, size: Array, lanes: int) -> Array:
    """`lanes` different individuals of the first `size`: one from each of as many stripes, turned at random."""
    stripe = jnp.arange(lanes + 1) * size // lanes
    chosen = (stripe[:-1] + dice.below(jnp.diff(stripe), lanes) + dice.below(size)) % size
    return chosen[jnp.argsort(dice.bits(lanes))]
