"""The runs of a study, and the keys by which a folder knows them."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from dsched_jax.algorithms.base import Value
from dsched_jax.engine.limits import Limits
from dsched_jax.engine.methods import AlgorithmLike
from dsched_jax.engine.plan import Plan, plan
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.jobshop.room import Room
from dsched_jax.kernels.objectives import Goals
from dsched_jax.studies.entries import Source

Values = dict[str, Value]
"""Parameters by name, and `pop` among them."""
Pins = dict[str, Values]
"""The defaults that a folder keeps, by the `pin` of a cell."""


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Cell:
    """One variant on one instance at one budget. It has a run for each seed."""

    source: Source
    facts: dict[str, Any]
    """The columns that say which it is."""
    algo: AlgorithmLike
    limits: Limits
    goals: Goals
    seeds: list[int]
    pin: str
    """A digest of what decides its defaults: the instance, the objective, the label and the search."""
    given: Values
    """What the study sets."""
    defaults: Values
    """Those that a folder pins, as they are for this process on its CPU."""
    unpinned: Values
    """The fixed defaults of a user's own algorithm. Whoever edits one means the new value."""
    static: tuple[str, ...] | None
    """The parameters that shape its program; None for an exact solver."""
    is_sized: bool
    """Whether its defaults depend on the machine."""
    former_keys: Mapping[int, str] = field(default_factory=dict)
    """By seed, those of the runs that an earlier release stored for it."""
    room: Room | None = None
    """What the study's most flexible job shop of this size needs, if this one needs less."""

    def plan(self, instance: Instance, platform: str, values: Values | None = None, seed: int = 0) -> Plan:
        params = dict(self.given if values is None else values)
        settings: dict[str, Any] = {"pop": params.pop("pop", None), "params": params, "seed": seed}
        return plan(instance, self.algo, platform, limits=self.limits, objective=self.goals or "makespan", **settings)


@dataclass(frozen=True)
class RunSpec:
    key: str
    """A digest of all that decides the run, and the name of its file."""
    cell: Cell
    seed: int
    values: Values
    shape: str
    """Equal for runs that can share a compiled program; empty for an exact solver."""

    @property
    def facts(self) -> dict[str, Any]:
        return self.cell.facts | {"seed": self.seed}

    @property
    def limits(self) -> Limits:
        return self.cell.limits

    def plan(self, instance: Instance, platform: str) -> Plan:
        return replace(self.cell.plan(instance, platform, self.values, self.seed), room=self.cell.room)


def budget_in_words(levels: Mapping[str, object]) -> str:
    return " ".join(f"{name}={level}" for name, level in levels.items())


def run_name(facts: Mapping[str, Any]) -> str:
    budget = f" at {budget_in_words(facts['budget'])}" if "budget" in facts else ""
    return "{variant} on {instance} x{factories}".format(**facts) + f"{budget}, seed {facts['seed']}"


def _size(cell: Cell) -> tuple[int, ...]:
    return tuple(cell.facts[name] for name in ("factories", "jobs", "machines", "operations"))


def sharing_room(cells: list[Cell]) -> list[Cell]:
    """The cells, which come with their own `room`, with the greatest of their size."""
    most: dict[tuple[int, ...], Room] = {}
    for cell in cells:
        if cell.room is not None:
            most[_size(cell)] = Room(*map(max, cell.room, most.get(_size(cell), cell.room)))
    return [
        replace(cell, room=None if cell.room in (None, most.get(_size(cell))) else most[_size(cell)]) for cell in cells
    ]


def _shape(cell: Cell, values: Values) -> str:
    if cell.static is None:
        return ""
    return repr(
        [
            cell.facts["algo"],
            _size(cell),
            cell.facts.get("with"),
            *((name, values.get(name)) for name in ("pop", *cell.static)),
        ]
    )


def runs_of(cells: Iterable[Cell], pins: Pins) -> Iterator[RunSpec]:
    """Two variants or budgets that come to the same settings still get runs of their own."""
    taken: set[str] = set()
    for cell in cells:
        values = pins.get(cell.pin, cell.defaults) | cell.given
        identity = cell.pin, cell.unpinned | values, cell.limits.given()
        apart = [cell.facts.get(name) for name in ("variant", "budget")]
        shape = _shape(cell, cell.unpinned | values)
        for seed in cell.seeds:
            keys = cell.former_keys.get(seed), digest(*identity, seed), digest(*identity, seed, apart)
            key = next(key for key in keys if key and key not in taken)
            taken.add(key)
            yield RunSpec(key, cell, seed, values, shape)
