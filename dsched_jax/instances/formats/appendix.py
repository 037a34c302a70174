"""What may follow the times in a text file: setups, travel times, speeds, dates and weights."""

import re

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import Draft, JobDraft
from dsched_jax.instances.formats.headings import JOB_DATA, addition_of, bare
from dsched_jax.instances.formats.numbers import Cursor, Row
from dsched_jax.instances.formats.outcomes import Ignored

_SETUPS = re.compile(r"(?i)ssd|set.?up|m(achine)? ?\d")


def read_setups(cursor: Cursor, draft: Draft, unlabelled: bool = False) -> None:
    """A matrix for each machine, by job or in a job shop by operation. Bare rows need `unlabelled`."""
    (jobs, machines), row = draft.sizes(), cursor.peek()
    if row is None or draft.setups:
        return
    size = sum(draft.lengths) if isinstance(draft, JobDraft) and len(row.values) == sum(draft.lengths) else jobs
    if not (labelled := bool(_SETUPS.match(row.label))):
        if isinstance(draft, JobDraft):
            after = cursor.peek(machines * size)
            shown = cursor.has_block(machines * size, size) and (after is None or bool(after.label))
        else:  # Fewer rows would not show that setups were meant.
            least = jobs * (1 + (jobs == machines > 1))
            shown = len(row.values) == jobs and not row.label and bool(cursor.peek(least - 1))
        if not (unlabelled and shown):
            return
        draft.doubt += 2 * isinstance(draft, JobDraft)
    limits.require_setups(machines, size)
    what = "the setup times of machine {} in row"
    draft.setups = [row for m in range(machines) for row in cursor.block(size, size, what.format(m + 1))]
    draft.defines_diagonal = labelled or not isinstance(draft, JobDraft)


def _block(cursor: Cursor, most: int | None = None) -> list[Row]:
    """The rows up to the next label, but at most so many."""
    rows = [cursor.rows[cursor.row]]
    while len(rows) != most and (row := cursor.peek(len(rows))) and not row.label:
        rows.append(row)
    return rows


def _read_travel_times(cursor: Cursor, draft: Draft, rows: list[Row]) -> None:
    """A row and a column for each machine, and perhaps first for a depot. Unlabelled, its diagonal must be 0."""
    depots = len(rows) - draft.sizes()[1]
    if depots not in (0, 1) or draft.transport or not cursor.has_block(len(rows), len(rows)):
        return
    if rows[0].label or not any(row.values[at] for at, row in enumerate(rows)):
        draft.transport = cursor.block(len(rows), len(rows), "the travel times in row")
        fleet = ', with a depot first. Vehicles are not limited, unless you give --with "variant=Vehicles(2)"'
        said = f"line {rows[0].line}: this block is read as travel times, from row to column{fleet * depots}."
        (draft.notes if cursor.asked else draft.warnings).append(said + cursor.confirmation())


def _read_job_data(cursor: Cursor, draft: Draft, rows: list[Row]) -> None:
    """A number for each job. Ruiz's `Reldue` has four columns, and -1 for none."""
    (line, _, label), values = rows[0], [value for row in rows for value in row.values]
    roles = ["release", "due", "earliness weight", "weight"] if bare(label) == "reldue" else [addition_of(label) or ""]
    if roles[0] not in JOB_DATA or len(values) != len(roles) * draft.sizes()[0] or draft.job_data.keys() & set(roles):
        return
    cursor.take(len(values), label, least=-(10**9))
    for at, role in enumerate(roles):
        if set(column := values[at :: len(roles)]) != {-1}:
            if role in JOB_DATA:
                draft.job_data[role] = [None if value == -1 and roles != ["due"] else value for value in column]
            else:
                draft.warnings.append(Ignored(f"line {line}: the {role}s in {label[:40]!r} are ignored."))


def read(cursor: Cursor, draft: Draft, bare_travel_times: bool) -> None:
    """Take the blocks that follow an instance, in any order, until one is unknown."""
    start = -1
    while start != cursor.row and (row := cursor.peek()) and (row.label or bare_travel_times):
        start, holds = cursor.row, addition_of(row.label)
        if holds == "transport" or not row.label:
            # One row more than a matrix with a depot has shows that a block is too long, so the rest is not looked at.
            _read_travel_times(cursor, draft, _block(cursor, most=draft.sizes()[1] + 2))
        elif holds == "speeds" and len(_block(cursor)) == 1 and len(row.values) not in draft.sizes():
            draft.labels["speeds"] = list(map(float, cursor.record(len(row.values), "the speeds")))
        elif _SETUPS.match(row.label):
            read_setups(cursor, draft)
        else:
            _read_job_data(cursor, draft, _block(cursor))
