"""Best insertion and the NEH constructions. The twins are in `kernels/src/flowshop/insertion.h`.

The array forms work on one *partial order*: an order that lacks some jobs and is padded at its end. Separators and
padding all have the value `shop.jobs`, which stands for no job. Gap `g` lies before position `g`.
"""

import functools

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import NEVER, count, indices, jitted, repeat, running_count, varying_as
from dsched_jax.kernels.compiled.calls import per_lane, twin
from dsched_jax.kernels.flowshop.lines import insertion_prices
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders, PopulationLike
from dsched_jax.kernels.rng import hashed_below


def longest_first(shop: PermutationDecoder) -> Array:
    """The jobs by falling total time; ties keep their order."""
    return jnp.argsort(-shop.total_times(), stable=True).astype(jnp.int32)


def neh_moves(shop: PermutationDecoder) -> float:
    """The gaps that one construction prices."""
    return shop.jobs * (shop.jobs - 1) / 2 + shop.jobs * shop.factories


def numbered(shop: PermutationDecoder, order: Array) -> Array:
    """A partial order that holds all jobs, as an order: its separators get rising numbers."""
    separator = order >= shop.jobs
    return jnp.where(separator, shop.jobs + running_count(separator) - 1, order)


def without(shop: PermutationDecoder, order: Array, removed: Array) -> Array:
    """The partial order without the jobs at the marked positions."""
    kept = genes.compacted(jnp.minimum(order, shop.jobs), ~removed)
    return jnp.where(indices(len(order)) < (~removed).sum(), kept, shop.jobs)


def inserted(shop: PermutationDecoder, order: Array, job: Array, only: ArrayLike = -1) -> tuple[Array, Array]:
    """The job in the first gap where the receiving factory ends earliest, and that gap. `only` names one factory."""
    factory, at = shop.factory_at(order), indices(len(order))
    allowed = jnp.where(jnp.asarray(only) < 0, factory < shop.factories, factory == only)
    gap = jnp.where(allowed, insertion_prices(shop, order, job), NEVER).argmin()
    return jnp.where(at < gap, order, jnp.where(at == gap, job, jnp.roll(order, 1))), gap


def reinserted(shop: PermutationDecoder, order: Array, queue: Array) -> Array:
    """One order with the jobs of a queue taken out and inserted again in turn, each in its best gap.

    A queue is a row of different jobs. Entries that are no job are passed over.
    """
    real = (queue >= 0) & (queue < shop.jobs)
    jobs = genes.compacted(queue, real)
    is_out = jnp.zeros(len(order), bool).at[jnp.where(real, queue, len(order))].set(True, mode="drop")
    partial = without(shop, order, is_out[order])
    return numbered(shop, repeat(real.sum(), lambda at, partial: inserted(shop, partial, jobs[at])[0], partial))


def reinsert(shop: PermutationDecoder, orders: Array, queues: Array) -> Array:
    """`reinserted` for each order and its queue."""
    of_one = functools.partial(reinserted, shop)
    return twin(
        "reinsert",
        shop.builds,
        of_one,
        {"order": orders, "queue": queues},
        per_lane(shop.length),
        tables=shop.path_tables(),
    )


def neh2(shop: PermutationDecoder, queues: Array) -> Array:
    """Naderi and Ruiz's NEH2 for each row of all jobs: they are inserted in that order."""
    return reinsert(shop, jnp.broadcast_to(indices(shop.length), (len(queues), shop.length)), queues)


def neh2_en(shop: PermutationDecoder, seeds: Array) -> Array:
    """Han 2021, Algorithm 2: a job for each factory first, and after each insertion a neighbour moves in its line."""
    jobs = longest_first(shop)

    def of_one(seed: Array) -> Array:
        def step(index: Array, order: Array) -> Array:
            order, gap = inserted(shop, order, jobs[index], jnp.where(index < shop.factories, index, -1))
            is_job = jnp.pad(order < shop.jobs, 1)
            left = is_job[gap] & (~is_job[gap + 2] | (hashed_below(seed, index, 2) == 0))
            neighbour = order[jnp.where(left, gap - 1, gap + is_job[gap + 2])]
            factory = shop.factory_at(order)[gap]
            return inserted(shop, without(shop, order, order == neighbour), neighbour, factory)[0]

        empty = varying_as(jnp.full(shop.length, shop.jobs, jnp.int32), seed)
        return numbered(shop, repeat(shop.jobs, step, empty))

    tables = shop.path_tables() | {"longest_first": jobs}
    return twin("neh2-en", shop.builds, of_one, {"seed": seeds}, per_lane(shop.length), tables=tables)


@jitted()
def best_insertion(decoder: PermutationDecoder, population: PopulationLike, job: ArrayLike) -> tuple[Orders, Array]:
    """Move a job to the first place where the receiving factory ends earliest.

    Args:
        decoder: A `permutation` decoder.
        population: Its individuals.
        job: One job, or one for each individual.

    Returns:
        The new population and its makespans.
    """
    orders = decoder.conform(population).order
    moved = Orders(reinsert(decoder, orders, jnp.broadcast_to(jnp.int32(job), count(orders))[:, None]))
    return moved, decoder.makespan(moved)
