"""Which part of a population is searched.

A CPU can afford only a few long searches, one in each lane. Every individual is built and decoded, and the best
sixteenth enters the heats. In a heat all contenders are searched briefly, and the best quarter goes on to a search four
times as long, until they fit the lanes. A GPU has as many lanes as it holds chains at once: some hundreds, so it
seldom needs heats.
"""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import when
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import select
from dsched_jax.support.host import cores

T = TypeVar("T")

MOST_LANES = 65_536
GPU_POP = 4096


@functools.lru_cache(64)
def _chains_on_card(kernel: str, shop: Instance) -> int:
    from dsched_jax.kernels.cuda import cards, cases  # Only a run on a GPU needs them.

    try:
        return cases.plan_of(kernel, cards.present_or_t4(), shop).resident_lanes
    except DschedError:  # Without the CUDA library, the run will move to the host.
        return 2


def host_lanes() -> int:
    """It follows the machine, and not `--devices`, which must not change a result."""
    return max(2, cores() + cores() % 2)


def default_lanes(platform: str, kernel: str, shop: Instance) -> int:
    """Searches by this kernel that run at once."""
    return _chains_on_card(kernel, shop) if platform == "gpu" else host_lanes()


def card_pop(lanes: int) -> int:
    return max(GPU_POP, lanes)


def entrants(pop: int, lanes: int) -> int:
    """How many individuals the first ranking leaves."""
    return max(-(-pop // 16), min(lanes, pop))


def heats(pop: int, lanes: int) -> int:
    """How many generations are heats."""
    return (((entrants(pop, lanes) - 1) // lanes).bit_length() + 1) // 2


def contenders(generation: ArrayLike, pop: int, lanes: int) -> Array:
    """How many individuals are left after so many generations. They are the first, best first."""
    left = ((entrants(pop, lanes) - 1) >> 2 * jnp.minimum(generation, 15)) + 1
    return jnp.maximum(left, min(lanes, pop)).astype(jnp.int32)


def ranked(members: T, cost: Array) -> T:
    """The best first."""
    return select(members, jnp.argsort(cost, stable=True))


def heat_efforts(generation: ArrayLike, pop: int, lanes: int, effort: ArrayLike, passed_over: int) -> Array:
    """Each entrant's steps in a heat that costs as much as `effort` steps in each lane."""
    left = contenders(generation, pop, lanes)
    steps = jnp.maximum(jnp.float32(effort) * lanes / left, 1).astype(jnp.int32)
    return jnp.where(jnp.arange(entrants(pop, lanes)) < left, steps, passed_over)


def heat_or_step(
    generation: Array, pop: int, lanes: int, heat: Callable[[T], T], step: Callable[[T], T], state: T
) -> T:
    if heats(pop, lanes) == 0:
        return step(state)
    due = generation < heats(pop, lanes)
    return when(due, heat, when(~due, step, state))


def active_individuals(generation: Array, pop: int, lanes: int, growth: ArrayLike) -> Array:
    """How many take part: the contenders, and one more set of lanes after 1, 4, 9 ... times `growth` generations."""
    sets = jnp.minimum(1 + jnp.sqrt(jnp.float32(generation // growth)).astype(jnp.int32), -(-pop // lanes))
    return jnp.maximum(contenders(generation, pop, lanes), jnp.minimum(pop, lanes * sets))


def drawn(rng: Rng, size: Array, lanes: int) -> Array:
    """`lanes` different individuals of the first `size`: one from each of as many stripes, in a random order."""
    stripe = jnp.argsort(rng.bits(lanes)).astype(jnp.int32)
    first = stripe * (size // lanes) + jnp.minimum(stripe, size % lanes)
    return (first + rng.below(size // lanes + (stripe < size % lanes), lanes) + rng.below(size)) % size
