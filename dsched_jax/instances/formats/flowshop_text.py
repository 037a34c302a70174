"""Flow shops as text: Taillard's matrices, rows of jobs, speed levels, and OR-Library's pairs."""

from dsched_jax.instances.formats import appendix
from dsched_jax.instances.formats.draft import GIVES_WAY, FlowDraft
from dsched_jax.instances.formats.numbers import Cursor
from dsched_jax.instances.formats.outcomes import Misfit


def taillard(cursor: Cursor) -> FlowDraft:
    """`jobs machines [seed and bounds]`, then a row per machine."""
    jobs, machines, seeds = cursor.header(2, 3, 4, 5)
    cursor.sizes(operations=jobs * machines)
    if len(seeds) == 1 and seeds[0] <= 1000:
        raise cursor.misfit("the third size is too small for a seed, and its meaning is unknown.", back=True)
    if cursor.hints.rows == "jobs":
        raise cursor.misfit("this format has a row per machine, and not per job as --rows says.")
    labels = cursor.rows[0].label, (cursor.peek() or cursor.rows[0]).label
    named = bool(seeds) or labels[1].lower().startswith("processing times")
    draft = FlowDraft(doubt=cursor.split - named)
    said = "machines" if cursor.asked or seeds or (named and labels[0]) else cursor.hints.rows
    draft.rows = draft.by_job(cursor.block(machines, jobs, "machine", may_wrap=named), said, turned=True)
    return draft


def job_rows(cursor: Cursor) -> FlowDraft:
    """`jobs machines [factories]`, a row per job, and perhaps a matrix of setup times per machine."""
    (jobs, machines, rest), start = cursor.header(2, 3), cursor.read
    cursor.sizes(operations=jobs * machines)
    factories = cursor.sizes(factories=rest[0])[0] if rest else cursor.factories() if machines > 1 else 1
    draft = FlowDraft(factories=factories, doubt=GIVES_WAY * (bool(rest) or cursor.read > start))
    turned = cursor.hints.rows == "machines"
    rows = cursor.block(machines, jobs, "machine") if turned else cursor.block(jobs, machines, "job")
    draft.rows = draft.by_job(rows, "jobs" if cursor.asked else cursor.hints.rows, turned)
    appendix.read_setups(cursor, draft, unlabelled=True)
    if factories > jobs and not cursor.asked:
        advice = "Remove it if it is a bound or a seed, or give --format job-rows if it counts factories."
        cause = f"the third size, {factories}, is more than the {jobs} jobs. {advice}"
        raise Misfit(cause, cursor.rows[0].line, cursor.read)
    return draft


def speed_levels(cursor: Cursor) -> FlowDraft:
    """The factories, machines and jobs on a line each; a line of speeds; then all times on one line, job by job."""
    with cursor.as_a_whole():
        (factories,), (machines,), (jobs,) = cursor.block(3, 1, "size")
        count, width, factories = cursor.sizes(jobs=jobs, machines=machines, factories=factories)
        speeds = cursor.record(len((cursor.peek() or cursor.rows[0]).values), "the speeds")
        times = cursor.record(count * width, "the times of all jobs")
    draft = FlowDraft(rows=[times[at : at + width] for at in range(0, len(times), width)], factories=factories)
    draft.labels["speeds"], draft.doubt = list(map(float, speeds)), GIVES_WAY
    said = f"it is read as {factories} factories, {width} machines, {count} jobs, the speeds, and the times job by job."
    draft.warnings += [said + cursor.confirmation()] * (not cursor.asked)
    return draft


def pairs(cursor: Cursor) -> FlowDraft:
    """`jobs machines`, perhaps a line with the factories, each job's machine and time pairs, and perhaps setups."""
    jobs, machines, _ = cursor.header(2)
    cursor.sizes(operations=jobs * machines)
    factories, rows, route = cursor.factories(), [], None
    for job in range(1, jobs + 1):
        with cursor.as_a_whole():
            values = cursor.record(2 * machines, f"job {job}", may_wrap=True)
            route = route or list(range(int(values[0] == 1), machines + int(values[0] == 1)))
            if values[::2] != route:
                raise cursor.misfit(f"job {job} does not visit the machines in order, as in a flow shop.", back=True)
        rows.append(values[1::2])
    # The same numbers are a job shop too, in which jobs may overtake; nobody who writes them means that.
    draft = FlowDraft(rows=rows, factories=factories, doubt=cursor.split - 1)
    appendix.read_setups(cursor, draft, unlabelled=True)
    return draft
