"""Matrices of setup times between jobs or their families, beside an instance's table."""

import re
from collections import Counter

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import Draft, Number, number
from dsched_jax.instances.formats.headings import meaning, series_role
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import BadRow, Misfit
from dsched_jax.instances.formats.tables.blocks import Block
from dsched_jax.instances.formats.tables.cells import is_blank, is_word, time_in
from dsched_jax.instances.formats.tables.labels import counts_up, naturally
from dsched_jax.instances.formats.tables.routes import Matrix

_ENDS = {
    "from": re.compile(r"(?i)from|prev|predecessor|von\b"),
    "to": re.compile(r"(?i)to(\b|_|job)|next|successor|nach\b"),
}


def _is_square(matrix: Matrix) -> bool:
    """Several square matrices may follow one another with no break."""
    return len(matrix.rows) % len(matrix.headings) == 0 and series_role(matrix.headings) not in ("machine", "operation")


def says_so(matrix: Matrix) -> bool:
    """Whether its title or its labels show a matrix from job to job."""
    labelled = matrix.jobs is not None and set(matrix.jobs) == set(matrix.headings)
    numbered = labelled and number(matrix.headings[0]) is not None
    return _is_square(matrix) and (matrix.role == "setup" or (labelled and not numbered and matrix.role != "other"))


def may_be(matrix: Matrix, jobs: int) -> bool:
    """Whether nothing speaks against it: it is square, and its headings, if it has any, count the jobs."""
    headings = [re.sub(r"^\D*", "", heading) for heading in matrix.headings]
    fits = len(headings) == jobs and _is_square(matrix) and (not any(matrix.headings) or counts_up(headings))
    return fits and matrix.role not in ("other", "aside", "factory") and not any(map(is_word, matrix.rows[0]))


def has_empty_diagonal(matrix: Matrix) -> bool:
    diagonal = (row[at % len(row)] for at, row in enumerate(matrix.rows))
    return len(matrix.headings) > 2 and all(is_blank(cell) or number(cell) == 0 for cell in diagonal)


def from_rows(block: Block) -> list[Matrix]:
    """The matrices in a table with the columns from, to, a time and perhaps a machine. A pair left out has no setup."""
    (line, header), *rows = block.grid.rows
    roles = [next((end for end, words in _ENDS.items() if words.match(h)), meaning(h).role) for h in header]
    roles = ["time" if role == "setup" else role for role in roles]
    if not rows or sorted(map(str, roles)) not in (["from", "time", "to"], ["from", "machine", "time", "to"]):
        return []
    times: dict[str, dict[tuple[str, str], str]] = {}
    for at, cells in rows:
        row = dict(zip(roles, cells))
        known = times.setdefault(row.get("machine", ""), {})
        if known.setdefault((row["from"], row["to"]), row["time"]) != row["time"]:
            raise BadRow(f"{block.name} has two setup times from {row['from'][:40]!r} to {row['to'][:40]!r}.", at)
    jobs = naturally(job for own in times.values() for pair in own for job in pair)
    limits.require_size(jobs=len(jobs), machines=len(times), setups=True)
    return [
        Matrix(block.name, f"setup {machine}", jobs, jobs, square, [line] * len(jobs))
        for machine in naturally(times)
        for square in [[[times[machine].get((first, second), "0") for second in jobs] for first in jobs]]
    ]


def _order(labels: list[str] | None, jobs: list[str], matrix: Matrix) -> list[int]:
    """Where each job, or its family, stands among the labels: by its name, or else by its place if they only count."""
    places = {label.casefold(): at for at, label in enumerate(labels or [])}
    if all(job.casefold() in places for job in jobs) and len(places) == len(matrix.headings):
        return [places[job.casefold()] for job in jobs]
    digits = [re.sub(r"\D", "", label) for label in labels or []]
    if any(labels or []) and digits not in ([str(at + first) for at in range(len(jobs))] for first in (0, 1)):
        odd = next(label for label, count in Counter(labels).items() if label not in jobs or count > 1)
        cause = f"{matrix.name} has setup times for {odd[:40]!r}, which is no job or stands twice."
        raise Misfit(cause, matrix.lines[0], 1)
    return list(range(len(jobs)))


def _times(matrix: Matrix, start: int, jobs: list[str], hints: Hints) -> list[list[Number]]:
    """One square, from this row on."""
    columns = _order(matrix.headings, jobs, matrix)
    rows = _order(matrix.jobs and matrix.jobs[start : start + len(matrix.headings)], jobs, matrix)

    def time(row: int, job: int) -> Number:
        cell = matrix.rows[start + row][columns[job]]
        is_none = row == rows[job] and (is_blank(cell) or cell == hints.cannot)
        return 0 if is_none else time_in(cell, matrix.lines[start + row], jobs[job])

    return [[time(row, job) for job in range(len(jobs))] for row in rows]


def _names(matrix: Matrix, machine: str) -> bool:
    return bool(re.search(rf"(?i)(?<![^\W_]){re.escape(machine)}(?![^\W_])", matrix.title))


def _in_order_of_machines(matrices: list[Matrix], machines: list[str]) -> list[Matrix]:
    """By the machine that each title names, if all do."""
    named = [next((matrix for matrix in matrices if _names(matrix, machine)), None) for machine in machines]
    found = [matrix for matrix in named if matrix]
    return found if len(set(map(id, found))) == len(matrices) == len(machines) else matrices


def attach(draft: Draft, matrices: list[Matrix], hints: Hints) -> None:
    """One matrix serves every machine; else each machine has its own."""
    count, machines = draft.sizes()
    jobs = draft.families or draft.labels.get("job_names") or list(map(str, range(count)))
    for matrix in matrices:
        if len(matrix.headings) != count and not (draft.families and matrix.jobs):
            cause = f"{matrix.name} has setup times for {len(matrix.headings)} jobs, but there are {count}."
            cause += " If they are families, label both sides, and give each job's family in a column."
            raise Misfit(cause, matrix.lines[0], 1)
    limits.require_size(jobs=count, machines=machines, setups=True)
    names = (draft.labels.get("machine_names") or [[]])[0]
    matrices = _in_order_of_machines(matrices, names)
    squares = [_times(m, start, jobs, hints) for m in matrices for start in range(0, len(m.rows), len(m.headings))]
    if len(squares) not in (1, machines):
        cause = f"there are {len(squares)} matrices of setup times for {machines} machines. Give one, or one each."
        raise Misfit(cause, matrices[0].lines[0], 1)
    source = " to ".join(dict.fromkeys([matrices[0].name, matrices[-1].name]))
    draft.defines_diagonal = all(matrix.role == "setup" for matrix in matrices)
    if not draft.defines_diagonal:
        draft.warnings.append(f"{source} is taken for setup times. Put the word 'setup' in its title to confirm that.")
    if len(squares) < machines:
        (draft.warnings if any(_names(matrices[0], machine) for machine in names) else draft.notes).append(
            f"the one matrix of setup times, {source}, holds on every machine."
        )
    draft.setups = [row for square in squares * (machines // len(squares)) for row in square]
    draft.read_as += f"; setups from {source}, a row per previous job"
