"""What a reader has found, before it becomes an instance: exact decimal times, and remarks for the user."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats.source import Misfit
from dsched_jax.instances.shops import FlowShop, Instance, JobShop

Number = int | Fraction
MOST_DECIMALS = 6
_NUMBER = re.compile(r"[+-]?(\d{1,30}[.,]?\d{0,30}|[.,]\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([ '\u00a0\u202f\u2009]\d{3})+([.,]\d+)?", re.ASCII)


def number(text: str) -> Number | None:
    """The exact value of a number with either decimal mark; None for any other text."""
    if text.isascii() and text.isdigit() and len(text) < 30:
        return int(text)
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


@dataclass
class Draft:
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was decided or left aside in an ordinary file."""
    labels: dict[str, Any] = field(default_factory=dict)
    doubt: int = 0
    """Among readings that fit, only those with the least doubt count."""

    def times(self) -> list[Number]:
        raise NotImplementedError

    def _shop(self, times: np.ndarray, **labels: Any) -> Instance:
        raise NotImplementedError

    def build(self, name: str, time_scale: int | None) -> Instance:
        """Scale the times by `time_scale`, or by the least power of ten that makes them whole."""
        times = self.times()
        denominators = {time.denominator for time in times if type(time) is not int}
        scales = [time_scale] if time_scale else [10**decimals for decimals in range(MOST_DECIMALS + 1)]
        scale = next((s for s in scales if all(s % denominator == 0 for denominator in denominators)), None)
        if scale is None:
            value = next(time for time in times if scales[-1] % time.denominator)
            raise DschedError(
                f"The time {float(value)} is not whole when multiplied by {scales[-1]:,}. "
                "Round it in the file, or give another --time-scale."
            )
        if scale != 1 and not time_scale:
            self.notes.append(
                f"the times have decimals, so all are multiplied by {scale}; results are in units of 1/{scale}."
            )
        limits.require_horizon(int(max(times, default=0) * scale))
        whole = np.array([int(time * scale) for time in times] if denominators or scale != 1 else times, np.int64)
        return self._shop(whole, name=name, time_scale=scale, **self.labels)


@dataclass(kw_only=True)
class FlowDraft(Draft):
    rows: Sequence[Sequence[Number]]
    """By job."""
    factories: int = 1
    setups: Sequence[Sequence[Number]] = ()
    """The rows of each machine's matrix in turn."""

    def times(self) -> list[Number]:
        return [time for rows in (self.rows, self.setups) for row in rows for time in row]

    def _shop(self, times: np.ndarray, **labels: Any) -> FlowShop:
        jobs, machines = len(self.rows), len(self.rows[0])
        setups = times[jobs * machines :].reshape(machines, jobs, jobs) if self.setups else None
        return FlowShop(times[: jobs * machines].reshape(jobs, machines), self.factories, setups, **labels)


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

    def times(self) -> list[Number]:
        return list(self.options.values())

    def _shop(self, times: np.ndarray, **labels: Any) -> JobShop:
        shape = len(self.machines), sum(self.lengths), max(self.machines)
        limits.require_size(jobs=len(self.lengths), factories=shape[0], operations=shape[1], machines=shape[2])
        table, (factory, operation, machine) = np.full(shape, -1), np.array(list(self.options), int).reshape(-1, 3).T
        table[factory, operation, machine - self.first_machine] = times
        return JobShop(table, np.array(self.lengths), self.machines, **labels)
