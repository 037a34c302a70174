"""What a user gives a run to start from: a schedule, a result, or a population."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias, cast

import jax
import numpy as np

from dsched_jax.checker import check
from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.compiled.choice import choose_builds
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.decoders import decoder as build_decoder
from dsched_jax.kernels.decoders import decoder_with, with_choices
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.objectives import Goals
from dsched_jax.kernels.populations import Population, PopulationLike, Sequences
from dsched_jax.result import Result
from dsched_jax.schedule import Operation, Schedule

StartLike: TypeAlias = Result | Iterable[Operation] | PopulationLike


class Start(NamedTuple):
    schedule: Schedule
    """For a population, that of its best individual."""
    population: Population | None = None
    """As NumPy arrays."""


def _is_population(instance: Instance, start: StartLike) -> bool:
    if isinstance(start, Mapping) or hasattr(start, "order") or hasattr(start, "sequence"):
        return True
    if (
        instance.family != "flowshop"
        or isinstance(start, Schedule)
        or not isinstance(start, list | np.ndarray | jax.Array)
    ):
        return False
    try:
        rows = np.asarray(start)
    except ValueError:
        return False
    # A schedule too can be rows of numbers, but its first job's first operation is no permutation.
    is_schedule = rows.ndim == 2 and rows.shape[1] == len(Operation._fields) and (rows[:, :2] == 0).all(axis=1).any()
    return rows.dtype.kind in "iu" and not is_schedule


def read_start(instance: Instance, start: StartLike, decoder: str | None, goals: Goals) -> Start:
    """Check what was given. `decoder` names the search's."""
    if not _is_population(instance, start):
        schedule = Schedule(cast(Iterable[Operation], getattr(start, "schedule", start)))
        try:
            check(instance, schedule)
        except ScheduleError as error:
            raise DschedError(f"The schedule to start from is not valid. {error}") from error
        return Start(schedule)
    given = cast(PopulationLike, start)
    has_choices = "choice" in given if isinstance(given, Mapping) else hasattr(given, "choice")
    takes_choices = decoder in ("active", "semi-active")
    fits = has_choices == takes_choices or instance.family == "flowshop"
    name = decoder if fits else with_choices(instance) if has_choices else None
    own = decoder_with(choose_builds(None, jax.default_backend()), instance, name, goals)
    try:
        own.validate(given)
    except DschedError as error:
        raise DschedError(f"The population to start from is not valid. {error}") from error
    return Start(own.schedule(given, int(own.cost(given).argmin())), own.on_host(given))


def population_for(decoder: Decoder, instance: Instance, start: Start) -> Population:
    """The start as a population of this decoder. Sequences get the machines that the `earliest` rule gives them."""
    if start.population is None:
        return decoder.encode(start.schedule)
    if isinstance(decoder, ActiveDecoder) and isinstance(start.population, Sequences):
        timetable = build_decoder(instance, "earliest").timetable(start.population)
        return decoder.conform(start.population._asdict() | {"choice": decoder.choices_of(*timetable[:2])})
    return decoder.conform(start.population)
