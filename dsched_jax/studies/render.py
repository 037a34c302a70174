"""A table as Markdown and CSV."""

import numbers
from collections.abc import Callable

import pandas as pd

from dsched_jax.studies.tables import Table
from dsched_jax.support import text


def cell(value: str | float, column: str, escape: Callable[[str], str]) -> str:
    if isinstance(value, str):
        return escape(value)
    if pd.isna(value):
        return ""
    if column.endswith(" p") and 0 <= value <= 1:
        return f"{value:.2g}"
    whole = isinstance(value, numbers.Integral) or (column == "reference" and float(value).is_integer())
    return f"{value:.0f}" if whole else f"{value:.2f}"


def cells(table: Table, escape: Callable[[str], str]) -> tuple[list[list[str]], list[bool]]:
    """The rows with the headings first, and which columns hold text."""
    headings, rows = list(map(str, table.frame.columns)), list(table.frame.itertuples(index=False, name=None))
    body = [[cell(value, column, escape) for value, column in zip(row, headings)] for row in rows]
    return [list(map(escape, headings)), *body], [isinstance(value, str) for value in rows[0]]


def markdown(table: Table) -> str:
    rows, is_text = cells(table, text.markdown)
    rows.insert(1, ["---" if left else "--:" for left in is_text])
    body = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"## {text.markdown(table.title)}\n\n{body}" + f"\n{text.markdown(table.note)}\n" * bool(table.note)


def csv(table: Table) -> str:
    rows = (
        [None if pd.isna(value) else value for value in row] for row in table.frame.itertuples(index=False, name=None)
    )
    return text.csv_text([list(table.frame.columns), *rows])
