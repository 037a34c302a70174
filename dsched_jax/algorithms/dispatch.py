"""`dispatch`: one schedule by a classic dispatching rule. It has no generations."""

from collections.abc import Mapping
from typing import NamedTuple

from jax import Array

from dsched_jax.algorithms.base import WITH_CHOICES, Algorithm, State, Value, best_only
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.dispatching.build import dispatched
from dsched_jax.kernels.dispatching.rules import rule_named
from dsched_jax.kernels.rng import seeds


class Params(NamedTuple):
    rule: str = "mwkr"


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> State:
    """The individuals differ only in a variant's genes."""
    population = dispatched(decoder, rule_named(params.rule), seeds(key, pop), samples=False)[0]
    return State(population, decoder.cost(population))


def step(key: Array, state: State, decoder: Decoder, params: Params) -> State:
    return state


def _decoder(params: Mapping[str, Value]) -> Mapping[str, str]:
    rule_named(str(params["rule"]))
    return WITH_CHOICES


DISPATCH = Algorithm(init, step, "dispatch", Params(), decoder=_decoder, pop=1, generations=0, start_from=best_only)
