"""Tables with a row for each operation on each eligible machine."""

from collections import defaultdict
from itertools import accumulate
from typing import Any

from dsched_jax.instances.formats import columns
from dsched_jax.instances.formats.draft import Draft, FlowDraft, JobDraft
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.source import Misfit

NEEDED = {"job", "machine", "time"}


def header_row(grid: Grid) -> int | None:
    """The first row that names a job, a machine and a time column."""
    return next(
        (at for at, (_, cells) in enumerate(grid.rows[:30]) if {columns.role_of(c) for c in cells} >= NEEDED), None
    )


def _columns(line: int, header: list[str]) -> tuple[dict[str, int], dict[str, int], list[str]]:
    """The column of each role; of its name, if that has its own; and the headings that are left."""
    keys: dict[str, int] = {}
    names, ignored = {}, []
    for column, heading in sorted(enumerate(header), key=lambda pair: pair[1].lower().endswith("name")):
        role = "operation" if heading.lower() == "task" else columns.role_of(heading)
        if role in (None, "ignored"):
            ignored.append(heading)
        elif role not in keys:
            keys[role] = column
        elif heading.lower().endswith("name"):
            names[role] = column
        else:
            raise Misfit(
                f"both {header[keys[role]]!r} and {heading!r} could be the {role} column. Rename one.", line, 1
            )
    return keys, names, ignored


def _as_flow_shop(draft: JobDraft) -> FlowDraft | None:
    """If every job visits every machine once, in one order."""
    width, keys = draft.machines[0], sorted(draft.options)
    route = [machine for _, _, machine in keys[:width]]
    if (
        len(draft.machines) > 1
        or set(draft.lengths) != {width}
        or len(set(route)) < width
        or [k[2] for k in keys] != route * len(draft.lengths)
    ):
        return None
    times, names = [draft.options[key] for key in keys], draft.labels.get("machine_names")
    labels = draft.labels | {"machine_names": names and [[names[0][machine] for machine in route]]}
    return FlowDraft(
        draft.warnings, draft.notes, labels, rows=[times[at : at + width] for at in range(0, len(times), width)]
    )


def read(grid: Grid, flow_shop: bool | None = None) -> Draft:
    """Without an operation column a job's rows are its operations in turn, and the table may be a flow shop."""
    at = header_row(grid)
    if at is None:
        raise Misfit("expected a header that names a job, a machine and a time column.", grid.rows[0][0])
    line, header = grid.rows[at]
    keys, names, ignored = _columns(line, header)
    warnings = [f"the column {heading!r} is ignored." for heading in ignored]
    rows = columns.without_footer([row for row in grid.rows[at + 1 :] if row[1] != header], warnings)
    if not rows:
        raise Misfit("no rows follow the header.", line, 1)
    rows = columns.without_units(rows, warnings)
    columns.one_spelling(rows, (column for role, column in keys.items() if role != "time"), warnings)
    columns.require_clear_decimals(grid, rows, [keys["time"]])

    records: list[tuple[int, dict[str, str]]] = []
    named: dict[str, dict[Any, str]] = defaultdict(dict)
    steps: dict[str, dict[str, None]] = defaultdict(dict)
    last = {"factory": "0"}
    for line, cells in rows:
        if line in grid.short:
            raise Misfit("this row has fewer cells than the others. Is it cut short?", line, line)
        # Merged cells leave all rows but their first blank.
        record = last = last | {role: cells[c] for role, c in keys.items() if cells[c] or role in ("machine", "time")}
        if "operation" not in keys:
            record["operation"] = str(len(steps[record["job"]])) if "job" in record else ""
        if missing := next((role for role in ("job", "operation", "machine") if not record.get(role)), None):
            raise Misfit(f"the {missing} is missing.", line, line)
        steps[record["job"]][record["operation"]] = None
        for role, column in names.items():
            named[role][(record["factory"], record[role]) if role == "machine" else record[role]] = cells[column]
        records.append((line, record))

    jobs, factories = columns.naturally(steps), columns.naturally(record["factory"] for _, record in records)
    columns.check_numbering(steps, warnings)
    seen = defaultdict(list)
    for _, record in records:
        seen[record["factory"]].append(record["machine"])
    machines = {factory: {m: at for at, m in enumerate(columns.naturally(seen[factory]))} for factory in factories}
    draft = JobDraft(warnings, machines=tuple(map(len, machines.values())), lengths=[len(steps[job]) for job in jobs])
    first = dict(zip(jobs, accumulate([0, *draft.lengths])))
    operations = {(job, step): first[job] + at for job in jobs for at, step in enumerate(columns.naturally(steps[job]))}
    factory_number = {factory: at for at, factory in enumerate(factories)}
    for line, record in records:
        if not columns.is_blank(record["time"]):
            key = (
                factory_number[record["factory"]],
                operations[record["job"], record["operation"]],
                machines[record["factory"]][record["machine"]],
            )
            draft.add(key, columns.time_in(record["time"], line, header[keys["time"]]), line, line)
    if blank := [line for line, record in records if not record["time"]]:
        draft.warnings.append(
            f"line {blank[0]}: a row without a time is taken to mean that the machine is not eligible."
        )

    machine_names = [[named["machine"].get((f, m), m) for m in machines[f]] for f in factories]
    draft.labels = {
        "job_names": columns.as_names([named["job"].get(job, job) for job in jobs]),
        "factory_names": columns.as_names([named["factory"].get(f, f) for f in factories]),
        "machine_names": machine_names if any(map(columns.as_names, machine_names)) else None,
    }
    if flow_shop or (flow_shop is None and "operation" not in keys):
        if flow := _as_flow_shop(draft):
            flow.notes += [
                "every job takes the same route, so this is read as a flow shop; --format long reads a job shop."
            ] * (not flow_shop)
            return flow
        if flow_shop:
            raise Misfit("the jobs do not all visit each machine once in one order, so this is no flow shop.", line, 1)
    return draft
