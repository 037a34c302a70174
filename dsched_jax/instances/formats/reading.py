"""Finding out which format a file has, by trying them."""

import dataclasses
import logging
import re
from collections.abc import Callable
from pathlib import Path

from dsched_jax.errors import DschedError, unknown, whole_number
from dsched_jax.files import PathLike
from dsched_jax.instances import limits
from dsched_jax.instances.formats import flowshop_text, foreign_json, jobshop_text, long_table, native, wide_table
from dsched_jax.instances.formats.draft import Draft
from dsched_jax.instances.formats.grid import Grid, grid_of_text, grids_of_workbook
from dsched_jax.instances.formats.numbers import Cursor, Row, rows_of
from dsched_jax.instances.formats.source import Misfit, decode, parse_json, read_bytes, warn
from dsched_jax.instances.shops import Instance
from dsched_jax.text import printable

_TEXT: dict[str, Callable[[Cursor], Draft]] = {
    "fjs": jobshop_text.fjs,
    "orlib-flowshop": flowshop_text.pairs,
    "orlib-jobshop": jobshop_text.orlib,
    "job-rows": flowshop_text.job_rows,
    "taillard": flowshop_text.taillard,
    "taillard-jobshop": jobshop_text.taillard,
    "dhfjsp": jobshop_text.different_factories,
}
_TABLES = ("long", "wide", "flow-table")
FORMATS = ("json", *_TEXT, *_TABLES)
_ALIASES = {
    "naderi-ruiz": "orlib-flowshop",
    "ruiz-sdst": "orlib-flowshop",
    "vrf": "orlib-flowshop",
    "csv": "table",
    "xlsx": "table",
}
MOST_REMARKS = 5


def format_named(name: str) -> str:
    if (known := _ALIASES.get(name.lower(), name.lower())) not in (*FORMATS, "table"):
        raise unknown("format", name, FORMATS)
    return known


def _sections(rows: list[Row], name: str) -> list[Draft]:
    """Every instance of the file in one format. Numbers that are left over must have a label to be ignored."""
    cursor = Cursor(rows)
    drafts = [_TEXT[name](cursor)]
    drafts[0].doubt += 2 * cursor.wrapped
    while (row := cursor.peek()) is not None:
        start, read = cursor.row, cursor.read
        try:
            drafts.append(_TEXT[name](cursor))
        except Misfit as error:
            count = sum(len(rest.values) for rest in rows[start:])
            if not row.label or re.match(r"(?i)machine|ssd|setup", row.label):
                raise Misfit(
                    f"{count} more numbers follow the instance, with no label that says what they are. "
                    "Is the header wrong?",
                    row.line,
                    read,
                ) from error
            for draft in drafts:
                draft.warnings.append(f"line {row.line}: the {count} numbers from {row.label[:40]!r} on are ignored.")
            drafts[0].doubt += 4
            break
    return drafts


def _table(grid: Grid, format: str | None) -> Draft:
    if not grid.rows:
        raise Misfit("the file holds no data.")
    flow_shop = {"flow-table": True, "long": False, "wide": False}.get(format or "")
    if format == "long" or (format != "wide" and long_table.header_row(grid) is not None):
        return long_table.read(grid, flow_shop)
    return wide_table.read(grid, flow_shop)


def _is_tabular(text: str, rows: list[Row]) -> bool:
    """The text formats start with a short line of sizes. A table has headings, labels, or rows that are all alike."""
    widths = [len(row.values) for row in rows[:50]]
    if not rows or widths[0] > 6 or (len(set(widths)) == 1 and len(rows) > 1):
        return True
    lines = [line for line in text[:10_000].split("\n") if re.search(r"\d", line) and not line.lstrip().startswith("#")]
    return 2 * len(rows) <= len(lines) or (len(set(widths[:3])) == 1 and bool(rows[0].label))


def _has_long_header(text: str, path: PathLike) -> bool:
    return long_table.header_row(grid_of_text(text[:10_000], path)) is not None


def _from_text(text: str, path: PathLike, format: str | None, decimals_meant: bool) -> dict[str, list[Draft]]:
    """The readings that fit best."""

    def table() -> Draft:
        grid = grid_of_text(text, path)
        return _table(grid._replace(marks="") if decimals_meant else grid, format)

    if format is not None and format not in _TEXT:
        return {format: [table()]}
    fits, failures = {}, []
    try:
        rows = rows_of(text, decimals_meant)
    except Misfit as error:
        if "limit" in str(error):
            raise
        rows, failures = [], [error]
    for name in [format] if format and rows else _TEXT if rows else []:
        try:
            fits[name] = _sections(rows, name)
        except Misfit as error:
            failures.append(Misfit(f"{error} (read as {name})", error.line, error.reach))
    tabular = _is_tabular(text, rows)
    if format is None and (tabular or (not fits and _has_long_header(text, path))):
        try:
            found = table()
            # Under headings, rows that happen to fit a text format are a table all the same.
            if not fits or found.labels.get("machine_names") or found.labels.get("job_names"):
                return {"table": [found]}
        except Misfit as error:
            # Its complaint is the one that counts, unless a text format got well past its header.
            failures.append(Misfit(str(error), error.line, float("inf") if error.reach else 6.5))
    if not fits:
        raise max(failures, key=lambda error: error.reach) if failures else Misfit("the file holds no numbers.")
    least = min(drafts[0].doubt for drafts in fits.values())
    return {name: drafts for name, drafts in fits.items() if drafts[0].doubt == least}


def _chosen(drafts: list[Draft], index: int | None) -> Draft:
    draft = drafts[whole_number(f"The index into its {len(drafts)} instances", index or 0, 0, len(drafts) - 1)]
    if index is None and len(drafts) > 1:
        draft.notes.append(
            f"it holds {len(drafts)} instances and the first is read; --index 0 to {len(drafts) - 1} picks one."
        )
    return draft


def parse(
    content: bytes,
    path: PathLike,
    format: str | None = None,
    index: int | None = None,
    time_scale: int | None = None,
    encoding: str | None = None,
) -> tuple[Instance, Draft]:
    """The instance in a file's bytes, and the reader's remarks on it."""
    format = None if format is None else format_named(format)
    time_scale = None if time_scale is None else whole_number("--time-scale", time_scale, 1, limits.HORIZON)
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DschedError(f"{path} is compressed or an old .xls workbook. Unpack it, or save it as .xlsx or CSV.")
    name = Path(path).stem + (f"#{index}" if index else "")
    try:
        if content.startswith(b"PK\x03\x04"):
            readings = {"table": _sheets(grids_of_workbook(content, path), format, index)}
        elif (
            format == "json"
            or (text := decode(content, path, encoding)).lstrip().startswith(("{", "[{", "[\n", "[ ", "[["))
            and not format
        ):
            text = decode(content, path, encoding) if format else text
            document = parse_json(text, path)
            if isinstance(document, dict) and document.get("kind") == native.KIND:
                shop = native.from_document(document)
                if index or time_scale:
                    raise DschedError(
                        "Our own JSON holds one instance with its own scale; leave out --index and --time-scale."
                    )
                return shop if "name" in document else dataclasses.replace(shop, name=name), Draft()
            readings = {"json": [foreign_json.read(parse_json(text, path, parse_float=str))]}
        else:
            readings = _from_text(text, path, format, time_scale is not None)
        drafts = {kind: _chosen(found, index) for kind, found in readings.items()}
        shops = [draft.build(name, time_scale) for draft in drafts.values()]
        if len({shop.digest for shop in shops}) > 1:
            raise DschedError(f"It can be read as {' and as '.join(drafts)}, which differ. Say which with --format.")
        return shops[0], next(iter(drafts.values()))
    except Misfit as error:
        raise DschedError(f"{path}, line {error.line}: {error}") from error
    except DschedError as error:
        if str(error).startswith(str(path)):
            raise
        raise DschedError(f"{path}: {error}") from error


def _sheets(grids: list[Grid], format: str | None, index: int | None) -> list[Draft]:
    """Each sheet that holds a table is an instance."""
    if format in _TEXT or format == "json":
        raise DschedError(f"A workbook has the format {' or '.join(_TABLES)}, not {format}.")
    drafts, failures = [], []
    for grid in grids:
        try:
            drafts.append(_table(grid, format))
        except Misfit as error:
            failures.append(error)
    if not drafts:
        raise max(failures, key=lambda error: error.reach) if failures else Misfit("the workbook holds no data.")
    for draft in drafts:
        draft.warnings += [f"a sheet is ignored, as at its row {error.line} {error}" for error in failures]
    return drafts


def read(
    path: PathLike,
    format: str | None = None,
    *,
    index: int | None = None,
    time_scale: int | None = None,
    encoding: str | None = None,
) -> Instance:
    """Warnings are for data that is ignored or doubtful; notes, on the `dsched_jax` logger, say what was decided."""
    instance, remarks = parse(read_bytes(path), path, format, index, time_scale, encoding)
    for message in remarks.warnings[:MOST_REMARKS]:
        warn(path, message)
    if len(remarks.warnings) > MOST_REMARKS:
        warn(path, f"and {len(remarks.warnings) - MOST_REMARKS} more like these.")
    for message in remarks.notes:
        logging.getLogger("dsched_jax").warning("note: %s", printable(f"{path}: {message}"))
    return instance
