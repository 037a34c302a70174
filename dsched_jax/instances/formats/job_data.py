"""Release dates, due dates and weights: the headings that name them, and their blocks in a text file."""

import re

from dsched_jax.instances.formats.draft import Draft, Number
from dsched_jax.instances.formats.headings import bare
from dsched_jax.instances.formats.numbers import Cursor

ROLES = ("release", "due", "weight")
_WORDS = {
    "release": "(job)?(release(date|time)?|(ready|arrival)(date|time))s?",
    "due": "(job)?(due(date|time)?|deadline)s?|(liefer)?termin|fechadeentrega|prazo|echeance|交货期|納期|납기",
    "weight": "(job|tardiness)?weights?|gewicht|peso|poids|权重",
}


def role_of(heading: str) -> str | None:
    return next((role for role, words in _WORDS.items() if re.fullmatch(words, bare(heading))), None)


def _block(cursor: Cursor) -> list[list[Number]]:
    """The rows up to the next label."""
    rows = cursor.rows[cursor.row :]
    stop = next((at for at, row in enumerate(rows) if at and row.label), len(rows))
    return [row.values for row in rows[:stop]]


def _columns(label: str, rows: list[list[Number]], jobs: int) -> dict[str, list[Number]]:
    if bare(label) == "reldue" and len(rows) == jobs and {len(row) for row in rows} == {4}:
        return dict(zip(("release", "due", "earliness weight", "weight"), map(list, zip(*rows))))
    values, role = [value for row in rows for value in row], role_of(label)
    return {role: values} if role and len(values) == jobs else {}


def read_blocks(cursor: Cursor, draft: Draft) -> None:
    """Take the labelled blocks that follow an instance. Ruiz's `Reldue` has four columns, and -1 for none."""
    while (row := cursor.peek()) and row.label:
        rows = _block(cursor)
        columns = _columns(row.label, rows, draft.sizes()[0])
        if not columns or columns.keys() & draft.job_data.keys():
            return
        cursor.take(sum(map(len, rows)), row.label, least=-(10**9))
        for role, values in columns.items():
            if set(values) == {-1}:
                continue
            if role in ROLES:
                unset = len(columns) > 1 or role != "due"
                draft.job_data[role] = [None if unset and value == -1 else value for value in values]
            else:
                draft.warnings.append(f"line {row.line}: the {role}s in {row.label[:40]!r} are ignored.")
