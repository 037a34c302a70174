"""Instances as named arrays, from JSON, NumPy or MATLAB files: which array is what."""

import re
from collections.abc import Mapping

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.formats import matrices, unread
from dsched_jax.instances.formats.draft import Draft, FlowDraft, number
from dsched_jax.instances.formats.headings import JOB_DATA, addition_of, meaning
from dsched_jax.instances.formats.hints import Hints, picked
from dsched_jax.instances.formats.matrices import Array, Nested

_SIZES = {
    "jobs": re.compile(r"(?i)n|n_?j|(n|nb|num|number_of)?_?jobs?(_?count)?"),
    "machines": re.compile(r"(?i)m|n_?m|(n|nb|num|number_of)?_?machines?(_?count)?"),
    "factories": re.compile(r"(?i)f|n_?f|(n|nb|num|number_of)?_?factor(y|ies)(_?count)?"),
}
_UNIMPORTANT = {"name", "metadata", "id", "seed", "description"}


def _by_role(arrays: list[Array], hints: Hints) -> dict[str, Array]:
    """The times, and perhaps the machines and setups: as `--column` says, by their names, or by their content."""
    names = {array.name.casefold(): array for array in arrays}
    roles = {}
    for role, name in hints.columns:
        if name.casefold() not in names or role not in ("time", "machine", "ignore"):
            raise DschedError(f"--column takes time, machine or ignore, and one of {', '.join(map(str, arrays))}.")
        roles[role] = names.pop(name.casefold())
    for role, words in (("setup", ("setup",)), ("machine", ("machine", "route")), ("time", ("time",))):
        found = [name for name in names if meaning(name.replace("_matrix", "")).role in words]
        if len(found) == 1 and role not in roles:
            roles[role] = names.pop(found[0])
    free = [array for name, array in names.items() if meaning(name).role not in ("other", "aside", "setup")]
    if "machine" not in roles and len(free) + ("time" in roles) > 1 and hints.format != "flow-table":
        routings = list(filter(matrices.is_routing, free))
        roles |= {"machine": routings[0]} if len(routings) == 1 else {}
    free = [array for array in free if array is not roles.get("machine")]
    if "time" not in roles and len(free) != 1:
        advice = "Name the times with --column time=…, and any machines with --column machine=…." * bool(arrays)
        raise DschedError(f"It holds {', '.join(map(str, arrays)) or 'no matrix of times'}. {advice}".rstrip())
    return roles if "time" in roles else roles | {"time": free[0]}


def _is_empty(values: Nested) -> bool:
    return all(map(_is_empty, values)) if isinstance(values, list) else np.ndim(values) == 0 and not values


def _sizes(arrays: list[Array]) -> dict[str, tuple[Array, int]]:
    """The counts that the file states, each with its place."""
    numbers = [(array, number(str(array.values))) for array in arrays if not array.shape]
    return {
        what: (array, size)
        for what, pattern in _SIZES.items()
        for array, size in numbers
        if isinstance(size, int) and pattern.fullmatch(array.name)
    }


def _holds_several(times: Array, routing: Array | None, hints: Hints, stacks: bool) -> bool:
    if routing is None:
        return len(times.shape) == (3 if hints.format == "flow-table" and len(times.shape) < 4 else 4)
    if not len(times.shape) == len(routing.shape) == 3:
        return False
    return stacks or (matrices.is_routing(routing) and any(row != sorted(row) for row in routing.values[0]))


def _attach_job_data(draft: Draft, arrays: list[Array]) -> dict[str, Array]:
    """The lists of a date or a weight for each job. A matrix by operation may have dates at the jobs' ends alone."""
    taken = {}
    for array in arrays:
        role = addition_of(array.name.removesuffix("_matrix")) or ""
        if role not in JOB_DATA or role in taken or array.shape[:1] != draft.sizes()[:1] or _is_empty(array.values):
            continue
        rows = [list(row) if isinstance(row, list | np.ndarray) and len(row) else [row] for row in array.values]
        cells = [matrices.cell_of(row.pop(0 if role == "release" else -1)) for row in rows]
        if _is_empty(rows) and all(number(cell) is not None for cell in cells if cell):
            draft.job_data[role], taken[role] = list(map(number, cells)), array
            draft.read_as += f"; {role} from {array}"
    return taken


def read(named: Mapping[str, Nested], hints: Hints, stacks: bool) -> Draft:
    """With `stacks`, times and machines of three dimensions are several instances, not lists of eligible machines."""
    arrays = [Array(name, values) for name, values in named.items()]
    tables = [array for array in arrays if len(array.shape) > 1 and all(array.shape)]
    roles = _by_role([a for a in tables if not _is_empty(a.values) or meaning(a.name).role == "time"], hints)
    times, routing, notes = roles["time"], roles.get("machine"), list[str]()
    if len(times.shape) > (4 if routing is None else 3):
        raise DschedError(f"{times} has too many dimensions for the times of one instance or of several.")
    if _holds_several(times, routing, hints, stacks):
        at = picked(range(min(len(times.values), len((routing or times).values))), hints.index, notes)
        times, routing = Array(times.name, times.values[at]), routing and Array(routing.name, routing.values[at])
    else:
        picked([times], hints.index, notes)
    stated = _sizes(arrays)
    sizes = {what: size for what, (_, size) in stated.items()}
    if routing is not None:
        draft = matrices.job_shop(times, routing, sizes, hints)
    elif len(times.shape) == 3:
        draft = matrices.of_three_dimensions(times, hints, alone=len(arrays) == 1)
    else:
        draft = matrices.of_two_dimensions(times, roles.get("setup"), sizes, hints)
    if not isinstance(draft, FlowDraft):
        stated.pop("factories", None)
    if "setup" in roles:
        matrices.attach_setups(draft, roles["setup"])
    roles |= _attach_job_data(draft, [a for a in arrays if ("ignore", a.name) not in hints.columns])
    used = {array.name for array in (*roles.values(), *(array for array, _ in stated.values()))}
    used = {name.casefold() for name in used | {name for _, name in hints.columns} | _UNIMPORTANT}
    draft.notes += notes
    draft.check_sizes(sizes)
    left = [array for array in arrays if array.name.casefold() not in used and not _is_empty(array.values)]
    draft.warnings += [f"{array} is ignored.{unread.way_in(array.name)}" for array in left]
    return draft
