"""The crossover and mutation of `ga` and `nsga2`, for the individuals of any decoder."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, indices
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop import variation as flow_shop
from dsched_jax.kernels.jobshop import variation as job_shop
from dsched_jax.kernels.populations import Choices, Gene, OrdersAndSpeeds, Population, Sequences
from dsched_jax.kernels.rng import Rng


def narrow(decoder: Decoder, population: Population) -> Population:
    """The genes in the fewest bits that hold them. Several devices exchange the whole population in each generation."""
    kind = np.min_scalar_type(-decoder.largest_gene)
    return jax.tree.map(lambda rows: rows.astype(kind), population)


def _by_operation(
    rng: Rng, parents: tuple[Array, Array], count: Callable[[Array], ArrayLike], rates: tuple[ArrayLike, ArrayLike]
) -> Array:
    """Machines or speeds cross at two points. A mutation gives one operation a random one of its `count(operation)`."""
    operations, crossed = parents[0].shape[1], rng.chance(rates[0])
    first, second = (jnp.where(crossed, at, -1) for at in rng.pair(operations))
    children = genes.two_point(*parents, first, second)
    operation = jnp.where(rng.chance(rates[1]), rng.below(operations), -1)
    return jnp.where(indices(operations) == operation[:, None], rng.below(count(operation))[:, None], children)


def bred_genes(
    rng: Rng, decoder: Decoder, mothers: Population, fathers: Population, rates: tuple[ArrayLike, ArrayLike]
) -> dict[str, Array]:
    """A variant's genes cross and mutate as machines do."""

    def bred(gene: Gene) -> Array:
        parents = getattr(mothers, gene.name), getattr(fathers, gene.name)
        return _by_operation(rng, parents, lambda _: gene.values, rates)

    return {gene.name: bred(gene) for gene in decoder.extra_genes}


def children_of(
    rng: Rng, decoder: Tree, mothers: Tree, fathers: Tree, crossover_rate: ArrayLike, mutation_rate: ArrayLike
) -> Population:
    rates = crossover_rate, mutation_rate
    children = _children(rng, decoder, mothers, fathers, rates)
    return decoder.with_genes(children, bred_genes(rng, decoder, mothers, fathers, rates))


def _children(rng: Rng, decoder: Tree, mothers: Tree, fathers: Tree, rates: tuple[ArrayLike, ArrayLike]) -> Population:
    if decoder.family == "flowshop":
        orders = flow_shop.mutate(rng, decoder, flow_shop.cross(rng, decoder, mothers, fathers, rates[0]), rates[1])
        if not isinstance(mothers, OrdersAndSpeeds):
            return orders
        return OrdersAndSpeeds(
            *orders, _by_operation(rng, (mothers.speed, fathers.speed), lambda _: decoder.speeds, rates)
        )
    crossed = job_shop.cross(rng, decoder, Sequences(*mothers[:2]), Sequences(*fathers[:2]), rates[0])
    sequences = job_shop.mutate(rng, decoder, crossed, rates[1])
    if not isinstance(mothers, Choices):
        return sequences

    def options(operation: Array) -> Array:
        factory = sequences.factory[indices(len(operation)), decoder.job_of[operation]]
        return decoder.option_count[factory * decoder.operations + operation]

    return Choices(*sequences, _by_operation(rng, (mothers.choice, fathers.choice), options, rates))
