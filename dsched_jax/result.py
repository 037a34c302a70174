"""What a run returns."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances.formats.source import parse_json
from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Schedule
from dsched_jax.support.files import PathLike, write_atomic
from dsched_jax.support.text import html_table, printable

if TYPE_CHECKING:
    from dsched_jax.kernels.populations import Population

SUFFIXES = (".json", ".csv")


Metric: TypeAlias = "float | list[Metric] | None"
"""One value of a search's metric. None stands for what is not a finite number."""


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
    """No schedule has a lower value of the objective that `bound_of` names."""
    algo: str
    seed: int = 0
    pop: int = 1
    """The size of the population."""
    searching: int | None = None
    """How many individuals were still being searched at the end; None if that is not known."""
    params: dict[str, Any] = field(default_factory=dict)
    """The algorithm's parameters as they ran, defaults included."""
    limits: dict[str, Any] = field(default_factory=dict)
    """The stopping rules that were given."""
    stopped_by: str = ""
    """The rule that ended the run, such as `"search time"` or `"interrupt"`."""
    generations: int = 0
    evaluations: int = 0
    """How many individuals were decoded in full."""
    moves: int = 0
    """Moves that were priced without a full decoding."""
    seconds: dict[str, float] = field(default_factory=dict)
    """The wall time spent, under the keys `compile` and `search`."""
    cpu_seconds: float | None = None
    """The CPU time of the search, summed over all threads; None if that is not known."""
    searched: bool = True
    """False if the schedule is a stand-in, because the algorithm gave none in time."""
    overran: bool = False
    """Whether the run used over a tenth more than one of its budgets."""
    history: tuple[Improvement, ...] = ()
    """The `generation`, `seconds` and `best` value of each improvement."""
    metrics: dict[str, list[Metric]] = field(default_factory=dict)
    """What the algorithm's `metrics` gave, by name: a value for each of `metric_generations`."""
    metric_generations: tuple[int, ...] = ()
    """All generations of a short run; of a long one, up to 1000 at even steps."""
    objective: dict[str, Any] | None = None
    """The name and value of the objective, if it is not the makespan; of the first, if there are several."""
    bound_of: str = "makespan"
    """What `lower_bound` and `gap` speak of: that objective, unless it is a user's function."""
    objectives: tuple[str, ...] = ()
    """The names of a front's objectives."""
    front: tuple[Point, ...] = ()
    """Its points, each with `values` and a `schedule`, sorted by the first objective.

    The first point has the result's own schedule.
    """
    rescheduled_at: int | None = None
    """The moment from which `reschedule` made the schedule anew."""
    device: dict[str, Any] = field(default_factory=dict)
    """Where it ran. `kernels` is `array` or the compiled build, and `note` says why a run moved to the host."""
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
        """The value of the objective that was asked for."""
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
    def has_bound(self) -> bool:
        """Whether `lower_bound` says anything of that objective. Under a variant's `place` it is only 0."""
        variant = self.about.get("variant")
        return self.is_bounded and not (isinstance(variant, dict) and "place" in variant.get("members", ()))

    @property
    def status(self) -> str:
        """`optimal` if the run's own bound or proof shows that, and else `feasible`."""
        return "optimal" if self.is_bounded and not self.front and self.value <= self.lower_bound else "feasible"

    @property
    def time_to_best(self) -> float:
        """The seconds of search until the last improvement."""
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
        return _files().to_dict(self, embed)

    @classmethod
    def from_dict(cls, document: object) -> "Result":
        return _files().from_dict(document)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a result file.

        Args:
            path: A `.json` file that `save` or the command wrote.
        """
        document = parse_json(_files().read_result_text(path), path)
        try:
            return cls.from_dict(document)
        except DschedError as error:
            raise DschedError(f"{path}: {error}") from error

    def to_json(self) -> str:
        return _files().to_json(self)

    def to_csv(self) -> str:
        return _files().to_csv(self)

    def save(self, path: PathLike) -> None:
        """Write the result.

        Args:
            path: A `.json` file for the whole result, or a `.csv` file for the schedule alone.
        """
        suffix = Path(path).suffix.lower()
        if suffix not in SUFFIXES:
            raise DschedError(f"Cannot write {path}: the name must end in .json or .csv.")
        write_atomic(path, self.to_csv() if suffix == ".csv" else self.to_json())

    def summary(self) -> dict[str, str]:
        """The facts that a terminal or a notebook shows."""
        from dsched_jax.stored.summary import summary

        return summary(self)

    def __str__(self) -> str:
        return "\n".join(f"{key:<12} {printable(value)}" for key, value in self.summary().items())

    def __repr__(self) -> str:
        if self.front:
            return f"Result({self.algo!r}: a front of {len(self.front)} in {', '.join(self.objectives)})"
        value = self.makespan if self.bound_of == "makespan" else self.value
        bound = f", lower bound {self.lower_bound}" if self.has_bound or not self.is_bounded else ""
        return f"Result({self.algo!r}: {self.bound_of} {value}{bound}, {self.status})"

    def _repr_html_(self) -> str:
        return html_table(self.summary())


def _files() -> ModuleType:
    """Imported late, since it needs this module."""
    from dsched_jax.stored import result_files

    return result_files
