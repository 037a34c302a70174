"""Li 2022's collisions, starting rules and refinements, for one molecule and for populations."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.kernels import genes
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Sequences
from dsched_jax.kernels.jobshop.variation import permitted
from dsched_jax.kernels.lanes import kernel
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import NEVER, Dice, get, pick, put, take

ON_WALL, DECOMPOSITION, INTERMOLECULAR, SYNTHESIS = range(4)


def by_rules(key: Array, decoder: JobShopDecoder, preferred: Array, size: int) -> Sequences:
    """Jobs with the most operations left go first, each to a factory marked in `preferred`; ties fall at random."""
    sequence_key, factory_key = jax.random.split(key)
    left = decoder.first[decoder.job_of + 1] - jnp.arange(decoder.operations)
    noise = jax.random.bits(sequence_key, (size, decoder.operations), jnp.uint32)
    order = jnp.lexsort((noise, jnp.broadcast_to(-left, noise.shape)))
    factory = jnp.where(preferred, jax.random.uniform(factory_key, (size, *preferred.shape)), -1).argmax(axis=2)
    return Sequences(decoder.job_of[order], factory.astype(jnp.int32))


def exchange(own: Sequences, partner: Sequences, kept_jobs: Array, kept_factories: Array) -> Sequences:
    """Genes of the kept jobs and factories stay; the partner's others fill the gaps in order, while they last."""
    gaps, offered = ~take(kept_factories, own.factory), ~take(kept_factories, partner.factory)
    last = get(genes.compact(jnp.arange(len(gaps)), gaps), jnp.maximum(offered.sum() - 1, 0))
    gaps &= (offered.sum() >= gaps.sum()) | (offered.any() & (jnp.arange(len(gaps)) <= last))
    factory = genes.fill(own.factory, gaps, genes.compact(partner.factory, offered))
    return Sequences(genes.pox(own.sequence, partner.sequence, kept_jobs, 2), factory)


def react(dice: Dice, decoder: JobShopDecoder, own: Sequences, partner: Sequences, kind: Any) -> Sequences:
    """One product of a collision. Two partners that share their dice split the jobs and factories alike."""
    jobs, operations = decoder.jobs, decoder.operations

    def on_wall() -> Sequences:
        return Sequences(genes.swap(own.sequence, *dice.pair(operations)), genes.swap(own.factory, *dice.pair(jobs)))

    def decomposition() -> Sequences:
        return Sequences(*(genes.shift(part, dice.below(2 * len(part) + 1) - len(part)) for part in own))

    def intermolecular() -> Sequences:
        return exchange(own, partner, dice.chance(0.5, jobs), dice.chance(0.5, decoder.factories))

    def synthesis() -> Sequences:
        factory = jnp.where(own.factory == partner.factory, own.factory, decoder.draw_factories(dice))
        return Sequences(genes.keep_common(dice, own.sequence, partner.sequence), factory)

    sequence, factory = lax.switch(kind, [on_wall, decomposition, intermolecular, synthesis])
    return Sequences(sequence, permitted(decoder, factory, own.factory))


def _refined(dice: Dice, decoder: JobShopDecoder, one: Sequences, spans: Array, rearrange_rate: Any) -> Sequences:
    critical = one.factory == jnp.argmax(spans)

    def relieve() -> Sequences:
        job = pick(dice, critical)
        factory = put(one.factory, job, jnp.argmin(jnp.where(get(decoder.allowed, job), spans, NEVER)))
        swapped = genes.swap(one.sequence, *dice.pair(decoder.operations))
        return Sequences(genes.move(swapped, *dice.pair(decoder.operations)), factory)

    def rearrange() -> Sequences:
        return one._replace(sequence=genes.shuffle_among(dice, one.sequence, take(critical, one.sequence)))

    return lax.cond(dice.chance(rearrange_rate), rearrange, relieve)


@kernel()
def refine_critical_factory(
    key: Array, decoder: JobShopDecoder, population: Sequences, rearrange_rate: Any
) -> Sequences:
    """Shuffle the critical factory's operations, or else move one of its jobs to the factory that ends first."""
    spans = decoder.factory_makespans(population)
    return randomly(
        lambda dice, one, own: _refined(dice, decoder, one, own, rearrange_rate),
        key,
        decoder.conform(population),
        spans,
    )


@kernel()
def job_shop_collision(
    key: Array, decoder: JobShopDecoder, population: Sequences, partners: Sequences, kind: Any
) -> Sequences:
    """A product of each molecule: `kind` 0 is on-wall, 1 decomposition, 2 inter-molecular, 3 synthesis (Li 2022)."""
    pairs = decoder.conform(population), decoder.conform(partners)
    return randomly(lambda dice, own, partner: react(dice, decoder, own, partner, kind), key, *pairs)
