"""The kinds of population. Every field is int32, with the individuals on the first axis."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.kernels.arrays import Tree


class Orders(NamedTuple):
    """For flow shops."""

    order: Array
    """`[individuals, jobs + factories - 1]`: a permutation. A value of `jobs` or more is a separator, which starts the
    next factory.
    """


class OrdersAndSpeeds(NamedTuple):
    """For flow shops with speeds, if the energy is an objective."""

    order: Array
    speed: Array
    """`[individuals, operations]`: 0 is the fastest of the shop's speeds, 1 the next, and so on."""


class Sequences(NamedTuple):
    """For job shops whose decoder picks the machines."""

    sequence: Array
    """`[individuals, operations]`: the k-th occurrence of a job is its k-th operation."""
    factory: Array
    """`[individuals, jobs]`."""


class Choices(NamedTuple):
    """For job shops whose individuals pick the machines."""

    sequence: Array
    factory: Array
    choice: Array
    """`[individuals, operations]`: picks among the operation's eligible machines, modulo their count."""


Population: TypeAlias = Orders | OrdersAndSpeeds | Sequences | Choices
PopulationLike: TypeAlias = Population | Mapping[str, ArrayLike] | Array | np.ndarray
"""A population, a dict of its fields, or for a flow shop the bare array of orders."""


def in_form_of(model: PopulationLike, population: Population) -> Tree:
    """A population, or one individual, as a dict or a bare array if a user's state holds its own like that."""
    if isinstance(model, Mapping):
        return population._asdict()
    return population[0] if isinstance(model, Array) and isinstance(population, Orders) else population
