"""Job shops as text: `.fjs`, OR-Library, Taillard, matrices, hybrid flow shops, and different factories."""

from itertools import accumulate, product

from dsched_jax.instances.formats import appendix
from dsched_jax.instances.formats.draft import GIVES_WAY, TIMES_FOLLOW_ROUTE, JobDraft, flexible_draft
from dsched_jax.instances.formats.headings import bare
from dsched_jax.instances.formats.numbers import Cursor
from dsched_jax.instances.formats.outcomes import Ended, Misfit

_USUAL_STAGE = 10
"""More machines than this in a stage, and more than there are jobs, are likelier to be something else."""


def _add(cursor: Cursor, draft: JobDraft, factory: int, operation: int, pairs: list, where: str) -> None:
    for machine, time in zip(pairs[::2], pairs[1::2]):
        key = factory, operation, cursor.whole(machine, f"a machine of {where}", 0, draft.machines[0])
        draft.add(key, time, cursor.rows[cursor.row - (not cursor.column)].line, cursor.read)


def _read_options(cursor: Cursor, draft: JobDraft, factory: int, operation: int, where: str, least: int) -> None:
    count = cursor.count(f"the option count of {where}", least)
    _add(cursor, draft, factory, operation, cursor.take(2 * count, where), where)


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


def fjs(cursor: Cursor) -> JobDraft:
    """`jobs machines [mean]`; each job is its operation count, then each operation's option count and pairs."""
    jobs, machines, _ = cursor.header(2, 3)
    draft, operation = JobDraft(machines=(machines,), doubt=cursor.split), 0
    for job in range(1, jobs + 1):
        length = cursor.count(f"the operation count of job {job} of {jobs}")
        cursor.sizes(operations=operation + length, machines=machines)
        for index in range(length):
            if cursor.peek() is None:
                cause = f"job {job} declares {length} operations, but the file ends after {index}."
                raise cursor.misfit(cause, kind=Ended)
            _read_options(cursor, draft, 0, operation + index, f"operation {index + 1} of job {job}", least=1)
        cursor.end_of_line(f"job {job} with {length} operations")
        draft.lengths.append(length)
        operation += length
    appendix.read_setups(cursor, draft, unlabelled=True)
    return _numbered(cursor, draft)


def orlib(cursor: Cursor) -> JobDraft:
    """`jobs machines`, perhaps a line with the factories, then each job's machine and time pairs."""
    jobs, machines, _ = cursor.header(2)
    factories = cursor.sizes(operations=jobs * machines, machines=machines, factories=cursor.factories())[2]
    draft = JobDraft(machines=(machines,) * factories, lengths=[machines] * jobs, doubt=cursor.split)
    for job in range(jobs):
        with cursor.as_a_whole():
            pairs = cursor.record(2 * machines, f"job {job + 1}", may_wrap=True)
            for index, factory in product(range(machines), range(factories)):
                _add(cursor, draft, factory, job * machines + index, pairs[2 * index : 2 * index + 2], f"job {job + 1}")
    return _numbered(cursor, draft)


def taillard(cursor: Cursor) -> JobDraft:
    """`jobs machines [seeds and bounds]`, a row of times per job, then a row of machines per job; or the reverse."""
    jobs, machines, seeds = cursor.header(2, 4, 6)
    if swapped := jobs != machines and cursor.has_block(2 * machines, jobs) and bool(cursor.rows[cursor.row].label):
        jobs, machines = machines, jobs
    cursor.sizes(operations=jobs * machines, machines=machines)
    times, label = cursor.block(jobs, machines, "the times of job"), getattr(cursor.peek(), "label", "")
    # Without its label, a missing second block is no reason to think that this format was meant.
    if not seeds and not label:
        cursor.read = cursor.records = 0
    draft = JobDraft(machines=(machines,), lengths=[machines] * jobs, doubt=cursor.split)
    if not cursor.asked and (swapped or (jobs == machines and not seeds and bare(label) != "machines")):
        draft.warnings.append(f"{TIMES_FOLLOW_ROUTE}, or else --format taillard-jobshop.")
    second = [row.values for row in cursor.rows[cursor.row : cursor.row + jobs]]
    turned = machines > 1 and all(map(_is_route, times)) and not all(map(_is_route, second))
    for job in range(jobs):
        route, own = cursor.record(machines, f"the machines of job {job + 1}"), times[job]
        route, own = (own, route) if turned else (route, own)
        if len(set(route)) < machines:
            raise cursor.misfit(f"job {job + 1} visits a machine twice.", back=True)
        if cursor.hints.format == "routes-by-machine":
            by_machine = dict(zip(sorted(route), own))
            own = [by_machine[machine] for machine in route]
        for index, pair in enumerate(zip(route, own)):
            _add(cursor, draft, 0, job * machines + index, list(pair), f"job {job + 1}")
    return _numbered(cursor, draft)


def job_pairs(cursor: Cursor) -> JobDraft:
    """`jobs machines`, then a line of machine and time pairs for each job, of any length and perhaps after a count."""
    jobs, machines, _ = cursor.header(2)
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
        odd = whole.index(False) + 1
        draft.warnings.append(f"job {odd} alone has not one operation per machine.{cursor.confirmation()}")
    return _numbered(cursor, draft)


def _counts(cursor: Cursor, count: int, what: str) -> list[int]:
    counts = [cursor.whole(value, what) for value in cursor.record(count, what)]
    cursor.records = 0
    return counts


def operation_matrix(cursor: Cursor) -> JobDraft:
    """`jobs machines`, each job's operation count, then a row per operation with its time on each machine."""
    jobs, machines, _ = cursor.header(2)
    start, lengths = cursor.read, _counts(cursor, jobs, "the operations of each job")
    cursor.sizes(operations=sum(lengths), machines=machines)
    shown = 2 * len(cursor.rows[cursor.row :]) > sum(lengths)
    rows = []
    for operation in range(sum(lengths)):
        if not shown and not cursor.asked:
            cursor.read, cursor.records = start, 0  # The counts may be anything.
        line, times = cursor.line, cursor.record(machines, f"operation {operation + 1} of {sum(lengths)}", least=-1)
        rows.append((line, [None if time < 0 else time for time in times]))
    draft = flexible_draft(lengths, rows, zero_is_time=cursor.hints.cannot is not None)
    draft.doubt = GIVES_WAY
    return draft


def hybrid_flow_shop(cursor: Cursor) -> JobDraft:
    """`jobs stages`, each stage's machine count, then each job's time in each stage or on each machine."""
    jobs, stages, _ = cursor.header(2)
    start, line, counts = cursor.read, cursor.line, _counts(cursor, stages, "the machines of each stage")
    if stages == 1 and not cursor.asked:
        raise Misfit("a single stage needs --format hybrid-flowshop.", line)
    if max(counts) > max(_USUAL_STAGE, jobs // 2) and not cursor.asked:
        raise Misfit(f"{max(counts)} machines in one stage need --format hybrid-flowshop.", line, start)
    first = list(accumulate([0, *counts]))
    cursor.sizes(operations=jobs * stages, machines=first[-1])
    draft = JobDraft(machines=(first[-1],), lengths=[stages] * jobs, doubt=GIVES_WAY)
    said, widths = cursor.hints.rows, (first[-1], stages)
    height = next((height for height in widths if cursor.has_block(height, jobs)), None)
    # The published sets with both sizes on one line have a row per stage, which decides where the shape cannot.
    is_by_job = (cursor.split or cursor.asked or jobs != stages) and any(cursor.has_block(jobs, w) for w in widths)
    if said == "machines" or (said is None and height == stages and not is_by_job):
        rows = draft.by_job(cursor.block(height or stages, jobs, "stage"), said, turned=True)
    else:
        rows = draft.by_job(cursor.block(jobs, widths[not cursor.has_block(1, first[-1])], "job"), said, turned=False)
    for (job, times), stage in product(enumerate(rows), range(stages)):
        for machine in range(first[stage], first[stage + 1]):
            draft.options[0, job * stages + stage, machine] = times[machine if len(times) > stages else stage]
    if not cursor.asked and (cursor.peek() is None and max(draft.times()) <= 1.5 * max(counts)):
        doubt = f"line {line} is taken for the machines of each stage, though it looks like the times below it."
        draft.warnings.append(doubt + cursor.confirmation())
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
            cursor.whole(length, f"the operation count of {block}", draft.lengths[job], draft.lengths[job])
            for index in range(draft.lengths[job]):
                where = f"operation {index + 1} of {block}"
                cursor.count(f"the number of {where}", index + 1, index + 1)
                _read_options(cursor, draft, factory, operation, where, least=0)
                cursor.end_of_line(where)
                operation += 1
    return _numbered(cursor, draft)
