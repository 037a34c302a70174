"""What the engine needs to know of a search."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.decoder import Decoder, Population
from dsched_jax.kernels.selection import replace_worst

JOB_SHOPS, FLOW_SHOPS = ("jobshop",), ("flowshop",)
RATE = (0.0, 1.0)
SOME = (1, 1_000_000)


class State(NamedTuple):
    """The least that a state holds. Any named tuple with these two fields will do.

    It may add `evaluations` and `moves`: the full decodings and the priced moves of the step that made it.
    """

    population: Population
    cost: Array


class CountedState(NamedTuple):
    population: Population
    cost: Array
    evaluations: Any
    moves: Any


class NoParams(NamedTuple):
    pass


def adopt_in_place_of_worst(state: Any, individual: Population, cost: Array, decoder: Decoder) -> Any:
    population, costs = replace_worst(state.population, state.cost, individual, cost)
    return state._replace(population=population, cost=costs)


def on_cpu(params: Mapping[str, Any]) -> tuple[str, ...]:
    return ("cpu",)


def on_cpu_and_gpu(params: Mapping[str, Any]) -> tuple[str, ...]:
    return "cpu", "gpu"


def annealed(uniform: Array, worsening: Array, temperature: Array) -> Array:
    """Whether to accept: always if it is no worse, else with the probability `exp(-worsening / temperature)`."""
    return (worsening <= 0) | (uniform < jnp.exp(-worsening / jnp.maximum(temperature, 1e-30)))


def share_of(pop: int, share: float) -> int:
    """That share of a population, and at least one."""
    return max(1, math.floor(pop * share + 0.5))


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A search: `init(key, decoder, pop, params)` gives a state, and `step(key, state, decoder, params)` the next."""

    init: Callable[..., Any]
    step: Callable[..., Any]
    name: str = "custom"
    params: Any = NoParams()
    """A named tuple of defaults. They are traced, so that a grid over them compiles once."""
    static: tuple[str, ...] = ()
    """The parameters that set a shape or a branch, and so are not traced."""
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The least and greatest value of parameters."""
    decoder: str | None = None
    """By default `permutation` or `earliest`."""
    families: tuple[str, ...] = JOB_SHOPS + FLOW_SHOPS
    pop: int = 256
    any_objective: bool = True
    """Whether it minimises `decoder.cost`, and not the makespan alone."""
    generations: int | None = None
    """After this many it has nothing left to do."""
    grain: int = 64
    """The fewest individuals worth a CPU core of their own."""
    sized: Callable[[Any, str], Mapping[str, Any]] | None = None
    """Defaults, `pop` among them, for an instance and a platform."""
    prepare: Callable[[Any], Any] | None = None
    """Runs on the host; its arrays reach `init` and `step` as `decoder.tables`."""
    adopt: Callable[[Any, Population, Array, Any], Any] = adopt_in_place_of_worst
    """Takes in one individual with its cost: a migrant, or the user's schedule."""
    searching: Callable[[Any, Any], Any] | None = None
    """Given the state and the parameters, how many individuals are still searched. By default all."""
    platforms: Callable[[Mapping[str, Any]], tuple[str, ...]] | None = None
    """For a search whose kernels have no array form: given the parameters, the platforms that they are written for."""
