"""Other people's JSON: ScheduleOpt's options and precedences, a table as a list of records, or matrices."""

import dataclasses
from itertools import chain
from typing import Any

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.formats import matrices, named_arrays, unread
from dsched_jax.instances.formats.draft import Draft, JobDraft, number
from dsched_jax.instances.formats.grid import tidy
from dsched_jax.instances.formats.hints import Hints, picked
from dsched_jax.instances.formats.tables import single

_KNOWN = {"operations", "precedences", "instance", "family", "family_long", "year", "format", "name"}
_NESTED = (
    "It holds further records under {!r}, and nested records are not read. Write one flat list of records with job, "
    "operation, machine and time, or pass the data to JobShop.from_jobs."
)


def _lower(record: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in record.items()}


def _ignored(document: dict[str, Any], used: set[str]) -> list[str]:
    return [f"the key {key!r} is ignored.{unread.way_in(key)}" for key in document if key not in used]


def _whole(record: dict[str, Any], key: str, most: int | None = None) -> int:
    return whole_number(f"A value of {key!r}", number(str(record[key])), 0, most)


def _chains(operations: set[int], precedences: list[dict[str, Any]]) -> list[list[int]]:
    arcs = {(_whole(arc, "before"), _whole(arc, "after")) for arc in map(_lower, precedences)}
    following, followers = dict(arcs), {after for _, after in arcs}
    if not len(arcs) == len(following) == len(followers):
        raise DschedError(f"The precedences fork or merge. {unread.GRAPHS}")
    if strangers := (set(following) | followers) - operations:
        raise DschedError(f"The precedences name operation {min(strangers)}, which has no options.")
    chains = [[first] for first in sorted(operations - followers)]
    for job in chains:
        while job[-1] in following:
            job.append(following[job[-1]])
    if sum(map(len, chains)) < len(operations):
        raise DschedError("The precedences form a cycle.")
    return chains


def _options(document: dict[str, Any]) -> JobDraft:
    options = list(map(_lower, document["operations"]))
    chains = _chains({_whole(option, "operation") for option in options}, document["precedences"])
    index = {operation: at for at, operation in enumerate(operation for job in chains for operation in job)}
    machines = [_whole(option, "machine", limits.MACHINES - 1) for option in options]
    draft = JobDraft(machines=(max(machines) + 1,), lengths=list(map(len, chains)))
    draft.warnings += _ignored(document, _KNOWN)
    for option, machine in zip(options, machines):
        time = number(str(option["duration"]))
        if time is None or time < 0:
            raise DschedError(f"The duration {option['duration']!r} is not a time.")
        draft.add((0, index[_whole(option, "operation")], machine), time, 1)
    draft.read_as = "json: operations with their machines and durations, and precedences"
    return draft


def _are_records(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _has_matrix(value: object) -> bool:
    arrays = [matrices.Array(*item) for item in value.items()] if isinstance(value, dict) else []
    return any(len(array.shape) > 1 for array in arrays)


def _table(records: list[dict[str, Any]], hints: Hints) -> Draft:
    keys = list(dict.fromkeys(key for record in records for key in record))
    limits.require_size(machines=len(keys) // 3)
    if nested := next((key for key in keys if _are_records(records[0].get(key))), None):
        raise DschedError(_NESTED.format(nested[:40]))
    rows = ([matrices.cell_of(record.get(key)) for key in keys] for record in records)
    return picked([single.read(tidy(enumerate(chain([keys], rows))).settled(hints), hints)], hints.index, [])


def _instance(document: Any, hints: Hints) -> Draft:
    if isinstance(document, list):
        if _are_records(document):
            return _table(document, hints)
        document = {"array": document}
    if not isinstance(document, dict):
        raise DschedError("This JSON is a single value, and no instance.")
    if {"operations", "precedences"} <= _lower(document).keys():
        return picked([_options(_lower(document))], hints.index, [])
    tables = [key for key, value in document.items() if _are_records(value)]
    nested = [key for key, value in document.items() if isinstance(value, dict) and _are_records([*value.values()])]
    if nested and not tables and not _has_matrix(document):
        raise DschedError(_NESTED.format(nested[0][:40]))
    if len(tables) != 1 or _has_matrix(document):
        return named_arrays.read(document, hints, stacks=False)
    draft = _table(document[tables[0]], hints)
    draft.warnings += _ignored(document, {*tables, "name"})
    return draft


def read(document: Any, hints: Hints) -> Draft:
    """`document` holds its decimals as text. It may be a list or a dict of instances with matrices."""
    members = list(document.values()) if isinstance(document, dict) else document
    notes: list[str] = []
    if isinstance(members, list) and members and all(map(_has_matrix, members)):
        document, hints = picked(members, hints.index, notes), dataclasses.replace(hints, index=None)
    try:
        draft = _instance(document, hints)
    except DschedError:
        raise
    except (KeyError, TypeError, AttributeError, IndexError, ValueError) as error:
        raise DschedError(
            "This JSON is no known instance: expected our own format, `operations` with `precedences`, matrices of "
            f"times and machines, or records with job, operation, machine and time ({type(error).__name__}: {error})."
        ) from error
    draft.notes += notes
    return draft
