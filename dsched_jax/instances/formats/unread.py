"""Files that are recognised and not read: programs, and problems that we do not model. Each is named, with a way in."""

import re
from itertools import islice
from pathlib import Path

from dsched_jax.instances.formats.headings import addition_of
from dsched_jax.instances.formats.numbers import Row
from dsched_jax.instances.formats.outcomes import Misfit
from dsched_jax.support.files import PathLike

_ASSIGNMENT = re.compile(
    r"^[ \t]*(?:[A-Za-z_][\w.{}()\[\]:, ]{0,60}=\s{0,200}(?:[\w.]{0,30}\(|[\[{])|\[\s{0,200}\[\s{0,200}[(\[]{1,2}\d)",
    re.M,
)
_TABLE = "write a CSV with the columns job, operation, machine and time"
_WAYS_IN = {
    "MiniZinc or OPL data": f"Copy its matrices of times and of machines into two sheets of a workbook, or {_TABLE}",
    "MATLAB source": f"In MATLAB, save the numeric matrices of times and of machines to a .mat file, or {_TABLE}",
    "Python source": f"In Python, pass the data to JobShop.from_jobs or FlowShop and call dsched_jax.save, or {_TABLE}",
}
WORKERS = "Workers are not modelled, but a `Variant` with a gene for the worker can add them."
FUZZY = (
    "Fuzzy times are not modelled. Keep one time of each triple; `over_scenarios` or a `Variant` can weigh all three."
)
GRAPHS = "Only jobs that are chains of operations are modelled; a `Variant` can make a job wait for another."


def _language(text: str, suffix: str) -> str:
    minizinc, matlab, python = _WAYS_IN
    if known := {".dzn": minizinc, ".mzn": minizinc, ".m": matlab, ".py": python}.get(suffix):
        return known
    if re.search(r"array\dd\s*\(|\[\||\[\s*<", text):
        return minizinc
    return matlab if re.search(r"[\]}\d][ \t]*;", text) else python


def refuse_source_code(text: str, path: PathLike) -> None:
    """Raise if the text assigns arrays to names."""
    head = text[:100_000]
    if found := _ASSIGNMENT.search(head):
        language = _language(head, Path(path).suffix.lower())
        line = head.count("\n", 0, found.start()) + 1
        raise Misfit(f"this is {language}, which is not read. {_WAYS_IN[language]}.", line)


def _lists_workers(job: list) -> bool:
    """Whether each machine of each operation has a count of workers, and then their numbers and times."""
    rest = iter(job)
    try:
        for _ in range(next(rest)):
            for _ in range(next(rest)):
                workers = next(islice(rest, 1, None))
                next(islice(rest, 2 * workers - 1, None))
    except (StopIteration, TypeError, ValueError):
        return False
    return next(rest, None) is None


def _is_fuzzy(values: list, machines: int) -> bool:
    """Whether each machine has three rising times, which its number may precede."""
    size = next((size for size in (3, 4) if len(values) == size * machines), 0)
    return bool(size) and all(a <= b <= c for a, b, c in zip(*(values[at::size] for at in range(size - 3, size))))


def way_in(title: str) -> str:
    """What to do with a column, block or array of this title that is ignored. Empty if nothing is known."""
    if (addition := addition_of(title)) in ("transport", "speeds"):
        return f" To use it, save its numbers in a CSV file and give --with {addition}=FILE."
    known = {"worker|operator|employee|工人": WORKERS, "fuzzy": FUZZY, "preced|predecess|紧前": GRAPHS}
    return next((f" {said}" for words, said in known.items() if re.search(words, title, re.I)), "")


def other_problem(rows: list[Row]) -> Misfit | None:
    """What numbers that fit none of our layouts are, if that is known."""
    head, lines = rows[0].values, [row.values for row in rows[1:]]
    count = int(head[1]) if len(head) > 1 else 0
    arcs = {len(line) for line in lines[:count]} if len(lines) == head[0] + count else set()
    wide = [line for line in lines if len(line) > 1]
    has_gaps = len(lines) > max(3, head[0]) and rows[-1].line - rows[1].line >= len(lines)
    if len(head) == 3 and arcs in ({2}, {3}) and all(max(line[:2]) <= head[0] for line in lines[:count]):
        cause = f"this is a precedence graph (operations, arcs, machines). {GRAPHS} For chains, {_TABLE}."
    elif len(head) == 3 and len(lines) == head[0] and all(map(_lists_workers, lines)):
        cause = f"this is a flexible job shop with workers (jobs, machines, workers). {WORKERS}"
    elif len(head) in (2, 3) and len(wide) > 1 and all(_is_fuzzy(line, count) for line in wide):
        cause = f"these times come in rising triples. {FUZZY}"
    elif has_gaps and all(line[::2] == [*range(1, len(line) // 2 + 1)] for line in lines):
        cause = f"this has a line of machine and time pairs per operation, which is not read. Instead, {_TABLE}."
    else:
        return None
    return Misfit(cause, rows[0].line)
