"""Finding out which format a text has, by trying them."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import NamedTuple

from dsched_jax.instances.formats import appendix, flowshop_text, jobshop_text, unread
from dsched_jax.instances.formats.draft import GIVES_WAY, Draft
from dsched_jax.instances.formats.grid import grid_of_text
from dsched_jax.instances.formats.headings import plain_role
from dsched_jax.instances.formats.hints import Hints, picked
from dsched_jax.instances.formats.numbers import Cursor, Row, rows_of
from dsched_jax.instances.formats.outcomes import Ended, Ignored, Misfit, TooLarge
from dsched_jax.instances.formats.tables import sheets
from dsched_jax.instances.formats.tables.layouts import ROUTES
from dsched_jax.instances.formats.tables.tally import within_limits
from dsched_jax.support.files import PathLike


class Format(NamedTuple):
    read: Callable[[Cursor], Draft]
    layout: str


TEXT = {
    "fjs": Format(jobshop_text.fjs, "jobs, machines; each job's operations with their machines and times"),
    "orlib-flowshop": Format(flowshop_text.pairs, "jobs, machines; each job's machine and time pairs, in one order"),
    "orlib-jobshop": Format(jobshop_text.orlib, "jobs, machines; each job's machine and time pairs"),
    "job-rows": Format(flowshop_text.job_rows, "jobs, machines, perhaps factories; a row of times per job"),
    "taillard": Format(flowshop_text.taillard, "jobs, machines; a row of times per machine"),
    "taillard-jobshop": Format(jobshop_text.taillard, "jobs, machines; a row of times and one of machines per job"),
    "dhfjsp": Format(jobshop_text.different_factories, "jobs, factories, machines; a block per factory and job"),
    "job-pairs": Format(jobshop_text.job_pairs, "jobs, machines; a line of machine and time pairs per job"),
    "operation-matrix": Format(jobshop_text.operation_matrix, "jobs, machines, job lengths; a row per operation"),
    "hybrid-flowshop": Format(jobshop_text.hybrid_flow_shop, "jobs, stages, machines per stage; a block of times"),
    "speed-levels": Format(flowshop_text.speed_levels, "factories, machines, jobs; speeds; the times job by job"),
}
_SIZE = "(?:number[ _]of[ _]|n[ob]?[ _]?|num[ _]?)?(jobs|machines|stages|factories)"
_SIZE_LINE = re.compile(rf"(?im)^[#/% \t]*(?:{_SIZE}[ \t:=,;]+(\d{{1,9}})|(\d{{1,9}})[ \t]+{_SIZE})[ \t,;]*$")
_SIZE_WORDS = re.compile(rf"(?i)(?:(?:{_SIZE}|[nmf])\b\W*){{2,3}}")
_HEAD = 10_000
_LEAVES_NUMBERS = 4
"""The doubt of a reading that ignores a labelled block."""


def _instance(cursor: Cursor) -> Draft:
    draft = TEXT[cursor.format].read(cursor)
    appendix.read(cursor, draft, bare_travel_times=cursor.format == "fjs")
    parts = {
        f"{cursor.format}: {TEXT[cursor.format].layout}": True,
        "rows are machines or stages": draft.turned and cursor.format != "taillard",
        "a column of times per machine": cursor.hints.format == "routes-by-machine",
        "setups": draft.setups,
        "transport": draft.transport,
    }
    draft.read_as = "; ".join([*filter(parts.get, parts), *draft.labels, *draft.job_data])
    return draft


def _sections(cursor: Cursor) -> list[Draft]:
    """Every instance of the file in one format. Numbers that are left over must have a label to be ignored."""
    drafts = [_instance(cursor)]
    drafts[0].doubt += 2 * cursor.wrapped
    while (row := cursor.peek()) is not None:
        start, read = cursor.row, cursor.read
        try:
            drafts.append(_instance(cursor))
        except Misfit as error:
            rest = cursor.rows[start:]
            count = sum(len(row.values) for row in rest)
            is_vital = re.match(r"(?i)machine|ssd|setup", row.label) or plain_role(row.label) == "route"
            if not row.label or (is_vital and not cursor.asked):
                raise Misfit(
                    f"the instance is complete, but {count} more numbers follow ({_shape(rest)}). If they are more "
                    "jobs, count those in the header. Else give them a label, such as Setups, Transport or Due dates.",
                    row.line,
                    read,
                ) from error
            for draft in drafts:
                said = f"line {row.line}: the {count} numbers from {row.label[:40]!r} on are ignored."
                draft.warnings.append(Ignored(said + unread.way_in(row.label)))
            drafts[0].doubt += _LEAVES_NUMBERS
            break
    if len(drafts) > 1 and not cursor.asked and any(draft.doubt == GIVES_WAY for draft in drafts):
        drafts[0].doubt += 2  # Short lines of any file may pass for further instances in such a layout.
    return drafts


def _shape(rows: list[Row]) -> str:
    runs = [(width, len(list(run))) for width, run in groupby(len(row.values) for row in rows)]
    parts = [f"{count} line{'s' * (count > 1)} of {width}" for width, count in runs]
    return ", ".join(parts[:5]) + (f", … ({len(rows)} lines in all)" if len(parts) > 5 else "")


def _complaint(failures: list[tuple[Cursor, Misfit]], rows: list[Row]) -> Misfit:
    """What the format that came closest says, if any came close; else what the file has."""
    cursor, error = max(failures, key=lambda f: (f[0].records > f[0].wrapped, f[1].reach))
    close, ended = cursor.records > cursor.wrapped, isinstance(error, Ended)
    if close or cursor.asked or isinstance(error, TooLarge):
        cut = " Is it cut short?" * (ended and close)
        if cut and cursor.format == "orlib-jobshop" and len(rows[-1].values) % 2 == 0 and not cursor.peek(1):
            cut += " If the last job is just shorter, give --format job-pairs." * (len(rows) > rows[0].values[0])
        return Misfit(f"{error}{cut} (read as {cursor.format})", error.line, error.reach)
    nearest = f" The nearest is {cursor.format}, but at line {error.line}: {error}" * (not ended and error.reach > 3)
    advice = "Name one with --format to learn where it fails."
    return Misfit(f"no layout fits these numbers: {_shape(rows)}.{nearest} {advice}", rows[0].line)


def _is_serious(rival: Draft) -> bool:
    """One job, or numbers that are all as small as machines', fit many layouts by chance."""
    jobs, machines = rival.sizes()
    return jobs > 1 and max(rival.times()) > machines


def _fits(rows: list[Row], hints: Hints) -> dict[str, Draft]:
    """The text formats that fit best."""
    fits, failures = {}, []
    for name in ["taillard-jobshop"] if hints.format in ROUTES else [hints.format] if hints.format else TEXT:
        cursor = Cursor(rows, hints, name)
        try:
            fits[name] = _sections(cursor)
        except Misfit as error:
            failures.append((cursor, error))
    if not fits:
        raise _complaint(failures, rows)
    least = min(drafts[0].doubt for drafts in fits.values())
    best = {}
    for name, drafts in fits.items():
        if drafts[0].doubt == least:
            best[name] = draft = picked(drafts, hints.index, drafts[0].notes)
            draft.warnings += [
                f"it is read as {name}, but also fits {other} ({TEXT[other].layout}). "
                f"Say which with --format {name} or --format {other}."
                for other in fits
                if least < fits[other][0].doubt == GIVES_WAY and _is_serious(fits[other][0])
            ]
    return best


def _stated_sizes(head: str) -> dict[str, int]:
    """From lines such as `jobs: 4` or `# 3 machines`."""
    found = ((first or last, int(after or before)) for first, after, before, last in _SIZE_LINE.findall(head))
    return {word.lower().replace("stages", "machines"): count for word, count in reversed(list(found))}


def _names_jobs(line: str) -> bool:
    headings = re.split(r"[,;|\t]", line[:2000])
    return len(headings) > 2 and any(plain_role(heading) in ("job", "operation") for heading in headings)


def _is_tabular(head: str) -> bool:
    """The text formats start with a short line of sizes. A table has headings, labels, or rows that are all alike."""
    try:
        rows = rows_of(head, Hints(thousands="none"))
    except Misfit:
        return True
    widths = [len(row.values) for row in rows[:50]]
    if not rows or widths[0] > 6 or (len(set(widths)) == 1 and len(rows) > 1):
        return True
    if _SIZE_WORDS.fullmatch(rows[0].label):
        return False
    if rows[0].label and re.search(r"\d[,;]{2}|\d[,;]\n.*\d\n|\d\t\t\d", head) or _names_jobs(rows[0].label):
        return True
    lines = [line for line in head.split("\n") if re.search(r"\d", line) and not line.lstrip().startswith("#")]
    return 2 * len(rows) <= len(lines) or (len(set(widths[:3])) == 1 and bool(rows[0].label))


def table(text: str, path: PathLike, hints: Hints) -> Draft:
    draft = sheets.read([grid_of_text(text, path, partial(within_limits, hints=hints))], hints)
    draft.check_sizes(_stated_sizes(text[:_HEAD]))
    return draft


def _numbers(text: str, path: PathLike, hints: Hints, stated: dict[str, int]) -> dict[str, Draft]:
    if not (rows := rows_of(text, hints)):
        raise Misfit("the file holds no numbers.")
    sizes = [stated[what] for what in ("jobs", "machines", "factories") if what in stated]
    try:
        return _fits(rows, hints)
    except Misfit:
        if not {"jobs", "machines"} <= stated.keys():
            raise
    unread.refuse_source_code(text, path)
    # The sizes stand in words. A line such as `4 jobs` gave a row, and `jobs: 4` none.
    worded = {at for at, line in enumerate(text[:_HEAD].split("\n"), 1) if _SIZE_LINE.fullmatch(line)}
    return _fits([Row(1, list(sizes), ""), *(row for row in rows if row.line not in worded)], hints)


def _table_or_misfit(text: str, path: PathLike, hints: Hints) -> Draft | Misfit:
    try:
        return table(text, path, hints)
    except Misfit as error:
        return error


def _refusal(text: str, hints: Hints, error: Misfit) -> Misfit:
    """The error, unless the file can be named as another problem."""
    with suppress(Misfit):
        rows = rows_of(text, hints)
        return (unread.other_problem(rows) if rows else None) or error
    return error


def read(text: str, path: PathLike, hints: Hints) -> dict[str, Draft]:
    """The readings that fit best, by their formats."""
    head = text[: text.find("\n", _HEAD) + 1 or len(text)]
    stated, tabular = _stated_sizes(head[:_HEAD]), hints.format not in TEXT and _is_tabular(head)
    if hints.format in ROUTES and not (tabular or hints.columns):
        with suppress(Misfit):
            return _numbers(text, path, hints, stated)
    if hints.format not in (None, *TEXT) or hints.columns:
        return {"table": table(text, path, hints)}
    found = _table_or_misfit(text, path, hints) if tabular else None
    # Under headings, rows that happen to fit a text format are a table all the same.
    if isinstance(found, Draft) and found.headed and not _SIZE_WORDS.fullmatch(head.lstrip().partition("\n")[0]):
        unread.refuse_source_code(text, path)
        return {"table": found}
    try:
        fits = _numbers(text, path, hints, stated)
    except Misfit as error:
        unread.refuse_source_code(text, path)
        if found is None and hints.format is None and re.search(r"[^\W\d]", head):
            found = _table_or_misfit(text, path, hints)
        if isinstance(found, Draft):
            return {"table": found}
        # The table's complaint is the one that counts, unless a text format got well past its header.
        is_table = tabular and found and (found.reach or error.reach < 7) and not isinstance(error, TooLarge)
        raise _refusal(text, hints, found if found and is_table else error) from None
    if hints.format is None and all(draft.doubt >= _LEAVES_NUMBERS - 1 for draft in fits.values()):
        # A reading that uses a labelled block wins over one that ignores it.
        found = found or _table_or_misfit(text, path, hints)
        if isinstance(found, Draft) and found.layout in ROUTES and Ignored not in map(type, found.warnings):
            return {"table": found}
    if isinstance(found, Draft) and len(fits) > 1 and stated:
        return {"table": found}
    if isinstance(found, Draft) and re.match(r"\s*\d+[,;]", head):
        for name, draft in fits.items():
            doubt = f"its first line is read as sizes (--format {name}). Give --format flow-table if it is a job."
            draft.warnings += [doubt] * (draft.doubt == GIVES_WAY)
    return fits
