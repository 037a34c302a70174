"""Tables with a column for each machine: a row per job for a flow shop, or per operation for a job shop."""

import re
from typing import NamedTuple

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats import columns
from dsched_jax.instances.formats.draft import Draft, FlowDraft, JobDraft, number
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.source import Misfit

Rows = list[tuple[int, list[str]]]
_MACHINE = re.compile(r"(?i)(m|machine|maschine|maszyna|设备|机器)[ _-]?\d+")
_FUSED = [
    re.compile(r"(?i)(\D*\d{1,9})[^\d]+(\d{1,9})\W?"),
    re.compile(r"(?i)([jo]\d{2,3})(\d{2})"),
    re.compile(r"(?i)(o\d{1,2})(\d)"),
]


class Table(NamedTuple):
    header: list[str]
    rows: Rows
    keys: dict[str, int]
    """The columns of the job and the operation, if they have any."""
    machines: list[int]


def _is_header(cells: list[str]) -> bool:
    """Headings are words, or a corner cell and then the machines' numbers."""
    words = [cell for cell in cells if number(cell) is None and not columns.is_blank(cell)]
    numbers = [cell for cell in cells if number(cell) is not None]
    corner = (not cells[0] or bool(words)) and all(columns.role_of(re.split(r"[/\\]", word)[0]) for word in words)
    return not numbers or (corner and columns.counts_up(sorted(numbers, key=lambda n: (len(n), n))))


def _split(grid: Grid) -> tuple[list[str], Rows]:
    """The headings, with those of merged cells above filled in, and the rows below them."""
    header = [""] * len(grid.rows[0][1])
    for at, (line, cells) in enumerate(grid.rows):
        title = len(cells) > 2 and sum(map(bool, cells)) * 2 <= len(cells) and number(next(filter(None, cells))) is None
        known = sum(map(bool, header)) * 2 > len(header)
        if not (title and not known) and (
            not _is_header(cells) or (known and any(number(cell) is not None for cell in cells))
        ):
            return header, [row for row in grid.rows[at:] if row[1] != header]
        if known and all(
            re.fullmatch(r"(?i)|[(\[].*[)\]]|-|s|sec|min|h|ms|kg|minutes|hours|seconds", cell) for cell in cells
        ):
            continue  # Units.
        if not known or sum(map(bool, cells)) * 2 > len(cells):
            header = [
                cell or (above if columns.role_of(above) == "ignored" else "") for cell, above in zip(cells, header)
            ]
            header = [cell if columns.role_of(cell) == "ignored" or not title else "" for cell in header]
        elif any(header):
            raise Misfit("this row holds no time.", line, line)
    raise Misfit("the table has no row of numbers.", grid.rows[-1][0])


def _table(header: list[str], rows: Rows, draft: Draft) -> Table:
    keys: dict[str, int] = {}
    machines = []
    for column, heading in enumerate(header):
        role, cells = columns.role_of(re.split(r"[/\\]", heading)[0]), [cells[column] for _, cells in rows]
        words = sum(number(cell) is None and not columns.is_blank(cell) for cell in cells) * 2 > sum(map(bool, cells))
        numbering = (
            column == 0
            and len(header) > 1
            and len(cells) > 2
            and columns.counts_up(cells)
            and not _MACHINE.fullmatch(heading)
        )
        unnamed = (not heading and any(header)) or heading.lower() in (
            "id",
            "name",
            "no",
            "no.",
            "nr",
            "#",
            "index",
            "task",
        )
        if role == "factory":
            raise Misfit(
                "a table with a factory column must be long: factory, job, operation, machine, time.", rows[0][0], 1
            )
        if role in ("job", "operation") and role not in keys:
            keys[role] = column
        elif role == "ignored" or not any(cells) and not heading:
            draft.notes += [f"the column {heading!r} is ignored."] * bool(heading)
        elif (
            (words or numbering or (unnamed and column == 0))
            and "job" not in keys
            and not any(columns.role_of(h) == "job" for h in header)
        ):
            keys["job"] = column
            if numbering and not (unnamed or any(map(_MACHINE.fullmatch, header))):
                draft.warnings.append(
                    "the first column counts the rows, so it is taken for job numbers and not for a "
                    "machine. If it is a machine, add a header M1, M2, …."
                )
        elif words or unnamed:
            draft.warnings.append(f"the column {heading or column + 1!r} holds no times of a machine and is ignored.")
        else:
            machines.append(column)
    if not machines:
        raise Misfit("no column holds times.", rows[0][0])
    if len({header[column] for column in machines}) == len(machines):
        machines = [header.index(name) for name in columns.naturally(header[column] for column in machines)]
    return Table(header, rows, keys, machines)


def _operations(table: Table) -> list[tuple[str, str]] | None:
    """Each row's job and operation, if the rows are operations."""
    if not table.keys:
        return None
    labels = [cells[table.keys.get("job", table.keys.get("operation", 0))] for _, cells in table.rows]
    for at in range(1, len(labels)):
        labels[at] = labels[at] or labels[at - 1]
    if len(table.keys) == 2:
        return [(job, cells[table.keys["operation"]]) for job, (_, cells) in zip(labels, table.rows)]
    for pattern in _FUSED:
        if all(matches := [pattern.fullmatch(label) for label in labels]):
            pairs = [(match[1], match[2]) for match in matches if match]
            jobs: dict[str, list[str]] = {}
            for job, step in pairs:
                jobs.setdefault(job, []).append(step)
            if 1 < len(jobs) < len(pairs) and all(
                columns.counts_up(columns.naturally(steps)) for steps in jobs.values()
            ):
                return pairs
    if "operation" in table.keys:
        raise Misfit("the table has an operation column but no job column.", table.rows[0][0], 1)
    return None


def _job_shop(table: Table, pairs: list[tuple[str, str]], draft: Draft) -> JobDraft:
    jobs: dict[str, dict[str, int]] = {job: {} for job in columns.naturally(job for job, _ in pairs)}
    for at, (job, step) in enumerate(pairs):
        if not job or not step or jobs[job].setdefault(step, at) != at:
            raise Misfit("the job or the operation is missing here, or stands twice.", table.rows[at][0], at + 1)
    columns.check_numbering(jobs, draft.warnings)
    found = JobDraft(
        draft.warnings,
        draft.notes,
        draft.labels | {"job_names": columns.as_names(list(jobs))},
        machines=(len(table.machines),),
    )
    found.lengths = [len(steps) for steps in jobs.values()]
    cells = [cells[column] for _, cells in table.rows for column in table.machines]
    zero_bars = not any(map(columns.is_blank, cells)) and any(number(cell) == 0 for cell in cells)
    found.notes += [
        "0 is read as not eligible. If it is a time, mark the machines that are not eligible with '-'."
    ] * zero_bars
    for operation, at in enumerate(steps[step] for steps in jobs.values() for step in columns.naturally(steps)):
        line, row = table.rows[at]
        times = {
            m: columns.time_in(row[c], line, table.header[c])
            for m, c in enumerate(table.machines)
            if not columns.is_blank(row[c])
        }
        if not (options := {(0, operation, machine): time for machine, time in times.items() if time or not zero_bars}):
            raise Misfit("no machine can run this operation.", line, line)
        found.options |= options
    return found


def read(grid: Grid, flow_shop: bool | None = None) -> Draft:
    draft, (header, rows) = Draft(), _split(grid)
    rows = columns.without_footer(rows, draft.warnings)
    if short := next((line for line, _ in rows if line in grid.short), None):
        raise Misfit("this row has fewer cells than the others. Is it cut short?", short, short * any(header))
    if (
        columns.role_of(header[0]) == "machine"
        or all(_MACHINE.fullmatch(cells[0]) for _, cells in rows)
        and not any(map(_MACHINE.fullmatch, header))
    ):
        turned = list(map(list, zip(*(cells for _, cells in rows))))
        header, rows = (
            ["job", *turned[0]],
            [(rows[0][0], [job or str(at), *cells]) for at, (job, cells) in enumerate(zip(header[1:], turned[1:]))],
        )
    elif not any(header) and len(rows[0][1]) > len(rows) and flow_shop is None:
        draft.warnings.append(
            f"the table has no header; its {len(rows)} rows are taken for jobs. If they are machines, "
            "label them M1, M2, …."
        )
    try:
        limits.require_size(operations=len(rows), machines=len(header) - 3)
    except DschedError as error:
        raise Misfit(str(error), rows[0][0], len(rows)) from error
    table = _table(header, rows, draft)
    columns.require_clear_decimals(grid, rows, table.machines)
    names = [header[column] for column in table.machines]
    draft.labels["machine_names"] = [names] if all(names) and columns.as_names(names) else None
    if len(table.keys) == 2:
        columns.one_spelling(rows, table.keys.values(), draft.warnings)
    pairs = None if flow_shop else _operations(table)
    jobs = [cells[table.keys["job"]] for _, cells in rows] if "job" in table.keys else None
    if pairs is None and flow_shop is False and jobs:
        pairs = [(job, str(at)) for at, job in enumerate(jobs)]
    if pairs is not None:
        return _job_shop(table, pairs, draft)
    if flow_shop is False or (flow_shop is None and jobs and len(set(jobs)) < len(jobs)):
        cause = "a job stands in several rows" if jobs else "no column names the jobs"
        raise Misfit(
            f"{cause}. Give --format wide if the rows are operations of a job shop, or flow-table if they are jobs.",
            rows[0][0],
            1,
        )
    times = [[columns.time_in(cells[c], line, header[c] or str(c + 1)) for c in table.machines] for line, cells in rows]
    return FlowDraft(
        draft.warnings, draft.notes, draft.labels | {"job_names": jobs and columns.as_names(jobs)}, rows=times
    )
