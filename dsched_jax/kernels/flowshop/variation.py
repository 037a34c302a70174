"""Crossover and mutation of flow shop individuals. Separators move like jobs, which shifts jobs between factories."""

from jax import lax

from dsched_jax.kernels import genes
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.scalar import Dice


def cross(dice: Dice, decoder: PermutationDecoder, mother: Orders, father: Orders) -> Orders:
    return Orders(genes.order_crossover(mother.order, father.order, *dice.pair(len(mother.order))))


def mutate(dice: Dice, decoder: PermutationDecoder, individual: Orders) -> Orders:
    """A swap or an insertion."""
    return Orders(
        lax.cond(dice.chance(0.5), genes.swap, genes.move, individual.order, *dice.pair(len(individual.order)))
    )
