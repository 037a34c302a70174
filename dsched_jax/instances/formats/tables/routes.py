"""Job shops as a matrix of times and a matrix of machines, with a row for each job."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import TIMES_FOLLOW_ROUTE, Draft, number, require_plain_marks
from dsched_jax.instances.formats.headings import meaning, series_role, stem
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import BadRow, Misfit
from dsched_jax.instances.formats.tables import cells, labels, records
from dsched_jax.instances.formats.tables.cells import time_in
from dsched_jax.instances.formats.tables.keys import Keys
from dsched_jax.instances.formats.tables.layouts import ROUTES, Layout
from dsched_jax.instances.formats.tables.records import Record
from dsched_jax.instances.formats.tables.table import Column, Table


class Matrix(NamedTuple):
    name: str
    """How a message calls it."""
    title: str
    jobs: list[str] | None
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]
    is_bare: bool = True
    """Whether neither its place beside the machines nor a known format says what its columns are."""

    @property
    def cells(self) -> list[str]:
        return [cell for row in self.rows for cell in row]

    @property
    def role(self) -> str | None:
        """What its title says that it holds."""
        return meaning(self.title).role


def matrix_of(table: Table, name: str, title: str, jobs: list[str] | None, columns: list[Column]) -> Matrix:
    rows = list(map(list, zip(*(column.cells for column in columns))))
    return Matrix(name, title, jobs, [column.heading for column in columns], rows, table.lines)


def _machine(cell: str) -> str:
    value = number(cell)
    return str(value) if isinstance(value, int) else cell


def _column_of_each_machine(times: Matrix, routing: Matrix) -> dict[str, int] | None:
    """If the times are headed by the routing's machines: by their labels, or else by their numbers in turn."""
    machines = labels.naturally(_machine(cell) for cell in routing.cells if not cells.is_blank(cell))
    headings = [heading.casefold() for heading in times.headings]
    if all(machine.casefold() in headings for machine in machines):
        return {machine: headings.index(machine.casefold()) for machine in machines}
    numbers = [re.sub(r"\D", "", heading) for heading in headings]
    if all(re.sub(r"\D", "", machine) in filter(None, numbers) for machine in machines):
        return {machine: numbers.index(re.sub(r"\D", "", machine)) for machine in machines}
    return {machine: at for at, machine in enumerate(machines)} if len(machines) == len(headings) else None


def _times_are_by_machine(times: Matrix, routing: Matrix, hints: Hints, warnings: list[str]) -> bool:
    """Whether a column of times belongs to a machine, and not to a job's first, second, … operation."""
    if hints.format in ROUTES:
        return hints.format == "routes-by-machine"
    named = all(cells.is_word(heading) and stem(heading) is None for heading in times.headings)
    headed = series_role(times.headings) == "machine" or (named and len(set(times.headings)) == len(times.headings))
    if not headed:
        is_square = len(times.rows) == len(times.headings) and not any(map(cells.is_blank, routing.cells))
        if times.is_bare and is_square and not any(times.headings):
            warnings.append(f"{TIMES_FOLLOW_ROUTE}, or else --format routes.")
        return False
    if times.headings == routing.headings:
        warnings.append(f"the times and routes are both headed by machines; {TIMES_FOLLOW_ROUTE}, or --format routes.")
        return False
    if not named or set(times.headings) >= {cell for cell in routing.cells if not cells.is_blank(cell)}:
        return True
    warnings.append("each column of times is read as one machine's (--format routes-by-machine, or else routes).")
    return True


def _in_order_of(times: Matrix, routing: Matrix) -> list[int]:
    """The routing's row for each row of times."""
    if len(times.rows) != len(routing.rows):
        raise BadRow(
            f"{times.name} has times for {len(times.rows)} jobs, but {routing.name} has machines for "
            f"{len(routing.rows)}.",
            routing.lines[0],
        )
    if not times.jobs or not routing.jobs or times.jobs == routing.jobs:
        return list(range(len(times.rows)))
    rows = {job.casefold(): at for at, job in enumerate(routing.jobs)}
    for job, line in zip(times.jobs, times.lines):
        if job.casefold() not in rows:
            raise BadRow(f"the job {job[:40]!r} has times, but no row in {routing.name}.", line)
    return [rows[job.casefold()] for job in times.jobs]


def _operations(line: int, route: list[str], row: list[str]) -> Iterator[tuple[str, str]]:
    """A short job is padded with blanks, or with a 0 for both the machine and the time."""
    width = max(len(route), len(row))
    pairs = list(zip(route + [""] * (width - len(route)), row + [""] * (width - len(row))))
    for machine, time in pairs:
        if not cells.is_blank(machine):
            yield machine, time
        elif not cells.is_blank(time) and number(time) != 0:
            raise BadRow(f"the time {time[:40]!r} has no machine.", line)


def _without_padding(times: Matrix, routing: Matrix, order: list[int]) -> list[list[str]]:
    """Machine 0 is padding if it only ever ends a job, with a time of 0."""
    routes = [routing.rows[at] for at in order]
    zeros = [
        all(number(cell) == 0 for cell in route[at:] + row[at:])
        for route, row in zip(routes, times.rows)
        for at in [next((at for at, cell in enumerate(route) if number(cell) == 0), None)]
        if at is not None
    ]
    is_padded = bool(zeros) and all(zeros)
    return [["" if is_padded and number(cell) == 0 else cell for cell in route] for route in routes]


def _numbered_order(matrix: Matrix) -> list[int] | None:
    """The columns by the numbers in their headings, if those are one series such as O1, O2, …."""
    if len(set(matrix.headings)) < len(matrix.headings) or set(map(stem, matrix.headings)) in ({None}, {""}):
        return None
    place = {heading: at for at, heading in enumerate(matrix.headings)}
    return [place[heading] for heading in labels.naturally(matrix.headings)]


def _in_order_of_operations(matrix: Matrix, other: Matrix) -> Matrix:
    """A matrix with no numbered headings of its own follows the other's."""
    order = _numbered_order(matrix) or _numbered_order(other)
    if order is None or order == sorted(order) or len(order) != len(matrix.headings):
        return matrix
    headings, *rows = ([row[at] for at in order] for row in (matrix.headings, *matrix.rows))
    return matrix._replace(headings=headings, rows=rows)


def _with_one_spelling(routing: Matrix, warnings: list[str]) -> Matrix:
    """Machines that are named in words are checked for slips, as a long table's are."""
    if not any(map(cells.is_word, set(routing.cells))):
        return routing
    lines = [line for line, row in zip(routing.lines, routing.rows) for _ in row]
    names = labels.one_spelling(lines, routing.cells, warnings)
    labels.check_slips("machine", lines, names, warnings)
    rest = iter(names)
    return routing._replace(rows=[list(islice(rest, len(row))) for row in routing.rows])


def _records(times: Matrix, routing: Matrix, by_machine: bool, steps: list[str] | None) -> Iterator[Record]:
    order = _in_order_of(times, routing)
    column = _column_of_each_machine(times, routing) if by_machine else {}
    if column is None:
        raise Misfit(f"the machines in {routing.name} are not the columns of {times.name}.", routing.lines[0], 1)
    jobs = times.jobs or (routing.jobs and [routing.jobs[at] for at in order]) or map(str, range(len(order)))
    routes = [routing.rows[at] for at in order] if by_machine else _without_padding(times, routing, order)
    for at, (line, job, route, row) in enumerate(zip(times.lines, jobs, routes, times.rows)):
        if by_machine:
            used = [column[_machine(cell)] for cell in route if not cells.is_blank(cell)]
            if len(set(used)) < len(used) or any(number(row[c]) for c in range(len(row)) if c not in set(used)):
                raise BadRow("this job's route does not visit just the machines that have a time, once.", line)
            route, row = [cell for cell in route if not cells.is_blank(cell)], [row[c] for c in used]
        operations = list(_operations(line, route, row))
        if not operations:
            raise BadRow("this row holds no operation.", line)
        for step, (machine, time) in enumerate(operations):
            machines, own = [machine], [time]
            if cells.in_brackets(machine):
                machines, own = cells.items_of(machine), cells.items_of(time)
                own *= len(machines) if len(own) == 1 else 1
            if len(own) != len(machines) or not machines:
                raise BadRow(f"an operation lists {len(machines)} machines and {len(own)} times.", line)
            for label, text in zip(map(_machine, machines), own):
                if (value := number(label)) is not None and (value < 0 or not isinstance(value, int)):
                    raise BadRow(f"{label[:40]!r} in {routing.name} is not a machine.", line)
                yield Record(line, "0", job, steps[at] if steps else str(step), label, time_in(text, line, "time"))


def job_shop(
    times: Matrix, routing: Matrix, hints: Hints, steps: list[str] | None = None, first_machine: int | None = None
) -> Draft:
    """With `steps` a row is one operation with its eligible machines. With `first_machine` unused machines count."""
    warnings: list[str] = []
    routing = _with_one_spelling(routing, warnings)
    by_machine = steps is None and _times_are_by_machine(times, routing, hints, warnings)
    if by_machine:
        routing = _in_order_of_operations(routing, routing)
    else:
        times, routing = _in_order_of_operations(times, routing), _in_order_of_operations(routing, times)
    found = list(_records(times, routing, by_machine, steps))
    machines: list[str] = []
    if first_machine is not None and all(record.machine.isdecimal() for record in found):
        numbers = {int(record.machine) for record in found}
        limits.require_size(machines=max(numbers))
        machines = list(map(str, range(min(first_machine, *numbers), max(numbers) + 1)))
    draft = records.job_shop(found, {}, machines)
    draft.warnings += warnings
    flow = None if steps else records.flow_shop(draft)
    if hints.format == "flow-table" and flow is None:
        raise Misfit(records.NO_FLOW_SHOP, 1, 1)
    if flow and hints.format is None and len(draft.lengths) > 1:
        draft.notes.append("every job takes the same route; --format flow-table reads that as a flow shop.")
    chosen = flow if flow and hints.format == "flow-table" else draft
    chosen.layout, column = ("routes-by-machine", "machine") if by_machine else ("routes", "operation")
    sources = f"machines from {routing.name}; times from {times.name}"
    chosen.read_as = f"{chosen.layout}, a row per job: {sources}, a column per {column}"
    return chosen


def _refuse_jobs_in_columns(table: Table, pairs: int) -> None:
    for line, row in table.above[:-1]:
        names = [cell for cell in row if cell]
        if len(names) == pairs and (series_role(names) == "job" or not any(meaning(name).role for name in names)):
            raise BadRow(
                f"each job, such as {names[0][:40]!r}, has its own machine and time columns, which is not read. "
                "Write a row for each operation, with the columns job, machine and time.",
                line,
            )


def read(table: Table, keys: Keys, layout: Layout, hints: Hints) -> Draft:
    """One table with the machines in some columns and the times in others."""
    if keys.jobs is None:
        _refuse_jobs_in_columns(table, len(layout.times))
    if keys.steps is None and keys.jobs_repeat or "factory" in keys.columns:
        raise table.misfit(
            "with several machine and time columns, a job has one row and no factory. If these are each operation's "
            "eligible machines, add an operation column."
        )
    if table.grid.short == {table.lines[-1]} and len(table.lines) > 2 and hints.format is None:
        layout.warnings.append(
            f"line {table.lines[-1]}: only the last row has fewer cells than the others. If the file is whole, "
            "--format routes confirms that."
        )
    require_plain_marks((p for c in layout.times for p in zip(table.lines, c.cells)), table.grid.marks)
    numbers = [[re.sub(r"\D", "", column.heading) for column in side] for side in (layout.machines, layout.times)]
    if all(numbers[0]) and len(set(numbers[0])) == len(numbers[0]) and set(numbers[0]) == set(numbers[1]):
        for side in (layout.machines, layout.times):
            side.sort(key=lambda column: int(re.sub(r"\D", "", column.heading)[:18]))
    times, routing = (matrix_of(table, "the table", "", keys.jobs, side) for side in (layout.times, layout.machines))
    draft = job_shop(times._replace(is_bare=False), routing, hints, keys.steps)
    draft.warnings += keys.slips
    layout.format = draft.layout
    return draft
