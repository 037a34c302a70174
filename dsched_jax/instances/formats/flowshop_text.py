"""Flow shops as text: Taillard's matrices, rows of jobs, and the pair layouts of OR-Library, Naderi and Ruiz."""

import re

from dsched_jax.instances.formats.draft import GIVES_WAY, FlowDraft, Number
from dsched_jax.instances.formats.numbers import Cursor
from dsched_jax.instances.formats.source import Misfit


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
    if not row.label and (
        cursor.peek(jobs - 1) is None or (jobs == machines > 1 and cursor.peek(2 * jobs - 1) is None)
    ):
        return []  # Too few rows to show that setups were meant.
    cursor.sizes(jobs=jobs, machines=machines, setups=True)
    return [
        cursor.record(jobs, f"row {job + 1} of the setup times of machine {m + 1}")
        for m in range(machines)
        for job in range(jobs)
    ]


def taillard(cursor: Cursor) -> FlowDraft:
    """`jobs machines [seed and bounds]`, then a row per machine."""
    header = cursor.header(2, 3, 4, 5)
    jobs, machines = _sizes(cursor, header)
    if len(header) == 3 and header[2] <= 1000:
        raise cursor.misfit(
            "the third number of the header is too small for a seed, and its meaning is unknown.", back=True
        )
    named = len(header) > 2 or ((row := cursor.peek()) is not None and row.label.lower().startswith("processing times"))
    rows = [cursor.record(jobs, f"machine {machine + 1}", may_wrap=named) for machine in range(machines)]
    return FlowDraft(rows=list(zip(*rows)), doubt=cursor.split - named)


def job_rows(cursor: Cursor) -> FlowDraft:
    """`jobs machines [factories]`, a row per job, and perhaps a matrix of setup times per machine."""
    header = cursor.header(2, 3)
    (jobs, machines), start = _sizes(cursor, header), cursor.read
    factories = cursor.sizes(factories=header[2])[0] if len(header) == 3 else cursor.factories() if machines > 1 else 1
    named = len(header) == 3 or cursor.read > start
    rows = [cursor.record(machines, f"job {job + 1}") for job in range(jobs)]
    setups = _setups(cursor, jobs, machines)
    if factories > jobs and not cursor.asked:
        raise Misfit(
            f"the third size, {factories}, is more than the {jobs} jobs. Remove it if it is a bound or a seed, or give "
            "--format job-rows if it counts factories.",
            cursor.rows[0].line,
            cursor.read,
        )
    return FlowDraft(rows=rows, factories=factories, setups=setups, doubt=GIVES_WAY * named)


def pairs(cursor: Cursor) -> FlowDraft:
    """`jobs machines`, perhaps a line with the factories, each job's machine and time pairs, and perhaps setups."""
    jobs, machines = _sizes(cursor, cursor.header(2))
    factories = cursor.factories()
    rows, route = [], None
    for job in range(jobs):
        with cursor.as_a_whole():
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
    return FlowDraft(rows=rows, factories=factories, setups=_setups(cursor, jobs, machines), doubt=cursor.split - 1)
