"""CSV files and workbooks as rows of text cells."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats.headings import plain_role
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import BadFile, Misfit
from dsched_jax.support.files import PathLike
from dsched_jax.support.text import from_csv_cell

Row = tuple[int, list[str]]
"""A line's number and its cells."""
Watch = Callable[[Iterator[Row]], Iterator[Row]]
"""Sees the rows as they are read, and may stop the reading."""
_NO_ROW = re.compile(r'\s*(#(?![,;\t|])|//|%|```|\|[-:| ]{3,}$|"?sep=.|(?=.*(---|===))[-=+| ]+$)')


class Grid(NamedTuple):
    rows: list[Row]
    """All are equally wide, and no row or column is empty."""
    marks: str = ""
    """The signs that could group thousands in this file."""
    short: frozenset[int] = frozenset()
    """Lines that had fewer cells than most."""
    places: tuple[int, ...] = ()
    """Each column's place in the file, from 0."""
    title: str = ""
    """The name of its sheet."""

    def settled(self, hints: Hints) -> "Grid":
        """With its commas and points read as the user says."""
        if not hints.marks_are_settled:
            return self
        return self._replace(rows=[(line, list(map(hints.ungrouped, cells))) for line, cells in self.rows], marks="")


def tidy(rows: Iterable[Row], marks: str = ",", watch: Watch = iter) -> Grid:
    kept = list(watch((line, cells) for line, raw in rows if any(cells := [cell.strip() for cell in raw])))
    widths = Counter(len(cells) for _, cells in kept)
    if max(widths, default=0) * len(kept) > limits.TABLE_CELLS:
        raise limits.PastLimit(f"The table has more than the limit of {limits.TABLE_CELLS:,} cells.")
    used = sorted({column for _, cells in kept for column, cell in enumerate(cells) if cell})
    usual = min(widths.most_common(1)[0][0], used[-1] + 1) if kept else 0
    short = frozenset(line for line, cells in kept if len(cells) < usual)
    rows = [(line, [cells[c] if c < len(cells) else "" for c in used]) for line, cells in kept]
    return Grid(rows, marks, short, tuple(used))


def part_of(grid: Grid, rows: list[Row]) -> Grid:
    """Some rows of a grid as a grid of their own."""
    part = tidy(rows, grid.marks)
    return part._replace(places=tuple(grid.places[column] for column in part.places), title=grid.title)


def _delimiter(lines: list[str]) -> str | None:
    """The sign that most lines have; a comma only if no other will do, as it may be a decimal mark."""
    bare = [re.sub(r'"[^"]*"|\[[^\[\]]*\]', "", line) for line in lines]
    shares = {sign: sum(sign in line.strip(" ").rstrip("\t") for line in bare) / max(1, len(bare)) for sign in "\t;|,"}
    fitting = [sign for sign, share in shares.items() if share >= 0.75 * max(shares.values()) and share >= 0.5]
    # A sign that the headings lack separates the items of lists in the cells.
    if "," in fitting and bare[0].count(",") > 1 and all(line.count(",") == bare[0].count(",") for line in bare):
        fitting = [sign for sign in fitting if sign in bare[0]]
    return next(iter(fitting), None)


def _lines(text: str) -> Iterator[str]:
    """Comments and rules are blank."""
    return ("\n" if _NO_ROW.match(line[0]) else line[0] + "\n" for line in re.finditer(r"(?m)^.*", text))


def _words(line: str) -> list[str]:
    """The cells of a line that has spaces between them. A known title, such as `Setup times:`, is one cell."""
    return [line] if line[:1].isalpha() and line.count(" ") < 4 and plain_role(line) else line.split()


def grid_of_text(text: str, path: PathLike, watch: Watch = iter) -> Grid:
    if text.count("\n") > limits.LINES:
        raise BadFile(f"{path} has more than the limit of {limits.LINES:,} lines.")
    delimiter = _delimiter([line[:-1] for line in islice(_lines(text), 200) if line.strip()])
    if delimiter is None:
        return tidy(((at, _words(line)) for at, line in enumerate(_lines(text), 1)), ",", watch)
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, list(map(from_csv_cell, cells)) if "'" in "".join(cells) else cells) for cells in reader)
    try:
        return tidy(rows, ".," if delimiter == ";" else ",", watch)
    except csv.Error as error:
        raise BadFile(f"{path}, line {reader.line_num}: this is not valid CSV: {error}.") from error


def _text(value: object) -> str:
    # Fifteen digits are what a spreadsheet shows and means.
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _cells(sheet: Any, formulas: Any) -> Iterable[Row]:
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    for line, (values, written) in enumerate(zip(sheet.values, formulas.values), 1):
        if line > limits.LINES + 48_576:
            raise Misfit(f"the sheet has more than the limit of {limits.LINES:,} rows.", line)
        if any(value is None and formula is not None for value, formula in zip(values, written)):
            raise Misfit("a formula has no stored value. Open the workbook in a spreadsheet and save it again.", line)
        yield line, list(map(_text, values))


def grids_of_workbook(content: bytes, watch: Watch = iter) -> list[Grid]:
    """The sheets that hold anything."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Styles and extensions that openpyxl drops.
            books = [openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=on) for on in (True, False)]
            grids = [
                tidy(_cells(sheet, formulas), watch=watch)._replace(short=frozenset(), title=sheet.title)
                for sheet, formulas in zip(*(book.worksheets for book in books))
            ]
    except DschedError:
        raise
    except Exception as error:  # A damaged archive fails in many ways.
        raise DschedError(f"It is damaged or is no xlsx workbook ({type(error).__name__}: {error}).") from error
    return [grid for grid in grids if grid.rows]
