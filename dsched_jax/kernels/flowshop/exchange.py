"""Han 2021's moves: swaps of jobs and blocks between the two factories that end last, and the destruction."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import along, indices, jitted, repeat_while, running_count, varying_as
from dsched_jax.kernels.compiled.calls import per_lane, twin
from dsched_jax.kernels.flowshop.insertion import numbered
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders, PopulationLike
from dsched_jax.kernels.rng import Rng, hashed_below, seeds

MOST_BLOCK = 15
"""The longest block that `nig` takes."""


def block_start(drawn: Array, count: Array, length: Array) -> Array:
    """A block starts at the drawn job, or is the line's last jobs if it would not fit there."""
    return jnp.minimum(drawn, count - length)


def swap_search(shop: PermutationDecoder, seeds: Array, orders: Array, block: ArrayLike) -> tuple[Array, Array]:
    """Algorithms 3 and 4: keep random swaps that shorten the makespan, until as many have failed in a row as the
    critical factory has jobs. Also returns the number of swaps tried. The twin is `kernels/src/flowshop/exchange.h`.
    """

    def of_one(order: Array, seed: Array, block: Array) -> dict[str, Array]:
        # Swaps leave every line as long as it is.
        factory, at = shop.factory_at(order), indices(shop.length)
        begins, lengths = shop.lines(order)

        def spans_of(order: Array) -> Array:
            return jax.ops.segment_max(shop.last_ends(order), factory, shop.factories)

        def step(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            order, spans, tried, failures = state
            pair = jnp.stack([spans.argmax(), spans.at[spans.argmax()].min(-2).argmax()])
            length = jnp.clip(block, 0, lengths[pair].min())
            drawn = hashed_below(seed, 2 * tried + indices(2), lengths[pair])
            one, two = begins[pair] + block_start(drawn, lengths[pair], length)
            in_one, in_two = ((at >= start) & (at < start + length) for start in (one, two))
            swapped = order[at + in_one * (two - one) + in_two * (one - two)]
            after = jnp.maximum(spans_of(swapped), -1)
            better = after.max() < spans.max()
            return (
                jnp.where(better, swapped, order),
                jnp.where(better, after, spans),
                tried + 1,
                ~better * (failures + 1),
            )

        zero = varying_as(jnp.int32(0), order)
        start = order, jnp.maximum(spans_of(order), -1), zero, zero
        order, _, tried, _ = repeat_while(lambda state: state[3] < lengths[state[1].argmax()], step, start)
        return {"order": numbered(shop, order), "swaps": tried}

    if shop.factories == 1:
        return orders, jnp.zeros(len(orders), jnp.int32)
    lanes = {"order": orders, "seed": seeds, "block": jnp.int32(block)}
    results = {"order": per_lane(shop.length), "swaps": per_lane()}
    found = twin("swap-search", shop.builds, of_one, lanes, results, tables=shop.path_tables())
    return found["order"], found["swaps"]


def destruction(rng: Rng, shop: PermutationDecoder, orders: Array, count: Array, from_critical: Array) -> Array:
    """Queues of `count` random jobs: first `from_critical` of the critical factory, and then some of the others.

    A side that runs out of jobs is made up for by the other.
    """
    is_job, factory = orders < shop.jobs, shop.factory_at(orders)
    ends = jnp.where(is_job, along(shop.completion_times(Orders(orders)), jnp.minimum(orders, shop.jobs - 1)), -1)
    critical = is_job & (factory == along(factory, ends.argmax(axis=1))[:, None])
    own = critical.sum(axis=1, keepdims=True)
    taken = jnp.clip(from_critical, count - (shop.jobs - own), own)
    positions = genes.shuffle(shop.builds, rng.bits(), indices(shop.length))
    jobs, inside = along(orders, positions), along(critical, positions)
    outside = ~inside & (jobs < shop.jobs)
    sides = inside & (running_count(inside) <= taken), outside & (running_count(outside) <= count - taken)
    return jnp.concatenate([jnp.where(side, jobs, shop.jobs) for side in sides], axis=1)


@jitted()
def block_swap_search(
    key: Array, decoder: PermutationDecoder, population: PopulationLike, block: ArrayLike = 1
) -> tuple[Orders, Array]:
    """Han 2021's local search: random swaps between the two factories that end last, kept if they help.

    Args:
        key: A JAX random key.
        decoder: A `permutation` decoder.
        population: Its individuals.
        block: How many neighbouring jobs are swapped together.

    Returns:
        The new population and its makespans.
    """
    orders = decoder.conform(population).order
    improved = Orders(swap_search(decoder, seeds(key, len(orders)), orders, block)[0])
    return improved, decoder.makespan(improved)
