"""Shops from arrays whose roles are known. A line in a message is a row of the array."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import Draft, FlowDraft, JobDraft, Number, flexible_draft, number
from dsched_jax.instances.formats.grid import tidy
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.tables import evidence, routes, sheets
from dsched_jax.instances.formats.tables.cells import is_blank, time_in
from dsched_jax.instances.formats.tables.routes import Matrix

Nested = Any
"""A number or a text, or lists or a NumPy array of those, to any depth."""


class Array(NamedTuple):
    name: str
    values: Nested

    @property
    def shape(self) -> tuple[int, ...]:
        """Of uneven lists, the lengths of the first at each depth."""
        if isinstance(self.values, np.ndarray):
            return self.values.shape
        shape, inner = [], self.values
        while isinstance(inner, list):
            shape.append(len(inner))
            inner = inner[0] if inner else None
        return tuple(shape)

    def __str__(self) -> str:
        return f"{self.name[:40]!r} ({' × '.join(map(str, self.shape))})" if self.shape else repr(self.name[:40])


def cell_of(value: Nested) -> str:
    if isinstance(value, list | np.ndarray):
        return f"[{', '.join(map(cell_of, value))}]"
    return "" if value is None else str(value)


def _matrix(array: Array) -> Matrix:
    if not all(isinstance(row, list | np.ndarray) and len(row) for row in array.values):
        raise DschedError(f"{array} must be a list of rows, and none may be empty.")
    width = max(map(len, array.values))
    limits.require_size(jobs=min(len(array.values), width), operations=len(array.values) * width // 4)
    rows = [list(map(cell_of, row)) + [""] * (width - len(row)) for row in array.values]
    return Matrix(repr(array.name[:40]), array.name, None, [""] * width, rows, list(range(1, len(rows) + 1)))


def _times(matrix: Matrix) -> list[list[Number]]:
    rows = zip(matrix.lines, matrix.rows)
    return [[time_in(cell, line, str(at)) for at, cell in enumerate(row, 1)] for line, row in rows]


def is_routing(array: Array) -> bool:
    first = array.values[0] if len(array.shape) == 3 else array.values
    return len(array.shape) in (2, 3) and evidence.routing_strength(_matrix(Array("", first)).rows) >= 3


def of_two_dimensions(array: Array, setups: Array | None, sizes: dict[str, int], hints: Hints) -> Draft:
    """A flow shop if the file's sizes or setups say so; else whatever a table without headings would be."""
    matrix = _matrix(array)
    shape, stated = [len(matrix.rows), len(matrix.headings)], [sizes.get(what) for what in ("jobs", "machines")]
    straight, turned = (all(size in (None, count) for size, count in zip(stated, way)) for way in (shape, shape[::-1]))
    if setups is None and "factories" not in sizes and not (any(stated) and (straight or turned)):
        found = sheets.read([tidy(zip(matrix.lines, matrix.rows))], dataclasses.replace(hints, index=None, columns=()))
        found.read_as += f"; from {array}"
        return found
    turned = hints.rows == "machines" or (turned and not straight and hints.rows is None)
    draft = FlowDraft(factories=sizes.get("factories", 1))
    draft.rows = draft.by_job(_times(matrix), hints.rows, turned)
    draft.read_as = f"flow-table, a {'column' if turned else 'row'} per job: times from {array}"
    return draft


def attach_setups(draft: Draft, setups: Array) -> None:
    """From job to job, or in a job shop from operation to operation."""
    jobs, machines = draft.sizes()
    size = setups.shape[-1] if isinstance(draft, JobDraft) and setups.shape[-1] == sum(draft.lengths) else jobs
    limits.require_setups(machines, size)
    squares = [_times(_matrix(Array("", s))) for s in (setups.values if len(setups.shape) == 3 else [setups.values])]
    if len(squares) not in (1, machines) or any((len(s), len(s[0])) != (size, size) for s in squares):
        raise DschedError(f"{setups} must be {size} × {size}, for all machines or for each of the {machines}.")
    draft.setups = [row for square in squares * (machines // len(squares)) for row in square]
    draft.read_as, draft.defines_diagonal = f"{draft.read_as}; setups from {setups}", True


def _flexible(array: Array, hints: Hints) -> Draft:
    """`[job][operation][machine]`. A job's last operations may be padding, which no machine can run."""
    lengths, rows = [], []
    for line, job in enumerate(array.values, 1):
        times = [
            [None if is_blank(cell) or cell.startswith("-") else time_in(cell, line, array.name) for cell in row]
            for row in _matrix(Array(array.name, job)).rows
        ]
        while len(times) > 1 and not any(times[-1]):
            times.pop()
        lengths.append(len(times))
        rows += [(line, row) for row in times]
        limits.require_size(jobs=len(lengths), operations=len(rows), machines=len(times[0]))
    if len({len(row) for _, row in rows}) > 1:
        raise DschedError(f"In {array}, every operation must have a time or a 0 for each machine.")
    draft = flexible_draft(lengths, rows, zero_is_time=hints.cannot is not None)
    draft.read_as = f"wide, by job, operation and machine: times from {array}"
    return draft


def _halves(array: Array) -> list[tuple[Array, Array]]:
    """The ways in which one array of three dimensions may hold times and machines: stacked, or in pairs."""
    name, values, ways = array.name, array.values, []
    if array.shape[0] == 2:
        ways += [(Array(f"{name}[{at}]", values[at]), Array(f"{name}[{1 - at}]", values[1 - at])) for at in (0, 1)]
    if all(isinstance(pair, list | np.ndarray) and len(pair) == 2 for job in values for pair in job):
        sides = [Array(f"{name}[:, :, {at}]", [[pair[at] for pair in job] for job in values]) for at in (0, 1)]
        ways += [(sides[1], sides[0]), (sides[0], sides[1])]
    return ways


def job_shop(times: Array, routing: Array, sizes: dict[str, int], hints: Hints) -> Draft:
    pair = [_matrix(times), _matrix(routing)]
    if sizes.get("jobs") == len(pair[0].headings) != len(pair[0].rows):
        pair = [_matrix(Array(matrix.title, list(map(list, zip(*matrix.rows))))) for matrix in pair]
    # job_shop_lib defines its matrices: its machines count from 0, and its times follow the route.
    is_defined = routing.name == "machines_matrix"
    return routes.job_shop(pair[0]._replace(is_bare=not is_defined), pair[1], hints, first_machine=int(not is_defined))


def of_three_dimensions(array: Array, hints: Hints, alone: bool) -> Draft:
    """Times with their machines, or a flexible job shop. `alone` says that the file holds nothing else."""
    if not all(isinstance(job, list | np.ndarray) for job in array.values):
        raise DschedError(f"{array} must be lists of equal depth.")
    if hints.format == "wide":
        return _flexible(array, hints)
    ways = _halves(array)
    shown = [way for way in ways if is_routing(way[1]) and not is_routing(way[0])]
    if len(shown) == 1 or (hints.format is not None and ways):
        return job_shop(*(shown or ways)[0], {}, hints)
    cells = _matrix(Array("", array.values[0])).cells
    if alone and not ways and any(is_blank(cell) or cell.startswith("-") or number(cell) == 0 for cell in cells):
        draft = _flexible(array, hints)
        draft.warnings += [
            f"{array} is read by job, operation and machine. Give --format wide to confirm that, or "
            "--format flow-table if it holds several flow shops."
        ] * (hints.format is None)
        return draft
    raise DschedError(
        f"{array} can be read as flow shops by instance, job and machine (--format flow-table), or as a job shop by "
        "job, operation and machine (--format wide)"
        + ", or as machines with their times (--format routes)" * bool(ways)
        + ". Say which."
    )
