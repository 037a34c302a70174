"""CSV files and workbooks as rows of text cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from dsched_jax.errors import DschedError
from dsched_jax.files import PathLike
from dsched_jax.instances import limits
from dsched_jax.instances.formats.source import Misfit
from dsched_jax.text import from_csv_cell


class Grid(NamedTuple):
    rows: list[tuple[int, list[str]]]
    """Each with its line; all are equally wide, and no row or column is empty."""
    marks: str = ""
    """The signs that could group thousands in this file."""
    short: frozenset[int] = frozenset()
    """Lines that had fewer cells than most."""


def _tidy(rows: Iterable[tuple[int, list[str]]], marks: str = "") -> Grid:
    kept = [(line, cells) for line, raw in rows if any(cells := [cell.strip() for cell in raw])]
    widths = Counter(len(cells) for _, cells in kept)
    if max(widths, default=0) * len(kept) > limits.TABLE_CELLS:
        raise Misfit(f"the table has more than the limit of {limits.TABLE_CELLS:,} cells.")
    used = sorted({column for _, cells in kept for column, cell in enumerate(cells) if cell})
    usual = min(widths.most_common(1)[0][0], used[-1] + 1) if kept else 0
    short = frozenset(line for line, cells in kept if len(cells) < usual)
    return Grid([(line, [cells[c] if c < len(cells) else "" for c in used]) for line, cells in kept], marks, short)


def _delimiter(lines: list[str]) -> str | None:
    """The sign that most lines have; a comma only if no other will do, as it may be a decimal mark."""
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]
    shares = {sign: sum(sign in line.strip(" ").rstrip("\t") for line in bare) / max(1, len(bare)) for sign in "\t;|,"}
    return next((sign for sign, share in shares.items() if share >= 0.75 * max(shares.values()) and share >= 0.5), None)


def grid_of_text(text: str, path: PathLike) -> Grid:
    if text.count("\n") > limits.LINES:
        raise DschedError(f"{path} has more than the limit of {limits.LINES:,} lines.")
    lines = [
        "" if re.match(r'\s*(#(?![,;\t|])|//|%|```|\|[-:| ]{3,}$|"?sep=.)', line) else line for line in text.split("\n")
    ]
    delimiter = _delimiter([line for line in lines[:200] if line.strip()])
    if delimiter is None:
        return _tidy(((at, line.split()) for at, line in enumerate(lines, 1)), ",")
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return _tidy(
            (
                (reader.line_num, list(map(from_csv_cell, cells)) if "'" in "".join(cells) else cells)
                for cells in reader
            ),
            ".," if delimiter == ";" else ",",
        )
    except csv.Error as error:
        raise DschedError(f"{path}, line {reader.line_num}: this is not valid CSV: {error}.") from error


def _text(value: Any) -> str:
    # Fifteen digits are what a spreadsheet shows and means.
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _cells(sheet: Any, formulas: Any) -> Iterable[tuple[int, list[str]]]:
    sheet.reset_dimensions()
    formulas.reset_dimensions()
    for line, (values, written) in enumerate(zip(sheet.values, formulas.values), 1):
        if line > limits.LINES + 48_576:
            raise Misfit(f"the sheet has more than the limit of {limits.LINES:,} rows.", line)
        if any(value is None and formula is not None for value, formula in zip(values, written)):
            raise Misfit(
                "a formula has no stored value. Open the workbook in a spreadsheet program and save it again.", line
            )
        yield line, list(map(_text, values))


def grids_of_workbook(content: bytes, path: PathLike) -> list[Grid]:
    """The sheets that hold anything."""
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > limits.BYTES:
            raise DschedError(f"{path} unpacks to more than the limit of {limits.BYTES:,} bytes.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Styles and extensions that openpyxl drops.
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=flag) for flag in (True, False)
            ]
            grids = [_tidy(_cells(*sheets)) for sheets in zip(*(book.worksheets for book in books))]
    except DschedError:
        raise
    except Exception as error:  # A damaged archive fails in many ways.
        raise DschedError(f"{path} is damaged or is no xlsx workbook ({type(error).__name__}: {error}).") from error
    return [grid._replace(short=frozenset()) for grid in grids if grid.rows]
