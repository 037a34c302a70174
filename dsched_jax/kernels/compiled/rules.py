"""The kernel that builds job shop individuals by dispatching rules."""

import enum
from typing import NamedTuple

from jax.typing import ArrayLike

from dsched_jax.kernels.compiled.calls import call
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Choices


class Rule(enum.IntEnum):
    """Which of the operations that wait for a machine goes first. `kernels/src/jobshop/rules.h` has this order."""

    SPT = 0
    """The shortest, for its job's weight."""
    LPT = 1
    """The longest."""
    FIFO = 2
    """The one that has waited longest."""
    MOR = 3
    """The one whose job has the most operations left."""
    MWKR = 4
    """The one whose job has the most work left."""
    LWKR = 5
    """The one whose job has the least work left, for its weight."""
    EDD = 6
    """The one whose job is due first."""
    ATC = 7
    """Vepsalainen and Morton's apparent tardiness cost: as SPT, but a job counts less the more slack it has."""


class Policy(NamedTuple):
    """As in `rules.h`, for one lane or with the lanes on a first axis."""

    rule: ArrayLike
    due: ArrayLike
    weights: ArrayLike
    haste: ArrayLike
    balance: ArrayLike
    prices: ArrayLike


def by_rules(decoder: Decoder, policies: Policy) -> Choices:
    """An individual for each policy. The decoder's individuals have choices, and no speeds."""
    results = {"individual": decoder.one_individual()}
    return call("rules", decoder.builds, decoder.shop_tables(), policies, results)["individual"]
