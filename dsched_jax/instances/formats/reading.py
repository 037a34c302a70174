"""From a file's bytes to an instance: text, a workbook, JSON, or NumPy's and MATLAB's arrays."""

import dataclasses
import re
from functools import partial
from pathlib import Path

from dsched_jax.errors import DschedError, unknown, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.formats import array_files, cannot, foreign_json, named_arrays, native, text, unread
from dsched_jax.instances.formats.draft import MOST_DECIMALS, Draft
from dsched_jax.instances.formats.grid import grids_of_workbook
from dsched_jax.instances.formats.hints import CHOICES, Columns, Hints, column_roles
from dsched_jax.instances.formats.outcomes import BadFile, Misfit, NotJson, note, warn
from dsched_jax.instances.formats.source import decode, members_of_archive, parse_json, read_bytes
from dsched_jax.instances.formats.tables import sheets
from dsched_jax.instances.formats.tables.layouts import ROUTES
from dsched_jax.instances.formats.tables.tally import within_limits
from dsched_jax.instances.shops import Instance
from dsched_jax.support.files import PathLike

_TABLES = ("long", "wide", "flow-table", *ROUTES)
FORMATS = ("json", *text.TEXT, *_TABLES)
_ALIASES = {
    "naderi-ruiz": "orlib-flowshop",
    "ruiz-sdst": "orlib-flowshop",
    "vrf": "orlib-flowshop",
    "csv": "table",
    "xlsx": "table",
}
_JSON = re.compile(r"\s*(\{|\[[{\[\n ])")
_AROUND_JSON = re.compile(r"(?m)^[ \t]*(```|//|#).*")
"""Comments and Markdown's fences. No line of JSON begins like them."""
MOST_REMARKS = 5


def format_named(name: str) -> str:
    if (known := _ALIASES.get(name.lower(), name.lower())) not in (*FORMATS, "table"):
        raise unknown("format", name, FORMATS)
    return known


def hints_of(
    format: str | None = None,
    index: int | None = None,
    time_scale: int | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    cannot: str | float | None = None,
    decimals: int | None = None,
    **choices: str | None,
) -> Hints:
    """The reading options of `load`, checked."""
    if isinstance(cannot, bool) or not isinstance(cannot, str | int | float | None):
        raise DschedError(f"--cannot takes a number, a word or none, not {cannot!r}.")
    for name, choice in choices.items():
        if choice not in (None, *CHOICES[name]):
            raise DschedError(f"--{name} takes {' or '.join(CHOICES[name])}, not {choice!r}.")
    return Hints(
        None if format is None else format_named(format),
        index,
        None if time_scale is None else whole_number("--time-scale", time_scale, 1, limits.HORIZON),
        encoding,
        column_roles(columns),
        None if cannot is None else str(cannot).strip().lower(),
        decimals=None if decimals is None else whole_number("--decimals", decimals, 0, MOST_DECIMALS),
        **choices,
    )


def _for_tables(hints: Hints, what: str) -> Hints:
    if hints.format in text.TEXT or hints.format == "json":
        raise DschedError(f"{what} has the format {' or '.join(_TABLES)}, not {hints.format}.")
    return dataclasses.replace(hints, format=None) if hints.format == "table" else hints


def _from_arrays(content: bytes, path: PathLike, hints: Hints) -> Draft:
    arrays, left_out = array_files.read(content, path)
    draft = named_arrays.read(arrays, _for_tables(hints, "A file of arrays"), stacks=True)
    draft.warnings += [f"{what} is ignored." for what in left_out]
    return draft


def _from_json(source: str, path: PathLike, hints: Hints) -> Draft | Instance:
    try:
        document = parse_json(source, path)
    except NotJson:
        unread.refuse_source_code(source, path)
        raise
    if not (isinstance(document, dict) and document.get("kind") == native.KIND):
        layout = hints.format if hints.format in _TABLES else None
        return foreign_json.read(parse_json(source, path, parse_float=str), dataclasses.replace(hints, format=layout))
    shop = native.from_document(document)
    changes = hints.index or hints.time_scale or hints.columns or hints.rows == "machines" or hints.decimals is not None
    if changes or hints.cannot not in (None, "none") or hints.diagonal == "drop":
        raise DschedError("Our own JSON holds one instance as it is; leave out --index, --time-scale and the like.")
    return shop if document.get("name") is not None else dataclasses.replace(shop, name=Path(path).stem)


def _readings(content: bytes, path: PathLike, hints: Hints) -> dict[str, Draft] | Instance:
    """The drafts that fit equally well, by their formats. Our own JSON needs no draft."""
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise DschedError("It is compressed or an old .xls workbook. Unpack it, or save it as .xlsx or CSV.")
    if content.startswith(b"\x80") and content[1:2] in b"\2\3\4\5" and content.endswith(b"."):
        raise DschedError("It is a pickle, which could run code and is not read. Save its arrays with numpy.savez.")
    zipped = content.startswith(b"PK\x03\x04")
    if zipped and not all(name.endswith(".npy") for name in members_of_archive(content, path)):
        hints = _for_tables(hints, "A workbook")
        return {"table": sheets.read(grids_of_workbook(content, partial(within_limits, hints=hints)), hints)}
    is_matlab = content.startswith(array_files.MATLAB) and b"\0" in content[:128]
    if zipped or is_matlab or content.startswith(array_files.NUMPY):
        return {"arrays": _from_arrays(content, path, hints)}
    source = decode(content, path, hints.encoding)
    if hints.format == "json" or (hints.format not in text.TEXT and _JSON.match(_AROUND_JSON.sub("", source[:9999]))):
        found = _from_json(_AROUND_JSON.sub("", source), path, hints)
        return {"json": found} if isinstance(found, Draft) else found
    if hints.format in text.TEXT and hints.columns:
        raise DschedError(f"--column is for tables, and the format {hints.format} has no columns.")
    if hints.format == "table":
        return {"table": text.table(source, path, _for_tables(hints, "A table"))}
    return text.read(source, path, hints)


def parse(content: bytes, path: PathLike, hints: Hints = Hints()) -> tuple[Instance, Draft]:  # noqa: B008
    """The instance in a file's bytes, and the reader's remarks on it."""
    name = Path(path).stem + (f"#{hints.index}" if hints.index else "")
    try:
        if not isinstance(drafts := _readings(content, path, hints), dict):
            return drafts, Draft()
        for format, draft in drafts.items():
            # These formats list the eligible machines, so their authors need no value for "cannot".
            cannot.settle(draft, hints.cannot, may_guess=format not in ("fjs", "dhfjsp"))
            if hints.rows == "machines" and not draft.turned:
                raise DschedError(f"--rows machines turns a plain block of times, but this is {draft.read_as}.")
        shops = [draft.build(name, hints) for draft in drafts.values()]
        if len({shop.digest for shop in shops}) > 1:
            flags = " or ".join(f"--format {format}" for format in drafts)
            raise DschedError(f"It can be read as {' and as '.join(drafts)}, which differ. Say which: {flags}.")
        return shops[0], next(iter(drafts.values()))
    except Misfit as error:
        raise DschedError(f"{path}, line {error.line}: {error}") from error
    except BadFile:
        raise
    except DschedError as error:
        raise DschedError(f"{path}: {error}") from error


def read(path: PathLike, hints: Hints) -> Instance:
    """Warnings are for data that is ignored or doubtful; notes, on the `dsched_jax` logger, say what was decided."""
    instance, remarks = parse(read_bytes(path), path, hints)
    for message in remarks.warnings[:MOST_REMARKS]:
        warn(path, message)
    if len(remarks.warnings) > MOST_REMARKS:
        warn(path, f"and {len(remarks.warnings) - MOST_REMARKS} more like these.")
    for message in remarks.notes:
        note(path, message)
    return instance
