"""What the cells of a table say about its columns, whatever the headings."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from statistics import fmean

from dsched_jax.instances.formats.draft import number
from dsched_jax.instances.formats.tables.cells import is_blank, is_word

IN_ORDER, SHUFFLED = 2, 1
Rows = Sequence[Sequence[str]]


def _number_in(label: str) -> int | None:
    found = re.fullmatch(r"\D{0,20}(\d{1,9})(?:\.0+)?", label)
    return int(found[1]) if found else None


def counts_within(jobs: Sequence[Hashable], cells: Sequence[str], repeats: bool = False) -> int:
    """Whether the cells number each job's rows: `IN_ORDER`, `SHUFFLED` or 0.

    In order, a number may stand in several rows. Shuffled, it may only with `repeats`.
    """
    numbers: dict[str, int] = {}
    by_job = defaultdict(list)
    for job, cell in zip(jobs, cells):
        if cell not in numbers:
            if (value := _number_in(cell)) is None:
                return 0
            numbers[cell] = value
        by_job[job].append(numbers[cell])
    start = min(numbers.values())
    step = {0: 1, 1: 1, 10: 10}.get(start)
    several = [values for values in by_job.values() if len(values) > 1]
    if step is None or not several or 2 * sum(len(set(values)) > 1 for values in several) < len(several):
        return 0
    if any(sorted(set(values)) != list(range(start, max(values) + 1, step)) for values in by_job.values()):
        return 0
    if all(values == sorted(values) for values in several):
        return IN_ORDER
    return SHUFFLED * (repeats or all(len(set(values)) == len(values) for values in several))


def values_of(cells: Iterable[str]) -> list[float]:
    return [float(value) for cell in cells if not is_blank(cell) and (value := number(cell)) is not None]


def are_machine_numbers(cells: Iterable[str]) -> bool:
    """Whether the cells are whole numbers that come again and leave few gaps from 0 or 1 up."""
    filled = {cell: count for cell, count in Counter(cells).items() if not is_blank(cell)}
    values = set(map(number, filled))
    whole = [value for value in values if isinstance(value, int) and value >= 0]
    return 1 < len(whole) == len(values) < sum(filled.values()) and max(whole) <= 1.25 * len(whole)


def look_like_machines(machines: Sequence[str], times: Sequence[str]) -> bool:
    """Whether some cells hold machines, judged beside the cells that would then hold the times."""
    if any(map(is_word, set(times))) or not (values := values_of(set(times))):
        return False
    if all(is_word(cell) or is_blank(cell) for cell in set(machines)):
        return len(set(machines)) < len(machines)
    return are_machine_numbers(machines) and (
        max(values) > 2 * max(values_of(set(machines))) or not all(value.is_integer() for value in values)
    )


def routing_strength(rows: Rows) -> int:
    """0 unless every row is a permutation of the same machines; else how many cells could have broken that."""
    machines = set(rows[0])
    if len(machines) != len(rows[0]) or any(map(is_blank, machines)) or any(set(row) != machines for row in rows):
        return 0
    if all(map(is_word, machines)) or are_machine_numbers([*machines, *machines]):
        return len(rows) * (len(machines) - 1)
    return 0


def splits(count: int) -> list[tuple[slice, slice]]:
    """The ways in which an even number of columns or rows may be machines, and their times."""
    half = count // 2
    ways = [(slice(0, None, 2), slice(1, None, 2)), (slice(half, None), slice(0, half))]
    return [] if count % 2 or count < 4 else ways + [way[::-1] for way in ways]


def odd_ones(columns: Sequence[Sequence[str]]) -> dict[int, str]:
    """The columns of numbers that are unlike all the rest, each with what sets it apart."""
    values = [values_of(cells) for cells in columns]
    rows, top = len(columns[0]), max((value for column in values for value in column), default=0)
    if len(columns) < 2 or rows < 3:
        return {}
    # Zeros and a greatest value that comes again may stand for "cannot".
    marks = {0, top} if sum(column.count(top) for column in values) > 1 else {0}
    kept = [
        [value for value in column if value not in marks] or column[: rows * (len(column) == rows)] for column in values
    ]
    means = {at: fmean(column) for at, column in enumerate(kept) if any(column)}
    odd = {}
    order = sorted(means, key=means.__getitem__)
    if len(order) > 2:
        low, high, second = order[0], order[-1], means[order[-2]]
        apart = min(kept[high]) > max(max(kept[at]) for at in order[:-1])
        if len(kept[high]) > 2 and means[high] > (1.75 if apart else 4) * second:
            odd[high] = "its numbers are far larger than its neighbours'"
        if len(kept[low]) > 2 and 5 * means[low] < means[order[1]]:
            odd[low] = "its numbers are far smaller than its neighbours'"
    for at, column in enumerate(values):
        run = len(set(column)) == rows == max(column, default=0) - min(column, default=0) + 1
        if run and (rows > 3 or column in ([0, 1, 2], [1, 2, 3])):
            odd[at] = "it holds a run of numbers, each once"
    return odd


def sum_of_the_rest(columns: Sequence[Sequence[str]]) -> bool:
    """Whether the last column holds each row's total."""
    return (
        len(columns) > 2
        and len(columns[0]) > 2
        and all(abs(sum(values_of(row[:-1])) - sum(values_of(row[-1:]))) < 1e-6 for row in zip(*columns))
    )
