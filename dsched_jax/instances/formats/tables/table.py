"""A grid as columns under their headings, without its titles, units and totals."""

import re
import shlex
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

from dsched_jax.errors import DschedError
from dsched_jax.instances.formats.draft import number
from dsched_jax.instances.formats.grid import Grid, Row
from dsched_jax.instances.formats.headings import GIVEN, PLAIN, Meaning, meaning, plain_role, series_role, stem
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import BadRow, Ignored, Misfit
from dsched_jax.instances.formats.tables.cells import in_brackets, is_blank, is_word
from dsched_jax.instances.formats.tables.labels import counts_up

_UNIT = re.compile(r"(?i)|[(\[].*[)\]]|-|s|sec|min|h|ms|kg|minutes|hours|seconds")
_NUMBER_LIST = re.compile(r"[\[(]?\d[\d\s.,;/|]*[\])]?")
_PAIR = re.compile(
    r"[(\[]?\s*(\w[\w .]{0,30}?)\s*(?:[,;/(\[]|(?<=[^\W\d]\d):|(?<=[^\W\d]):)\s*(\w[\w.]{0,30})\s*[)\]]?"
)
_MACHINE = re.compile(r"(?i)(m|machine|maschine|maszyna|m[aá]quina|设备|机器)[ _-]?\d+")
_MOST_TITLE_ROWS = 30


@dataclass(eq=False)
class Column:
    place: int
    """In the file, from 0."""
    heading: str
    cells: list[str]
    role: str | None
    strength: int

    @cached_property
    def distinct(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def is_text(self) -> bool:
        words = sum(count for cell, count in self.distinct.items() if is_word(cell))
        return 2 * words > len(self.cells) - self.distinct[""]

    @cached_property
    def has_blanks(self) -> bool:
        return any(map(is_blank, self.distinct))

    @cached_property
    def stem(self) -> str | None:
        return stem(self.heading)

    @property
    def sure_role(self) -> str | None:
        """Its role, if the whole heading or the user says so."""
        return self.role if self.strength >= PLAIN else None

    def flag(self, role: str) -> str:
        return "--column " + shlex.quote(f"{role}={self.heading[:80] or self.place + 1}")

    def advice(self, role: str, otherwise: str = "") -> str:
        """The flag that confirms this role, and the flags of the other reading if there is one."""
        return f"Give {self.flag(role)} to confirm that{f', or {otherwise}' * bool(otherwise)}."

    def __str__(self) -> str:
        return repr(self.heading[:40]) if self.heading else f"column {self.place + 1}"


@dataclass
class Table:
    columns: list[Column]
    lines: list[int]
    grid: Grid
    above: list[Row]
    """The rows above the data, the headings among them."""
    turned: bool = False
    """Whether the file has the machines in rows."""
    paired: list[Column] = field(default_factory=list)
    """The two halves of each column whose cells are pairs, such as `(2, 15)`."""
    warnings: list[str] = field(default_factory=list)

    @property
    def has_header(self) -> bool:
        return any(column.heading for column in self.columns)

    def misfit(self, cause: str) -> Misfit:
        return Misfit(cause, self.lines[0], 1)

    def require_full_rows(self) -> None:
        if short := next((line for line in self.lines if line in self.grid.short), None):
            cut = " Is it cut short?" * (short == self.grid.rows[-1][0] and not self.turned)
            raise Misfit(f"this row has fewer cells than the others.{cut}", short, short * self.has_header)


def listed(columns: list[Column]) -> str:
    names = list(map(str, columns))
    return ", ".join(names) if len(names) <= 8 else f"{', '.join(names[:5])}, …, {names[-1]}"


def _key(heading: str) -> str:
    return " ".join(heading.casefold().split())


def _given_roles(header: list[str], places: tuple[int, ...], hints: Hints) -> dict[int, str]:
    """The roles that `--column` gives, by column. It names a heading, several with commas, or a place from 1."""
    roles: dict[int, str] = {}
    for role, text in hints.columns:
        for name in [text] if _key(text) in map(_key, header) else map(str.strip, text.split(",")):
            found = [at for at, heading in enumerate(header) if heading and _key(heading) == _key(name)]
            found = found or [at for at, place in enumerate(places) if name.removeprefix("#") == str(place + 1)]
            if not found:
                has = ", ".join(repr(heading[:40]) for heading in header[:20] if heading) or "no headings"
                raise Misfit(f"--column names {name!r}, but the table has {has}. A number, from 1, also works.", 1, 1)
            for at in found:
                if roles.setdefault(at, role) != role:
                    raise DschedError(f"--column gives {name!r} two roles, {roles[at]} and {role}.")
    return roles


def is_header(cells: list[str]) -> bool:
    """Headings are words, or a corner cell and then the machines' numbers."""
    numbers = [cell for cell in cells if number(cell) is not None]
    if not numbers or not counts_up(sorted(numbers, key=lambda n: (len(n), n))):
        return not numbers
    words = [cell for cell in cells if is_word(cell)]
    return (not cells[0] or bool(words)) and all(map(plain_role, words))


def long_header(grid: Grid, hints: Hints) -> int | None:
    """The first row that names a job, a machine and a time column; or else a full row that hints at them."""
    given = {_key(heading): role for role, heading in hints.columns}
    top = [cells for _, cells in grid.rows[:_MOST_TITLE_ROWS]]
    for at, cells in enumerate(top):
        if {given.get(_key(cell)) or plain_role(cell) for cell in cells} >= {"job", "machine", "time"}:
            return at
    for at, cells in enumerate(takewhile(is_header, top)):
        roles = {given.get(_key(cell)) or meaning(cell).role for cell in cells}
        if roles >= {"machine", "time"} and roles & {"job", "operation", "task"} and all(cells[1:]):
            return at
    return None


def _header_over_numbers(grid: Grid) -> tuple[list[str], int] | None:
    """The headings, with those of merged cells above filled in, and the first row below them."""
    header = [""] * len(grid.rows[0][1])
    for at, (line, cells) in enumerate(grid.rows):
        filled = [cell for cell in cells if cell]
        title = len(cells) > 2 and len(filled) * 2 <= len(cells) and number(filled[0]) is None
        known = sum(map(bool, header)) * 2 > len(header)
        if (known or not title) and (not is_header(cells) or (known and any(number(c) is not None for c in cells))):
            return header, at
        if known and any(map(plain_role, header)) and any(map(_NUMBER_LIST.fullmatch, cells)):
            return header, at
        if known and all(map(_UNIT.fullmatch, cells)):
            continue
        if not known or len(filled) * 2 > len(cells):
            header = [cell or (above if plain_role(above) == "aside" else "") for cell, above in zip(cells, header)]
            header = [cell if plain_role(cell) == "aside" or not title else "" for cell in header]
        elif any(header):
            raise BadRow("this row holds no time.", line)
    return None


def _header_over_words(grid: Grid) -> tuple[list[str], int]:
    """Without numbers, the first row that is no title is a header if its cells do not come again."""
    at = next((at for at, (_, cells) in enumerate(grid.rows) if sum(map(bool, cells)) > 1), 0)
    header, below = grid.rows[at][1], {cell for _, cells in grid.rows[at + 1 :] for cell in cells if cell}
    return (header, at + 1) if below.isdisjoint(header[1:]) else ([""] * len(header), at)


def _split(grid: Grid, hints: Hints) -> tuple[list[str], int]:
    if (at := long_header(grid, hints)) is not None:
        return grid.rows[at][1], at + 1
    if all(number(cell) is None for _, cells in grid.rows[:200] for cell in cells):
        return _header_over_words(grid)
    return _header_over_numbers(grid) or _header_over_words(grid)


def _without_footer(rows: list[Row], warnings: list[str]) -> list[Row]:
    """A last row of totals or of one remark is no data."""
    while len(rows) > 1 and len(cells := rows[-1][1]) > 1:
        filled = [cell for cell in cells if cell]
        total = re.match(r"(?i)(grand )?(total|sum|average|summe|gesamt|合计|总计|合計|합계)s?\b", filled[0])
        if not total and not (len(filled) == 1 and " " in filled[0] and number(filled[0]) is None):
            break
        warnings.append(Ignored(f"line {rows[-1][0]}: the row {filled[0][:40]!r} is ignored."))
        rows.pop()
    return rows


def _without_units(rows: list[Row], warnings: list[str]) -> list[Row]:
    """A first row with gaps and no digit in it, such as one of units, is no data."""
    texts = ["".join(cells) for _, cells in rows[:2]]
    if len(rows) > 1 and not re.search(r"\d", texts[0]) and re.search(r"\d", texts[1]) and not all(rows[0][1]):
        warnings.append(Ignored(f"line {rows[0][0]}: a row without numbers under the header is ignored."))
        return rows[1:]
    return rows


def _has_machines_in_rows(header: list[str], rows: list[Row]) -> bool:
    first = [cells[0] for _, cells in rows]
    roles = {meaning(heading).role for heading in header[1:] if len(heading) > 1 and not stem(heading)}
    if len(header) < 2 or roles & {"operation", "time", "task"}:
        return False
    if any(plain_role(heading) == "job" for heading in header[1:]) or len(set(first)) < len(first):
        return False
    if plain_role(header[0]) != "job" and series_role(header[1:]) == "job":
        return True
    numbered = all(map(_MACHINE.fullmatch, first)) and not any(map(is_word, rows[0][1][1:]))
    return plain_role(header[0]) == "machine" or (numbered and series_role(header[-1:]) != "machine")


def _split_pairs(table: Table) -> None:
    """If every column of a series such as O1, O2 holds pairs, each becomes two columns."""
    series = [column for column in table.columns if column.sure_role is None and column.is_text]
    series = [c for c in series if all(is_blank(cell) or _PAIR.fullmatch(cell) for cell in c.distinct)]
    numbered = series_role([column.heading for column in series]) == "operation" or not table.has_header
    for column in series if len(series) > 1 and numbered else ():
        pairs = [found.groups() if (found := _PAIR.fullmatch(cell)) else ("", "") for cell in column.cells]
        halves = [
            Column(column.place, column.heading and f"{column.heading} ({which})", list(cells), None, 0)
            for which, cells in zip(("first", "second"), zip(*pairs))
        ]
        at = table.columns.index(column)
        table.columns[at : at + 1] = halves
        table.paired += halves


def table_of(grid: Grid, hints: Hints) -> Table:
    header, start = _split(grid, hints)
    warnings: list[str] = []
    skipped = [line for line, cells in grid.rows[:start] if sum(number(cell) is not None for cell in cells) > 2]
    if len(skipped) > 1:
        warnings.append(f"line {skipped[0]}: the rows of numbers above the headings are ignored.")
    rows = _without_units(_without_footer([row for row in grid.rows[start:] if row[1] != header], warnings), warnings)
    if not rows:
        raise Misfit("no rows of numbers follow the header.", grid.rows[-1][0], 1)
    lines, places = [line for line, _ in rows], grid.places
    table = Table([], lines, grid, grid.rows[:start], warnings=warnings)
    if hints.rows == "machines" or (hints.rows is None and _has_machines_in_rows(header, rows)):
        table.require_full_rows()
        if not _has_machines_in_rows(header, rows) and not is_word(rows[0][1][0]):  # No column labels the machines.
            header, rows = ["", *header], [(line, [f"M{at}", *cells]) for at, (line, cells) in enumerate(rows, 1)]
        table.turned, table.lines = True, lines[:1] * (len(header) - 1)
        columns = [[job or str(at) for at, job in enumerate(header[1:])], *(cells[1:] for _, cells in rows)]
        header, places = ["job", *(cells[0] for _, cells in rows)], tuple(range(len(columns)))
    else:
        columns = list(map(list, zip(*(cells for _, cells in rows))))
    given = _given_roles(header, places, hints)
    mark = hints.cannot if hints.cannot and number(hints.cannot) is None else None
    # The letters J, O, M and T stand for roles only among themselves, and not in A, B, C, D.
    letters = [meaning(heading).role for heading in header if len(heading) == 1]
    letters_count = None not in letters and len(set(letters)) == len(letters) > 1
    for at, (heading, cells) in enumerate(zip(header, columns)):
        role, strength = meaning(heading) if len(heading) > 1 or letters_count else Meaning()
        role, strength = (given[at], GIVEN) if at in given else (role, strength)
        if role == "machines":  # The user says that its cells are lists.
            role, cells = "machine", [cell if in_brackets(cell) or not cell else f"[{cell}]" for cell in cells]
        if heading or any(cells):
            cells = ["-" if cell.lower() == mark else cell for cell in cells] if mark else cells
            table.columns.append(Column(places[at], heading, cells, role, strength))
    _split_pairs(table)
    return table
