"""A climb on the weights that a dispatching rule gives the jobs, for `adaptive-anneal` in a large job shop.

A sum over the jobs depends most on which of them go early. One changed weight carries a whole job through the schedule,
which moves of single operations hardly ever do.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.starts import weighing_policies
from dsched_jax.kernels.arrays import choose, repeat
from dsched_jax.kernels.compiled.rules import Policy, by_rules
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Choices
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import select
from dsched_jax.kernels.sharing import shared

OBJECTIVES = "flow-time", "weighted-flow-time", "tardiness"
CHANGED = 5
"""The jobs whose weight a trial changes, on average."""
REACH = 0.43
"""The largest logarithm of a weight's factor."""


class Climb(NamedTuple):
    """Each has the lanes on its first axis."""

    policy: Policy
    individual: Choices
    cost: Array


def _dispatched(decoder: Decoder, policy: Policy) -> Climb:
    individual = by_rules(decoder, policy)
    return Climb(policy, individual, decoder.cost(individual))


def _best(climb: Climb) -> Climb:
    return select(climb, climb.cost.argmin()[None])


def begin(decoder: Decoder) -> Climb | None:
    """One lane with the best rule that weighs the jobs, or none if the objective is no sum over them."""
    if decoder.family != "jobshop" or not set(decoder.objectives.names) & set(OBJECTIVES):
        return None
    return _best(shared(lambda policies: _dispatched(decoder, policies), weighing_policies(decoder)))


def advance(seeds: Array, climb: Climb, decoder: Decoder, trials: Array) -> Climb:
    """A lane for each seed makes so many trials, and the best lane goes on."""

    def of_lanes(seeds: Array, lanes: Climb) -> Climb:
        def trial(turn: Array, old: Climb) -> Climb:
            drawn, change = jax.vmap(lambda seed: Rng(seed).at(turn).uniform(2, decoder.jobs), out_axes=1)(seeds)
            factors = jnp.exp(jnp.where(drawn * decoder.jobs < CHANGED, REACH * (2 * change - 1), 0))
            new = _dispatched(decoder, old.policy._replace(weights=old.policy.weights * factors))
            return choose(new.cost <= old.cost, new, old)

        return repeat(trials, trial, lanes)

    return _best(shared(of_lanes, seeds, select(climb, jnp.zeros(len(seeds), jnp.int32))))
