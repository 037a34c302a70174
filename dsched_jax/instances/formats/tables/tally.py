"""Refusing a table that is past the size limits while it is read."""

from collections.abc import Iterator
from itertools import chain

from dsched_jax.instances import limits
from dsched_jax.instances.formats.grid import Row, tidy
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import Misfit
from dsched_jax.instances.formats.tables.keys import keys_of
from dsched_jax.instances.formats.tables.layouts import choose
from dsched_jax.instances.formats.tables.table import table_of

_FIRST_ROWS, _FIRST_CELLS = 1000, 50_000
"""So much of a table shows its layout."""
_SLACK = 50
"""Titles, totals and slips may add so many labels."""


def _first(rows: Iterator[Row]) -> tuple[list[Row], bool]:
    """The first rows, and whether more may follow."""
    first, cells = [], 0
    for line, row in rows:
        if len(row) > limits.OPERATIONS + _SLACK:
            raise limits.PastLimit(f"Line {line} has {len(row):,} cells, past the limit of {limits.OPERATIONS:,}.")
        first.append((line, row))
        cells += len(row)
        if len(first) >= _FIRST_ROWS or (cells >= _FIRST_CELLS and len(first) > 3):
            return first, True
    return first, False


class _Tally:
    """Counts that the whole table has at least, from the columns that its first rows showed."""

    def __init__(self, first: list[Row], hints: Hints) -> None:
        table = table_of(tidy(first), hints)
        keys = keys_of(table)
        self.layout, self.turned, self.rows = choose(table, keys, hints), table.turned, 0
        self.width = len(table.lines) if table.turned else len(self.layout.machines)
        self.is_even = not any(column.has_blanks for column in self.layout.machines)
        places = {role: column.place for role, column in keys.columns.items() if not table.turned}
        self.counted = {"jobs": [places["job"]]} if "job" in places else {}
        if "operation" in places:
            self.counted["operations"] = [places["job"], places["operation"]]
            if places["job"] == places["operation"]:
                del self.counted["jobs"]
        if "factory" in places:
            self.counted["factories"] = [places["factory"]]
        elif self.layout.format == "long" and all(cell.isalnum() for cell in self.layout.machines[0].distinct):
            self.counted["machines"] = [self.layout.machines[0].place]
        self.seen: dict[str, set[tuple[str, ...]]] = {what: set() for what in self.counted}

    def add(self, row: list[str]) -> None:
        self.rows += 1
        for what, places in self.counted.items():
            self.seen[what].add(tuple(row[place] if place < len(row) else "" for place in places))

    def sizes(self) -> dict[str, int]:
        sizes = {what: len(labels) - _SLACK for what, labels in self.seen.items()}
        rows, format = self.rows - _SLACK, self.layout.format
        if self.turned:
            return {"machines": rows} | (
                {"jobs": self.width, "operations": rows * self.width} if format != "wide" else {}
            )
        if format in ("wide", "flow-table"):
            sizes["machines"] = self.width - _SLACK
        if format == "flow-table" and self.is_even:
            sizes.setdefault("jobs", rows // 2)  # Half of the rows may be machine orders.
            sizes["operations"] = sizes["jobs"] * (self.width - 1)
        elif format == "routes":
            sizes.setdefault("jobs", rows)
        elif format == "wide" or (format == "long" and "factories" not in sizes and "operations" not in sizes):
            sizes["operations"] = rows
        return sizes


def within_limits(rows: Iterator[Row], hints: Hints) -> Iterator[Row]:
    first, more = _first(rows)
    try:
        tally = _Tally(first, hints) if more else None
    except Misfit:
        tally = None  # The whole table will tell what is wrong.
    for line, row in chain(first, rows):
        if tally is not None:
            tally.add(row)
            if tally.rows % 64 == 4:
                try:
                    limits.require_size(**tally.sizes())  # type: ignore[arg-type]
                except limits.PastLimit as error:
                    raise limits.PastLimit(f"By line {line}, {error}") from error
        yield line, row
