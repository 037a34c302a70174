"""Crossover and mutation of flow shop individuals. Separators move like jobs, which shifts jobs between factories."""

import jax.numpy as jnp
from jax.typing import ArrayLike

from dsched_jax.kernels import genes
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import Rng


def cross(rng: Rng, shop: PermutationDecoder, mothers: Orders, fathers: Orders, rate: ArrayLike) -> Orders:
    """Order crossover with this probability; else the child is its mother."""
    crossed, (first, second) = rng.chance(rate), rng.pair(shop.length)
    stretch = jnp.where(crossed, first, 0), jnp.where(crossed, second, shop.length - 1)
    return Orders(genes.order_crossover(shop.builds, mothers.order, fathers.order, *stretch))


def mutate(rng: Rng, shop: PermutationDecoder, population: Orders, rate: ArrayLike) -> Orders:
    """With this probability, a swap or an insertion."""
    kind, (first, second) = jnp.where(rng.chance(0.5), genes.SWAP, genes.INSERT), rng.pair(shop.length)
    return Orders(
        genes.rearrange(shop.builds, population.order, kind, first, jnp.where(rng.chance(rate), second, first))
    )
