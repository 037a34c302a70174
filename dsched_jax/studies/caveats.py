"""What a reader must know before the results: runs that are missing, flagged, or of mixed settings."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from dsched_jax.engine.limits import Limits
from dsched_jax.stored.migrations import as_keyed
from dsched_jax.studies.rows import Row, flag_in_words
from dsched_jax.studies.runs import budget_in_words
from dsched_jax.studies.store import Store
from dsched_jax.studies.tables import CASE, Table

_NOT_RUN = "not run yet"


class Caveats(NamedTuple):
    sentences: list[str]
    tables: list[Table]


def _frame(rows: list[Row]) -> tuple[pd.DataFrame, list[str]]:
    """With the columns that say which cell a row is of."""
    frame = pd.DataFrame(rows)
    frame["budget"] = [budget_in_words(row.get("budget", {})) for row in rows]
    frame["part"] = [row.get("part", "") for row in rows]
    return frame, [*CASE, "variant", *(name for name in ("part", "budget") if frame[name].ne("").any())]


def _missing(store: Store, planned: dict[str, Row], rows: list[Row]) -> Iterator[tuple[str, Table | None]]:
    done = {row["key"] for row in rows}
    absent = [facts | {"why": store.failure(key) or _NOT_RUN} for key, facts in planned.items() if key not in done]
    sentence = f"{len(rows)} of {len(rows) + len(absent)} runs are finished"
    if not absent:
        yield f"{sentence}.", None
        return
    frame, cell = _frame(absent)
    seeds = frame.groupby([*cell, "why"], sort=False)["seed"]
    table = seeds.agg(runs="size", seeds=lambda seeds: " ".join(map(str, seeds))).reset_index()
    failed = sum(row["why"] != _NOT_RUN for row in absent)
    sentence += f"; {len(absent)} are missing" + f", of which {failed} failed" * bool(failed)
    yield f"{sentence}. Means may be over different instances; missing.csv has the list.", Table("missing", "", table)


def _flagged(rows: list[Row]) -> Iterator[tuple[str, Table | None]]:
    if not (flagged := [row | {"why": why} for row in rows if (why := flag_in_words(row))]):
        return
    frame, cell = _frame(flagged)
    frame["limits"] = [budget_in_words(json.loads(limits)) for limits in frame["limits"]]
    frame = frame[[*cell, "seed", "why", "limits", "search_seconds", "evaluations", "searched", "overran", "key"]]
    idle, late = int((~frame["searched"]).sum()), int((frame["searched"] & frame["overran"]).sum())
    counts = [f"{idle} not searched in time, which every other table leaves out"] * bool(idle)
    counts += [f"{late} that overran the budget, which the tables count"] * bool(late)
    table = Table("flagged", "Flagged runs", frame, unprinted=("searched", "overran", "key"))
    yield f"Flagged runs: {'; '.join(counts)}.", table


def _setting(row: Row) -> dict[str, object]:
    """The device counts under a time budget only."""
    device = {"device": row["device"]} if "device" in row and Limits(**json.loads(row["limits"])).timed else {}
    return {"pop": row["pop"], **as_keyed(row["algo"], json.loads(row["params"])), **device}


def _mixed(rows: list[Row]) -> Iterator[tuple[str, Table | None]]:
    frame, cell = _frame(rows)
    found = []
    for which, own in frame.groupby(cell, sort=False):
        settings = [_setting(rows[at]) for at in own.index]
        for name in dict.fromkeys(name for setting in settings for name in setting):
            if len(values := dict.fromkeys(str(setting[name]) for setting in settings if name in setting)) > 1:
                found.append((*which, name, "; ".join(values)))
    if found:
        table = Table("mixed", "Mixed settings", pd.DataFrame(found, columns=[*cell, "differs in", "values"]))
        names = ", ".join(table.frame["variant"].unique())
        yield f"Mixed settings: on one instance, the runs of {names} differ in more than their seeds.", table


def caveats(store: Store, planned: dict[str, Row], rows: list[Row]) -> Caveats:
    searched = [row for row in rows if row["searched"]]
    found = [*_missing(store, planned, rows), *_flagged(rows), *(_mixed(searched) if searched else ())]
    return Caveats([sentence for sentence, _ in found], [table for _, table in found if table is not None])
