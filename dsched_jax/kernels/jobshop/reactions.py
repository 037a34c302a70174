"""Li 2022's collisions, starting rules and refinements. Each molecule may undergo a collision of its own kind."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import NEVER, along, choose, count, indices, jitted
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.variation import permitted
from dsched_jax.kernels.populations import PopulationLike, Sequences
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.variation import bred_genes

ON_WALL, DECOMPOSITION, INTERMOLECULAR, SYNTHESIS = range(4)


def by_rules(rng: Rng, decoder: JobShopDecoder, preferred: Array) -> Sequences:
    """Jobs with the most operations left go first, each to a factory marked in `preferred`; ties fall at random."""
    left = decoder.first[decoder.job_of + 1] - indices(decoder.operations)
    noise = rng.bits(decoder.operations)
    order = jnp.lexsort((noise, jnp.broadcast_to(-left, noise.shape)))
    factory = jnp.where(preferred, rng.uniform(*preferred.shape), -1).argmax(axis=2)
    return decoder.with_genes(Sequences(decoder.job_of[order], factory.astype(jnp.int32)), decoder.draw_genes(rng))


def exchanged_factories(decoder: JobShopDecoder, own: Array, partners: Array, kept: Array) -> Array:
    """Section 3.6: genes of the factories marked in `kept` stay, and the partner's others fill the gaps in order."""
    return genes.refill(decoder.builds, own, ~along(kept, own), partners, ~along(kept, partners))


def _alone(rng: Rng, decoder: JobShopDecoder, rows: Array, kind: Array) -> Array:
    """An on-wall collision swaps two genes (Section 3.4), and a decomposition rotates them all (Section 3.5)."""
    length = rows.shape[1]
    first, second = rng.pair(length)
    rotated = (first + rng.below(2 * length + 1)) % length
    second = jnp.select([kind == ON_WALL, kind == DECOMPOSITION], [second, rotated], first)
    return genes.rearrange(decoder.builds, rows, jnp.where(kind == ON_WALL, genes.SWAP, genes.ROTATE), first, second)


def react(rng: Rng, decoder: JobShopDecoder, own: Sequences, partners: Sequences, kind: Array) -> Sequences:
    """Each molecule's product. Two partners that share their seed split the jobs and the factories alike."""
    crosses, merges = (kind == INTERMOLECULAR)[:, None], (kind == SYNTHESIS)[:, None]
    sequence = _alone(rng, decoder, own.sequence, kind)
    sequence = genes.pox(decoder.builds, sequence, partners.sequence, ~crosses | rng.chance(0.5, decoder.jobs))
    # Section 3.7: genes that both partners have in one place stay, and the others are drawn anew.
    sequence = genes.shuffle(decoder.builds, rng.bits(), sequence, merges & (own.sequence != partners.sequence))
    if decoder.extra_genes:
        # A variant's genes cross where two molecules react, and one of them mutates in half of the other collisions.
        rates = jnp.where(kind >= INTERMOLECULAR, 1.0, 0.0), jnp.where(kind >= INTERMOLECULAR, 0.0, 0.5)
        own = decoder.with_genes(own, bred_genes(rng, decoder, own, partners, rates))
    if decoder.factories == 1:
        return own._replace(sequence=sequence)
    exchanged = exchanged_factories(decoder, own.factory, partners.factory, rng.chance(0.5, decoder.factories))
    factory = jnp.where(crosses, exchanged, _alone(rng, decoder, own.factory, kind))
    factory = jnp.where(merges & (own.factory != partners.factory), decoder.draw_factories(rng), factory)
    return own._replace(sequence=sequence, factory=permitted(decoder, factory, own.factory))


def refine(rng: Rng, decoder: JobShopDecoder, population: Sequences, rearrange_rate: ArrayLike) -> Sequences:
    """With this probability, shuffle the critical factory's operations. Else move one of its jobs to the factory that
    ends first, and make a random swap and a random insertion.
    """
    spans = decoder.factory_makespans(population)
    critical, rearranges = population.factory == spans.argmax(axis=1)[:, None], rng.chance(rearrange_rate)
    marks = rearranges[:, None] & along(critical, population.sequence)
    sequence = genes.shuffle(decoder.builds, rng.bits(), population.sequence, marks)
    for kind in (genes.SWAP, genes.INSERT):
        first, second = rng.pair(decoder.operations)
        sequence = genes.rearrange(decoder.builds, sequence, kind, first, jnp.where(rearranges, first, second))
    job = genes.pick(decoder.builds, rng.bits(), critical)
    home = jnp.where(decoder.allowed[job], spans, NEVER).argmin(axis=1).astype(jnp.int32)
    relieved = jnp.where(indices(decoder.jobs) == job[:, None], home[:, None], population.factory)
    return population._replace(sequence=sequence, factory=choose(rearranges, population.factory, relieved))


@jitted()
def refine_critical_factory(
    key: Array, decoder: JobShopDecoder[Sequences], population: PopulationLike, rearrange_rate: ArrayLike
) -> Sequences:
    """Shuffle the critical factory's operations, or else move one of its jobs to the factory that ends first (Li 2022).

    Args:
        key: A JAX random key.
        decoder: An `earliest` or `workload` decoder.
        population: Its individuals.
        rearrange_rate: The probability of the shuffle.
    """
    before = decoder.conform(population)
    return refine(Rng.for_each(key, count(before)), decoder, before, rearrange_rate)


@jitted()
def job_shop_collision(
    key: Array,
    decoder: JobShopDecoder[Sequences],
    population: PopulationLike,
    partners: PopulationLike,
    kind: ArrayLike,
) -> Sequences:
    """A product of each molecule (Li 2022).

    Args:
        key: A JAX random key.
        decoder: An `earliest` or `workload` decoder.
        population: The molecules.
        partners: A partner for each, which the last two kinds use.
        kind: 0 is on-wall, 1 decomposition, 2 inter-molecular, and 3 synthesis. One number, or one for each molecule.
    """
    own, others = decoder.conform(population), decoder.conform(partners)
    return react(Rng.for_each(key, count(own)), decoder, own, others, jnp.broadcast_to(kind, count(own)))
