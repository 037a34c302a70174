"""`auto`: the searches that suit an instance's features, combined into one."""

import dataclasses
from collections import namedtuple
from collections.abc import Callable, Collection
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms import ga, nsga2
from dsched_jax.algorithms.adaptive_anneal import ADAPTIVE_ANNEAL
from dsched_jax.algorithms.array_anneal import ARRAY_ANNEAL
from dsched_jax.algorithms.base import Algorithm, SearchState, Value
from dsched_jax.algorithms.flowshop import beam_start
from dsched_jax.algorithms.flowshop.anneal import ANNEAL
from dsched_jax.algorithms.jobshop import split_beam
from dsched_jax.algorithms.jobshop.stage_anneal import STAGE_ANNEAL
from dsched_jax.algorithms.jobshop.tabu import TABU
from dsched_jax.algorithms.pareto_anneal import PARETO_ANNEAL
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.bounds import load_bound, simple_bound
from dsched_jax.instances.shops import FlowShop, Instance, JobShop
from dsched_jax.kernels.arrays import Tree, row, when
from dsched_jax.kernels.compiled.stages import has_identical_stages
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.objectives import Goals, has_own
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.selection import select
from dsched_jax.stored.migrations import present_name

SEARCHES = (
    *(TABU, split_beam.SPLIT_BEAM, STAGE_ANNEAL, ANNEAL, beam_start.FLOW_BEAM),
    *(ADAPTIVE_ANNEAL, PARETO_ANNEAL, ARRAY_ANNEAL),
)
LONG_LINE = 100
"""Jobs from which a flow shop of one factory starts with a beam. With several, annealing alone does better."""
NEAR, VERY_NEAR = 0.1, 0.015
"""Gaps between a job shop's best makespan and its load bound, from which a beam gets much and most of the time."""


class Combined(NamedTuple):
    """The population and cost are those of `main`, where the beam's finds go too."""

    population: Population
    cost: Array
    main: Tree
    """The state of the main search, without those two fields."""
    beam: Tree
    generation: Array
    evaluations: Array
    moves: Array


def _combine(
    main: Algorithm, beam: Algorithm, begin: Callable[..., Tree], beam_is_due: Callable[[Combined, Decoder], Array]
) -> Algorithm:
    """`main`, which leaves a generation to `beam` whenever `beam_is_due(state, decoder)`, unless `width` is 0."""
    defaults = main.params._asdict() | beam.params._asdict() | {"width": beam.pop}

    def wrap(state: Tree, beam_state: Tree, generation: Array, worker: Tree) -> Combined:
        inner = state._replace(population=None, cost=None)
        return Combined(
            state.population,
            state.cost,
            inner,
            beam_state,
            generation,
            jnp.int32(worker.evaluations),
            jnp.float32(worker.moves),
        )

    def unwrap(state: Combined) -> SearchState:
        return state.main._replace(population=state.population, cost=state.cost)

    def init(key: Array, decoder: Decoder, pop: int, params: Tree) -> Combined:
        state = main.init(key, decoder, pop, params)
        first = select((state.population, state.cost), slice(1))
        return wrap(state, begin(*first, decoder, params.width, params) if params.width else None, jnp.int32(0), state)

    def step(key: Array, state: Combined, decoder: Decoder, params: Tree) -> Combined:
        def by_main(state: Combined) -> Combined:
            after = main.step(key, unwrap(state), decoder, params)
            return wrap(after, state.beam, state.generation, after)

        def by_beam(state: Combined) -> Combined:
            population, cost = select((state.population, state.cost), state.cost.argmin()[None])
            after = beam.step(key, state.beam._replace(population=population, cost=cost), decoder, params)
            found = row((after.population, after.cost), 0)
            adopted = when(found[1] < cost[0], lambda old: main.adopt(old, *found, decoder), unwrap(state))
            return wrap(adopted, after, state.generation, after)

        if not params.width:
            return by_main(state)._replace(generation=state.generation + 1)
        due = beam_is_due(state, decoder)
        state = when(due, by_beam, when(~due, by_main, state))
        return state._replace(generation=state.generation + 1)

    def adopt(state: Combined, individual: Population, cost: Array, decoder: Decoder) -> Combined:
        return wrap(main.adopt(unwrap(state), individual, cost, decoder), state.beam, state.generation, state)

    def start_from(state: Combined, population: Population, cost: Array, decoder: Decoder) -> Combined:
        return wrap(main.take_in(unwrap(state), population, cost, decoder), state.beam, state.generation, state)

    def sized(instance: Instance, platform: str) -> dict[str, Value]:
        assert main.sized and beam.sized
        for_beam = beam.sized(instance, platform)
        # A beam has no CUDA form, and is not worth taking the whole run off a GPU.
        return {**for_beam, "width": for_beam["pop"] if platform == "cpu" else 0, **main.sized(instance, platform)}

    def searching(state: Combined, params: Tree) -> ArrayLike:
        assert main.searching
        return main.searching(unwrap(state), params)

    return dataclasses.replace(
        main,
        init=init,
        step=step,
        name=f"{main.name}+{beam.name}",
        params=namedtuple("Params", defaults)(**defaults),  # type: ignore[misc, arg-type]
        static=(*main.static, *beam.static, "width"),
        ranges={**main.ranges, **beam.ranges, "width": (0, 2**20)},
        sized=sized,
        needs=max(main.need, beam.need),
        prepare=beam.prepare or main.prepare,
        adopt=adopt,
        start_from=start_from,
        searching=searching,
        platforms=lambda params: ("cpu",) if params["width"] or params.get("line_width") else ("cpu", "gpu"),
    )


def _near_load_bound(state: Combined, decoder: Decoder) -> Array:
    """A beam takes as long as five to sixty tabu generations."""
    gap = state.cost.min() / decoder.tables.loads.bound - 1
    return (gap <= NEAR) & ((state.generation + 1) % jnp.where(gap <= VERY_NEAR, 3, 10) == 0)


def _pass_is_due(state: Combined, decoder: Decoder) -> Array:
    """Passes come ever more rarely, and every fourth generation stays with the chains.

    With three jobs to a machine the beam does better than they do, and its first two passes come at once.
    """
    passes = state.beam.passes
    wait = 100 * jnp.maximum(passes - 1, 0) ** 2 if decoder.jobs >= 3 * decoder.machines else 3000 * passes**2
    return (state.main.generation >= wait) & (state.generation % 4 != 0)


TABU_AND_BEAM = _combine(TABU, split_beam.SPLIT_BEAM, split_beam.begin, _near_load_bound)
ANNEAL_AND_BEAM = _combine(ANNEAL, beam_start.FLOW_BEAM, beam_start.begin, _pass_is_due)


def _suits_split_beam(shop: JobShop) -> bool:
    """Small factories whose load, and not one long job or one busy machine, is what limits them."""
    small = max(shop.machines) <= 8 and 30 <= shop.operations / shop.factories <= 100
    return (
        small and shop.factories > 1 and split_beam.fits(shop) and (1 + NEAR) * load_bound(shop) >= simple_bound(shop)
    )


def _takes(search: Algorithm, parameters: Collection[str]) -> bool:
    return all(present_name(name, search.params._fields) in search.params._fields for name in parameters)


def array_search(instance: Instance, goals: Goals, parameters: Collection[str] = ()) -> Algorithm:
    """The search that needs no compiled kernel, and takes any shop and objective. Parameters may ask for `ga`."""
    if len(goals) > 1:
        return nsga2.for_goals(goals)
    return ga.for_run(instance, goals) if parameters and _takes(ga.GA, parameters) else ARRAY_ANNEAL


def _for_makespan(instance: Instance) -> Algorithm:
    if isinstance(instance, FlowShop):
        long_line = instance.setups is None and instance.factories == 1 and instance.jobs >= LONG_LINE
        return ANNEAL_AND_BEAM if long_line and instance.is_plain else ANNEAL
    return TABU_AND_BEAM if instance.is_plain and _suits_split_beam(instance) else TABU


def choose(instance: Instance, goals: Goals = (), parameters: Collection[str] = ()) -> Algorithm:
    """`parameters` are the names that the user sets. They may ask for `tabu` on a hybrid flow shop, and for
    `adaptive-anneal` on a shop that is not plain.
    """
    if has_own(goals) or instance.lacking(Need.TIMING):
        return array_search(instance, goals, parameters)
    if goals:
        return PARETO_ANNEAL if len(goals) > 1 else ADAPTIVE_ANNEAL
    search = _for_makespan(instance)
    is_hybrid = isinstance(instance, JobShop) and instance.is_plain and has_identical_stages(instance)
    if is_hybrid and _takes(STAGE_ANNEAL, parameters):
        return STAGE_ANNEAL
    is_asked_for = not instance.is_plain and _takes(ADAPTIVE_ANNEAL, parameters) and not _takes(search, parameters)
    return ADAPTIVE_ANNEAL if is_asked_for or instance.lacking(search.need) else search
