"""A study file, validated whole and expanded into cells."""

import contextlib
import json
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dsched_jax.engine.plan import Plan, plan
from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances.formats.source import read_text
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.jobshop.room import Room, room_of
from dsched_jax.kernels.objectives import Goals, goals_of, identify, name_of
from dsched_jax.stored.migrations import FORMER_AUTO, Past, as_stored, present_name, with_former_defaults
from dsched_jax.studies import former_runs
from dsched_jax.studies.budget import Budget, axes_of, budgets
from dsched_jax.studies.entries import Entry, Source, listed, sources_in, table, variants_in
from dsched_jax.studies.pins import defaults_of
from dsched_jax.studies.runs import Cell, Pins, RunSpec, digest, runs_of, sharing_room
from dsched_jax.studies.store import CALIBRATION, Store
from dsched_jax.support.files import PathLike

FORMAT = 1
MOST_RUNS = 1_000_000
_OF_A_PART = "instances", "factories", "seeds", "stop", "algorithms"
_KEYS = "format", *_OF_A_PART, "power", "with", "objective", CALIBRATION


class Study(NamedTuple):
    cells: list[Cell]
    variants: dict[str, list[Entry]]
    """By part: the calibration, and the comparison, which has no name."""
    past: Past
    """What its folder keeps."""
    former_pins: Pins
    """The defaults that the runs of earlier releases had."""

    @property
    def runs(self) -> list[RunSpec]:
        return list(runs_of(self.cells, self.pins_with({})))

    def pins_with(self, new: Pins) -> Pins:
        """What the folder has pinned goes first, then what its former runs had, and then the new defaults."""
        known = {cell.pin: cell.defaults for cell in self.cells if cell.pin in self.former_pins} | new
        return {pin: values | self.former_pins.get(pin, {}) for pin, values in known.items()} | dict(self.past.pins)


class _Case(NamedTuple):
    """An instance, with what all its cells share."""

    source: Source
    instance: Instance
    goals: Goals
    prints: list[str]
    seeds: list[int]
    part: str
    room: Room | None

    def facts(self) -> dict[str, Any]:
        shop, added = self.instance, sorted(json.loads(self.source.added))
        sizes = {"factories": shop.factories, "jobs": shop.jobs, "machines": max(shop.machines)}
        optional = {"objective": ", ".join(map(name_of, self.goals)), "with": added, "part": self.part}
        facts = {"instance": self.source.name, **sizes, "operations": shop.operations, "digest": shop.digest}
        return facts | {name: value for name, value in optional.items() if value}

    def cell(self, variant: Entry, budget: Budget) -> tuple[Cell, Plan]:
        params = dict(variant.values)
        pop, objective = params.pop("pop", None), self.goals or "makespan"
        planned = plan(
            self.instance, variant.algo, "cpu", pop=pop, params=params, limits=budget.limits, objective=objective
        )
        method, search = planned.method, planned.method.search
        names = [present_name(name, planned.params) for name in params]
        given = {name: planned.params[name] for name in names} | ({} if pop is None else {"pop": planned.pop})
        facts = self.facts() | {"algo": method.name, "label": variant.label, "variant": variant.name}
        which = self.source.name, self.instance.digest, self.prints, self.part
        defaults, unpinned = defaults_of(planned, "cpu")
        cell = Cell(
            source=self.source,
            facts=facts | ({"budget": budget.levels} if budget.levels else {}),
            algo=variant.algo,
            limits=planned.limits,
            goals=self.goals,
            seeds=self.seeds,
            pin=digest(*which, method.name, search and search.name, variant.label),
            given=given,
            defaults=defaults,
            unpinned=unpinned,
            static=tuple(planned.split_params()[0]) if search else None,
            room=self.room,
            is_sized=bool(method.solver or (search and search.sized)),
        )
        return cell, planned

    def cell_in(self, past: Past, variant: Entry, budget: Budget) -> tuple[Cell, Plan]:
        """A folder that has runs of `auto` with the search that it used to choose goes on with that search."""
        own = self.cell(variant, budget)
        for asking in ({}, *FORMER_AUTO) if past.keys and str(variant.algo).lower() == "auto" else ():
            with contextlib.suppress(DschedError):
                former = self.cell(variant._replace(values=asking | variant.values), budget)
                if any(key in past.keys for key in former_runs.keys_of(*former).values()):
                    return former
        return own


def _seeds(document: dict[str, Any]) -> list[int]:
    seeds = document.get("seeds", 1)
    seeds = seeds if isinstance(seeds, list | tuple | range) else range(whole_number("seeds", seeds, 1, MOST_RUNS))
    return list(dict.fromkeys(whole_number("A seed", seed, 0, 2**32 - 1) for seed in listed("seeds", seeds)))


def _parts(document: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """A calibration takes from the study what it does not set itself, but for the algorithms."""
    whole = table("the study", document, _KEYS)
    if whole.get("format", FORMAT) != FORMAT:
        raise DschedError(f"It has format {whole['format']!r}, and this release reads {FORMAT}. Upgrade dsched-jax.")
    if CALIBRATION in whole:
        own = table("the calibration", whole[CALIBRATION], _OF_A_PART)
        stop = table("stop", whole.get("stop", {})) | table("stop", own.get("stop", {}))
        yield CALIBRATION, whole | {"algorithms": None} | own | {"stop": stop}
    if CALIBRATION not in whole or "algorithms" in whole:
        yield "", whole


def _require_few(runs: int) -> None:
    if runs > MOST_RUNS:
        raise DschedError(f"{runs:,} runs are more than the limit of {MOST_RUNS:,}.")


def _expand(document: Mapping[str, Any], folder: Path, store: Store | None) -> Study:
    past, parts = store.past if store else Past(), dict(_parts(document))
    written = {part: variants_in(own) for part, own in parts.items()}
    sources = {part: list(sources_in(own, folder)) for part, own in parts.items()}
    stops = {part: table("stop", own.get("stop", {})) for part, own in parts.items()}
    own_stops = [variant.stop for part in parts for variant in written[part]]
    axes = axes_of([*stops.values(), *own_stops, *(stop for part in parts for _, stop in sources[part])])

    variants, former_defaults = dict(written), set()
    if "" in parts:
        variants[""] = [
            one._replace(values=with_former_defaults(one.algo, one.values, one.name))
            if one.label in past.former_defaults
            else one
            for one in written[""]
        ]
        former_defaults = {new.label for new, old in zip(variants[""], written[""]) if new.values != old.values}

    cells: dict[str, Cell] = {}
    former_pins, undated = Pins(), set()
    for part, own in parts.items():
        seeds = _seeds(own)
        _require_few(len(sources[part]) * len(variants[part]) * len(seeds))
        for source, own_stop in sources[part]:
            instance = whole = source.load()
            if not (goals := goals_of(own.get("objective"), whole)):
                instance = as_stored(whole, past.digests_for(source.name), "This study folder")
            undated |= {instance.digest} - {whole.digest}
            case = _Case(source, instance, goals, identify(goals, instance), seeds, part, room_of(instance))
            for variant in variants[part]:
                for budget in budgets(stops[part] | variant.stop | own_stop, axes, instance):
                    cell, planned = case.cell_in(past, variant, budget)
                    if store is not None and past.keys:
                        cell, defaults = former_runs.with_former_runs(cell, planned, store)
                        former_pins |= {cell.pin: defaults | former_pins.get(cell.pin, {})} if defaults else {}
                    cells[digest(cell.facts, cell.limits)] = cell  # An instance may be listed twice.
                    _require_few(len(cells) * len(seeds))
    past = past._replace(former_defaults=sorted(former_defaults), undated=sorted(undated))
    return Study(sharing_room(list(cells.values())), variants, past, former_pins)


def read_study(study: PathLike | Mapping[str, Any], store: Store | None = None) -> Study:
    """A study file, or a dict with the same content, as it goes on in this folder."""
    if isinstance(study, Mapping):
        return _expand(study, Path(), store)
    text = read_text(study)
    try:
        return _expand(tomllib.loads(text), Path(study).parent, store)
    except (tomllib.TOMLDecodeError, DschedError, RecursionError) as error:
        raise DschedError(f"{study}: {error}") from error
