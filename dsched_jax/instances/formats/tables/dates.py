"""Release dates, due dates and weights: as columns of an instance's table, or as a sheet or block of their own."""

from collections.abc import Sequence

from dsched_jax.instances.formats.draft import Draft, Number, number, require_plain_marks
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.headings import GIVEN, JOB_DATA, addition_of
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import BadRow, Ignored, Misfit
from dsched_jax.instances.formats.tables.cells import is_blank
from dsched_jax.instances.formats.tables.keys import is_unnamed
from dsched_jax.instances.formats.tables.labels import counts_up, naturally
from dsched_jax.instances.formats.tables.table import Column, Table, table_of


def _role(column: Column) -> str | None:
    role = column.role if column.strength == GIVEN else addition_of(column.heading)
    return role if role in JOB_DATA else None


def _by_job(table: Table, column: Column, job_of_row: Sequence[int], jobs: int) -> list[Number | None]:
    """A job's value may stand in all of its rows, or in one."""
    values: list[Number | None] = [None] * jobs
    for line, job, cell in zip(table.lines, job_of_row, column.cells):
        if is_blank(cell):
            continue
        value = number(cell)
        if value is None or (value < 0 and _role(column) != "due"):
            raise BadRow(f"{cell[:40]!r} in {column} is no number from 0 up; dates have the unit of the times", line)
        if values[job] not in (None, value):
            raise Misfit(f"one job has two values in {column}", line, 1)
        values[job] = value
    return values


def attach(draft: Draft, table: Table, columns: list[Column], job_of_row: Sequence[int]) -> dict[Column, str]:
    """Returns the columns that it has dealt with, each with its role, or with `ignored` if a warning says why."""
    taken = {}
    for column in sorted(columns, key=lambda column: -column.strength):
        if (role := _role(column)) is None or role in draft.job_data:
            continue
        try:
            values = _by_job(table, column, job_of_row, draft.sizes()[0])
        except Misfit as error:
            if column.strength == GIVEN:
                raise Misfit(f"{error}.", error.line, 1) from error
            said = f"line {error.line}: {error}, so it is ignored. {column.flag('ignore')} confirms that."
            draft.warnings.append(Ignored(said))
            taken[column] = "ignored"
            continue
        if any(value is not None for value in values):
            require_plain_marks(zip(table.lines, column.cells), table.grid.marks)
            draft.job_data[role], taken[column] = values, role
    return taken


def as_table(grid: Grid, hints: Hints) -> Table | None:
    """The grid's table, if it has nothing but these and the jobs' labels, or is a list under such a title."""
    values = [(line, [cell]) for line, cells in grid.rows for cell in cells] if addition_of(grid.title) else []
    if values and 1 in (len(grid.rows), len(grid.places)) and all(number(cell) is not None for _, (cell,) in values):
        grid = Grid([(0, [grid.title]), *values], grid.marks, places=(0,))
    elif not 1 < len(grid.places) <= 1 + len(JOB_DATA):
        return None
    try:
        table = table_of(grid, Hints(cannot=hints.cannot))
    except Misfit:
        return None
    others = [column for column in table.columns if not _role(column)]
    are_jobs = all(column.sure_role == "job" or is_unnamed(column, table) for column in others)
    return table if are_jobs and len(others) < min(2, len(table.columns)) else None


def attach_table(draft: Draft, table: Table, name: str) -> None:
    """Rows without labels belong to the jobs in turn."""
    jobs, labels = draft.sizes()[0], next((column.cells for column in table.columns if not _role(column)), None)
    names = draft.labels.get("job_names")
    if labels and not names and len(set(labels)) == jobs and counts_up([j.lstrip("Jj") for j in naturally(labels)]):
        names = naturally(labels)
    places = {label.casefold(): at for at, label in enumerate(names or map(str, range(jobs)))}
    odd = next((f"{label[:40]!r} is no job" for label in labels or [] if label.casefold() not in places), None)
    if odd or (labels is None and len(table.lines) != jobs):
        draft.warnings.append(Ignored(f"{name} is ignored, as {odd or f'there are {jobs} jobs'}."))
        return
    job_of_row = [places[label.casefold()] for label in labels] if labels else range(jobs)
    taken = attach(draft, table, table.columns, job_of_row)
    draft.warnings += table.warnings
    draft.warnings += [Ignored(f"{c} of {name} is ignored.") for c in table.columns if _role(c) and c not in taken]
    draft.read_as += "".join(f"; {role} {column} from {name}" for column, role in taken.items())
