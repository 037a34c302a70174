"""The schedules in a last population that a result may need, besides that of the best individual."""

import jax
import numpy as np

from dsched_jax.instances.objectives import non_dominated
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Population
from dsched_jax.schedule import Schedule

RUNNERS_UP = 4
"""The individuals that get a later start for their machines, when the objective is the energy."""


def _schedules(decoder: Decoder, population: Population, chosen: list[int]) -> list[Schedule]:
    # A few sizes serve every front, since each is compiled.
    some = jax.tree.map(lambda genes: genes[np.resize(chosen, 1 << (len(chosen) - 1).bit_length())], population)
    both = jax.device_get((decoder.timetable(some), some))
    return [decoder.as_schedule(*jax.tree.map(lambda x, at=at: x[at], both)) for at in range(len(chosen))]


def front_of(decoder: Decoder, population: Population, values: np.ndarray | None) -> list[Schedule]:
    """`values` are the population's `decoder.costs`, if the search has kept them."""
    return _schedules(decoder, population, non_dominated(decoder.costs(population) if values is None else values))


def runners_up(decoder: Decoder, population: Population) -> list[Schedule]:
    return _schedules(decoder, population, list(range(min(RUNNERS_UP, len(population[0])))))
