"""A text file as rows of numbers, with a cursor that knows its line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import Number, number, require_plain_marks
from dsched_jax.instances.formats.headings import plain_role
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import Ended, Misfit, TooLarge

_PLAIN = re.compile(r"[0-9 \t]*")
_COMMENT = re.compile(r"#|//|%|/\*|^\s*(?:--|\*|!)")


class Row(NamedTuple):
    line: int
    values: list[Number]
    label: str
    """The text that stands above it, if any."""


def rows_of(text: str, hints: Hints) -> list[Row]:
    """Words label the next row, as does a comment that is a known title.

    A comma is a decimal mark if other signs separate the numbers.
    """
    sample = "\n".join(line for line in text[:20_000].split("\n") if not re.search(r"[^\W\deE]|#", line))
    comma_separates = not re.search(r"\d[^\S\n]+\d|;", sample) or bool(re.search(r"\d,\d+,|\d, ", sample))
    separator = re.compile(r'[\s;|",]+' if comma_separates else r'[\s;|"]+')
    rows: list[Row] = []
    label, marked = "", []
    for line, content in enumerate(text.split("\n"), 1):
        if _PLAIN.fullmatch(content) and not (len(content) > 4000 and re.search(r"\d{4000}", content)):
            values: list = list(map(int, content.split()))
        else:
            words = [hints.ungrouped(word) for word in separator.split(_COMMENT.split(content, 1)[0]) if word]
            label = content.strip("#/%*! \t") if rows and not words and plain_role(content) else label
            values = [number(word) for word in words]
            if None in values:
                if rows and values[0] is not None and 2 * values.count(None) <= len(values):
                    raise Misfit(f"{words[values.index(None)][:40]!r} is not a number.", line, len(rows))
                label = content.strip() if re.search(r"\w", content) else label
                continue
            marked += [(line, word) for word in words if rows and "," in word]
        if values:
            if not rows and 2 <= len(values) <= 3 and max(values[:2]) > limits.OPERATIONS:
                most = f"{limits.JOBS:,} jobs and {limits.MACHINES:,} machines"
                raise TooLarge(f"a size of {int(max(values[:2])):,} is past the limits of {most}.", line, float("inf"))
            rows.append(Row(line, values, label))
            label = ""
    require_plain_marks(marked, "" if hints.marks_are_settled else ",")
    return rows


class Cursor:
    def __init__(self, rows: list[Row], hints: Hints, format: str) -> None:
        self.rows, self.row, self.column, self.read = rows, 0, 0, 0
        self.hints, self.format, self.asked = hints, format, hints.format is not None
        self.records = 0
        """How many lines or jobs fitted whole, after the sizes."""
        self.split = False
        """Whether the sizes had a line each."""
        self.wrapped = False
        """Whether some record ran over several lines."""

    @property
    def line(self) -> int:
        return self.rows[min(self.row, len(self.rows) - 1)].line

    def peek(self, ahead: int = 0) -> Row | None:
        return self.rows[self.row + ahead] if self.row + ahead < len(self.rows) else None

    def confirmation(self) -> str:
        return "" if self.asked else f" --format {self.format} confirms that."

    def has_block(self, count: int, width: int) -> bool:
        """Whether that many rows of that width come next."""
        return [len(row.values) for row in self.rows[self.row : self.row + count]] == [width] * count

    def block(self, count: int, width: int, what: str, may_wrap: bool = False) -> list[list[Number]]:
        return [self.record(width, f"{what} {at + 1}", may_wrap) for at in range(count)]

    def misfit(self, cause: str, back: bool = False, kind: type[Misfit] = Misfit) -> Misfit:
        """`back` blames the line of the last number read."""
        return kind(cause, self.rows[self.row - 1].line if back and not self.column else self.line, self.read)

    @contextmanager
    def as_a_whole(self) -> Iterator[None]:
        """Numbers that are read within count for the format only if they all fit it."""
        read, records = self.read, self.records
        try:
            yield
        except Misfit as error:
            error.reach, self.records = read, records
            raise

    def take(self, count: int, what: str, least: int = 0) -> list[Number]:
        """The next numbers, across lines."""
        values: list[Number] = []
        while len(values) < count:
            if (row := self.peek()) is None:
                raise self.misfit(f"the file ends within {what}.", kind=Ended)
            piece = row.values[self.column : self.column + count - len(values)]
            if min(piece) < least:
                raise self.misfit(f"{min(piece)} is negative; times and counts are 0 or more.")
            values += piece
            self.column, self.read = self.column + len(piece), self.read + len(piece)
            if self.column == len(row.values):
                self.row, self.column = self.row + 1, 0
        return values

    def whole(self, value: Number, what: str, least: int = 1, most: float = float("inf")) -> int:
        if not isinstance(value, int) or not least <= value <= most:
            span = f"{least} or more" if most == float("inf") else f"from {least} to {most}"
            shown = value if isinstance(value, int) else float(value)
            raise self.misfit(f"{what} must be a whole number {span}, not {shown}.", back=True)
        return value

    def count(self, what: str, least: int = 1, most: float = float("inf")) -> int:
        return self.whole(self.take(1, what)[0], what, least, most)

    def end_of_line(self, what: str) -> None:
        if self.column:
            extra = len(self.rows[self.row].values) - self.column
            more = f"{extra} more number{'s stand' if extra > 1 else ' stands'}"
            raise self.misfit(f"{what} is complete, but {more} on the line. Is a count wrong?")
        self.records += 1

    def record(self, count: int, what: str, may_wrap: bool = False, least: int = 0) -> list[Number]:
        """A line of `count` numbers, or with `may_wrap` several lines that hold as many."""
        if (row := self.peek()) is not None and len(row.values) != count:
            if not may_wrap or len(row.values) > count:
                kind = Ended if len(row.values) < count and self.peek(1) is None else Misfit
                raise self.misfit(f"expected {count} numbers for {what}, not {len(row.values)}.", kind=kind)
            self.wrapped = True
        values = self.take(count, what, least)
        self.end_of_line(what)
        return values

    def header(self, *lengths: int) -> tuple[int, int, list[Number]]:
        """The jobs, the machines and the rest of a line of one of these lengths; or the two on a line each."""
        row, self.split = self.peek(), self.has_block(2, 1)
        if row is None or not (self.split or len(row.values) in lengths):
            allowed = " or ".join(map(str, lengths))
            raise self.misfit(f"expected a header of {allowed} numbers, starting with the jobs and machines.")
        jobs, machines, *rest = self.take(2 if self.split else len(row.values), "the header")
        counts = self.sizes(jobs=jobs, machines=machines)
        return counts[0], counts[1], rest

    def factories(self) -> int:
        """The number on the next line, if it stands alone there; else 1."""
        return self.sizes(factories=self.count("the factories"))[0] if self.has_block(1, 1) else 1

    def sizes(self, **given: Number) -> list[int]:
        """Counts from a header, checked against the limits before anything is allocated."""
        counts = {name: self.whole(value, f"the number of {name}") for name, value in given.items()}
        try:
            limits.require_size(**counts)  # type: ignore[arg-type]
        except limits.PastLimit as error:
            raise self.misfit(str(error), back=True, kind=TooLarge) from error
        return list(counts.values())
