"""A result as JSON, and its schedule as CSV."""

import json
import re
from typing import Any

import psutil

from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.instances import limits
from dsched_jax.instances.additions.registry import ADDITIONS, additions_in
from dsched_jax.instances.catalogue import in_catalogue
from dsched_jax.instances.formats.grid import grid_of_text
from dsched_jax.instances.formats.native import from_document, to_document
from dsched_jax.instances.formats.source import decode, parse_json, read_bytes
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.naming import About
from dsched_jax.objectives.registry import OBJECTIVES
from dsched_jax.result import Improvement, Point, Result
from dsched_jax.schedule import Operation, Schedule
from dsched_jax.stored.migrations import READERS, READERS_KEY, flags_of
from dsched_jax.stored.packing import packed, unpacked
from dsched_jax.stored.result_schema import require_schema
from dsched_jax.stored.versions import require_known
from dsched_jax.support.files import PathLike
from dsched_jax.support.text import csv_text

CSV_FORMAT = 1
MOST_LISTED = 50_000
"""The operations of all a front's points, up to which they are listed. That takes about 90 bytes for each."""
_PLAIN = (
    *("lower_bound", "objective", "algo", "seed", "pop", "searching", "params", "limits", "stopped_by"),
    *(
        "generations",
        "evaluations",
        "moves",
        "seconds",
        "cpu_seconds",
        "searched",
        "overran",
        "device",
        "versions",
        "command",
    ),
)


def read_result_text(path: PathLike) -> str:
    """A front has no greatest size, so a result has no limit but the memory. Parsing takes some times the file's."""
    return decode(read_bytes(path, max(limits.BYTES, psutil.virtual_memory().total // 8)), path)


def _is_packed(result: Result) -> bool:
    return len(result.front) > 1 and len(result.front) * len(result.schedule) > MOST_LISTED


def _stated(schedule: Schedule, pack: bool = False) -> dict[str, Any]:
    genes = {"genes": {name: list(values) for name, values in schedule.genes.items()}} if schedule.genes else {}
    return genes | ({"packed": packed(schedule)} if pack else {"operations": schedule.records()})


def _schedule_in(stated: dict[str, Any], operations: int = 0) -> Schedule:
    """A point of a front may be packed, and then has as many `operations` as the result's own schedule."""
    is_packed = operations and "packed" in stated
    schedule = unpacked(stated["packed"], operations) if is_packed else Schedule(stated["operations"])
    return schedule.with_genes(stated["genes"]) if "genes" in stated else schedule


def to_dict(result: Result, embed: bool = True) -> dict[str, Any]:
    whole = embed and result.instance is not None and not result.about.get("catalogue")
    added: dict[str, Any] = {"bound_of": result.bound_of} if result.bound_of != "makespan" else {}
    if result.rescheduled_at is not None:
        added["rescheduled_at"] = result.rescheduled_at
    if result.front:
        front = [
            {"values": list(point.values), **_stated(point.schedule, _is_packed(result))} for point in result.front
        ]
        added |= {"objectives": list(result.objectives), "front": front}
    if result.metrics:
        added |= {"metrics": result.metrics, "metric_generations": list(result.metric_generations)}
    return {
        "format": _format(result, bool(added)),
        "instance": result.about | ({"data": to_document(result.instance)} if whole and result.instance else {}),
        **{name: getattr(result, name) for name in ("makespan", "status", "gap", *_PLAIN)},
        "history": [point._asdict() for point in result.history],
        **added,
        **_stated(result.schedule),
    }


def _format(result: Result, has_added_keys: bool) -> int:
    """Format 1 has no front, and no bound on another objective than the makespan. Format 3 has no rescheduling,
    format 4 no metrics, and format 5 no packed front.
    """
    if _is_packed(result):
        return 6
    versions = [5 if result.metrics else 4 if result.rescheduled_at is not None else 2 if has_added_keys else 1]
    versions += [ADDITIONS[name].file_format for name in additions_in(result.about)]
    names = [name for name in (result.bound_of, *result.objectives) if name != "makespan" and name in OBJECTIVES]
    return max(versions + [OBJECTIVES[name].file_format for name in names])


def from_dict(document: object) -> Result:
    if not isinstance(document, dict) or "operations" not in document or "format" not in document:
        raise DschedError("It is not a result file: `format` or `operations` is missing.")
    require_known(document["format"])
    require_schema(document)
    try:
        schedule, names = _schedule_in(document), tuple(document.get("objectives", ()))
        front = tuple(Point(tuple(p["values"]), _schedule_in(p, len(schedule))) for p in document.get("front", ()))
        if any(len(point.values) != len(names) or len(names) < 2 for point in front):
            raise ValueError("each point of a front needs a value for each of two or more `objectives`.")
        about = dict(document.get("instance", {}))
        data = about.pop("data", None)
        if "variant" in about:
            About.from_json(about["variant"])
        plain: Any = {"lower_bound": 0, "algo": ""} | flags_of(document)
        plain |= {name: document[name] for name in _PLAIN if name in document}
        return Result(
            schedule=schedule,
            history=tuple(Improvement(**point) for point in document.get("history", [])),
            metrics={name: list(values) for name, values in dict(document.get("metrics", {})).items()},
            metric_generations=tuple(document.get("metric_generations", ())),
            bound_of=document.get("bound_of", "makespan"),
            objectives=names,
            front=front,
            rescheduled_at=document.get("rescheduled_at"),
            about=about,
            instance=from_document(data) if data else None,
            **plain,
        )
    except (TypeError, ValueError, KeyError) as error:
        raise DschedError(f"The result is damaged: {error}") from error


def to_json(result: Result) -> str:
    """A key a line, and an operation a line."""
    document = to_dict(result)
    rows = ",\n  ".join(map(json.dumps, document.pop("operations")))
    keys = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in document.items())
    return f'{{\n{keys} "operations": [\n  {rows}\n ]\n}}\n'


def to_csv(result: Result) -> str:
    """An operation a row, with the user's names, the scale of times and a variant's genes if there are any."""
    shop, extra = result.instance, dict[str, Any]()
    if shop is not None and (shop.job_names or shop.machine_names or shop.factory_names):
        extra["job_name"] = lambda o: shop.job_name(o.job)
        extra["factory_name"] = lambda o: shop.factory_name(o.factory)
        extra["machine_name"] = lambda o: shop.machine_name(o.factory, o.machine)
    if shop is not None and shop.time_scale != 1:
        extra["time_scale"] = lambda _: shop.time_scale
    number = {one: at for at, one in enumerate(sorted(result.schedule))} if result.schedule.genes else {}
    for name, genes in result.schedule.genes.items():
        per = "operation" if len(genes) == len(number) else "job"
        extra[f"{per} gene {name}"] = lambda o, genes=genes, per=per: genes[o.job if per == "job" else number[o]]
    rows = ([*o, *(column(o) for column in extra.values()), CSV_FORMAT] for o in result.schedule)
    return csv_text([[*Operation._fields, *extra, "format"], *rows])


def describe(instance: Instance) -> dict[str, Any]:
    """What a result says of its instance."""
    facts = {key: value for key, value in instance.info().items() if not key.startswith(("sum_of", "options", "read"))}
    labels = {key: getattr(instance, key) for key in ("job_names", "machine_names", "factory_names")}
    setups = instance.setups is not None
    return (
        facts
        | {"setups": setups, "dates": instance.due is not None or instance.release is not None}
        | {"catalogue": in_catalogue(instance), READERS_KEY: READERS}
        | json.loads(json.dumps({k: v for k, v in labels.items() if v}))
    )


def _genes_in(headings: list[str], rows: list[dict[str, Any]]) -> dict[str, list[object]]:
    """From the columns that `to_csv` writes."""
    genes = {}
    for match in filter(None, map(re.compile(r"(job|operation) gene (\w+)").fullmatch, headings)):
        keys = ["job"] if match[1] == "job" else ["job", "operation"]
        values = {tuple(str(row.get(key)).zfill(20) for key in keys): row.get(match[0].lower()) for row in rows}
        genes[match[2]] = [values[key] for key in sorted(values)]
    return genes


def read_schedule(path: PathLike) -> tuple[Schedule, dict[str, Any]]:
    """The schedule in a result file or a schedule CSV, and what else the file states."""
    text = read_result_text(path)
    if text.lstrip().startswith(("{", "[")):
        document = parse_json(text, path)
        stated = document if isinstance(document, dict) else {"operations": document}
        rows = stated.get("operations")
    else:
        table = [cells for _, cells in grid_of_text(text, path).rows]
        header = [cell.lower() for cell in table[0]] if table else []
        rows = [
            {k: int(v) if v.removeprefix("-").isdecimal() and len(v) < 20 else v for k, v in zip(header, row)}
            for row in table[1:]
        ]
        stated = {"format": rows[0].get("format", CSV_FORMAT)} if rows and set(Operation._fields) <= set(header) else {}
        rows = rows if stated else None
        if rows and (genes := _genes_in(table[0], rows)):
            stated["genes"] = genes
    if not isinstance(rows, list):
        raise DschedError(
            f"{path} holds no schedule: expected a result file, or a CSV with {', '.join(Operation._fields)}."
        )
    require_known(stated.get("format", 1), str(path))
    try:
        return _schedule_in(stated | {"operations": rows}), stated
    except ScheduleError as error:
        raise ScheduleError(f"{path}: {error}") from error
