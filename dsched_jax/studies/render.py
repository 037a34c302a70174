"""A table's cells as text, and the table as Markdown and CSV."""

import numbers
from collections.abc import Callable, Iterable

import pandas as pd

from dsched_jax.studies.tables import Table
from dsched_jax.support import text

_FINE = ("hypervolume", "IGD", "coverage")
"""Measures from about 0 to 1, which get four decimals."""
Value = str | float


def is_chance(column: str) -> bool:
    return column == "p" or column.endswith(" p")


def decimals(column: str, values: Iterable[Value]) -> int:
    """Those of all numbers in a column. A parameter's values keep as many as the finest has."""
    present = [value for value in values if not (isinstance(value, str) or pd.isna(value))]
    if column in ("value", "reference"):
        return next((count for count in range(8) if all(round(one, count) == one for one in present)), 2)
    if all(isinstance(value, numbers.Integral) for value in present):
        return 0
    return 4 if any(measure in column for measure in _FINE) else 2


def fixed(value: float, count: int) -> str:
    """With so many decimals, and never a minus before a zero."""
    return f"{value:z.{count}f}"


def printed_frame(table: Table) -> pd.DataFrame:
    return table.frame.drop(columns=list(table.unprinted))


def columns_of(table: Table, write: Callable[[str, list[Value]], list[str]]) -> tuple[list[list[str]], list[bool]]:
    """The rows, of which `write(heading, values)` makes each column; and which columns hold text."""
    columns = [(str(heading), list(values)) for heading, values in printed_frame(table).items()]
    rows = [list(row) for row in zip(*(write(*column) for column in columns))]
    return rows, [isinstance(values[0], str) for _, values in columns]


def _in_markdown(column: str, values: list[Value]) -> list[str]:
    count = decimals(column, values)

    def cell(value: Value) -> str:
        if isinstance(value, str):
            return text.markdown(value)
        return (
            "" if pd.isna(value) else f"{value:.2g}" if is_chance(column) and 0 <= value <= 1 else fixed(value, count)
        )

    return list(map(cell, values))


def markdown(table: Table) -> str:
    rows, is_text = columns_of(table, _in_markdown)
    head = (
        [text.markdown(str(column)) for column in printed_frame(table)],
        ["---" if left else "--:" for left in is_text],
    )
    body = "".join(f"| {' | '.join(row)} |\n" for row in (*head, *rows))
    return f"## {text.markdown(table.title)}\n\n{body}" + f"\n{text.markdown(table.note)}\n" * bool(table.note)


def csv(frame: pd.DataFrame) -> str:
    rows = ([None if pd.isna(value) else value for value in row] for row in frame.itertuples(index=False, name=None))
    return text.csv_text([list(frame.columns), *rows])
