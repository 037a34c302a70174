"""What the headings and cells of a table mean."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from dsched_jax.instances.formats.draft import Number, number, require_plain_marks
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.source import Misfit

_WORDS = {
    "job": "job|order|part|product|lot|item|processplan|zadanie|auftrag|trabajo|tarea|工件|订单|作业",
    "operation": "operation|op|step|stage|sequence|operacja|arbeitsgang|operación|operacion|工序",
    "machine": "machine|resource|workcenter|workcentre|station|maszyna|maschine|máquina|maquina|设备|机器",
    "factory": "factory|factories|plant|site|fmu|werk|fabrik|工厂",
    "time": (
        "(processing|process|proc|execution|run|operation)?times?|duration|pt|czas|zeit|dauer|tiempo|加工时长|"
        "加工时间|时间"
    ),
    "ignored": (
        "due(date|time)?|deadline|weight|priority|release(date|time)?|total(time)?|sum|notes?|comments?|remarks?|交货期"
    ),
}
_ROLES = {role: re.compile(f"(?:{words})s?(?:id|no|nr|number|index|type|name)?") for role, words in _WORDS.items()}
_NONE = {"", "-", "--", "–", "—", "/", "x", "na", "n/a", "nan", "none", "null", "inf", "∞", "-1", "#n/a"}


def role_of(heading: str) -> str | None:
    """`job`, `operation`, `machine`, `factory`, `time` or `ignored`. A unit in brackets does not count."""
    word = re.sub(r"[(\[（].*|[\W_]", "", heading.lower())
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(word)), None)


def is_blank(cell: str) -> bool:
    """Whether a cell says that a machine is not eligible."""
    return cell.lower() in _NONE


def time_in(cell: str, line: int, heading: str) -> Number:
    value = number(cell)
    if value is None or value < 0:
        found = f"{cell[:40]!r} is not a time" if cell else "the time is missing"
        raise Misfit(f"{found} in column {heading[:40]!r}; expected a number, 0 or more.", line, line)
    return value


def require_clear_decimals(grid: Grid, rows: Sequence[tuple[int, list[str]]], columns: Sequence[int]) -> None:
    marked = [(line, cells[c]) for line, cells in rows for c in columns if "," in cells[c] or "." in cells[c]]
    if grid.marks:
        require_plain_marks(marked, grid.marks)


def naturally(labels: Iterable[str]) -> list[str]:
    """The distinct labels: by number if they are one word with different numbers, else as they first appear."""
    distinct = list(dict.fromkeys(labels))
    parts = [re.fullmatch(r"(\D*?)\s*(\d{1,18})(?:[.,]0+)?", label) for label in distinct]
    if all(parts) and len({part[1].lower() for part in parts if part}) == 1:
        return [label for _, label in sorted(zip((int(part[2]) for part in parts if part), distinct))]
    return distinct


def one_spelling(rows: list[tuple[int, list[str]]], keys: Iterable[int], warnings: list[str]) -> None:
    """Labels in these columns that differ only in case, Unicode form or a final stop become their first spelling."""
    for column in keys:
        first: dict[object, str] = {}
        usual: dict[str, str] = {}
        for line, cells in rows:
            if (label := cells[column]) not in usual:
                folded = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
                usual[label] = first.setdefault(
                    folded or label, str(int(folded)) if not label.isascii() and folded.isdecimal() else label
                )
                if usual[label] != label:
                    warnings.append(f"line {line}: {label[:40]!r} is taken for {usual[label][:40]!r}.")
            cells[column] = usual[label]


def check_numbering(steps: Mapping[str, Iterable[str]], warnings: list[str]) -> None:
    """Where most jobs count their operations up from one number, a job that does not has a slip or a missing row."""
    ordered = {job: naturally(labels) for job, labels in steps.items()}
    for start in (0, 1):
        odd = [job for job, labels in ordered.items() if not counts_up(labels, (start,))]
        if 2 * len(odd) < len(ordered):
            warnings += [
                f"job {job[:40]!r} has the operations {', '.join(ordered[job])[:80]}, unlike the others. "
                "Is a row missing or a label mistyped?"
                for job in odd
            ]


def without_units(rows: list[tuple[int, list[str]]], warnings: list[str]) -> list[tuple[int, list[str]]]:
    """A first row with no digit in it, such as one of units, is no data."""
    if len(rows) > 1 and not re.search(r"\d", "".join(rows[0][1])) and not all(rows[0][1]):
        warnings.append(f"line {rows[0][0]}: a row without numbers under the header is ignored.")
        return rows[1:]
    return rows


def counts_up(cells: Sequence[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    values = [number(cell) for cell in cells]
    return any(values == list(range(start, start + len(values))) for start in starts)


def as_names(labels: Sequence[str]) -> list[str] | None:
    """None for labels that are just our own indices."""
    return None if counts_up(labels, (0,)) else list(labels)


def without_footer(rows: list[tuple[int, list[str]]], warnings: list[str]) -> list[tuple[int, list[str]]]:
    """A last row of totals or of one remark is no data."""
    while len(rows) > 1 and len(cells := rows[-1][1]) > 1:
        filled = [cell for cell in cells if cell]
        if not (
            re.match(r"(?i)(grand )?(total|sum)s?\b", filled[0])
            or (len(filled) == 1 and " " in filled[0] and number(filled[0]) is None)
        ):
            break
        warnings.append(f"line {rows[-1][0]}: the row {filled[0][:40]!r} is ignored.")
        rows = rows[:-1]
    return rows
