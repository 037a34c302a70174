"""Best-known values and the papers' results. Only reports and summaries read these; no search does."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.given import label
from dsched_jax.instances.catalogue import canonical
from dsched_jax.instances.formats.draft import number
from dsched_jax.instances.formats.grid import grid_of_text
from dsched_jax.instances.formats.source import read_text
from dsched_jax.support.files import PathLike

Key = tuple[str, int]
DIGITS = 12
"""Of each digest that is shipped."""


@cache
def _shipped(name: str) -> list[dict[str, Any]]:
    return json.loads((files(__package__) / f"data/{name}.json").read_text())


def _by_key(table: dict[str, Any]) -> dict[Key, Any]:
    """A table of instances with additions names those under `with`, and its keys then carry them."""
    return {
        (label(name, table.get("with", {})), int(count)): value
        for count, values in table.get("by_factories", {}).items()
        for name, value in values.items()
    }


def best_known(objective: str = "makespan", *, proved: bool = False) -> dict[Key, tuple[float, str]]:
    """By instance and factories: the value and its source. `proved` keeps the tables that are marked as optimal."""
    tables = [table for table in _shipped("best_known") if table.get("objective", "makespan") == objective]
    tables = [table for table in tables if table.get("optimal") or not proved]
    return {key: (value, table["source"]) for table in tables for key, value in _by_key(table).items()}


def best_known_for(about: dict[str, Any], objective: str) -> tuple[float, str] | None:
    """The value and its source for the instance that a result describes, whatever that is called.

    A few large downloads have no shipped digest. They go by name if the catalogue loaded them, and so checked them.
    """
    digests, values = _by_key(_shipped("digests")[0]), best_known(objective)
    wanted, named = str(about.get("digest"))[:DIGITS], (about.get("name", ""), about.get("factories", 0))
    keys = [key for key, digest in digests.items() if digest == wanted]
    keys += [named] if about.get("catalogue") and named not in digests else []
    return min((values[key] for key in keys if key in values), default=None)


def published(algorithms: set[str]) -> list[dict[str, Any]]:
    """The papers' columns for these algorithms; for `auto`, each paper's own method."""
    wanted = algorithms | ({"ga-vns-cp", "mscga"} if "auto" in algorithms else set())
    return [table | {"values": _by_key(table)} for table in _shipped("published") if table["algo"] in wanted]


def users_table(path: PathLike) -> dict[tuple[str, int | None], float]:
    """A CSV with `instance` (or `name`), `best_known`, and `factories` unless one value serves any count."""
    rows = grid_of_text(read_text(path), path).rows
    header = [cell.lower().replace(" ", "_").replace("-", "_") for cell in rows[0][1]] if rows else []
    name = next((column for column in ("instance", "name") if column in header), None)
    if name is None or "best_known" not in header:
        raise DschedError(f"{path}, line 1: expected the columns instance, best_known and perhaps factories.")
    table: dict[tuple[str, int | None], float] = {}
    for line, cells in rows[1:]:
        row = dict(zip(header, cells))
        value, count = number(row["best_known"]), number(row["factories"]) if row.get("factories") else 0
        if row["best_known"] and (value is None or value < 0 or not isinstance(count, int)):
            raise DschedError(
                f"{path}, line {line}: best_known must be a number from 0 up, and factories a whole number."
            )
        if value is not None and isinstance(count, int):
            table[canonical(row[name]) or row[name], count or None] = float(value)
    return table
