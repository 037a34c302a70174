"""Job shops as text: `.fjs`, OR-Library, Taillard, matrices, hybrid flow shops, and different factories."""

import re
from itertools import accumulate, product

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import GIVES_WAY, JobDraft, flexible_draft
from dsched_jax.instances.formats.numbers import Cursor
from dsched_jax.instances.formats.source import Misfit

_USUAL_STAGE = 10
"""More machines than this in a stage, and more than there are jobs, are likelier to be something else."""


def _add(cursor: Cursor, draft: JobDraft, factory: int, operation: int, pairs: list, where: str) -> None:
    for machine, time in zip(pairs[::2], pairs[1::2]):
        key = factory, operation, cursor.whole(machine, f"a machine of {where}", 0, draft.machines[0])
        draft.add(key, time, cursor.rows[cursor.row - (not cursor.column)].line, cursor.read)


def _is_route(values: list) -> bool:
    return sorted(values) in (list(range(first, first + len(values))) for first in (0, 1))


def _numbered(cursor: Cursor, draft: JobDraft) -> JobDraft:
    """Machines count from 1 unless one is numbered 0."""
    used = {machine for _, _, machine in draft.options}
    if {0, draft.machines[0]} <= used:
        raise cursor.misfit(
            f"machines 0 and {draft.machines[0]} are both used, but the header declares {draft.machines[0]}.", back=True
        )
    draft.first_machine = int(0 not in used)
    return draft


def read_setups(cursor: Cursor, draft: JobDraft, unlabelled: bool = False) -> None:
    """A matrix for each machine, by operation or by job, if such rows follow."""
    first, machines = cursor.peek(), max(draft.machines)
    if first is None or draft.setups or (size := len(first.values)) not in (sum(draft.lengths), len(draft.lengths)):
        return
    rows, following = cursor.rows[cursor.row : cursor.row + machines * size], cursor.peek(machines * size)
    if not re.match(r"(?i)ssd|set.?up", first.label):
        whole = len(rows) == machines * size and all(len(row.values) == size for row in rows)
        if not (unlabelled and whole and (following is None or following.label)):
            return
        draft.doubt = 2
    try:
        limits.require_setups(machines, size)
    except limits.PastLimit as error:
        raise cursor.misfit(str(error)) from error
    draft.setups = [
        cursor.record(size, f"the setup times of machine {at // size + 1}") for at in range(machines * size)
    ]


def _read_travel_times(cursor: Cursor, draft: JobDraft) -> None:
    """A last block with a row and a column for a depot and for each machine, and zeros on its diagonal."""
    rows, places = cursor.rows[cursor.row :], draft.machines[0] + 1
    if len(rows) == places and all(len(row.values) == places and row.values[at] == 0 for at, row in enumerate(rows)):
        draft.transport = [cursor.record(places, "the travel times") for _ in rows]
        draft.warnings.append(
            f"its last {places} lines are read as travel times, with a depot first. Vehicles are not limited, "
            'unless you give --with "variant=Vehicles(2)".'
        )


def fjs(cursor: Cursor) -> JobDraft:
    """`jobs machines [mean]`; each job is its operation count, then each operation's option count and pairs."""
    header = cursor.header(2, 3)
    arcs = cursor.rows[cursor.row : cursor.row + int(header[1]) + 1]
    if len(header) == 3 and len(arcs) > header[1] > 2 and all(len(row.values) == 2 for row in arcs[:-1]):
        cursor.read = cursor.records = 10**9
        raise cursor.misfit(
            "this is a precedence graph (operations, arcs, machines). "
            "Only jobs that are chains of operations are covered."
        )
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    draft, operation = JobDraft(machines=(machines,), doubt=cursor.split), 0
    for job in range(1, jobs + 1):
        length = cursor.count(f"the operation count of job {job} of {jobs}")
        cursor.sizes(operations=operation + length, machines=machines)
        for index in range(length):
            if cursor.peek() is None:
                raise cursor.ended(f"job {job} declares {length} operations, but the file ends after {index}.")
            where = f"operation {index + 1} of job {job}"
            _add(
                cursor,
                draft,
                0,
                operation + index,
                cursor.take(2 * cursor.count(f"the option count of {where}"), where),
                where,
            )
        cursor.end_of_line(f"job {job} with {length} operations")
        draft.lengths.append(length)
        operation += length
    read_setups(cursor, draft, unlabelled=True)
    _read_travel_times(cursor, draft)
    return _numbered(cursor, draft)


def orlib(cursor: Cursor) -> JobDraft:
    """`jobs machines`, perhaps a line with the factories, then each job's machine and time pairs."""
    header = cursor.header(2)
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    cursor.sizes(operations=jobs * machines, machines=machines)
    factories = cursor.factories()
    draft = JobDraft(machines=(machines,) * factories, lengths=[machines] * jobs, doubt=cursor.split)
    cursor.sizes(operations=jobs * machines, machines=machines, factories=factories)
    for job in range(jobs):
        with cursor.as_a_whole():
            pairs = cursor.record(2 * machines, f"job {job + 1}", may_wrap=True)
            for index, factory in product(range(machines), range(factories)):
                _add(cursor, draft, factory, job * machines + index, pairs[2 * index : 2 * index + 2], f"job {job + 1}")
    return _numbered(cursor, draft)


def taillard(cursor: Cursor) -> JobDraft:
    """`jobs machines [seeds and bounds]`, a row of times per job, then a row of machines per job; or the reverse."""
    header = cursor.header(2, 4, 6)
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    cursor.sizes(operations=jobs * machines, machines=machines)
    times = [cursor.record(machines, f"the times of job {job + 1}") for job in range(jobs)]
    # Without its label, a missing second block is no reason to think that this format was meant.
    if len(header) == 2 and not ((row := cursor.peek()) and row.label):
        cursor.read = cursor.records = 0
    draft = JobDraft(machines=(machines,), lengths=[machines] * jobs, doubt=cursor.split)
    second = [row.values for row in cursor.rows[cursor.row : cursor.row + jobs]]
    turned = machines > 1 and all(map(_is_route, times)) and not all(map(_is_route, second))
    for job in range(jobs):
        route, own = cursor.record(machines, f"the machines of job {job + 1}"), times[job]
        route, own = (own, route) if turned else (route, own)
        if len(set(route)) < machines:
            raise cursor.misfit(f"job {job + 1} visits a machine twice.", back=True)
        for index, pair in enumerate(zip(route, own)):
            _add(cursor, draft, 0, job * machines + index, list(pair), f"job {job + 1}")
    return _numbered(cursor, draft)


def job_pairs(cursor: Cursor) -> JobDraft:
    """`jobs machines`, then a line of machine and time pairs for each job, of any length and perhaps after a count."""
    header = cursor.header(2)
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    draft, operation = JobDraft(machines=(machines,), doubt=GIVES_WAY), 0
    lines = [row.values for row in cursor.rows[cursor.row : cursor.row + jobs]]
    counted = all(len(values) == 1 + 2 * values[0] for values in lines)
    whole = [len(values) == 2 * machines for values in lines]
    padded = any(-1 in values for values in lines)
    if not (cursor.asked or counted or padded) and all(whole[:-1]) and (jobs > 2 or all(whole)):
        raise Misfit("these are OR-Library's pairs, but perhaps for the last line.", cursor.line)
    for job in range(1, jobs + 1):
        with cursor.as_a_whole():
            pairs = cursor.record(len(lines[job - 1]) if job <= len(lines) else 1, f"job {job}", least=-1)[counted:]
            while pairs[-2:] == [-1, -1]:
                del pairs[-2:]
            if not pairs or len(pairs) % 2 or min(pairs) < 0:
                raise cursor.misfit(f"expected pairs of a machine and a time for job {job}.", back=True)
            cursor.sizes(operations=operation + len(pairs) // 2, machines=machines)
            for at in range(0, len(pairs), 2):
                _add(cursor, draft, 0, operation + at // 2, pairs[at : at + 2], f"job {job}")
        draft.lengths.append(len(pairs) // 2)
        operation += len(pairs) // 2
    if not cursor.asked and whole.count(False) == 1 and jobs > 4:
        draft.warnings.append(
            f"job {whole.index(False) + 1} alone has not one operation per machine. --format job-pairs confirms that."
        )
    return _numbered(cursor, draft)


def _counts(cursor: Cursor, count: int, what: str) -> list[int]:
    counts = [cursor.whole(value, what) for value in cursor.record(count, what)]
    cursor.records = 0
    return counts


def operation_matrix(cursor: Cursor) -> JobDraft:
    """`jobs machines`, each job's operation count, then a row per operation with its time on each machine."""
    header = cursor.header(2)
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    start, lengths = cursor.read, _counts(cursor, jobs, "the operations of each job")
    cursor.sizes(operations=sum(lengths), machines=machines)
    shown = 2 * len(cursor.rows[cursor.row :]) > sum(lengths)
    rows = []
    for operation in range(sum(lengths)):
        if not shown and not cursor.asked:
            cursor.read, cursor.records = start, 0  # The counts may be anything.
        line, times = cursor.line, cursor.record(machines, f"operation {operation + 1} of {sum(lengths)}", least=-1)
        rows.append((line, [None if time < 0 else time for time in times]))
    draft = flexible_draft(lengths, rows, zero_is_time=cursor.cannot is not None)
    draft.doubt = GIVES_WAY
    return draft


def hybrid_flow_shop(cursor: Cursor) -> JobDraft:
    """`jobs stages`, each stage's machine count, then a row per job with its time in each stage or on each machine."""
    header = cursor.header(2)
    jobs, stages = cursor.sizes(jobs=header[0], machines=header[1])
    start, line, counts = cursor.read, cursor.line, _counts(cursor, stages, "the machines of each stage")
    if stages == 1 and not cursor.asked:
        raise Misfit("a single stage needs --format hybrid-flowshop.", line)
    if max(counts) > max(_USUAL_STAGE, jobs // 2) and not cursor.asked:
        raise Misfit(f"{max(counts)} machines in one stage need --format hybrid-flowshop.", line, start)
    first = list(accumulate([0, *counts]))
    cursor.sizes(operations=jobs * stages, machines=first[-1])
    draft = JobDraft(machines=(first[-1],), lengths=[stages] * jobs, doubt=GIVES_WAY)
    by_machine = (row := cursor.peek()) is not None and len(row.values) == first[-1]
    rows = [cursor.record(first[-1] if by_machine else stages, f"job {job + 1}") for job in range(jobs)]
    for job, times in enumerate(rows):
        for stage in range(stages):
            for machine in range(first[stage], first[stage + 1]):
                draft.options[0, job * stages + stage, machine] = times[machine if by_machine else stage]
    if not cursor.asked and (cursor.peek() is None and max(draft.times()) <= 1.5 * max(counts)):
        draft.warnings.append(
            f"line {line} is taken for the machines of each stage, though it looks like the times below it. "
            "--format hybrid-flowshop confirms that."
        )
    return draft


def different_factories(cursor: Cursor) -> JobDraft:
    """`jobs factories machines`; blocks `factory job operations`, each with lines `operation count machine time …`."""
    header = cursor.record(3, "the header")
    cursor.records = 0
    jobs, factories, machines = cursor.sizes(jobs=header[0], factories=header[1], machines=header[2])
    draft = JobDraft(machines=(machines,) * factories)
    for factory in range(factories):
        operation = 0
        for job in range(jobs):
            block = f"job {job + 1} in factory {factory + 1}"
            with cursor.as_a_whole():
                *numbers, length = cursor.record(3, f"the head of {block}")
                if numbers != [factory + 1, job + 1]:
                    raise cursor.misfit(f"expected {block} here.", back=True)
            if factory == 0:
                draft.lengths.append(cursor.whole(length, f"the operation count of {block}"))
                cursor.sizes(operations=operation + length, machines=machines, factories=factories)
            for index in range(
                cursor.whole(length, f"the operation count of {block}", draft.lengths[job], draft.lengths[job])
            ):
                where = f"operation {index + 1} of {block}"
                cursor.count(f"the number of {where}", index + 1, index + 1)
                _add(
                    cursor,
                    draft,
                    factory,
                    operation,
                    cursor.take(2 * cursor.count(f"the option count of {where}", 0), where),
                    where,
                )
                cursor.end_of_line(where)
                operation += 1
    return _numbered(cursor, draft)
