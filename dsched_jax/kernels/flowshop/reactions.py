"""Bargaoui 2017's four reactions. A molecule is an order, and each may undergo a reaction of its own kind.

The functions before `react` are written for one molecule. The twin is `kernels/src/flowshop/reactions.h`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import indices, jitted, repeat, repeat_while, varying_as
from dsched_jax.kernels.compiled.calls import per_lane, twin
from dsched_jax.kernels.flowshop.insertion import inserted, longest_first, numbered, reinserted, without
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders, PopulationLike
from dsched_jax.kernels.rng import hashed_below, seeds

IDLE, ON_WALL, LEFT_PART, RIGHT_PART, INTERMOLECULAR, SYNTHESIS = range(-1, 5)


class Products(NamedTuple):
    order: Array
    makespan: Array
    insertions: Array


def left_jobs(shop: PermutationDecoder, order: Array, cuts: Array) -> Array:
    """For each gene's value, whether it is among the first `cuts[factory]` jobs of its factory."""
    stops = shop.lines(order)[0] + cuts
    left = (order < shop.jobs) & (indices(shop.length) < stops[shop.factory_at(order)])
    return jnp.zeros_like(left).at[order].set(left)


def one_point(shop: PermutationDecoder, own: Array, partner: Array, left: Array) -> Array:
    """Section 5.3.4: the left jobs stay, and each other job follows in the factory and order of the partner."""

    def rank_of_gene(order: Array, behind: int) -> Array:
        rank = (2 * shop.factory_at(order) + behind) * shop.length + indices(shop.length)
        return jnp.zeros_like(rank).at[order].set(rank)

    merged = jnp.argsort(jnp.where(left, rank_of_gene(own, 0), rank_of_gene(partner, 1)))
    return numbered(shop, merged.astype(jnp.int32))


def _destroyed(shop: PermutationDecoder, order: Array, seed: Array) -> Array:
    """Section 5.3.3's queue: a random job of each factory, and then others, up to half of all jobs."""
    (begins, lengths), at = shop.lines(order), indices(shop.length)
    drawn = begins + hashed_below(seed, indices(shop.factories), lengths)
    first = (order < shop.jobs) & (at == drawn[shop.factory_at(order)])
    queue = order[jnp.argsort(jnp.select([first, order < shop.jobs], [0, 1], 2), stable=True)]
    total = shop.factories + hashed_below(seed, shop.factories, shop.jobs // 2 - shop.factories + 1)

    def draw(trip: Array, queue: Array) -> Array:
        out = first.sum() + trip
        return genes.swapped(queue, out, out + hashed_below(seed, shop.factories + 1 + out, shop.jobs - out))

    return jnp.where(at < total, repeat(jnp.minimum(total, shop.jobs) - first.sum(), draw, queue), shop.jobs)


def _on_wall(shop: PermutationDecoder, order: Array, seed: Array, wanted: Array) -> tuple[Array, Array]:
    """Section 5.3.1: reinsert the critical factory's jobs in a random order until the makespan falls."""
    ends, factory = shop.last_ends(order), shop.factory_at(order)
    critical = (factory == factory[ends.argmax()]) & (order < shop.jobs)
    total = wanted * critical.sum()

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        order, waiting, done = state
        waiting = genes.swapped(waiting, done, done + hashed_below(seed, done, total - done))
        return inserted(shop, without(shop, order, order == waiting[done]), waiting[done])[0], waiting, done + 1

    order, _, done = repeat_while(
        lambda state: (state[2] < total) & (shop.last_ends(state[0]).max() >= ends.max()),
        step,
        (order, genes.compacted(order, critical), varying_as(jnp.int32(0), order)),
    )
    return order, done


def react(shop: PermutationDecoder, seeds: Array, molecules: Array, partners: Array, kinds: ArrayLike) -> Products:
    """Each molecule's product, its makespan, and the insertions that it took. An idle one stays, with makespan 0.

    The two parts of a decomposition must share their seed.
    """
    jobs = longest_first(shop)

    def of_one(own: Array, partner: Array, kind: Array, seed: Array) -> Products:
        left = left_jobs(shop, own, 1 + hashed_below(seed, indices(shop.factories), shop.lines(own)[1] - 1))
        order = jnp.where(kind == SYNTHESIS, one_point(shop, own, partner, left), own)
        # Section 5.3.2: a part gets its missing jobs back by NEH2, and so longest first.
        missing = jnp.where(left[jobs], kind == RIGHT_PART, kind == LEFT_PART)
        queue = jnp.pad(jnp.where(missing, jobs, shop.jobs), (0, shop.factories - 1), constant_values=shop.jobs)
        queue = jnp.where(kind == INTERMOLECULAR, _destroyed(shop, own, seed), queue)
        order, tried = _on_wall(shop, reinserted(shop, order, queue), seed, kind == ON_WALL)
        reacts = (kind >= ON_WALL) & (kind <= SYNTHESIS)
        product = jnp.where(reacts, numbered(shop, order), own)
        return Products(product, reacts * shop.last_ends(order).max(), tried + (queue < shop.jobs).sum())

    lanes = {"own": molecules, "partner": partners, "kind": jnp.int32(kinds), "seed": seeds}
    results = Products(per_lane(shop.length), per_lane(), per_lane())
    return twin("react", shop.builds, of_one, lanes, results, tables=shop.path_tables() | {"longest_first": jobs})


@jitted()
def flow_shop_collision(
    key: Array, decoder: PermutationDecoder, population: PopulationLike, partners: PopulationLike, kind: ArrayLike
) -> Orders:
    """A product of each molecule (Bargaoui 2017).

    Args:
        key: A JAX random key.
        decoder: A `permutation` decoder.
        population: The molecules.
        partners: A partner for each, which only a synthesis uses.
        kind: 0 is on-wall; 1 and 2, with one key, are the parts of a decomposition; 3 is inter-molecular; 4 is
            synthesis. One number, or one for each molecule.
    """
    own, others = decoder.conform(population).order, decoder.conform(partners).order
    return Orders(react(decoder, seeds(key, len(own)), own, others, kind)[0])
