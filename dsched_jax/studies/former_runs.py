"""Which of the runs that a folder got up to format 5 are runs of today's study.

Their keys left out the defaults that depend on the instance, and parts of an objective's function. So a key only
proposes a run, and what that run stored decides.
"""

import dataclasses
import json
import math
import warnings
from typing import Any

import jax.numpy as jnp

from dsched_jax.engine.methods import NAMES, parameters
from dsched_jax.engine.plan import Plan
from dsched_jax.errors import DschedWarning
from dsched_jax.kernels.fingerprint import former_fingerprint
from dsched_jax.kernels.goals import OfSchedules
from dsched_jax.kernels.objectives import identify, per_individual
from dsched_jax.result import Result
from dsched_jax.stored.migrations import as_keyed, present_parameters, was_sized
from dsched_jax.studies.runs import Cell, Values, digest, run_name
from dsched_jax.studies.store import Store


def keys_of(cell: Cell, planned: Plan) -> dict[int, str]:
    """By seed. There were no budgets of evaluations or CPU time, and no calibration."""
    if cell.limits[4:] != (None, None) or "part" in cell.facts:
        return {}
    method, search = planned.method, planned.method.search
    values = parameters(method, {name: value for name, value in cell.given.items() if name != "pop"})
    size = None if "pop" not in cell.given and search and search.sized else planned.pop
    identity = [cell.source.name, cell.facts["digest"], method.name, cell.facts["label"], size]
    identity += [as_keyed(method.name, values) if method.name in NAMES else values, cell.limits[:4]]
    identity += [identify(cell.goals, planned.instance, former_fingerprint)] if cell.goals else []
    return {seed: digest(*identity, seed) for seed in cell.seeds}


def _stored_values(row: dict[str, Any], planned: Plan) -> Values:
    return present_parameters(row["algo"], json.loads(row["params"]), planned.params) | {"pop": row["pop"]}


def _was_set(cell: Cell, planned: Plan, row: dict[str, Any], platform: str) -> bool:
    """Whether the run has a value that the study once set, and that only its key took for the default."""
    stored, search = json.loads(row["params"]), planned.method.search
    if search is None or search.sized is None:
        return False
    sized, fixed = search.sized(planned.instance, platform), planned.method.defaults
    names = (stored.keys() & sized.keys()) - cell.given.keys()
    # A grid's values stand in the name of its variant.
    known = [n for n in names if f" {n}=" in row["variant"] or was_sized(n, stored, planned.instance, platform)]
    return any(stored[name] == fixed[name] != sized[name] for name in known)


def _has_its_values(planned: Plan, result: Result) -> bool:
    """Whether each of the user's functions gives the stored schedules the stored values."""
    points = [(point.values, point.schedule) for point in result.front] or [((result.value,), result.schedule)]
    for at, goal in enumerate(planned.goals):
        if not isinstance(goal, str | OfSchedules):
            function = per_individual(goal, planned.instance)
            for values, schedule in points:
                value = function(jnp.array(schedule.completion_times(), jnp.int32)).item()
                if not math.isclose(value, values[at], rel_tol=1e-6 * isinstance(value, float)):
                    return False
    return True


def _is_its_run(cell: Cell, planned: Plan, row: dict[str, Any], store: Store) -> bool:
    stored = _stored_values(row, planned)
    if any(stored.get(name, value) != value for name, value in cell.given.items()):
        return False
    if any(map(callable, cell.goals)) or _was_set(cell, planned, row, "cpu"):
        result = Result.load(store.path(row["key"]))
        return _has_its_values(planned, result) and not _was_set(cell, planned, row, result.device["platform"])
    return True


def with_former_runs(cell: Cell, planned: Plan, store: Store) -> tuple[Cell, Values]:
    """The cell with the stored runs that are its own, and the defaults that the first of those had."""
    rows = {seed: row for seed, key in keys_of(cell, planned).items() if (row := store.row(key))}
    own = {seed: row for seed, row in rows.items() if _is_its_run(cell, planned, row, store)}
    if own.keys() != rows.keys() and cell.pin not in store.past.pins:
        warnings.warn(
            f"The stored run of {run_name(cell.facts | {'seed': min(rows.keys() - own.keys())})} had other parameters "
            "or another objective than the study gives it, so such runs are made again. The old ones are kept.",
            DschedWarning,
            stacklevel=1,
        )
    stored = _stored_values(next(iter(own.values())), planned) if own else {}
    defaults = {name: value for name, value in stored.items() if name in cell.defaults and name not in cell.given}
    is_this_search = stored.keys() <= {*planned.params, "pop"}  # And not what stood in for it without the kernels.
    keys = {seed: row["key"] for seed, row in own.items()}
    return dataclasses.replace(cell, former_keys=keys), defaults if is_this_search else {}
