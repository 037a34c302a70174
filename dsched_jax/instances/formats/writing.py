"""Writing an instance. Every file is read back before it is kept, so a format that loses something is refused."""

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats import native
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.reading import format_named, parse
from dsched_jax.instances.shops import FlowShop, Instance, JobShop, require_instance
from dsched_jax.support.files import PathLike, write_atomic
from dsched_jax.support.text import csv_text, printable

Rows = Iterator[Iterable[Any]]


def _times(shop: Instance, values: Iterable[int]) -> list[Any]:
    """In the user's own unit."""
    return [int(v) if shop.time_scale == 1 else Decimal(int(v)) / shop.time_scale for v in values]


def _options(shop: JobShop, row: np.ndarray, first: int = 1) -> list[Any]:
    machines = np.flatnonzero(row >= 0)
    return [len(machines), *(x for pair in zip((machines + first).tolist(), _times(shop, row[machines])) for x in pair)]


def _jobs(shop: JobShop, factory: int = 0) -> list[np.ndarray]:
    return np.split(shop.times[factory], shop.first[1:])


def _fjs(shop: JobShop) -> Rows:
    yield shop.jobs, shop.machines[0], f"{(shop.times[0] >= 0).sum() / shop.operations:.2f}"
    for job in _jobs(shop):
        yield len(job), *(value for row in job for value in _options(shop, row))


def _orlib_job_shop(shop: JobShop) -> Rows:
    yield from [(shop.jobs, shop.machines[0]), (shop.factories,)][: 1 + (shop.factories > 1)]
    for job in _jobs(shop):
        yield [value for row in job for value in _options(shop, row, 0)[1:]]


def _taillard_job_shop(shop: JobShop) -> Rows:
    yield from ((shop.jobs, shop.machines[0]), ("Times",))
    yield from (_times(shop, job.max(axis=1)) for job in _jobs(shop))
    yield ("Machines",)
    yield from (job.argmax(axis=1) + 1 for job in _jobs(shop))


def _different_factories(shop: JobShop) -> Rows:
    yield shop.jobs, shop.factories, max(shop.machines)
    for factory in range(shop.factories):
        for number, job in enumerate(_jobs(shop, factory), 1):
            yield factory + 1, number, len(job)
            yield from ((index, *_options(shop, row)) for index, row in enumerate(job, 1))


def _job_data(shop: Instance) -> dict[str, list[Any]]:
    """By heading."""
    dates = {"Release": shop.release, "Due date": shop.due}
    columns = {heading: _times(shop, column) for heading, column in dates.items() if column is not None}
    if shop.due is not None:
        columns["Due date"] = [
            None if due == limits.HORIZON else cell for due, cell in zip(shop.due, columns["Due date"])
        ]
    return columns | ({} if shop.weights is None else {"Weight": [Decimal(str(w)) for w in shop.weights.tolist()]})


def _blocks(shop: Instance) -> Rows:
    """What follows the times in a text file."""
    if isinstance(shop, JobShop):
        yield from _setups(shop, True)
    for heading, column in _job_data(shop).items():
        yield from ((heading.replace(" ", ""),), *zip(column))


def _setups(shop: Instance, labelled: bool) -> Rows:
    for machine, matrix in enumerate(() if shop.setups is None else shop.setups):
        yield from [("SSD",), (f"M{machine}",)][machine > 0 :] if labelled else ()
        yield from (_times(shop, row) for row in matrix)


def _pairs(shop: FlowShop) -> Rows:
    yield from [shop.times.shape, (shop.factories,)][: 1 + (shop.factories > 1)]
    yield from ([x for pair in enumerate(_times(shop, row)) for x in pair] for row in shop.times)
    yield from _setups(shop, True)


def _job_rows(shop: FlowShop) -> Rows:
    sizes = shop.jobs, shop.machines[0], shop.factories
    yield from [sizes] if shop.factories > 1 else [sizes[:1], sizes[1:2]]
    yield from (_times(shop, row) for row in shop.times)
    yield from _setups(shop, False)


def _taillard(shop: FlowShop) -> Rows:
    yield from (("number of jobs, number of machines :",), shop.times.shape, ("processing times :",))
    yield from (_times(shop, row) for row in shop.times.T)


def _long(shop: JobShop) -> Rows:
    names = (
        ["job_name"] * bool(shop.job_names)
        + ["factory_name"] * bool(shop.factory_names)
        + ["machine_name"] * bool(shop.machine_names)
    )
    data = _job_data(shop)
    yield "factory", "job", "operation", "machine", "time", *names, *data
    for factory, times in enumerate(shop.times):
        listed = times >= 0
        listed[0, : shop.machines[factory]] |= ~listed.any(axis=0)[: shop.machines[factory]]  # Unused machines.
        for operation, machine in np.argwhere(listed).tolist():
            job, time = int(shop.job_of[operation]), times[operation, machine]
            labels = {
                "job_name": shop.job_name(job),
                "factory_name": shop.factory_name(factory),
                "machine_name": shop.machine_name(factory, machine),
            }
            yield (
                factory,
                job,
                operation - int(shop.first[job]),
                machine,
                _times(shop, [time])[0] if time >= 0 else "n/a",
                *map(labels.get, names),
                *(column[job] for column in data.values()),
            )


def _headings(shop: Instance) -> list[str]:
    return (
        list(shop.machine_names[0])
        if shop.machine_names
        else [f"M{machine + 1}" for machine in range(shop.machines[0])]
    )


def _wide(shop: JobShop) -> Rows:
    data = _job_data(shop)
    yield "job", "operation", *_headings(shop), *data
    for job, rows in enumerate(_jobs(shop)):
        for index, row in enumerate(rows[:, : shop.machines[0]]):
            times = (None if time < 0 else time for time in _times(shop, row))
            yield shop.job_name(job), index, *times, *(column[job] for column in data.values())


def _flow_table(shop: FlowShop) -> Rows:
    data, several = _job_data(shop), shop.factories > 1
    yield *["factory"] * several, "job", *_headings(shop), *data
    for factory, times in enumerate(shop.times_by_factory):
        for job, row in enumerate(times):
            labels = *[shop.factory_name(factory)] * several, shop.job_name(job)
            yield *labels, *_times(shop, row), *(column[job] for column in data.values())


_WRITERS: dict[str, dict[str, Callable[[Any], Rows]]] = {
    "jobshop": {
        "fjs": _fjs,
        "dhfjsp": _different_factories,
        "orlib-jobshop": _orlib_job_shop,
        "taillard-jobshop": _taillard_job_shop,
        "long": _long,
        "wide": _wide,
    },
    "flowshop": {"orlib-flowshop": _pairs, "job-rows": _job_rows, "taillard": _taillard, "flow-table": _flow_table},
}


def _workbook(rows: Rows) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = book.active.cell(line, column, printable(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type = "s"  # Not a formula, whatever it starts with.
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _content(shop: Instance, format: str, suffix: str) -> bytes:
    if format == "json":
        return (json.dumps(native.to_document(shop), separators=(",", ":")) + "\n").encode()
    rows = _WRITERS[shop.family][format](shop)
    if format in ("long", "wide", "flow-table"):
        return _workbook(rows) if suffix == ".xlsx" else csv_text(rows).encode(errors="replace")
    return "".join(" ".join(map(str, row)) + "\n" for row in chain(rows, _blocks(shop))).encode()


def _says_something(names: Any) -> bool:
    """Whether names are more than a numbering such as M1, M2, M3."""
    numbers = [re.fullmatch(r"(?i)(?:[jmf]|job|machine|factory)?[ _]?(\d{1,9})", name) for name in names or ()]
    return not all(numbers) or len({int(match[1]) - at for at, match in enumerate(numbers) if match} - {0, 1}) > 0


def _loss(shop: Instance, back: Instance, drop_names: bool) -> str | None:
    if back.factories != shop.factories:
        return f"its {shop.factories} factories"
    if back.digest != shop.digest:
        lost = [a.words for a in shop.additions if not np.array_equal(getattr(shop, a.name), getattr(back, a.name))]
        return f"its {lost[0]}" if lost else "some of its machines, options or times"
    pairs = [(shop.job_names, back.job_names), (shop.factory_names, back.factory_names)]
    pairs += zip(shop.machine_names or (), back.machine_names or [()] * shop.factories)
    if not drop_names and any(_says_something(names) and names != kept for names, kept in pairs):
        return "its names (--drop-names allows that)"
    return None


def _format_for(shop: Instance, suffix: str) -> str:
    job_shop = shop.family == "jobshop"
    formats = {".json": "json", ".fjs": "fjs", **dict.fromkeys((".csv", ".xlsx"), "long" if job_shop else "flow-table")}
    formats[".txt"] = ("dhfjsp" if shop.factories > 1 else "fjs") if job_shop else "orlib-flowshop"
    if suffix not in formats:
        raise DschedError(
            f"The ending {suffix!r} names no format. Use {', '.join(formats)}, or name the format with --to."
        )
    return formats[suffix]


def _hints_for(shop: Instance, format: str) -> Hints:
    """How a file is read back. A huge time is a time; in a wide table, a 0 is one only beside a blank."""
    if format == "json":
        return Hints(format)
    return Hints(
        format, time_scale=shop.time_scale, cannot=None if format == "wide" and (shop.times == 0).any() else "none"
    )


def save(instance: Instance, path: PathLike, format: str | None = None, *, drop_names: bool = False) -> None:
    """Write an instance. A format that would lose anything is refused; `.json` holds any instance.

    Args:
        instance: A job shop or a flow shop.
        path: The file.
        format: By default the one that the path's ending suggests.
        drop_names: Whether a format with no place for names may leave them out.
    """
    suffix, shop = Path(path).suffix.lower(), require_instance(instance)
    format = _format_for(shop, suffix) if format is None else format_named(format)
    format = _format_for(shop, ".csv") if format == "table" else format
    if format != "json" and not any(format in writers for writers in _WRITERS.values()):
        raise DschedError(f"The format {format} is only read. Write json, {', '.join(_WRITERS[shop.family])}.")
    if format != "json" and format not in _WRITERS[shop.family]:
        raise DschedError(
            f"The format {format} cannot hold a {shop.family}. Use json, {', '.join(_WRITERS[shop.family])}."
        )
    if isinstance(shop, FlowShop) and not shop.identical and format not in ("json", "flow-table"):
        raise DschedError(
            f"The format {format} cannot hold the different factories of {shop.name}. Use json or flow-table."
        )
    content = _content(shop, format, suffix)
    try:
        loss = _loss(shop, parse(content, path, _hints_for(shop, format))[0], drop_names)
    except DschedError:
        loss = "some of its machines, options, times or names"
    if loss:
        raise DschedError(
            f"The format {format} cannot hold {shop.name}: it would lose {loss}. Write .json, which holds any instance."
        )
    write_atomic(path, content)
