"""What a reader has found, before it becomes an instance: exact decimal times, and remarks for the user."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import BadRow, Misfit
from dsched_jax.instances.shops import FlowShop, Instance, JobShop

Number = int | Fraction
MOST_DECIMALS = 6
GIVES_WAY = 0.5
"""The doubt of a rarer layout. Where a usual one fits too, that is read, and a warning names this one."""
NOISE = 1e-10
"""How far floating-point arithmetic may have moved a time, as in 1.2000000000000002."""
ZERO_IS_CANNOT = "0 is read as not eligible. Give --cannot none if it is a time."
TIMES_FOLLOW_ROUTE = (
    "each row of times is read in the order of the job's route. Give --format routes-by-machine if each column is one "
    "machine's"
)
DIAGONAL_IS_SETUP = (
    "the diagonal of the setups is read as the setup before a machine's first operation. Give --diagonal drop if it "
    "is filler, or else --diagonal keep."
)
_NUMBER = re.compile(r"[+-]?(\d{1,30}[.,]?\d{0,30}|[.,]\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([ '\u00a0\u202f\u2009]\d{3})+([.,]\d+)?", re.ASCII)


@lru_cache(maxsize=4096)
def number(text: str) -> Number | None:
    """The exact value of a number with either decimal mark; None for any other text."""
    if text.isascii() and text.isdigit() and len(text) < 30:
        return int(text)
    if not text or text[0].isalpha():
        return None
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[^\d.,]", "", text)
    if not _NUMBER.fullmatch(text):
        return None
    value = Fraction(text.replace(",", "."))
    return int(value) if value.denominator == 1 else value


def require_plain_marks(cells: Iterable[tuple[int, str]], marks: str) -> None:
    """Refuse a comma or a point that could group thousands wherever it stands. `cells` come with their lines."""
    marked = [(line, text) for line, text in cells if "," in text or "." in text] if marks else []
    for mark in marks:
        own = [(line, text) for line, text in marked if mark in text]
        if own and all(re.fullmatch(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}", text) for _, text in own):
            (line, text), sign = own[0], "comma" if mark == "," else "point"
            advice = f"Give --thousands {sign} if it groups thousands, or --thousands none if it is a decimal mark."
            raise Misfit(f"the {sign} in {text} can be read in two ways. {advice}", line, float("inf"))


def _is_whole(time: Number, scale: int) -> bool:
    noise = NOISE * max(1, time / 1e5)
    return scale % time.denominator == 0 or abs(time - Fraction(round(time * scale), scale)) < noise


def _scale_for(times: list[Number], time_scale: int | None) -> int:
    """`time_scale`, or else the least power of ten that makes the times whole."""
    decimal = dict.fromkeys(time for time in times if type(time) is not int)
    for scale in [time_scale] if time_scale else [10**decimals for decimals in range(MOST_DECIMALS + 1)]:
        if all(_is_whole(time, scale) for time in decimal):
            return scale
    odd = next(time for time in decimal if not _is_whole(time, scale))
    raise DschedError(f"The time {float(odd)} is not whole when multiplied by {scale:,}.{_rounding(times, scale)}")


def _rounding(times: list[Number], scale: int) -> str:
    """Advice to round to the most decimals that would be whole at this scale and within the limit."""
    total = sum(abs(float(time)) + 1 for time in times)
    fitting = [count for count in range(4) if scale % 10**count == 0 and total * 10**count <= limits.HORIZON]
    return f" Give --decimals {fitting[-1]} to round the times to that many decimals." if fitting else ""


@dataclass
class Draft:
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was decided or left aside in an ordinary file."""
    labels: dict[str, Any] = field(default_factory=dict)
    """The arguments of the shop that are no times, such as its names."""
    doubt: float = 0
    """Among readings that fit, only those with the least doubt count."""
    read_as: str = ""
    """The layout, and which columns became what."""
    layout: str = ""
    """The format of a table."""
    turned: bool = False
    """Whether the file has a row for each machine."""
    defines_diagonal: bool = False
    """Whether its format, or the title of its setups, says that their diagonal is a first setup."""
    families: list[str] | None = None
    """Each job's, if the setups are between families."""
    headed: bool = False
    """Whether it comes from one table with headings or job labels."""
    setups: Sequence[Sequence[Number]] = field(default=(), kw_only=True)
    """The rows of each machine's matrix in turn."""
    transport: Sequence[Sequence[Number]] = field(default=(), kw_only=True)
    job_data: dict[str, list[Number | None]] = field(default_factory=dict, kw_only=True)
    """Each job's `release`, `due` or `weight`, where the file has those."""

    def sizes(self) -> tuple[int, int]:
        """The jobs, and the machines of the largest factory."""
        raise NotImplementedError

    def check_sizes(self, stated: Mapping[str, int]) -> None:
        """Warn if the file states other numbers of jobs or machines."""
        self.warnings += [
            f"it says that it has {stated[what]} {what}, but {count} are read."
            for what, count in zip(("jobs", "machines"), self.sizes())
            if stated.get(what, count) != count
        ]

    def by_job(self, rows: Sequence[Sequence[Number]], said: str | None, turned: bool) -> list[Sequence[Number]]:
        """A block of times with a row per job. `said` is what its rows are, if the user or the format says so."""
        self.turned, columns = turned, list(zip(*rows))
        if said is None and len(rows) == len(columns) and list(map(tuple, rows)) != columns:
            self.warnings.append(
                "its block of times is square, so its rows could be jobs, or else machines or stages. They are read "
                f"as {'machines' if turned else 'jobs'}. Say which with --rows jobs or --rows machines."
            )
        return list(columns if turned else rows)

    def times(self) -> list[Number]:
        raise NotImplementedError

    def _shop(self, times: np.ndarray, **labels: Any) -> Instance:
        raise NotImplementedError

    def _settle_diagonal(self, choice: str | None) -> None:
        """Some files hold filler on the diagonal of their setups, where we have a machine's first setup."""
        if choice == "drop":
            self.setups = [[*row[: at % len(row)], 0, *row[at % len(row) + 1 :]] for at, row in enumerate(self.setups)]
        elif choice is None and (diagonal := [row[at % len(row)] for at, row in enumerate(self.setups)]):
            is_plausible = self.defines_diagonal and len(set(diagonal)) > 1
            (self.notes if is_plausible else self.warnings).extend([DIAGONAL_IS_SETUP] * any(diagonal))

    def build(self, name: str, hints: Hints) -> Instance:
        """The instance, with its times rounded as the user says and scaled to whole numbers."""
        self._settle_diagonal(hints.diagonal)
        matrices = {"setups": self.setups, "transport": self.transport}
        parts = {"times": self.times()} | {part: list(chain(*rows)) for part, rows in matrices.items() if rows}
        parts |= {role: [date or 0 for date in dates] for role, dates in self.job_data.items() if role != "weight"}
        times: list[Number] = list(chain(*parts.values()))
        if hints.decimals is not None:
            times = [round(Fraction(time), hints.decimals) for time in times]
        scale = _scale_for(times, hints.time_scale)
        if scale != 1 and not hints.time_scale:
            unit = f"results are in units of 1/{scale}"
            self.notes.append(f"the times have decimals, so all are multiplied by {scale}; {unit}.")
        try:
            if (largest := int(max(max(times, default=0), -min(times, default=0)) * scale)) > limits.HORIZON:
                raise limits.PastLimit(f"One time or date is {largest:,}, past the limit of {limits.HORIZON:,}.")
            whole = np.array([round(time * scale) for time in times], np.int64)
            added = dict(zip(parts, np.split(whole, np.cumsum(list(map(len, parts.values()))))))
            return self._shop(**self._shaped(added), name=name, time_scale=scale, read_as=self.read_as or None)
        except limits.PastLimit as error:
            advice = "" if hints.time_scale else _rounding(times, scale // 10)
            unit = f" That is in units of 1/{scale:,}.{advice}" * (scale > 1)
            raise limits.PastLimit(f"{error}{unit}") from error

    def _shaped(self, added: dict[str, np.ndarray]) -> dict[str, Any]:
        """The arguments of the shop, from flat arrays of its whole times."""
        if "due" in added:  # A job without a date is never late.
            added["due"][[date is None for date in self.job_data["due"]]] = limits.HORIZON
        if "weight" in self.job_data:
            added["weights"] = np.array([1 if w is None else float(w) for w in self.job_data["weight"]])
        if self.transport:
            added["transport"] = added["transport"].reshape(len(self.transport), -1)
        if self.setups:
            added["setups"] = added["setups"].reshape(-1, len(self.setups[0]), len(self.setups[0]))
        return added | self.labels


@dataclass(kw_only=True)
class FlowDraft(Draft):
    rows: Sequence[Sequence[Number]] = ()
    """By job."""
    factories: int = 1
    different: bool = False
    """Whether the rows are those of each factory in turn."""

    def sizes(self) -> tuple[int, int]:
        return len(self.rows) // (self.factories if self.different else 1), len(self.rows[0])

    def times(self) -> list[Number]:
        return [time for row in self.rows for time in row]

    def _shop(self, times: np.ndarray, **labels: Any) -> FlowShop:
        return FlowShop(times.reshape(-1, *self.sizes()), self.factories, **labels)


@dataclass(kw_only=True)
class JobDraft(Draft):
    lengths: list[int] = field(default_factory=list)
    machines: tuple[int, ...]
    options: dict[tuple[int, int, int], Number] = field(default_factory=dict)
    """Times by factory, operation and machine."""
    first_machine: int = 0

    def add(self, key: tuple[int, int, int], time: Number, line: int, reach: float = 0) -> None:
        if key in self.options:
            if self.options[key] != time:
                times = f"{self.options[key]} and {time}"
                raise Misfit(f"an operation lists one machine twice, with the times {times}.", line, reach)
            self.warnings.append(f"line {line}: an operation lists one machine twice with one time; it counts once.")
        self.options[key] = time

    def sizes(self) -> tuple[int, int]:
        return len(self.lengths), max(self.machines)

    def times(self) -> list[Number]:
        return list(self.options.values())

    def _shop(self, times: np.ndarray, **labels: Any) -> JobShop:
        shape = len(self.machines), sum(self.lengths), max(self.machines)
        limits.require_size(jobs=len(self.lengths), factories=shape[0], operations=shape[1], machines=shape[2])
        table, (factory, operation, machine) = np.full(shape, -1), np.array(list(self.options), int).reshape(-1, 3).T
        table[factory, operation, machine - self.first_machine] = times
        return JobShop(table, np.array(self.lengths), self.machines, **labels)


def flexible_draft(
    lengths: list[int], rows: Sequence[tuple[int, Sequence[Number | None]]], zero_is_time: bool = False
) -> JobDraft:
    """From a line and a time per machine for each operation. None bars a machine; if there is none, 0 does."""
    draft = JobDraft(machines=(len(rows[0][1]),), lengths=lengths)
    zero_bars = not zero_is_time and not any(None in times for _, times in rows) and any(0 in t for _, t in rows)
    draft.notes += [ZERO_IS_CANNOT] * zero_bars
    for operation, (line, times) in enumerate(rows):
        options = {(0, operation, m): t for m, t in enumerate(times) if t is not None and (t or not zero_bars)}
        if not options:
            raise BadRow("no machine can run this operation.", line)
        draft.options |= options
    return draft
