"""The kinds of population. Every field is int32, with the individuals on the first axis."""

import functools
from collections import namedtuple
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


class Gene(NamedTuple):
    """A field that a variant adds to the population."""

    name: str
    values: int
    width: int
    per: str

    def clipped(self, genes: Array) -> Array:
        """Any integers must decode to something."""
        return genes.clip(0, self.values - 1)


def _rebuilt(kind: Tree, names: tuple[str, ...], fields: tuple[Tree, ...]) -> Population:
    return with_fields(kind, names)(*fields)


@functools.cache
def with_fields(kind: Tree, names: tuple[str, ...]) -> type[Population]:
    """A subclass of the population that has these further fields at its end."""
    if not names:
        return kind
    wider = namedtuple(kind.__name__, [*kind._fields, *names])  # type: ignore[misc]
    members = {"__slots__": (), "__reduce__": lambda self: (_rebuilt, (kind, names, tuple(self)))}
    return type(kind.__name__, (wider, kind), members)


def in_form_of(model: PopulationLike, population: Population) -> Tree:
    """A population, or one individual, as a dict or a bare array if a user's state holds its own like that."""
    if isinstance(model, Mapping):
        return population._asdict()
    return population[0] if isinstance(model, Array) and type(population) is Orders else population
