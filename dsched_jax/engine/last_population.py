"""What a run takes from the device when its search has ended."""

import warnings

import jax
import numpy as np

from dsched_jax.algorithms.base import SearchState
from dsched_jax.engine.agreement import require_cost
from dsched_jax.engine.checkpoint import to_host
from dsched_jax.engine.run import Run
from dsched_jax.engine.ties import break_ties
from dsched_jax.errors import DschedWarning
from dsched_jax.kernels.arrays import NEVER, row
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoder import Decoder, Timetable
from dsched_jax.kernels.decoders import decoder_with
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.selection import select
from dsched_jax.objectives.dominance import non_dominated
from dsched_jax.schedule import Schedule

RUNNERS_UP = 4
"""The individuals that get a later start for their machines, when the objective is the energy."""


def _schedules(decoder: Decoder, population: Population, chosen: list[int]) -> list[Schedule]:
    # A few sizes serve every front, since each is compiled.
    some = jax.tree.map(lambda genes: genes[np.resize(chosen, 1 << (len(chosen) - 1).bit_length())], population)
    both = jax.device_get((decoder.timetable(some), some))
    return [decoder.as_schedule(*jax.tree.map(lambda x, at=at: x[at], both)) for at in range(len(chosen))]


def best_schedules(decoder: Decoder, timetables: Timetable, best: Population) -> list[Schedule]:
    """One for each run of a batch."""
    best = decoder.on_host(jax.tree.map(np.atleast_2d, best))
    return [decoder.as_schedule(*row((timetables, best), index)) for index in range(len(timetables.start))]


def offer_best(runs: list[Run], decoder: Decoder, timetables: Timetable, best: Population, costs: np.ndarray) -> None:
    """Give each run the schedule of its best individual, which must have the cost that the search gave it."""
    schedules, best = best_schedules(decoder, timetables, best), decoder.on_host(jax.tree.map(np.atleast_2d, best))
    for index, (run, schedule, cost) in enumerate(zip(runs, schedules, np.atleast_1d(costs))):
        require_cost(run, schedule, cost)
        run.offer(schedule)
        break_ties(run, decoder, select(best, slice(index, index + 1)))


def _thinned(run: Run, front: list[int]) -> list[int]:
    """Evenly spaced points with both ends, if the time limit leaves no time to check them all."""
    if len(front) <= (count := max(run.affordable_schedules(), 2)):
        return front
    message = f"The time limit left time to check {count} of the front's {len(front)} points; the others are left out."
    warnings.warn(message, DschedWarning, stacklevel=1)
    return [front[round(at)] for at in np.linspace(0, len(front) - 1, count)]


def _runners_up(population: Population, cost: np.ndarray) -> list[int]:
    """The best few that differ from each other."""
    distinct: dict[bytes, int] = {}
    for at in np.argsort(cost, kind="stable").tolist():
        distinct.setdefault(b"".join(genes[at].tobytes() for genes in population), at)
        if len(distinct) == RUNNERS_UP:
            break
    return list(distinct.values())


def _of_equal_cost(decoder: Decoder, population: Population, cost: np.ndarray) -> list[int]:
    """Of several individuals that share the least cost, the one with the shortest makespan."""
    if (cost == cost.min()).sum() < 2:
        return []
    return [int(np.where(cost == cost.min(), np.asarray(decoder.makespan(population)), 2**31 - 1).argmin())]


def keep_others(runs: list[Run], builds: Builds, decoder_name: str, state: SearchState) -> None:
    """Give each run its front, or the runners-up that a later start or a shorter makespan may make the best."""
    plan = runs[0].plan
    has_ties = plan.goals == (plan.bound_of,) and not (plan.method.search and plan.method.search.break_ties)
    if not (len(plan.goals) > 1 or runs[0].postpones or has_ties):
        return
    decoder = decoder_with(builds, plan.instance, decoder_name, plan.goals)
    arrays = jax.tree.map(to_host, (state.population, getattr(state, "values", None), state.cost))
    for index, run in enumerate(runs):
        genes, values, cost = row(arrays, index) if len(runs) > 1 else arrays
        genes, values = jax.tree.map(lambda x: x.reshape(-1, x.shape[-1]), (genes, values))
        population = decoder.on_host(genes)
        if len(plan.goals) > 1:
            chosen = _thinned(run, non_dominated(decoder.costs(population) if values is None else values))
        elif run.postpones:
            chosen = _runners_up(population, cost.ravel())[: max(run.affordable_schedules() - 1, 0)]
        else:
            chosen = _of_equal_cost(decoder, population, cost.ravel())
        run.others = _schedules(decoder, population, chosen) if chosen else []


def keep_whole(run: Run, decoder: Decoder, state: SearchState) -> None:
    """The islands' populations become one, and empty places are left out."""
    population, cost = jax.tree.map(to_host, (state.population, state.cost))
    living = (cost != NEVER) | bool(run.plan.goals)
    run.population, run.costs = decoder.on_host(jax.tree.map(lambda genes: genes[living], population)), cost[living]
