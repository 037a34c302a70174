"""`stage-anneal`, for hybrid flow shops. A round anneals one order of the jobs, and then each stage's own."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, on_cpu
from dsched_jax.algorithms.narrowing import MOST_LANES, host_lanes
from dsched_jax.algorithms.starts import best_rule_start
from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.arrays import Tree, choose, indices
from dsched_jax.kernels.compiled import stages
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.populations import Choices
from dsched_jax.kernels.rng import Rng, seeds_on_host
from dsched_jax.kernels.selection import assign, select
from dsched_jax.kernels.sharing import shared

CHANGES = 8
"""Those that one proposal on the job order prices."""
SWEEP_TEMPERATURES, SWEEP_SOFTNESS = (0.02, 0.004), (0.2, 0.06)
"""At the start of a round's sweeps and at their end, in mean processing times."""


class Params(NamedTuple):
    lanes: int = 2
    """The even ones decode forwards, and the odd ones backwards."""
    steps: int = 2000
    """Proposals on the job order in each lane and generation."""
    hot: float = 0.06
    """The temperature at the start of a round, in mean processing times."""
    cold: float = 0.015
    first_round: float = 300.0
    """In proposals per job."""
    stretch: float = 1.7
    """How much longer each round is than the last."""
    smoothing: float = 0.7
    """The share of the guide that is the mean end of the last stage's machines, and not the makespan."""
    sweep_share: float = 0.35
    """The share of a round that goes to the stages' own orders."""


class Tables(NamedTuple):
    stages: stages.StageTables
    mean_time: np.float32


class Chains(NamedTuple):
    population: Choices
    """Each chain's best."""
    cost: Array
    order: Array
    stage_orders: Array
    """Those of the round's best job order, until the sweeps take them on."""
    round_best: Array
    """That order's makespan."""
    age: Array
    """The generations of this round so far, and its length."""
    length: Array
    evaluations: Array
    moves: Array


def sized(shop: JobShop, platform: str) -> dict[str, float]:
    """A generation takes about a hundredth of a second."""
    if not stages.has_identical_stages(shop):
        raise DschedError(
            f"stage-anneal takes hybrid flow shops in one factory, with identical machines in each stage and no "
            f"time of 0. {shop.name} is none, or its times are too long. Use auto or tabu."
        )
    return {"pop": host_lanes(), "lanes": host_lanes(), "steps": max(10, 2_000_000 // (shop.operations + 50))}


def prepare(shop: JobShop) -> Tables:
    return Tables(stages.stage_tables(shop), np.float32(shop.least_times.mean()))


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> Chains:
    """The orders are random. Until they do better, the chains' best is that of the dispatching rules."""
    lanes = min(params.lanes, pop)
    population: Tree = assign(decoder.sample(key, pop), slice(lanes), best_rule_start(decoder))
    order = jnp.argsort(Rng.of(key).bits(lanes, decoder.jobs), axis=1).astype(jnp.int32)
    chains = order, jnp.tile(order, decoder.operations // decoder.jobs), jnp.zeros(lanes, jnp.int32)
    return Chains(
        population, decoder.makespan(population), *chains, jnp.int32(0), jnp.float32(0), jnp.int32(pop), jnp.float32(0)
    )


def _between(first: Tree, last: Tree, progress: Array) -> Array:
    return first * (last / first) ** progress


def step(key: Array, state: Chains, decoder: ActiveDecoder, params: Params) -> Chains:
    rng, (tables, unit), lanes = Rng.of(key), decoder.tables, len(state.order)
    begins = state.age >= jnp.ceil(state.length)
    first_length = jnp.maximum(params.first_round * decoder.jobs / params.steps, 2)
    length = jnp.where(begins, jnp.maximum(state.length * params.stretch, first_length), state.length)
    age, on_orders = jnp.where(begins, 0, state.age), jnp.maximum(jnp.floor(length * (1 - params.sweep_share)), 1)
    steps, proposals = jnp.where(age < on_orders, params.steps, 0), -(-decoder.jobs // 16)
    # A sweep there and back takes about as long as one proposal on the job order for each of its own.
    sweeps = jnp.where(age < on_orders, 0, params.steps // (proposals + 2) + 1)
    first, last = (unit * _between(params.hot, params.cold, done / on_orders) for done in (age, age + 1))
    swept = jnp.clip((age - on_orders) / jnp.maximum(length - on_orders, 1), 0, 1)

    def search(lane: Array, seeds: Array, order: Array, stage_orders: Array, round_best: Array) -> Tree:
        cooling = {"first_temperature": first, "last_temperature": last, "smoothing": params.smoothing}
        found = stages.anneal_orders(decoder, tables, order, seeds, lane % 2 == 1, steps, **cooling)
        is_best = (steps > 0) & (begins | (found.cost <= round_best))
        stage_orders, round_best = choose(is_best, (found.stage_orders, found.cost), (stage_orders, round_best))
        rates = {
            "temperature": unit * _between(*SWEEP_TEMPERATURES, swept),
            "softness": unit * _between(*SWEEP_SOFTNESS, swept),
        }
        stage_orders, best = stages.sweep_stages(decoder, tables, stage_orders, seeds, sweeps, proposals, **rates)
        return found.current, stage_orders, round_best, best, decoder.makespan(best)

    order, stage_orders, round_best, best, cost = shared(
        search, indices(lanes), rng.bits(lanes), state.order, state.stage_orders, state.round_best
    )
    kept = select((state.population, state.cost), slice(lanes))
    members = assign((state.population, state.cost), slice(lanes), choose(cost <= kept[1], (best, cost), kept))
    moves = lanes * (CHANGES * jnp.float32(steps) + 2 * jnp.float32(sweeps) * proposals * len(tables.stage_machines))
    return Chains(*members, order, stage_orders, round_best, age + 1, length, jnp.int32(lanes), moves)


def head_start(decoder: ActiveDecoder, params: Params, seed: int) -> Iterator[Choices]:
    """One cool chain on the job order."""
    tables, unit = decoder.tables
    order: Tree = np.arange(decoder.jobs, dtype=np.int32)[None]
    cool = {
        "first_temperature": unit * params.cold,
        "last_temperature": unit * params.cold,
        "smoothing": params.smoothing,
    }
    for turn in itertools.count():
        seeds = seeds_on_host(seed, turn)
        found = stages.anneal_orders(decoder, tables, order, seeds, False, params.steps, **cool)
        order = found.best
        yield stages.sweep_stages(decoder, tables, found.stage_orders, seeds, 0, 0, temperature=0, softness=1)[1]


STAGE_ANNEAL = Algorithm(
    init,
    step,
    "stage-anneal",
    Params(),
    static=("lanes",),
    ranges={
        "lanes": (1, MOST_LANES),
        "steps": SOME,
        "stretch": (1, 100),
        "first_round": (1, 1e9),
        **dict.fromkeys(("hot", "cold"), (1e-6, 1000)),
        **dict.fromkeys(("smoothing", "sweep_share"), RATE),
    },
    decoder="active",
    families=JOB_SHOPS,
    any_objective=False,
    needs=Need.PLAIN,
    grain=1,
    sized=sized,
    prepare=prepare,
    searching=lambda state, params: len(state.order),
    head_start=head_start,
    platforms=on_cpu,
)
