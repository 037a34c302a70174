"""The labels of jobs, operations and machines: their order, and slips in them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from dsched_jax.instances.formats.draft import number


def naturally(labels: Iterable[str]) -> list[str]:
    """The distinct labels: by number if they are one word with different numbers, else as they first appear."""
    distinct = list(dict.fromkeys(labels))
    parts = [re.fullmatch(r"(\D*?)\s*(\d{1,18})(?:[.,]0+)?", label) for label in distinct]
    if all(parts) and len({part[1].lower() for part in parts if part}) == 1:
        return [label for _, label in sorted(zip((int(part[2]) for part in parts if part), distinct))]
    return distinct


def counts_up(cells: Sequence[str], starts: Iterable[int] = (0, 1)) -> bool:
    return any(all(number(cell) == value for value, cell in enumerate(cells, start)) for start in starts)


def runs_in(cells: Sequence[str]) -> int:
    """How many stretches of equal cells there are."""
    return 1 + sum(first != second for first, second in zip(cells, cells[1:]))


def as_names(labels: Sequence[str]) -> list[str] | None:
    """None for labels that are just our own indices."""
    return None if counts_up(labels, (0,)) else list(labels)


def filled_down(cells: Sequence[str]) -> list[str]:
    """Merged cells leave all rows but their first blank."""
    last = ""
    return [last := cell or last for cell in cells]


def one_spelling(lines: Sequence[int], cells: Sequence[str], warnings: list[str]) -> list[str]:
    """Labels that differ only in case, Unicode form or a final stop become their first spelling."""
    first: dict[str, str] = {}
    usual: dict[str, str] = {}
    for line, label in zip(lines, cells):
        if label not in usual:
            folded = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
            digits = not label.isascii() and folded.isdecimal() and len(folded) < 30
            usual[label] = first.setdefault(folded or label, str(int(folded)) if digits else label)
            if usual[label] != label:
                warnings.append(f"line {line}: {label[:40]!r} is taken for {usual[label][:40]!r}.")
    return [usual[label] for label in cells]


def check_numbering(steps: Mapping[str, Iterable[str]], warnings: list[str]) -> bool:
    """Where most jobs count their operations up from one number, a job that does not has a slip or a missing row."""
    ordered = {job: naturally(labels) for job, labels in steps.items()}
    before = len(warnings)
    for start in (0, 1):
        odd = [
            job
            for job, labels in ordered.items()
            if not counts_up([re.sub(r"^\D+", "", label) for label in labels], (start,))
        ]
        if 2 * len(odd) < len(ordered):
            warnings += [
                f"job {job[:40]!r} has the operations {', '.join(ordered[job])[:80]}, unlike the others. "
                "Is a row missing or a label mistyped?"
                for job in odd
            ]
    return len(warnings) > before


def _series(label: str) -> str:
    """The label without the number or the single letter that tells it from the next, as in J7 or Part B."""
    return re.sub(r"\d+|\b\w\b", "#", label.casefold())


def _near_spellings(label: str) -> set[str]:
    """Two labels share one of these if a letter is added, dropped, changed or swapped with the next."""
    label = label.casefold()
    return {label, *(label[:at] + label[at + 1 :] for at in range(len(label)))} if len(label) <= 40 else set()


def _bare(label: str) -> str:
    """The label without leading zeros, and without the markup that pasting leaves: tags, colour codes and stars."""
    return re.sub(r"<[^<>]{1,40}>|\x1b\[[\d;]*m|[*`\s]|(?<!\d)0+(?=\d)", "", label)


def _misspelt(rare: set[str], usual: list[str]) -> dict[str, str]:
    """Each rare label that is one slip from a usual one, and not just the next of its series."""
    near = {spelling: label for label in usual for spelling in _near_spellings(label)}
    bare = {_bare(label): label for label in usual}
    series = set(map(_series, usual))
    found = {}
    for label in rare:
        if twin := bare.get(_bare(label)):
            found[label] = twin
        elif _series(label) not in series and (shared := _near_spellings(label) & near.keys()):
            twin = near[min(shared)]
            # Lathe2 is a second lathe, and AB is no slip for AC.
            if label.rstrip("0123456789 ") != twin and (min(len(label), len(twin)) > 3 or re.search(r"\d", twin)):
                found[label] = twin
    return found


def check_slips(
    kind: str, lines: Sequence[int], labels: Sequence[str], warnings: list[str], by_count: bool = False
) -> None:
    """Warn of a label in a single row that looks like another. `labels` has one for each row.

    `by_count` is for rows with no operation numbers, where only a job's count of rows shows that one is missing.
    """
    rows = Counter(labels)
    rare, usual = {label for label in rows if rows[label] == 1}, [label for label in rows if rows[label] > 1]
    if not rare:
        return
    slips = _misspelt(rare, usual)
    if kind == "job" and len(rare) < len(usual):
        if runs_in(labels) <= len(rows) + len(rare):  # The jobs are listed one after another.
            slips |= {b: a for a, b, c in zip(labels, labels[1:], labels[2:]) if a == c and b in rare}
        *most, fewest = sorted(usual, key=lambda label: -rows[label])
        if by_count and len(rare) == 1 and len(most) > 1 and all(rows[label] == rows[fewest] + 1 for label in most):
            slips.setdefault(min(rare), fewest)
    warnings += [
        f"line {line}: the {kind} {label[:40]!r} stands in this row alone. Is the label mistyped for "
        f"{slips[label][:40]!r}?"
        for line, label in zip(lines, labels)
        if label in slips
    ]
