"""Flow shops as text: Taillard's matrices, rows of jobs, and the pair layouts of OR-Library, Naderi and Ruiz."""

import re

from dsched_jax.instances.formats.draft import FlowDraft, Number
from dsched_jax.instances.formats.numbers import Cursor


def _sizes(cursor: Cursor, header: list[Number]) -> list[int]:
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    cursor.sizes(operations=jobs * machines)
    return [jobs, machines]


def _setups(cursor: Cursor, jobs: int, machines: int) -> list[list[Number]]:
    """A matrix per machine, if rows of that length follow under no label or a fitting one."""
    row = cursor.peek()
    if row is None or not (
        re.match(r"(?i)ssd|setup|m(achine)? ?\d", row.label) or (len(row.values) == jobs and not row.label)
    ):
        return []
    cursor.sizes(jobs=jobs, machines=machines, setups=True)
    return [
        cursor.record(jobs, f"row {job + 1} of the setup times of machine {m + 1}")
        for m in range(machines)
        for job in range(jobs)
    ]


def taillard(cursor: Cursor) -> FlowDraft:
    """`jobs machines [seed and bounds]`, then a row per machine."""
    split = (row := cursor.peek()) is not None and len(row.values) == 1
    header = cursor.header(2, 3, 4, 5, split=True)
    jobs, machines = _sizes(cursor, header)
    if len(header) == 3 and header[2] <= 1000:
        raise cursor.misfit(
            "the third number of the header is too small for a seed, and its meaning is unknown.", back=True
        )
    named = len(header) > 2 or ((row := cursor.peek()) is not None and row.label.lower().startswith("processing times"))
    rows = [cursor.record(jobs, f"machine {machine + 1}", may_wrap=named) for machine in range(machines)]
    return FlowDraft(rows=list(zip(*rows)), doubt=int(split) - int(named))


def job_rows(cursor: Cursor) -> FlowDraft:
    """`jobs machines`, a row per job, and perhaps a matrix of setup times per machine."""
    jobs, machines = _sizes(cursor, cursor.header(2, split=True))
    rows = [cursor.record(machines, f"job {job + 1}") for job in range(jobs)]
    return FlowDraft(rows=rows, setups=_setups(cursor, jobs, machines))


def pairs(cursor: Cursor) -> FlowDraft:
    """`jobs machines`, perhaps a line with the factories, each job's machine and time pairs, and perhaps setups."""
    jobs, machines = _sizes(cursor, cursor.header(2))
    row = cursor.peek()
    factories = cursor.sizes(factories=cursor.count("the factories"))[0] if row and len(row.values) == 1 else 1
    rows, route = [], None
    for job in range(jobs):
        values = cursor.record(2 * machines, f"job {job + 1}", may_wrap=True)
        route = route or list(range(int(values[0] == 1), machines + int(values[0] == 1)))
        if values[::2] != route:
            raise cursor.misfit(
                f"job {job + 1} does not visit the machines in rising order, so this is no flow shop. "
                "A job shop has --format orlib-jobshop.",
                back=True,
            )
        rows.append(values[1::2])
    # The same numbers are a job shop too, in which jobs may overtake; nobody who writes them means that.
    return FlowDraft(rows=rows, factories=factories, setups=_setups(cursor, jobs, machines), doubt=-1)
