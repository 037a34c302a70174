"""Tables with a column for each machine: a row per job for a flow shop, or per operation for a job shop."""

from collections import Counter
from itertools import product

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import Draft, FlowDraft, JobDraft, flexible_draft, require_plain_marks
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import Misfit
from dsched_jax.instances.formats.tables import doubts, labels
from dsched_jax.instances.formats.tables.cells import is_blank, time_in
from dsched_jax.instances.formats.tables.keys import Keys
from dsched_jax.instances.formats.tables.layouts import Layout
from dsched_jax.instances.formats.tables.table import Column, Table


def _job_shop(table: Table, keys: Keys, machines: list[Column], hints: Hints) -> JobDraft:
    if keys.jobs is None:
        raise table.misfit("no column names the jobs. Name it with --column job=….")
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
    if hints.format is None and len(draft.options) > 3 and set(draft.times()) == {1}:
        draft.warnings.append("every time is 1, as in a table of eligible machines. --format wide confirms it.")
    draft.warnings += keys.slips
    if keys.steps is None or not labels.check_numbering(jobs, draft.warnings):
        labels.check_slips("job", table.lines, keys.jobs, draft.warnings, by_count=keys.steps is None)
    draft.labels["job_names"] = keys.names_of("job", list(jobs))
    return draft


def _flow_shop(table: Table, keys: Keys, machines: list[Column], hints: Hints) -> FlowDraft:
    jobs = len(set(keys.jobs or [])) if "factory" in keys.columns else len(table.lines)
    limits.require_size(jobs=jobs, machines=len(machines), operations=jobs * len(machines))
    names = [column.heading or str(column.place + 1) for column in machines]
    rows = zip(table.lines, zip(*(column.cells for column in machines)))
    draft = FlowDraft(rows=[[time_in(cell, line, name) for cell, name in zip(row, names)] for line, row in rows])
    if hints.format is None:
        draft.warnings += doubts.of_a_flow_shop(table, keys, machines, hints)
    draft.labels["job_names"] = keys.jobs and keys.names_of("job", keys.columns["job"].cells)
    return _by_factory(draft, table, keys) if "factory" in keys.columns else draft


def _by_factory(draft: FlowDraft, table: Table, keys: Keys) -> FlowDraft:
    """A row for each job in each factory."""
    places = list(zip(labels.filled_down(keys.columns["factory"].cells), keys.jobs or []))
    factories, jobs = map(labels.naturally, zip(*places))
    counts = Counter(places)
    if odd := next((place for place in product(factories, jobs) if counts[place] != 1), None):
        raise table.misfit(
            f"job {odd[1]!r} has {counts[odd]} rows in factory {odd[0]!r}, but a flow shop has one for each job in "
            f"each factory. Give {keys.columns['factory'].flag('ignore')} if the factories are alike. "
            "A job shop needs an operation column."
        )
    rows = dict(zip(places, draft.rows))
    draft.rows = [rows[factory, job] for factory in factories for job in jobs]
    draft.factories, draft.different = len(factories), True
    draft.labels |= {"job_names": keys.names_of("job", jobs), "factory_names": keys.names_of("factory", factories)}
    draft.warnings += keys.slips
    return draft


def read(table: Table, keys: Keys, layout: Layout, hints: Hints) -> Draft:
    table.require_full_rows()
    machines = doubts.machines_among(layout, keys)
    if len(by_heading := {column.heading: column for column in machines}) == len(machines):
        machines = [by_heading[heading] for heading in labels.naturally(by_heading)]
    layout.machines = machines
    require_plain_marks((pair for column in machines for pair in zip(table.lines, column.cells)), table.grid.marks)
    draft = (_job_shop if layout.format == "wide" else _flow_shop)(table, keys, machines, hints)
    names = [column.heading for column in machines]
    if all(names) and labels.as_names(names):
        draft.labels["machine_names"] = [names] * getattr(draft, "factories", 1)
    return draft
