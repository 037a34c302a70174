"""Tables with a column for each machine: a row per job for a flow shop, or per operation for a job shop."""

from collections import Counter

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import Draft, FlowDraft, JobDraft, flexible_draft
from dsched_jax.instances.formats.headings import GIVEN, meaning, series_role
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.source import Misfit
from dsched_jax.instances.formats.tables import evidence, labels
from dsched_jax.instances.formats.tables.cells import is_blank, require_clear_decimals, time_in
from dsched_jax.instances.formats.tables.keys import Keys, is_numbered_machine
from dsched_jax.instances.formats.tables.layouts import Layout
from dsched_jax.instances.formats.tables.table import Column, Table


def _is_no_machine(column: Column, columns: list[Column]) -> bool:
    """Whether it is one of a series such as Setup 1, Setup 2 beside the machines' own."""
    role = meaning(column.stem).role if column.stem else None
    return role in ("other", "setup", "aside") and any(c.stem and meaning(c.stem).role != role for c in columns)


def _odd_headings(columns: list[Column], has_steps: bool) -> dict[Column, str]:
    series = Counter(column.stem for column in columns if column.stem is not None)
    word, size = series.most_common(1)[0] if series else (None, 0)
    odd = {}
    for column in columns:
        in_series = column.stem is not None and series[column.stem] > 1
        if size > 1 and column.stem != word and (meaning(word).role or (size > 2 and not in_series)):
            odd[column] = "its heading is unlike its neighbours'"
        elif len(columns) > 1 and column.stem is None and column.sure_role in ("machine", "time"):
            odd[column] = "its heading names no machine"
        elif column.role in ("other", "setup") or (column.role == "job" and len(column.heading) > 1):
            odd[column] = "its heading suggests something else"
        elif has_steps and column.stem != word or has_steps and size < 2:
            rest = [cell for other in columns[:3] if other is not column for cell in other.cells]
            if not column.has_blanks and "0" not in column.distinct and evidence.look_like_machines(column.cells, rest):
                odd[column] = "it holds small numbers that come again, as machines' would"
    return odd


def machine_columns(table: Table, keys: Keys, layout: Layout) -> list[Column]:
    """The layout's columns that are machines, in their order. One that is unlike its neighbours gets a warning."""
    columns = [c for c in layout.machines if c.strength == GIVEN or not _is_no_machine(c, layout.machines)]
    last = columns[-1]
    if (
        last.strength != GIVEN
        and not is_numbered_machine(last)
        and evidence.sum_of_the_rest([c.cells for c in columns])
    ):
        columns.pop()
    odd = _odd_headings(columns, keys.steps is not None)
    if not (table.has_header and len({column.stem for column in columns}) == 1 and columns[0].stem is not None):
        odd_cells = {columns[at]: why for at, why in evidence.odd_ones([column.cells for column in columns]).items()}
        if sum(map(is_numbered_machine, columns)) > 1:
            # Beside M1, M2, …, a column is no machine if its heading and its cells both differ.
            columns = [c for c in columns if c.strength == GIVEN or is_numbered_machine(c) or c not in odd_cells]
        odd |= {column: why for column, why in odd_cells.items() if not is_numbered_machine(column)}
    layout.warnings += [
        f"{column} is read as a machine, but {why}. Give {column.flag('ignore')} if it is none, "
        f"or else {column.flag('machine')}."
        for column, why in odd.items()
        if column.strength != GIVEN and column in columns
    ]
    by_heading = {column.heading: column for column in columns}
    return [by_heading[name] for name in labels.naturally(by_heading)] if len(by_heading) == len(columns) else columns


def _job_shop(table: Table, keys: Keys, machines: list[Column], hints: Hints) -> JobDraft:
    if keys.jobs is None:
        raise Misfit("no column names the jobs. Name it with --column job=….", table.lines[0], 1)
    steps = keys.steps or list(map(str, range(len(keys.jobs))))
    jobs: dict[str, dict[str, int]] = {job: {} for job in labels.naturally(keys.jobs)}
    limits.require_size(jobs=len(jobs), operations=len(steps), machines=len(machines))
    for at, (job, step) in enumerate(zip(keys.jobs, steps)):
        if not job or not step or jobs[job].setdefault(step, at) != at:
            raise Misfit("the job or the operation is missing here, or stands twice.", table.lines[at], at + 1)
    rows = [
        (line, [None if is_blank(c.cells[at]) else time_in(c.cells[at], line, c.heading) for c in machines])
        for own in jobs.values()
        for at in map(own.__getitem__, labels.naturally(own))
        for line in [table.lines[at]]
    ]
    draft = flexible_draft([len(own) for own in jobs.values()], rows, zero_is_time=hints.cannot is not None)
    draft.warnings += keys.slips
    if keys.steps is None or not labels.check_numbering(jobs, draft.warnings):
        labels.check_slips("job", table.lines, keys.jobs, draft.warnings)
    draft.labels["job_names"] = keys.names_of("job", list(jobs))
    return draft


def _doubts_of_a_flow_shop(table: Table, keys: Keys, machines: list[Column]) -> list[str]:
    rows = list(zip(*(column.cells for column in machines)))
    strength = evidence.routing_strength(rows)
    if strength >= 6 and (not table.has_header or series_role([c.heading for c in machines]) == "operation"):
        raise Misfit(
            "every row is a permutation of the same numbers, so these are machine orders, and their times are missing. "
            "Put those below, or on another sheet; or give --format flow-table if these are times.",
            table.lines[0],
            1,
        )
    doubts = ["every row is a permutation, as machine orders are"] * (strength >= 3)
    for orders, times in ((rows[first], rows[second]) for first, second in evidence.splits(len(rows))):
        cells = [[cell for row in half for cell in row] for half in (orders, times)]
        if evidence.routing_strength(orders) >= 4 or (keys.jobs is None and evidence.look_like_machines(*cells)):
            doubts.append("half of the rows look like machine orders (--format routes)")
    if keys.jobs is None and not table.has_header and len(machines) > len(rows):
        doubts.append(f"its {len(rows)} rows, with no header, could be machines (label them M1, M2, …)")
    if keys.jobs is None and 5 * sum(column.distinct["0"] for column in machines) > len(rows) * len(machines):
        doubts.append("many times are 0, as in a matrix of operations by machines (add a job column)")
    if keys.jobs is None and sum(b > a + 1 for a, b in zip(table.lines, table.lines[1:])) in range(
        1, len(rows) // 2 + 1
    ):
        doubts.append("blank lines part it into blocks, which could be jobs or other data (add a job column)")
    return [
        f"it is read as a flow shop with a row per job, but {doubt}. Give --format flow-table to confirm it."
        for doubt in doubts[:1]
    ]


def _flow_shop(table: Table, keys: Keys, machines: list[Column], hints: Hints) -> FlowDraft:
    limits.require_size(jobs=len(table.lines), machines=len(machines), operations=len(table.lines) * len(machines))
    names = [column.heading or str(column.place + 1) for column in machines]
    rows = zip(table.lines, zip(*(column.cells for column in machines)))
    draft = FlowDraft(rows=[[time_in(cell, line, name) for cell, name in zip(row, names)] for line, row in rows])
    if hints.format is None:
        draft.warnings += _doubts_of_a_flow_shop(table, keys, machines)
    draft.labels["job_names"] = keys.jobs and keys.names_of("job", keys.columns["job"].cells)
    return draft


def read(table: Table, keys: Keys, layout: Layout, hints: Hints) -> Draft:
    table.require_full_rows()
    layout.machines = machines = machine_columns(table, keys, layout)
    require_clear_decimals((pair for column in machines for pair in zip(table.lines, column.cells)), table.grid.marks)
    draft = (_job_shop if layout.format == "wide" else _flow_shop)(table, keys, machines, hints)
    names = [column.heading for column in machines]
    draft.labels["machine_names"] = [names] if all(names) and labels.as_names(names) else None
    return draft
