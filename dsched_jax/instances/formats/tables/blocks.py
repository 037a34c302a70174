"""Sheets, and the blocks that are stacked in one, as matrices."""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

from dsched_jax.instances.formats.draft import number
from dsched_jax.instances.formats.grid import Grid, Row, part_of
from dsched_jax.instances.formats.headings import JOB_DATA, meaning, plain_role, series_role, stem
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import Ignored, Misfit
from dsched_jax.instances.formats.tables.cells import is_word
from dsched_jax.instances.formats.tables.keys import is_unnamed
from dsched_jax.instances.formats.tables.routes import Matrix, matrix_of
from dsched_jax.instances.formats.tables.table import is_header, table_of

MOST_BLOCKS = 5000


class Block(NamedTuple):
    name: str
    """How a message calls it."""
    grid: Grid


def _is_title(cells: list[str]) -> bool:
    return cells.count("") == len(cells) - 1 > 0 and is_word("".join(cells))


def _starts_a_block(cells: list[str]) -> bool:
    """A title, or headings. A row of machines' names is neither."""
    if _is_title(cells):
        return True
    if number(cells[0]) is not None:
        return False
    corner = not cells[0] or bool(plain_role(cells[0]))
    return (corner or series_role([cell for cell in cells[:3] if cell]) == "operation") and is_header(cells)


def _may_be_two_halves(rows: list[Row], top: int) -> bool:
    """A quick look at whether half of the rows from `top` on could be machine orders."""
    count = len(rows) - top
    if count % 2 or count < 4 or (top and {"operation", "machine"} & set(map(plain_role, rows[top - 1][1]))):
        return False
    halves = rows[top : top + count // 2], rows[top + count // 2 :], rows[top::2], rows[top + 1 :: 2]
    most = 2 * len(rows[0][1]) + 20
    return any(len({cell for _, cells in half[:50] for cell in cells[1:]}) <= most for half in halves)


def _block(grid: Grid, rows: list[Row], name: str, titles: set[int]) -> Block:
    """`titles` are lines."""
    count = next((at for at, (line, _) in enumerate(rows[:-1]) if line not in titles), len(rows) - 1)
    title = "".join(rows[count - 1][1]) if count else ""
    return Block(f"the block {title[:40]!r}" if title else name, part_of(grid, rows[count:])._replace(title=title))


def _first_data_row(rows: list[Row], heads: list[bool]) -> int:
    rest = (at for at, (_, cells) in enumerate(rows) if not heads[at] and (all(cells) or not is_header(cells)))
    top = next(rest, len(rows))
    return top + (top < len(rows) - 1 and is_header(rows[top][1]) and not is_header(rows[top + 1][1]))


def stacked(grid: Grid) -> Iterator[list[Block]]:
    """The ways to cut a grid into blocks, the plainest first: at titles and headings, at blank lines, and so on."""
    rows = grid.rows
    heads = [_starts_a_block(cells) for _, cells in rows]
    # A job of one operation looks like a title, but its machine comes again in other rows.
    words = {cell for head, (_, cells) in zip(heads[1:], rows[1:]) if not head for cell in cells}
    heads = [head and not (_is_title(cells) and "".join(cells) in words) for head, (_, cells) in zip(heads, rows)]
    titles = {line for head, (line, cells) in zip(heads, rows) if head and _is_title(cells)}
    top = _first_data_row(rows, heads)
    inner = [at for at in range(top + 1, len(rows)) if not heads[at - 1]]
    headed = {at for at in inner if heads[at]}
    spacing = min((second[0] - first[0] for first, second in zip(rows, rows[1:])), default=1)
    gaps = {at for at in inner if rows[at][0] - rows[at - 1][0] > spacing}
    widths = [len(cells) - cells.count("") for _, cells in rows]
    wider = next(({at} for at in inner if widths[at] != widths[at - 1] and not heads[at]), set())
    half = {(top + len(rows)) // 2} if not headed and _may_be_two_halves(rows, top) else set()
    # Headings over a column of labels hold for the blocks below that have none of their own.
    header = [row for row in rows[top - 1 : top] if top and heads[top - 1] and not _is_title(row[1])]

    def block(start: int, end: int) -> Block:
        own = start == 0 or heads[start] or widths[start] != widths[top]
        name = f"the block from line {rows[start][0]}"
        return _block(grid, rows[start:end] if own else header + rows[start:end], name, titles)

    tried: list[set[int]] = [set()]
    for cuts in (headed, headed | gaps, headed | gaps | wider, half):
        if cuts not in tried and len(cuts) < MOST_BLOCKS:
            tried.append(cuts)
            edges = [0, *sorted(cuts), len(rows)]
            yield list(map(block, edges, edges[1:]))
    if half:
        yield [
            _block(grid, header + rows[at::2], f"every other row from line {rows[at][0]}", titles)
            for at in (top, top + 1)
        ]


def as_matrix(block: Block, hints: Hints) -> tuple[Matrix, list[str]] | None:
    """The block as rows under perhaps a label each, and warnings; None if it is no such thing."""
    try:
        table = table_of(block.grid, dataclasses.replace(hints, rows=None))
    except Misfit:
        try:
            table = table_of(block.grid, Hints(cannot=hints.cannot))  # --column may speak of another block.
        except Misfit:
            return None
    # A column that says "machine" or "time" in every row is a title.
    title = block.grid.title
    titles = [c for c in table.columns if len(c.distinct) == 1 and meaning(c.cells[0]).role in ("machine", "time")]
    titles = [column for column in titles if stem(column.cells[0]) is None]
    columns = [column for column in table.columns if column.sure_role != "ignore" and column not in titles]
    if not columns or table.paired:
        return None
    first = next((column for column in columns if column.sure_role in ("job", "task")), columns[0])
    inside = {cell for column in columns if column is not first for cell in column.distinct}
    labelled = first.sure_role in ("job", "task") or is_unnamed(first, table)
    labelled = labelled or (first.is_text and inside.isdisjoint(first.distinct))
    columns = [column for column in columns if not (labelled and column is first)]
    aside = [column for column in columns if column.sure_role in ("aside", "other", "job", *JOB_DATA)]
    columns = [column for column in columns if column not in aside]
    if not columns or any(column.sure_role in ("operation", "machine", "factory") for column in columns):
        return None
    above = ["".join(cells) for _, cells in table.above if _is_title(cells)] + [column.cells[0] for column in titles]
    if above and not plain_role(title):
        title = f"{title} {above[-1]}"
    matrix = matrix_of(table, block.name, title, first.cells if labelled and any(first.cells) else None, columns)
    return matrix, table.warnings + [Ignored(f"the column {column} of {block.name} is ignored.") for column in aside]
