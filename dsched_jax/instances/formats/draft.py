"""What a reader has found, before it becomes an instance: exact decimal times, and remarks for the user."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats.source import Misfit
from dsched_jax.instances.shops import FlowShop, Instance, JobShop

Number = int | Fraction
MOST_DECIMALS = 6
GIVES_WAY = 0.5
"""The doubt of a rarer layout. Where a usual one fits too, that is read, and a warning names this one."""
NOISE = 1e-10
"""How far floating-point arithmetic may have moved a time, as in 1.2000000000000002."""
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


def require_plain_marks(cells: Sequence[tuple[int, str]], marks: str) -> None:
    """Refuse a file whose every mark could as well group thousands. `cells` are the numbers that have a mark."""
    if cells and all(re.fullmatch(rf"[1-9]\d{{0,2}}[{marks}]\d{{3}}", text) for _, text in cells):
        line, text = cells[0]
        raise Misfit(
            f"{text} could have a decimal mark or a thousands separator. Remove the separators, "
            "or give --time-scale if it is a decimal.",
            line,
            float("inf"),
        )


def _is_whole(time: Number, scale: int) -> bool:
    return scale % time.denominator == 0 or abs(time - Fraction(round(time * scale), scale)) < NOISE * max(
        1, time / 1e5
    )


@dataclass
class Draft:
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was decided or left aside in an ordinary file."""
    labels: dict[str, Any] = field(default_factory=dict)
    doubt: float = 0
    """Among readings that fit, only those with the least doubt count."""
    read_as: str = ""
    """The layout, and which columns became what."""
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

    def times(self) -> list[Number]:
        raise NotImplementedError

    def _shop(self, times: np.ndarray, **labels: Any) -> Instance:
        raise NotImplementedError

    def build(self, name: str, time_scale: int | None) -> Instance:
        """Scale the times by `time_scale`, or by the least power of ten that makes them whole."""
        dates = {role: self.job_data[role] for role in ("release", "due") if role in self.job_data}
        own, setups = self.times(), [time for row in self.setups for time in row]
        trips = [time for row in self.transport for time in row]
        times = own + setups + trips + [date or 0 for column in dates.values() for date in column]
        decimal = dict.fromkeys(time for time in times if type(time) is not int)
        scales = [time_scale] if time_scale else [10**decimals for decimals in range(MOST_DECIMALS + 1)]
        scale = next((scale for scale in scales if all(_is_whole(time, scale) for time in decimal)), None)
        if scale is None:
            value = next(time for time in decimal if not _is_whole(time, scales[-1]))
            raise DschedError(
                f"The time {float(value)} is not whole when multiplied by {scales[-1]:,}. "
                "Round it in the file, or give another --time-scale."
            )
        if scale != 1 and not time_scale:
            self.notes.append(
                f"the times have decimals, so all are multiplied by {scale}; results are in units of 1/{scale}."
            )
        limits.require_horizon(int(max(max(times, default=0), -min(times, default=0)) * scale))
        whole = np.array([round(time * scale) for time in times] if decimal or scale != 1 else times, np.int64)
        whole, matrices, travel, rest = np.split(whole, np.cumsum([len(own), len(setups), len(trips)]))
        added: dict[str, np.ndarray] = dict(zip(dates, rest.reshape(len(dates), self.sizes()[0])))
        if "due" in added:  # A job without a date is never late.
            added["due"][[date is None for date in dates["due"]]] = limits.HORIZON
        if "weight" in self.job_data:
            added["weights"] = np.array([1 if w is None else float(w) for w in self.job_data["weight"]])
        if trips:
            added["transport"] = travel.reshape(len(self.transport), -1)
        if setups:
            added["setups"] = matrices.reshape(-1, len(self.setups[0]), len(self.setups[0]))
        return self._shop(whole, name=name, time_scale=scale, read_as=self.read_as or None, **added, **self.labels)


@dataclass(kw_only=True)
class FlowDraft(Draft):
    rows: Sequence[Sequence[Number]]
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
                raise Misfit(
                    f"an operation lists one machine twice, with the times {self.options[key]} and {time}.", line, reach
                )
            self.warnings.append(
                f"line {line}: an operation lists one machine twice with the same time; it counts once."
            )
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


ZERO_IS_CANNOT = "0 is read as not eligible. If it is a time, mark the machines that are not eligible with '-'."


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
            raise Misfit("no machine can run this operation.", line, line)
        draft.options |= options
    return draft
