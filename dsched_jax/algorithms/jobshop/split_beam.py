"""`split-beam`: beam search over balanced splits of the jobs, for job shops near their load bound."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.algorithms.base import JOB_SHOPS, SOME, Algorithm
from dsched_jax.algorithms.crew import default_lanes
from dsched_jax.algorithms.jobshop import memetic
from dsched_jax.errors import DschedError
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.jobshop.beam import MOST_JOBS, MOST_MACHINES, sets_of, solve_factory
from dsched_jax.kernels.jobshop.splits import balanced_split, tightness
from dsched_jax.kernels.lanes import mode, shared
from dsched_jax.kernels.scalar import Dice, choose, row
from dsched_jax.kernels.selection import replace_worst


class Params(NamedTuple):
    beams: int = 2
    retries: int = 2
    """Further beams, with other weights, on the last open factory of a split."""


class Attempt(NamedTuple):
    """A split on its way to a target."""

    factory: Array
    solved: Array
    step: Array
    """When the beam placed each operation, and on which `machine`."""
    machine: Array
    target: Array
    tries: Array
    """Those that are left."""


class Attempts(NamedTuple):
    population: Choices
    """The best schedule so far, as a population of one."""
    cost: Array
    attempts: Attempt
    trail: Array
    """Nothing but the width of a beam, as a shape."""
    evaluations: Any
    moves: Any


def room_for(jobs: int, factories: int) -> int:
    """The most jobs that a split puts in one factory."""
    return min(jobs, -(-jobs // factories) + 1)


def fits(shop: Any) -> bool:
    return (
        max(shop.machines) <= MOST_MACHINES
        and room_for(shop.jobs, shop.factories) <= MOST_JOBS
        and shop.horizon < 2**24
    )


def prepare(shop: Any) -> memetic.Tables:
    if not fits(shop):
        raise DschedError(
            f"split-beam takes factories of up to {MOST_MACHINES} machines and {MOST_JOBS - 1} jobs, "
            "and times that add up to less than 2**24. Use tabu."
        )
    return memetic.prepare(shop)._replace(beam=sets_of(shop))


def sized(shop: Any, platform: str) -> dict[str, Any]:
    """In small factories it is the split that decides, so a CPU runs many narrow beams there, and doubles the width
    about every four operations. No beam takes more than a few tenths of a second.
    """
    size = shop.operations / shop.factories
    affordable = min(5120, 3_000_000 / room_for(shop.jobs, shop.factories) / size)
    width = min(2 ** min(size / 4.1, 13), affordable) if platform == "cpu" else affordable
    return {
        "pop": max(256, int(width) // 256 * 256),
        "beams": default_lanes(platform) if platform == "cpu" else 16,
    }


def begin(population: Choices, cost: Array, decoder: ActiveDecoder, width: int, params: Any) -> Attempts:
    beams = params.beams
    number, by_operation = jnp.zeros(beams, jnp.int32), jnp.zeros((beams, decoder.operations), jnp.int32)
    attempts = Attempt(
        jnp.zeros((beams, decoder.jobs), jnp.int32),
        jnp.zeros((beams, decoder.factories), bool),
        by_operation,
        by_operation,
        number,
        number,
    )
    return Attempts(population, cost, attempts, jnp.zeros(width, bool), jnp.int32(1), jnp.float32(0))


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> Attempts:
    """The population size is the width of each beam."""
    first = decoder.sample(key, 1)
    return begin(first, decoder.makespan(first), decoder, pop, params)


def _advance(
    dice: Dice, decoder: ActiveDecoder, attempt: Attempt, best: Array, target: Array, width: int, retries: Any
) -> Attempt:
    """One beam on the tightest open factory. When a split is spent, the next one mostly keeps what is solved if two
    factories are still open; else it is a neighbour of the `best` split, or a random one.
    """
    tables, room = decoder.tables.beam, room_for(decoder.jobs, decoder.factories)
    outdated = (attempt.target != target) | attempt.solved.all()
    kept = attempt.solved & ~outdated & ((~attempt.solved).sum() > 1) & dice.chance(0.9)
    near = ~kept.any() & dice.chance(0.3)
    # Goals range from the most even split to any that fits, since long jobs can matter more than loads.
    goal = target * (1 - 0.04 * dice.uniform() * jnp.where(near, 0.25, 1))
    start, shakes = jnp.where(kept.any(), attempt.factory, best), jnp.where(near, 1 + dice.below(2), decoder.jobs)
    split = balanced_split(dice, decoder, tables, start, kept, shakes, goal, room)
    attempt = choose(
        outdated | (attempt.tries == 0),
        Attempt(split, kept, attempt.step, attempt.machine, target, jnp.int32(1)),
        attempt,
    )
    tight, counts = tightness(decoder, tables, attempt.factory)
    factory = jnp.where(attempt.solved, -1, tight).argmax()
    jobs = jnp.nonzero(attempt.factory == factory, size=room, fill_value=decoder.jobs)[0]
    weights = jnp.array([1.5, 1, 0.06]) * 2 ** (2 * dice.uniform(3) - 1)
    found, step, machine = solve_factory(tables, decoder.first, factory, jobs, attempt.target, width, weights)
    found &= counts[factory] <= room
    placed = choose(found & (step >= 0), (step, machine), (attempt.step, attempt.machine))
    solved = attempt.solved.at[factory].set(found) | (counts == 0)
    return Attempt(
        attempt.factory,
        solved,
        *placed,
        attempt.target,
        jnp.where(found, 1 + retries * ((~solved).sum() == 1), attempt.tries - 1),
    )


def _individual(decoder: ActiveDecoder, attempt: Attempt) -> Choices:
    """A solved attempt's schedule; any other gives some valid individual."""
    machine = attempt.factory[decoder.job_of] * decoder.machines + attempt.machine
    choice = (decoder.option_machine[decoder.rows(attempt.factory)] == machine[:, None]).argmax(axis=1)
    return Choices(decoder.job_of[jnp.argsort(attempt.step)], attempt.factory, choice.astype(jnp.int32))


def step(key: Array, state: Attempts, decoder: ActiveDecoder, params: Any) -> Attempts:
    """Each lane runs one beam towards one less than the best makespan."""
    beams, width = len(state.attempts.target), len(state.trail)

    def advance(lane: tuple[Array, Attempt]) -> Attempt:
        return _advance(
            Dice(lane[0]), decoder, lane[1], state.population.factory[0], state.cost[0] - 1, width, params.retries
        )

    def lanes(*part: Any) -> Attempt:
        return lax.map(advance, part) if mode().native else jax.vmap(advance)(part)

    attempts = shared(lanes, Dice.of(key).bits(beams), state.attempts)
    best = _individual(decoder, row(attempts, attempts.solved.all(axis=1).argmax()))
    cost = decoder.timetable(jax.tree.map(lambda x: x[None], best)).end.max()
    moves = (
        jnp.float32(beams * width)
        * decoder.operations
        / decoder.factories
        * (room_for(decoder.jobs, decoder.factories) + 2)
    )
    return Attempts(
        *replace_worst(state.population, state.cost, best, cost), attempts, state.trail, jnp.int32(1), moves
    )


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
    grain=1,
    sized=sized,
    prepare=prepare,
)
