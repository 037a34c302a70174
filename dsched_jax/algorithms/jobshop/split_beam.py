"""`split-beam`: beam search over balanced splits of the jobs, for job shops near their load bound."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import JOB_SHOPS, SOME, Algorithm, best_only, on_cpu
from dsched_jax.algorithms.narrowing import host_lanes
from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.arrays import row
from dsched_jax.kernels.compiled.jobshop import PASSES, SearchTables, build, search_tables
from dsched_jax.kernels.compiled.split_beam import MOST_JOBS, MOST_MACHINES, Attempt, advance, set_tables
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.populations import Choices
from dsched_jax.kernels.rng import seeds
from dsched_jax.kernels.selection import replace_worst
from dsched_jax.kernels.sharing import shared

REMEMBERED = 2**18
"""Room for solved sets of jobs."""


class Params(NamedTuple):
    beams: int = 2
    retries: int = 2
    """Further beams, with other weights and wider, on the last open factory of a split."""


class Attempts(NamedTuple):
    population: Choices
    """The best schedule so far, as a population of one."""
    cost: Array
    attempts: Attempt
    trail: Array
    """Nothing but the width of a beam, as a shape."""
    evaluations: Array
    moves: Array


def room_for(jobs: int, factories: int) -> int:
    """The most jobs that a split puts in one factory."""
    return min(jobs, -(-jobs // factories) + 1)


def fits(shop: JobShop) -> bool:
    return (
        max(shop.machines) <= MOST_MACHINES
        and room_for(shop.jobs, shop.factories) <= MOST_JOBS
        and shop.horizon < 2**24
    )


def prepare(shop: JobShop) -> SearchTables:
    if not fits(shop):
        raise DschedError(
            f"split-beam takes factories of up to {MOST_MACHINES} machines and {MOST_JOBS - 1} jobs, "
            "and times that add up to less than 2**24. Use tabu."
        )
    return search_tables(shop)._replace(sets=set_tables(shop))


def sized(shop: JobShop, platform: str) -> dict[str, int]:
    """In small factories it is the split that decides, so many narrow beams run there, and the width doubles
    about every four operations. No beam takes more than a few tenths of a second.
    """
    size = shop.operations / shop.factories
    affordable = min(5120, 3_000_000 / room_for(shop.jobs, shop.factories) / size)
    return {"pop": max(256, int(min(2 ** min(size / 4.1, 13), affordable)) // 256 * 256), "beams": host_lanes()}


def begin(population: Choices, cost: Array, decoder: ActiveDecoder, width: int, params: Params) -> Attempts:
    beams = params.beams
    number, by_operation = jnp.zeros(beams, jnp.int32), jnp.zeros((beams, decoder.operations), jnp.int32)
    attempts = Attempt(
        jnp.zeros((beams, decoder.jobs), jnp.int32),
        jnp.zeros((beams, decoder.factories), bool),
        by_operation,
        by_operation,
        number,
        number,
        jnp.zeros((beams, REMEMBERED if decoder.factories > 1 and decoder.jobs <= 32 else 0), jnp.uint32),
    )
    return Attempts(population, cost, attempts, jnp.zeros(width, bool), jnp.int32(1), jnp.float32(0))


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> Attempts:
    """The population size is the width of each beam."""
    first = build(decoder, seeds(key, 1), PASSES)
    return begin(first, decoder.makespan(first), decoder, pop, params)


def step(key: Array, state: Attempts, decoder: ActiveDecoder, params: Params) -> Attempts:
    """Each lane works towards one less than the best makespan. Then they share the sets of jobs that they solved."""
    beams, width = len(state.attempts.target), len(state.trail)

    def of_lanes(attempts: Attempt, seed: Array) -> tuple[Attempt, Choices, Array]:
        return advance(decoder, attempts, seed, state.population.factory, state.cost[0], width, params.retries)

    attempts, found, moves = shared(of_lanes, state.attempts, seeds(key, beams))
    sets, changed = attempts.solved_sets, attempts.solved_sets != state.attempts.solved_sets
    newest = jnp.where(changed.any(axis=0), jnp.where(changed, sets, 0).max(axis=0), sets)
    attempts, cost = attempts._replace(solved_sets=newest), decoder.makespan(found)
    kept = replace_worst(state.population, state.cost, *row((found, cost), cost.argmin()))
    return Attempts(*kept, attempts, state.trail, jnp.int32(beams), moves.sum())


RANGES = {"beams": (1, 4096), "retries": (0, SOME[1])}
SPLIT_BEAM = Algorithm(
    init,
    step,
    "split-beam",
    Params(),
    static=("beams",),
    ranges=RANGES,
    decoder="active",
    families=JOB_SHOPS,
    any_objective=False,
    needs=Need.PLAIN,
    grain=1,
    sized=sized,
    prepare=prepare,
    searching=lambda state, params: len(state.trail),
    platforms=on_cpu,
    start_from=best_only,
)
