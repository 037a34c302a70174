"""What speaks against a table with a column for each machine: an odd column, or rows that look like something else."""

import re
from collections import Counter
from collections.abc import Iterator

from dsched_jax.instances.formats.headings import GIVEN, meaning, series_role, stem
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.tables import evidence
from dsched_jax.instances.formats.tables.keys import Keys, is_numbered_machine
from dsched_jax.instances.formats.tables.layouts import Layout
from dsched_jax.instances.formats.tables.table import Column, Table, listed

_IF_TIMES = "Give --format flow-table if these are times, with a row per job and a column per machine."


def _is_in_another_series(column: Column, columns: list[Column]) -> bool:
    """Whether it is one of Setup 1, Setup 2 or the like, beside the machines' own."""
    role = meaning(column.stem).role if column.stem else None
    return role in ("other", "setup", "aside") and any(c.stem and meaning(c.stem).role != role for c in columns)


def _odd_headings(columns: list[Column]) -> dict[Column, str]:
    series = Counter(column.stem for column in columns if column.stem is not None)
    word, size = series.most_common(1)[0] if series else ("", 0)
    odd = {}
    for column in columns:
        alone = column.stem is None or series[column.stem] == 1
        if size > 1 and column.stem != word and (meaning(word).role or (size > 2 and alone)):
            odd[column] = "its heading is unlike its neighbours'"
        elif len(columns) > 1 and column.stem is None and column.sure_role in ("machine", "time"):
            odd[column] = "its heading names no machine"
        elif column.role in ("other", "setup") or (column.role == "job" and len(column.heading) > 1):
            odd[column] = "its heading suggests something else"
    return odd


def _odd_cells(columns: list[Column], has_steps: bool) -> dict[Column, str]:
    """Of the columns whose headings do not vouch for them, as M1 does, or one series over all columns."""
    if columns[0].stem is not None and len({column.stem for column in columns}) == 1:
        return {}
    odd = {columns[at]: why for at, why in evidence.odd_ones([column.cells for column in columns]).items()}
    for column in columns if has_steps else ():
        if not column.has_blanks and "0" not in column.distinct and evidence.are_machine_numbers(column.cells):
            rest = [cell for other in columns[:3] if other is not column for cell in other.cells]
            if evidence.look_like_machines(column.cells, rest):
                odd[column] = "it holds small numbers that come again, as machines' would"
    return {column: why for column, why in odd.items() if not is_numbered_machine(column)}


def machines_among(layout: Layout, keys: Keys) -> list[Column]:
    """The columns that are machines. One that is unlike its neighbours gets a warning."""
    sure = {column for column in layout.machines if column.strength == GIVEN}
    columns = [c for c in layout.machines if c in sure or not _is_in_another_series(c, layout.machines)]
    doubted = columns[-1] not in sure and not is_numbered_machine(columns[-1])
    if doubted and evidence.sum_of_the_rest([column.cells for column in columns]):
        columns.pop()
    odd = _odd_cells(columns, keys.steps is not None)
    if sum(map(is_numbered_machine, columns)) > 1:
        # Beside M1, M2, …, a column is no machine if its heading and its cells both differ.
        columns = [column for column in columns if column in sure or column not in odd]
    layout.warnings += [
        f"{column} is read as a machine, but {why}. Give {column.flag('ignore')} if it is none, "
        f"or else {layout.adding(column)}."
        for column, why in (_odd_headings(columns) | odd).items()
        if column not in sure and column in columns
    ]
    return columns


def _doubts_without_jobs(table: Table, rows: list[tuple[str, ...]], hints: Hints) -> Iterator[str]:
    count, width = len(rows), len(rows[0])
    if count == width > 2 and all(row[at] == "0" for at, row in enumerate(rows)):
        yield "it is square with zeros on its diagonal, as travel or setup times are, which need an instance"
    if 5 * sum(row.count("0") for row in rows) > count * width:
        yield "many times are 0, as in a matrix of operations by machines (add a job column)"
    if not table.has_header and rows[0][0] == str(count - 1) and str(width) in rows[0][1:]:
        yield "its first row looks like sizes, and no format has them in this order (jobs machines factories)"
    if not table.has_header and width >= count and hints.rows is None and rows != list(zip(*rows)):
        yield f"its {count} rows, with no header, could be machines (--rows machines)"
    if not table.has_header and width == 1:
        yield "it has one number in each line, so only one machine"
    if 0 < 2 * sum(second > first + 1 for first, second in zip(table.lines, table.lines[1:])) <= count:
        yield "blank lines part it into blocks, which could be jobs or other data (add a job column)"


def _doubts(table: Table, keys: Keys, rows: list[tuple[str, ...]], hints: Hints) -> Iterator[str]:
    if evidence.routing_strength(rows) >= 3:
        yield "every row is a permutation, as machine orders are"
    if keys.jobs is None:
        yield from _doubts_without_jobs(table, rows, hints)
    for orders, times in ((rows[first], rows[second]) for first, second in evidence.splits(len(rows))):
        cells = ([cell for row in half for cell in row] for half in (orders, times))
        if evidence.routing_strength(orders) >= 4 or (keys.jobs is None and evidence.look_like_machines(*cells)):
            yield "half of the rows look like machine orders (--format routes)"
    pairs = all(re.fullmatch(r"\d+,\d+", cell) for row in rows for cell in row)
    if pairs and evidence.routing_strength([[cell.partition(",")[0] for cell in row] for row in rows]):
        yield f"cells such as {rows[0][0]} could be a machine and a time (put each in brackets)"
    series = Counter(map(stem, keys.jobs or []))
    if len(series) == 2 and series[None] == 1 < len(rows) - 1:
        yield f"the label {next(job for job in keys.jobs or [] if stem(job) is None)[:40]!r} is unlike the other jobs'"


def of_a_flow_shop(table: Table, keys: Keys, machines: list[Column], hints: Hints) -> list[str]:
    """A warning of the first doubt. A table that shows no times is an error."""
    rows = list(zip(*(column.cells for column in machines)))
    unheaded = not table.has_header or series_role([column.heading for column in machines]) == "operation"
    if unheaded and evidence.routing_strength(rows) >= 6:
        raise table.misfit(
            "every row is a permutation of the same numbers, so these are machine orders, and their times are missing. "
            f"Put those below, or on another sheet. {_IF_TIMES}"
        )
    if all(column.role == "other" and column.stem is None for column in machines):
        raise table.misfit(f"no column holds times, as {listed(machines)} are quantities or the like. {_IF_TIMES}")
    if len(table.columns) == 1 and table.has_header and machines[0].role not in ("time", "machine"):
        raise table.misfit(f"a title over one number in each line fits no layout of several machines. {_IF_TIMES}")
    if (doubt := next(_doubts(table, keys, rows, hints), None)) is None:
        return []
    return [f"it is read as a flow shop with a row per job, but {doubt}. Give --format flow-table to confirm it."]
