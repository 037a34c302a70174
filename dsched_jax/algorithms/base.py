"""What the engine needs to know of a search."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, Self, TypeAlias, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree, count, repeat, row
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Population, in_form_of
from dsched_jax.kernels.selection import assign, replace_worst

JOB_SHOPS, FLOW_SHOPS = ("jobshop",), ("flowshop",)
WITH_CHOICES = {"jobshop": "semi-active"}
"""As a search's decoder: its individuals pick the machines, and reach every order on them."""
RATE = (0.0, 1.0)
SOME = (1, 1_000_000)

Value: TypeAlias = bool | int | float | str
"""Of a parameter."""


class SearchState(Protocol):
    """Any named tuple with a population and its costs.

    It may add `evaluations` and `moves`: the full decodings and the priced moves of the step that made it.
    """

    @property
    def population(self) -> Tree: ...

    @property
    def cost(self) -> Array: ...

    def _replace(self, *, population: Tree = ..., cost: Array = ...) -> Self: ...


S = TypeVar("S", bound=SearchState)


class State(NamedTuple):
    """The least that a state holds. Any named tuple with these two fields will do.

    Attributes:
        population: The individuals, as the decoder takes them.
        cost: `decoder.cost` of each.
    """

    population: Tree
    cost: Array


class CountedState(NamedTuple):
    population: Tree
    cost: Array
    evaluations: ArrayLike
    moves: ArrayLike


class NoParams(NamedTuple):
    pass


def adopt_in_place_of_worst(state: S, individual: Population, cost: Array, decoder: Decoder) -> S:
    population, costs = replace_worst(state.population, state.cost, individual, cost)
    return state._replace(population=population, cost=costs)


def in_first_places(state: S, population: Population, cost: Array, decoder: Decoder) -> S:
    """The given individuals take the places of the first ones."""
    if len(cost) > len(state.cost):
        raise DschedError(f"The state holds {len(state.cost)} individuals, too few to start from {len(cost)}.")
    members, costs = assign((state.population, state.cost), slice(len(cost)), (population, cost))
    return state._replace(population=members, cost=costs)


def best_only(state: S, population: Population, cost: Array, decoder: Decoder) -> S:
    """For a search that has no use for more than the best of the given individuals."""
    return adopt_in_place_of_worst(state, *row((population, cost), cost.argmin()), decoder)


def on_cpu(params: Mapping[str, Value]) -> tuple[str, ...]:
    return ("cpu",)


def on_cpu_and_gpu(params: Mapping[str, Value]) -> tuple[str, ...]:
    return "cpu", "gpu"


def annealed(uniform: Array, worsening: Array, temperature: ArrayLike) -> Array:
    """Whether to accept: always if it is no worse, else with the probability `exp(-worsening / temperature)`."""
    return (worsening <= 0) | (uniform < jnp.exp(-worsening / jnp.maximum(temperature, 1e-30)))


def share_of(pop: int, share: float) -> int:
    """That share of a population, and at least one."""
    return max(1, math.floor(pop * share + 0.5))


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A search: a pure function that makes the first state, and one that makes the next.

    Args:
        init: `init(key, decoder, pop, params)` gives the first state.
        step: `step(key, state, decoder, params)` gives the state after one generation.
        name: For results and messages.
        params: A named tuple of defaults. They are traced, so that a grid over them compiles once.
        static: The parameters that set a shape or a branch, and so are not traced. Strings never are.
        ranges: The least and greatest value of parameters.
        decoder: Its name; by default `permutation` or `earliest`. Or a function from a dict of the parameters
            to the name, or a dict from the family to it.
        families: `"jobshop"`, `"flowshop"` or both.
        pop: The default population size.
        any_objective: Whether it minimises `decoder.cost`, and not the makespan alone.
        generations: After this many it has nothing left to do; 0 for a construction.
        grain: The fewest individuals worth a CPU core of their own.
        sized: `sized(instance, platform)` gives the defaults that depend on those two, which may include `pop`.
        prepare: `prepare(instance)` runs on the host. Its arrays reach `init` and `step` as `decoder.tables`.
        adopt: `adopt(state, individual, cost, decoder)` takes in a migrant from another island, or the user's
            schedule. By default it replaces the worst individual.
        searching: `searching(state, params)` says how many individuals are still searched; by default all.
        platforms: For our searches whose kernels have no array form: `platforms(params)` names where they run.
        start_from: `start_from(state, population, cost, decoder)` takes in the user's first population. By default
            it takes the first places, or with an `adopt` of your own is adopted one by one.
        any_shop: Whether it takes the additions that change which schedules are valid, such as release dates. A search
            that only decodes does.
        functions: Whether an objective may be a function, and not only a name.
        fronts: Whether it minimises all of `decoder.costs`. The front is then taken from its last population.
        needs: For our searches: what they ask of a shop's additions. It takes the place of `any_shop`.
        head_start: For our searches: `head_start(decoder, params, seed)` yields ever better individuals from direct
            calls of the kernels, which need no compilation.
        break_ties: For our searches: `break_ties(decoder, params, seed, best)` likewise yields individuals of the
            best one's cost with ever shorter makespans.
        metrics: `metrics(state)` gives a dict of numbers or small arrays, which `Result.metrics` keeps over the run.
    """

    init: Callable[..., SearchState]
    step: Callable[..., SearchState]
    name: str = "custom"
    params: NamedTuple = NoParams()
    static: tuple[str, ...] = ()
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    decoder: str | Callable[[Mapping[str, Value]], str | Mapping[str, str]] | Mapping[str, str] | None = None
    families: tuple[str, ...] = JOB_SHOPS + FLOW_SHOPS
    pop: int = 256
    any_objective: bool = True
    generations: int | None = None
    grain: int = 64
    sized: Callable[..., Mapping[str, Value]] | None = None
    prepare: Callable[..., Tree] | None = None
    adopt: Callable[..., SearchState] = adopt_in_place_of_worst
    searching: Callable[..., ArrayLike] | None = None
    platforms: Callable[[Mapping[str, Value]], tuple[str, ...]] | None = None
    start_from: Callable[..., SearchState] | None = None
    any_shop: bool = True
    functions: bool = True
    fronts: bool = False
    needs: Need | None = None
    head_start: Callable[..., Iterator[Population]] | None = None
    break_ties: Callable[..., Iterator[Population]] | None = None
    metrics: Callable[..., Mapping[str, ArrayLike]] | None = None

    @property
    def need(self) -> Need:
        if self.needs is not None:
            return self.needs
        return Need.DECODING if self.any_shop else Need.PLAIN

    def decoder_for(self, instance: Instance, params: Mapping[str, Value]) -> str | None:
        """As `decoder_name`. Filling a gap changes setups, which would undo what a search on paths has found.

        Nor can it follow a variant's `place`.
        """
        name = self.decoder_name(params, instance.family)
        keeps_orders = self.need == Need.PATHS and instance.setups is not None
        return "semi-active" if name == "active" and (keeps_orders or instance.is_timed_by_variant) else name

    def decoder_name(self, params: Mapping[str, Value], family: str = "jobshop") -> str | None:
        """The decoder of a run; None for the default.

        Args:
            params: The run's parameters, where they differ from the defaults.
            family: The instance's.
        """
        name = self.decoder(self.params._asdict() | dict(params)) if callable(self.decoder) else self.decoder
        return name.get(family) if isinstance(name, Mapping) else name

    def take_in(self, state: SearchState, population: Population, cost: Array, decoder: Decoder) -> SearchState:
        """The first state with the user's population in it.

        Args:
            state: What `init` made.
            population: The user's individuals.
            cost: Their costs.
            decoder: The run's decoder.
        """
        population = in_form_of(state.population, population)
        if self.start_from is None and self.adopt is not adopt_in_place_of_worst:
            return repeat(count(cost), lambda at, old: self.adopt(old, *row((population, cost), at), decoder), state)
        return (self.start_from or in_first_places)(state, population, cost, decoder)
