"""Additions as `--with` and a study's `with` give them: by name, with JSON or a file as the value."""

import csv
import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from dsched_jax.errors import DschedError, unknown
from dsched_jax.instances.additions.base import TimingSwitch
from dsched_jax.instances.additions.registry import ADDITIONS
from dsched_jax.instances.formats.source import parse_json, read_text
from dsched_jax.instances.variants.base import Variant
from dsched_jax.instances.variants.naming import about, imported

NAMES = [name for name in ADDITIONS if name != "times"]
LONGEST_LABEL = 30
"""Of a value in an instance's label. A longer one is shown by a digest."""


def _name(given: object) -> str:
    if (name := str(given).strip().lower().replace("-", "_")) not in NAMES:
        raise unknown("addition", str(given), NAMES)
    return name


def _number(cell: str) -> float | None:
    try:
        number = json.loads(cell)
    except (ValueError, RecursionError):
        return None
    return number if type(number) in (int, float) else None


def _in_order(path: Path, headings: list[str], rows: list[list[float]], columns: tuple[str, ...]) -> list[list[float]]:
    names = [heading.strip().lower() for heading in headings]
    if sorted(names) != sorted(columns):
        raise DschedError(f"{path}: the headings must be {', '.join(columns)}, in any order, not {', '.join(names)}.")
    return [[row[names.index(column)] for column in columns] for row in rows]


def _table(path: Path, columns: tuple[str, ...]) -> list[float] | list[list[float]]:
    """Numbers between commas, perhaps under a line of headings. One row or one column is a list."""
    rows: list[list[float]] = []
    trimmed = (line.rstrip(", \t") for line in read_text(path).splitlines())
    try:
        lines = [(line, cells) for line, cells in enumerate(csv.reader(trimmed), 1) if cells]
    except csv.Error as error:
        raise DschedError(f"{path}: {error}.") from error
    if not lines:
        raise DschedError(f"{path} is empty.")
    has_headings = all(cell.strip()[:1].isalpha() for cell in lines[0][1])
    for line, cells in lines[has_headings:]:
        rows.append([number for cell in cells if (number := _number(cell)) is not None])
        if len(rows[-1]) != len(cells) or len(cells) != len(lines[0][1]):
            raise DschedError(
                f"{path}, line {line}: expected plain numbers between commas, {len(lines[0][1])} in a line."
            )
    if has_headings and columns:
        rows = _in_order(path, lines[0][1], rows, columns)
    return [number for row in rows for number in row] if len(rows) == 1 or all(len(row) == 1 for row in rows) else rows


def _value(name: str, given: object, folder: Path) -> object:
    """Text is JSON, or names a file. Its path counts from the folder, or else from the working folder."""
    if not isinstance(given, str | Path):
        return given
    if name == "variant":
        return None if given == "null" else imported(str(given), folder)
    if Path(given).suffix.lower() in (".csv", ".json"):
        path = folder / given if (folder / given).is_file() else Path(given)
        return (
            _table(path, ADDITIONS[name].columns)
            if path.suffix.lower() == ".csv"
            else parse_json(read_text(path), path)
        )
    try:
        return json.loads(str(given))
    except (ValueError, RecursionError):
        raise DschedError(f"The value of {name} is JSON, or a .csv or .json file, not {str(given)!r}.") from None


def from_table(table: Mapping[str, object], folder: Path = Path()) -> dict[str, object]:
    """The arguments for a shop's `replace`."""
    return {_name(name): _value(name, value, folder) for name, value in table.items()}


def from_flags(flags: Iterable[str]) -> dict[str, object]:
    """The same from `NAME` and `NAME=VALUE`."""
    table: dict[str, object] = {}
    for flag in flags:
        given, equals, value = flag.partition("=")
        if (name := _name(given)) in table:
            raise DschedError(f"--with names {name} twice.")
        if not equals and not isinstance(ADDITIONS[name], TimingSwitch):
            value = "module:Class(arguments)" if name == "variant" else "VALUE, with JSON or a .csv or .json file"
            raise DschedError(f"{name} needs a value: --with {name}={value}.")
        table[name] = value if equals else True
    return from_table(table)


def as_json(added: object) -> str:
    try:
        return json.dumps(added, sort_keys=True, separators=(",", ":"), default=lambda array: array.tolist())
    except (AttributeError, TypeError, ValueError):
        raise DschedError(f"An addition is true, false, a number or a list of numbers, not {added!r}.") from None


def label(name: str, added: Mapping[str, object]) -> str:
    """What studies and best-known tables call an instance with additions, such as `ta001 +blocking`."""
    for addition in sorted(added):
        if isinstance(variant := added[addition], Variant):
            found = about(variant)
            name += f" +{addition}={found.short_name}" + f"#{found.digest[:8]}" * ("=..." in found.name)
            continue
        text = as_json(added[addition])
        text = text if len(text) <= LONGEST_LABEL else f"#{hashlib.sha256(text.encode()).hexdigest()[:8]}"
        name += {"true": f" +{addition}", "false": "", "null": ""}.get(text, f" +{addition}={text}")
    return name


def without_additions(labelled: str) -> str:
    """The instance's own name in a label."""
    starts = [labelled.find(f" +{name}") for name in NAMES]
    return labelled[: min((start for start in starts if start >= 0), default=None)]
