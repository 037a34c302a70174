"""A run as a row of `runs.csv`."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from dsched_jax.instances.additions.given import without_additions
from dsched_jax.result import Result
from dsched_jax.stored.migrations import flags_of, present_name
from dsched_jax.stored.summary import device_in_words
from dsched_jax.studies import references

Row = dict[str, Any]
COLUMNS = (
    *("instance", "factories", "jobs", "machines", "algo", "label", "variant", "pop", "seed"),
    *("makespan", "lower_bound", "status", "stopped_by", "generations", "evaluations", "moves"),
    *("compile_seconds", "search_seconds", "time_to_best", "params", "limits", "digest", "key", "format"),
    *("objective", "value", "points", "cpu_seconds", "searched", "overran", "device", "part", "rpd"),
)
OWN_BEST = "the best in this study"


def row_of(facts: Row, result: Result) -> Row:
    row = facts | {name: getattr(result, name) for name in COLUMNS if hasattr(result, name) and name not in facts}
    row |= {f"{name}_seconds": value for name, value in result.seconds.items()}
    row |= {"objective": facts.get("objective", "makespan"), "bounded": result.has_bound}
    row |= {"device": device_in_words(result.device)} | {name: json.dumps(row[name]) for name in ("params", "limits")}
    if result.front:
        row |= {"points": len(result.front), "front": [point.values for point in result.front]}
    return row


def flag_in_words(row: Mapping[str, Any]) -> str:
    """Why a run cannot be taken at face value; empty if it can."""
    return "was not searched, and holds a stand-in" if not row["searched"] else "overran its budget" * row["overran"]


def completed(row: Row) -> Row:
    """With the columns that earlier releases did not store."""
    row = {"objective": "makespan", "value": row.get("makespan")} | row
    if "searched" in row:
        return row
    seconds = {name: row[f"{name}_seconds"] for name in ("compile", "search")}
    return row | flags_of(row | {"seconds": seconds, "limits": json.loads(row["limits"])})


def with_references(rows: Sequence[Row], own: Mapping[Any, float] | None = None, own_source: str = "") -> list[Row]:
    """With `reference`, its `source`, and `rpd`, the relative percentage deviation from it.

    `own` is the user's table. A front has no deviation, and nor has a stand-in, which is no result.
    """
    counted = [row for row in rows if row["searched"] and "front" not in row]
    shipped = {objective: references.best_known(objective) for objective in {row["objective"] for row in counted}}
    forms, table = Counter(map(without_additions, {row["instance"] for row in rows})), own or {}
    best: dict[tuple[str, int, str], float] = {}
    for row in counted:
        case = row["instance"], row["factories"], row["objective"]
        best[case] = min(best.get(case, math.inf), row["value"])

    def reference(instance: str, factories: int, objective: str) -> tuple[float, str]:
        # The user's table may leave out the additions, if the study has this instance in one form only.
        for name in (instance, without_additions(instance))[: 1 + (forms[without_additions(instance)] == 1)]:
            if (value := table.get((name, factories), table.get((name, None)))) is not None:
                return value, own_source
        return shipped[objective].get((instance, factories), (best[instance, factories, objective], OWN_BEST))

    def compared(row: Row) -> Row:
        value, source = reference(row["instance"], row["factories"], row["objective"])
        return row | {"reference": value, "source": source, "rpd": deviation(row["value"], value)}

    return [compared(row) if row["searched"] and "front" not in row else row | {"rpd": None} for row in rows]


def deviation(value: float, reference: float) -> float:
    return 100 * (value - reference) / max(reference, 1)


def with_varied(row: Row, varied: Mapping[str, Sequence[str]]) -> Row:
    """With a column for each of the `parameters` and `budgets` that vary. A name that is taken gets a prefix."""
    params, levels = json.loads(row["params"]), row.get("budget", {})
    values = [
        *(params.get(present_name(name, params)) for name in varied["parameters"]),
        *map(levels.get, varied["budgets"]),
    ]
    return row | dict(zip(varied_columns(varied), values))


def varied_columns(varied: Mapping[str, Sequence[str]]) -> list[str]:
    taken = [*COLUMNS, "operations", "with", "budget", "bounded", "front", "reference", "source"]
    parameters = [f"parameter {name}" if name in taken else name for name in varied["parameters"]]
    return parameters + [f"stop {name}" if name in (*taken, *parameters) else name for name in varied["budgets"]]
