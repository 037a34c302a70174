"""What a run returns, and its files."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dsched_jax.errors import DschedError, ScheduleError, whole_number
from dsched_jax.files import PathLike, write_atomic
from dsched_jax.instances.common import html_table
from dsched_jax.instances.formats.native import from_document, to_document
from dsched_jax.instances.formats.source import parse_json, read_text
from dsched_jax.instances.former import READING
from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Operation, Schedule
from dsched_jax.text import csv_text, printable

if TYPE_CHECKING:
    from dsched_jax.kernels.populations import Population

FORMATS = (1, 2)
"""The first is written unless a result has a front, or the bound of another objective than the makespan."""
CSV_FORMAT = 1
SUFFIXES = (".json", ".csv")


class Improvement(NamedTuple):
    """A point of the history. Seconds are search time, interpolated within a chunk of generations."""

    generation: int
    seconds: float
    best: float


class Point(NamedTuple):
    """A point of a Pareto front: a value for each objective, and its checked schedule."""

    values: tuple[float, ...]
    schedule: Schedule


@dataclass(frozen=True, repr=False, kw_only=True)
class Result:
    """A checked schedule, how good it is known to be, and all that repeats the run."""

    schedule: Schedule
    lower_bound: float
    algo: str
    seed: int = 0
    pop: int = 1
    searching: int | None = None
    """How many individuals were still being searched at the end; None if that is not known."""
    params: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, Any] = field(default_factory=dict)
    """The stopping rules that were given."""
    stopped_by: str = ""
    generations: int = 0
    evaluations: int = 0
    moves: int = 0
    """Moves that were priced without a full decoding."""
    seconds: dict[str, float] = field(default_factory=dict)
    history: tuple[Improvement, ...] = ()
    objective: dict[str, Any] | None = None
    """The name and value of the objective, if it is not the makespan; of the first, if there are several."""
    bound_of: str = "makespan"
    """What `lower_bound` and `gap` speak of: that objective, unless it is a user's function."""
    objectives: tuple[str, ...] = ()
    """The names of a front's objectives."""
    front: tuple[Point, ...] = ()
    """Sorted by the first objective. The first point has the result's own schedule."""
    device: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    command: str | None = None
    about: dict[str, Any] = field(default_factory=dict)
    """The instance's name, digest, sizes and labels."""
    instance: Instance | None = field(default=None, compare=False)
    """The instance itself. A result file holds it only if the catalogue does not."""
    population: "Population | None" = field(default=None, compare=False)
    """The last population, as the decoder's named tuple of NumPy arrays. Files and exact solvers have none."""
    costs: np.ndarray | None = field(default=None, compare=False)
    """The cost of each of its individuals."""

    @property
    def makespan(self) -> int:
        return self.schedule.makespan

    @property
    def value(self) -> float:
        """Of the objective that was asked for."""
        return self.makespan if self.objective is None else self.objective["value"]

    @property
    def gap(self) -> float:
        """The share of the value that the lower bound leaves unproved."""
        value = self.makespan if self.bound_of == "makespan" else self.value
        return (value - self.lower_bound) / value if value else 0.0

    @property
    def is_bounded(self) -> bool:
        """Whether the lower bound is for the objective that was asked for, as it is unless that is a function."""
        return self.objective is None or self.bound_of != "makespan" or self.objectives[:1] == ("makespan",)

    @property
    def status(self) -> str:
        return "optimal" if self.is_bounded and not self.front and self.value <= self.lower_bound else "feasible"

    @property
    def time_to_best(self) -> float:
        return self.history[-1].seconds if self.history else 0.0

    def at(self, point: int) -> "Result":
        """A result with the schedule of one point of the front, to draw or to save.

        Args:
            point: Its place in `front`.
        """
        if not self.front:
            raise DschedError("The result has no front. Give two or more objectives for one.")
        values, schedule = self.front[whole_number("The point", point, -len(self.front), len(self.front) - 1)]
        objective = {"name": self.objectives[0], "value": values[0]}
        return dataclasses.replace(self, schedule=schedule, objective=objective, front=(Point(values, schedule),))

    def to_dict(self, *, embed: bool = True) -> dict[str, Any]:
        """The content of a result file. With `embed`, an instance from outside the catalogue goes in whole."""
        whole = embed and self.instance is not None and not self.about.get("catalogue")
        added: dict[str, Any] = {"bound_of": self.bound_of} if self.bound_of != "makespan" else {}
        if self.front:
            front = [{"values": list(point.values), "operations": point.schedule.records()} for point in self.front]
            added |= {"objectives": list(self.objectives), "front": front}
        return {
            "format": 2 if added else 1,
            "instance": self.about | ({"data": to_document(self.instance)} if whole and self.instance else {}),
            **{name: getattr(self, name) for name in ("makespan", "status", "gap", *_PLAIN)},
            "history": [point._asdict() for point in self.history],
            **added,
            "operations": self.schedule.records(),
        }

    @classmethod
    def from_dict(cls, document: object) -> "Result":
        if not isinstance(document, dict) or "operations" not in document or "format" not in document:
            raise DschedError("It is not a result file: `format` or `operations` is missing.")
        if document["format"] not in FORMATS:
            raise DschedError(
                f"It has format {document['format']!r}, and this release reads 1 and 2. Upgrade dsched-jax."
            )
        try:
            about = dict(document.get("instance", {}))
            data = about.pop("data", None)
            plain: Any = {"lower_bound": 0, "algo": ""} | {name: document[name] for name in _PLAIN if name in document}
            return cls(
                schedule=Schedule(document["operations"]),
                history=tuple(Improvement(**point) for point in document.get("history", [])),
                bound_of=document.get("bound_of", "makespan"),
                objectives=tuple(document.get("objectives", ())),
                front=tuple(Point(tuple(p["values"]), Schedule(p["operations"])) for p in document.get("front", ())),
                about=about,
                instance=data and from_document(data),
                **plain,
            )
        except (TypeError, ValueError, KeyError) as error:
            raise DschedError(f"The result is damaged: {error}") from error

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a result file.

        Args:
            path: A `.json` file that `save` or the command wrote.
        """
        document = parse_json(read_text(path), path)
        try:
            return cls.from_dict(document)
        except DschedError as error:
            raise DschedError(f"{path}: {error}") from error

    def to_json(self) -> str:
        """A key a line, and an operation a line."""
        document = self.to_dict()
        rows = ",\n  ".join(map(json.dumps, document.pop("operations")))
        keys = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in document.items())
        return f'{{\n{keys} "operations": [\n  {rows}\n ]\n}}\n'

    def to_csv(self) -> str:
        """An operation a row, with the user's names and the scale of times if the instance has them."""
        shop, extra = self.instance, dict[str, Any]()
        if shop is not None and (shop.job_names or shop.machine_names or shop.factory_names):
            extra["job_name"] = lambda o: shop.job_name(o.job)
            extra["factory_name"] = lambda o: shop.factory_name(o.factory)
            extra["machine_name"] = lambda o: shop.machine_name(o.factory, o.machine)
        if shop is not None and shop.time_scale != 1:
            extra["time_scale"] = lambda _: shop.time_scale
        rows = ([*o, *(column(o) for column in extra.values()), CSV_FORMAT] for o in self.schedule)
        return csv_text([[*Operation._fields, *extra, "format"], *rows])

    def save(self, path: PathLike) -> None:
        """Write the result.

        Args:
            path: A `.json` file for the whole result, or a `.csv` file for the schedule alone.
        """
        suffix = Path(path).suffix.lower()
        if suffix not in SUFFIXES:
            raise DschedError(f"Cannot write {path}: the name must end in .json or .csv.")
        write_atomic(path, self.to_csv() if suffix == ".csv" else self.to_json())

    def _best_known(self) -> dict[str, str]:
        from dsched_jax.studies.references import best_known_for

        known = best_known_for(self.about, self.bound_of) if self.is_bounded else None
        if known is None:
            return {}
        value, source = known
        if value < self.lower_bound:
            return {"best known": f"{value} ({source}), which is below the lower bound and so cannot be right"}
        ours = f"{abs(self.value - value) / max(value, 1):.2%} {'above' if self.value > value else 'below'}"
        return {"best known": f"{value} ({source}); this run is {'equal' if self.value == value else ours}"}

    def summary(self) -> dict[str, str]:
        """The facts that a terminal or a notebook shows."""
        about, device, scale = self.about, self.device, self.about.get("time_scale", 1)
        unit = f" in units of 1/{scale}" if scale != 1 else ""
        values = {"makespan": f"{self.makespan}{unit}"}
        if self.objective:
            values = {"objective": "{name} = {value}".format(**self.objective) + unit * self.is_bounded} | values
        if self.front:
            ranges = zip(self.objectives, zip(*(point.values for point in self.front)))
            spans = ", ".join(f"{name} {min(column)} to {max(column)}" for name, column in ranges)
            values = {"front": f"{len(self.front)} point{'s' * (len(self.front) > 1)}: {spans}"} | values
        bound = f"{self.lower_bound}{f' on {self.bound_of}' * bool(self.objective)}, gap {self.gap:.2%}"
        return {
            "instance": f"{about.get('name')}: {about.get('jobs')} jobs, {len(self.schedule)} operations, "
            f"{about.get('factories')} factor{'y' if about.get('factories') == 1 else 'ies'}",
            "algorithm": f"{self.algo}, population {self.pop}, seed {self.seed}"
            + ("" if self.searching is None else f"; {self.searching} still searched"),
            "device": f"{device.get('count')} x {device.get('platform')} ({device.get('kind')})"
            + (f", {device['kernels']} kernels" if device.get("kernels") else ""),
            **({"note": device["note"]} if "note" in device else {}),
            **values,
            **self._best_known(),
            "lower bound": bound if self.is_bounded else "none for a function",
            "status": f"{self.status}, checked; stopped by {self.stopped_by}",
            "work": f"{self.generations:,} generations, {self.evaluations:,} evaluations"
            + (f", {self.moves:,} moves priced" if self.moves else ""),
            "time": (
                f"{self.seconds.get('search', 0):.2f} s of search, "
                f"{self.seconds.get('compile', 0):.2f} s of compilation"
            ),
        }

    def __str__(self) -> str:
        return "\n".join(f"{key:<12} {printable(value)}" for key, value in self.summary().items())

    def __repr__(self) -> str:
        if self.front:
            return f"Result({self.algo!r}: a front of {len(self.front)} in {', '.join(self.objectives)})"
        value = self.makespan if self.bound_of == "makespan" else self.value
        return f"Result({self.algo!r}: {self.bound_of} {value}, lower bound {self.lower_bound}, {self.status})"

    def _repr_html_(self) -> str:
        return html_table(self.summary())


_PLAIN = (
    *("lower_bound", "objective", "algo", "seed", "pop", "searching", "params", "limits", "stopped_by"),
    *("generations", "evaluations", "moves", "seconds", "device", "versions", "command"),
)


def describe(instance: Instance) -> dict[str, Any]:
    """What a result says of its instance."""
    from dsched_jax.instances.catalogue import in_catalogue

    facts = {key: value for key, value in instance.info().items() if not key.startswith(("sum_of", "options", "read"))}
    labels = {key: getattr(instance, key) for key in ("job_names", "machine_names", "factory_names")}
    setups = instance.setups is not None
    return (
        facts
        | {"setups": setups, "dates": instance.due is not None or instance.release is not None}
        | {"catalogue": in_catalogue(instance), READING: True}
        | json.loads(json.dumps({k: v for k, v in labels.items() if v}))
    )


def read_schedule(path: PathLike) -> tuple[Schedule, dict[str, Any]]:
    """The schedule in a result file or a schedule CSV, and what else the file claims."""
    from dsched_jax.instances.formats.grid import grid_of_text

    text = read_text(path)
    if text.lstrip().startswith(("{", "[")):
        document = parse_json(text, path)
        claims = document if isinstance(document, dict) else {"operations": document}
        rows = claims.get("operations")
    else:
        table = [cells for _, cells in grid_of_text(text, path).rows]
        header = [cell.lower() for cell in table[0]] if table else []
        rows = [
            {k: int(v) if v.removeprefix("-").isdecimal() and len(v) < 20 else v for k, v in zip(header, row)}
            for row in table[1:]
        ]
        claims = {"format": rows[0].get("format", CSV_FORMAT)} if rows and set(Operation._fields) <= set(header) else {}
        rows = rows if claims else None
    if not isinstance(rows, list):
        raise DschedError(
            f"{path} holds no schedule: expected a result file, or a CSV with {', '.join(Operation._fields)}."
        )
    if claims.get("format", 1) not in FORMATS:
        raise DschedError(
            f"{path} has format {claims['format']!r}, and this release reads 1 and 2. Upgrade dsched-jax."
        )
    try:
        return Schedule(rows), claims
    except ScheduleError as error:
        raise ScheduleError(f"{path}: {error}") from error
