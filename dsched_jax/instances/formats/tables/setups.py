"""Matrices of setup times beside a flow shop's table."""

import re

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import FlowDraft, Number, number
from dsched_jax.instances.formats.headings import series_role
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.source import Misfit
from dsched_jax.instances.formats.tables.cells import is_blank, is_word, time_in
from dsched_jax.instances.formats.tables.labels import counts_up
from dsched_jax.instances.formats.tables.routes import Matrix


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


def _order(labels: list[str] | None, jobs: list[str], matrix: Matrix) -> list[int]:
    """Where each job stands among the labels: by its name, or else by its place if they only count."""
    places = {label.casefold(): at for at, label in enumerate(labels or [])}
    if all(job.casefold() in places for job in jobs) and len(places) == len(jobs):
        return [places[job.casefold()] for job in jobs]
    digits = [re.sub(r"\D", "", label) for label in labels or []]
    if any(labels or []) and digits not in ([str(at + first) for at in range(len(jobs))] for first in (0, 1)):
        stranger = next(label for label in labels or [] if label not in jobs or labels.count(label) > 1)  # type: ignore[union-attr]
        raise Misfit(
            f"{matrix.name} has setup times for {stranger[:40]!r}, which is no job or stands twice.", matrix.lines[0], 1
        )
    return list(range(len(jobs)))


def _times(matrix: Matrix, start: int, jobs: list[str], hints: Hints) -> list[list[Number]]:
    """One square, from this row on."""
    rows = _order(matrix.jobs and matrix.jobs[start : start + len(jobs)], jobs, matrix)
    columns = _order(matrix.headings, jobs, matrix)
    return [
        [
            0
            if previous == job and (is_blank(cell) or cell == hints.cannot)
            else time_in(cell, matrix.lines[start + row], jobs[job])
            for job, cell in enumerate(matrix.rows[start + row][column] for column in columns)
        ]
        for previous, row in enumerate(rows)
    ]


def _in_order_of_machines(matrices: list[Matrix], machines: list[str]) -> list[Matrix]:
    """By the machine that each title names, if all do."""
    named = [
        next((m for m in matrices if re.search(rf"(?i)(?<![^\W_]){re.escape(machine)}(?![^\W_])", m.title)), None)
        for machine in machines
    ]
    found = [matrix for matrix in named if matrix]
    return found if len(set(map(id, found))) == len(matrices) == len(machines) else matrices


def attach(draft: FlowDraft, matrices: list[Matrix], hints: Hints) -> None:
    """One matrix serves every machine; else each machine has its own."""
    count, machines = draft.sizes()
    jobs = draft.labels.get("job_names") or list(map(str, range(count)))
    for matrix in matrices:
        if len(matrix.headings) != count:
            cause = f"{matrix.name} has setup times for {len(matrix.headings)} jobs, but there are {count}."
            raise Misfit(cause, matrix.lines[0], 1)
    limits.require_size(jobs=count, machines=machines, setups=True)
    matrices = _in_order_of_machines(matrices, (draft.labels.get("machine_names") or [[]])[0])
    squares = [_times(matrix, start, jobs, hints) for matrix in matrices for start in range(0, len(matrix.rows), count)]
    if len(squares) not in (1, machines):
        cause = (
            f"there are {len(squares)} matrices of setup times for {machines} machines. Give one for all, or one each."
        )
        raise Misfit(cause, matrices[0].lines[0], 1)
    source = matrices[0].name + (f" to {matrices[-1].name}" if len(matrices) > 1 else "")
    if not all(matrix.role == "setup" for matrix in matrices):
        draft.warnings.append(f"{source} is taken for setup times. Put the word 'setup' in its title to confirm that.")
    if len(squares) < machines:
        draft.notes.append(f"the one matrix of setup times, {source}, holds on every machine.")
    draft.setups = [row for square in squares * (machines // len(squares)) for row in square]
    draft.read_as += f"; setups from {source}, a row per previous job"
