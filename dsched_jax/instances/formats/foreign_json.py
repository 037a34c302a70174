"""Other people's JSON: ScheduleOpt's options and precedences, or a long table as a list of records."""

from typing import Any

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.formats import long_table
from dsched_jax.instances.formats.draft import Draft, JobDraft, number
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.source import Misfit

_KNOWN = {"operations", "precedences", "instance", "family", "family_long", "year", "format", "name"}


def _lower(record: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in record.items()}


def _whole(record: dict[str, Any], key: str, most: int | None = None) -> int:
    return whole_number(f"A value of {key!r}", number(str(record[key])), 0, most)


def _chains(operations: set[int], precedences: list[dict[str, Any]]) -> list[list[int]]:
    arcs = {(_whole(arc, "before"), _whole(arc, "after")) for arc in map(_lower, precedences)}
    following, followers = dict(arcs), {after for _, after in arcs}
    if not len(arcs) == len(following) == len(followers):
        raise DschedError("The precedences fork or merge. Only jobs that are chains of operations are covered.")
    if strangers := (set(following) | followers) - operations:
        raise DschedError(f"The precedences name operation {min(strangers)}, which has no options.")
    chains = [[first] for first in sorted(operations - followers)]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    if sum(map(len, chains)) < len(operations):
        raise DschedError("The precedences form a cycle.")
    return chains


def _options(document: dict[str, Any]) -> JobDraft:
    options = list(map(_lower, document["operations"]))
    chains = _chains({_whole(option, "operation") for option in options}, document["precedences"])
    index = {operation: at for at, operation in enumerate(operation for chain in chains for operation in chain)}
    machines = [_whole(option, "machine", limits.MACHINES - 1) for option in options]
    draft = JobDraft(machines=(max(machines) + 1,), lengths=list(map(len, chains)))
    draft.warnings += [f"the key {key!r} is ignored." for key in document if key not in _KNOWN]
    for option, machine in zip(options, machines):
        time = number(str(option["duration"]))
        if time is None or time < 0:
            raise DschedError(f"The duration {option['duration']!r} is not a time.")
        draft.add((0, index[_whole(option, "operation")], machine), time, 1)
    return draft


def read(document: Any) -> Draft:
    """`document` holds its decimals as text."""
    try:
        if isinstance(document, dict):
            return _options(_lower(document))
        keys = list(document[0])
        rows = [["" if record[key] is None else str(record[key]) for key in keys] for record in document]
        return long_table.read(Grid(list(enumerate([keys, *rows]))))
    except Misfit as error:
        raise DschedError(str(error)) from error
    except DschedError:
        raise
    except (KeyError, TypeError, AttributeError, IndexError, ValueError) as error:
        raise DschedError(
            "This JSON is no known instance: expected our own format, `operations` with `precedences`, or a list of "
            f"records with job, operation, machine and time ({type(error).__name__}: {error})."
        ) from error
