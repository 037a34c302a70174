"""The columns of release dates, due dates and weights, in an instance's table or on a sheet of their own."""

from collections.abc import Sequence

from dsched_jax.instances.formats import job_data
from dsched_jax.instances.formats.draft import Draft, Number, number
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.headings import GIVEN
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.source import Misfit
from dsched_jax.instances.formats.tables.cells import is_blank, require_clear_decimals
from dsched_jax.instances.formats.tables.keys import headed
from dsched_jax.instances.formats.tables.labels import counts_up, naturally
from dsched_jax.instances.formats.tables.table import Column, Table, table_of


def _role(column: Column) -> str | None:
    role = column.role if column.strength == GIVEN else job_data.role_of(column.heading)
    return role if role in job_data.ROLES else None


def _by_job(table: Table, column: Column, job_of_row: Sequence[int], jobs: int) -> list[Number | None]:
    """A job's value may stand in all of its rows, or in one."""
    values: list[Number | None] = [None] * jobs
    for line, job, cell in zip(table.lines, job_of_row, column.cells):
        if is_blank(cell):
            continue
        value = number(cell)
        if value is None or (value < 0 and _role(column) != "due"):
            raise Misfit(
                f"{cell[:40]!r} in {column} is no number from 0 up; dates count in the unit of the times", line, 1
            )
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
            draft.warnings.append(
                f"line {error.line}: {error}, so it is ignored. {column.flag('ignore')} confirms that."
            )
            taken[column] = "ignored"
            continue
        if any(value is not None for value in values):
            require_clear_decimals(zip(table.lines, column.cells), table.grid.marks)
            draft.job_data[role], taken[column] = values, role
    return taken


def as_sheet(grid: Grid, hints: Hints) -> Table | None:
    """The grid's table, if it has nothing but a job column and these."""
    if len(grid.places) > 1 + len(job_data.ROLES):
        return None
    try:
        table = table_of(grid, Hints(cannot=hints.cannot))
    except Misfit:
        return None
    others = [column for column in table.columns if not _role(column)]
    return table if len(table.columns) > len(others) == 1 and headed(others, "job") else None


def attach_sheet(draft: Draft, table: Table, name: str) -> None:
    jobs = draft.sizes()[0]
    labels = next(column for column in table.columns if not _role(column)).cells
    names = draft.labels.get("job_names")
    if not names and len(set(labels)) == jobs and counts_up([label.lstrip("Jj") for label in naturally(labels)]):
        names = naturally(labels)
    places = {label.casefold(): at for at, label in enumerate(names or map(str, range(jobs)))}
    for line, label in zip(table.lines, labels):
        if label.casefold() not in places:
            draft.warnings.append(f"{name} is ignored, as at its line {line} {label[:40]!r} is no job.")
            return
    taken = attach(draft, table, table.columns, [places[label.casefold()] for label in labels])
    draft.warnings += table.warnings + [
        f"{c} of {name} is ignored." for c in table.columns if _role(c) and c not in taken
    ]
    draft.read_as += "".join(f"; {role} {column} from {name}" for column, role in taken.items())
