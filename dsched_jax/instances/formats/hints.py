"""What the user says about a file, to settle how it is read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from dsched_jax.errors import DschedError, unknown, whole_number

ROLES = ("job", "operation", "machine", "machines", "time", "factory", "release", "due", "weight", "ignore")
Columns = Mapping[str, str | int | Sequence[str | int]] | Sequence[str]
"""The headings of each role, or the same as on the command line: `["time=Hours", "ignore=Quantity"]`."""
CHOICES = {"rows": ("jobs", "machines"), "diagonal": ("keep", "drop"), "thousands": ("comma", "point", "none")}
T = TypeVar("T")


@dataclass(frozen=True)
class Hints:
    format: str | None = None
    index: int | None = None
    time_scale: int | None = None
    encoding: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    """Each a role and a heading."""
    cannot: str | None = None
    """The value that stands for "this machine cannot", or `none`."""
    rows: str | None = None
    """Whether the rows of a block of times are `jobs` or `machines`."""
    diagonal: str | None = None
    """Whether to `keep` or `drop` the diagonal of the setups."""
    decimals: int | None = None
    thousands: str | None = None
    """Whether a `comma`, a `point` or `none` groups the digits."""

    @property
    def marks_are_settled(self) -> bool:
        return self.thousands is not None or self.time_scale is not None

    def ungrouped(self, cell: str) -> str:
        """The number without the signs that group its thousands."""
        sign = {"comma": ",", "point": "."}.get(self.thousands or "")
        is_grouped = sign and re.fullmatch(rf"\d{{1,3}}([{sign}]\d{{3}})+([.,]\d+)?", cell)
        return cell.replace(sign, "") if sign and is_grouped else cell


def column_roles(columns: Columns | None) -> tuple[tuple[str, str], ...]:
    pairs: list[tuple[object, object]] = []
    if isinstance(columns, Mapping):
        for role, given in columns.items():
            pairs += [(role, heading) for heading in (given if isinstance(given, list | tuple) else [given])]
    elif columns is not None:
        for text in columns if isinstance(columns, list | tuple) else [columns]:
            if not isinstance(text, str) or "=" not in text:
                raise DschedError(f"--column takes role=heading, such as time=Hours, not {text!r}.")
            pairs.append(text.partition("=")[::2])
    roles = []
    for name, heading in pairs:
        if (role := str(name).strip().lower()) not in ROLES:
            raise unknown("role of a column", role, ROLES)
        if isinstance(heading, bool) or not isinstance(heading, str | int) or not str(heading).strip():
            raise DschedError(f"The {role} column needs a heading or a number, not {heading!r}.")
        roles.append((role, f"#{heading}" if isinstance(heading, int) else heading.strip()))
    return tuple(roles)


def picked(instances: Sequence[T], index: int | None, notes: list[str]) -> T:
    """The instance that `--index` asks for, or the first."""
    count = len(instances)
    if index is None and count > 1:
        notes.append(f"it holds {count} instances and the first is read; --index 0 to {count - 1} picks one.")
    return instances[whole_number(f"The index into its {count} instances", index or 0, 0, count - 1)]
