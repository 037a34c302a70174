"""Job shops as text: `.fjs`, OR-Library, Taillard, and different factories."""

from dsched_jax.instances.formats.draft import JobDraft
from dsched_jax.instances.formats.numbers import Cursor


def _add(cursor: Cursor, draft: JobDraft, factory: int, operation: int, pairs: list, where: str) -> None:
    for machine, time in zip(pairs[::2], pairs[1::2]):
        key = factory, operation, cursor.whole(machine, f"a machine of {where}", 0, draft.machines[0])
        draft.add(key, time, cursor.rows[cursor.row - (not cursor.column)].line, cursor.read)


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
    header = cursor.header(2, 3)
    arcs = cursor.rows[cursor.row : cursor.row + int(header[1]) + 1]
    if len(header) == 3 and len(arcs) > header[1] > 2 and all(len(row.values) == 2 for row in arcs[:-1]):
        cursor.read = 10**9
        raise cursor.misfit(
            "this is a precedence graph (operations, arcs, machines). "
            "Only jobs that are chains of operations are covered."
        )
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    draft, operation = JobDraft(machines=(machines,)), 0
    for job in range(1, jobs + 1):
        length = cursor.count(f"the operation count of job {job} of {jobs}")
        cursor.sizes(operations=operation + length, machines=machines)
        for index in range(length):
            if cursor.peek() is None:
                raise cursor.misfit(
                    f"job {job} declares {length} operations, but the file ends after {index}. Is it cut short?"
                )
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
    rest = cursor.rows[cursor.row :]
    if len(rest) == machines * operation and all(len(row.values) == operation for row in rest):
        draft.warnings.append(
            f"line {cursor.line}: {machines} matrices of setup times follow the jobs and are ignored, "
            "since job shops have no setups here."
        )
        cursor.row, draft.doubt = len(cursor.rows), 2
    return _numbered(cursor, draft)


def orlib(cursor: Cursor) -> JobDraft:
    """`jobs machines`, perhaps a line with the factories, then each job's machine and time pairs."""
    header = cursor.header(2)
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    cursor.sizes(operations=jobs * machines, machines=machines)
    row = cursor.peek()
    factories = cursor.sizes(factories=cursor.count("the factories"))[0] if row and len(row.values) == 1 else 1
    draft = JobDraft(machines=(machines,) * factories, lengths=[machines] * jobs)
    cursor.sizes(operations=jobs * machines, machines=machines, factories=factories)
    for job in range(jobs):
        pairs = cursor.record(2 * machines, f"job {job + 1}", may_wrap=True)
        for index in range(machines):
            for factory in range(factories):
                _add(cursor, draft, factory, job * machines + index, pairs[2 * index : 2 * index + 2], f"job {job + 1}")
    return _numbered(cursor, draft)


def taillard(cursor: Cursor) -> JobDraft:
    """`jobs machines [seeds and bounds]`, a row of times per job, then a row of machines per job."""
    header = cursor.header(2, 4, 6)
    jobs, machines = cursor.sizes(jobs=header[0], machines=header[1])
    cursor.sizes(operations=jobs * machines, machines=machines)
    times = [cursor.record(machines, f"the times of job {job + 1}") for job in range(jobs)]
    # Without its label, a missing second block is no reason to think that this format was meant.
    if len(header) == 2 and not ((row := cursor.peek()) and row.label):
        cursor.read = 0
    draft = JobDraft(machines=(machines,), lengths=[machines] * jobs)
    for job in range(jobs):
        route = cursor.record(machines, f"the machines of job {job + 1}")
        if len(set(route)) < machines:
            raise cursor.misfit(f"job {job + 1} visits a machine twice.", back=True)
        for index, pair in enumerate(zip(route, times[job])):
            _add(cursor, draft, 0, job * machines + index, list(pair), f"job {job + 1}")
    return _numbered(cursor, draft)


def different_factories(cursor: Cursor) -> JobDraft:
    """`jobs factories machines`; blocks `factory job operations`, each with lines `operation count machine time …`."""
    header = cursor.record(3, "the header")
    jobs, factories, machines = cursor.sizes(jobs=header[0], factories=header[1], machines=header[2])
    draft = JobDraft(machines=(machines,) * factories)
    for factory in range(factories):
        operation = 0
        for job in range(jobs):
            block = f"job {job + 1} in factory {factory + 1}"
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
