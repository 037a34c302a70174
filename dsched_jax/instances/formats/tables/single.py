"""One table that is a whole instance. Every column is used, or is named as ignored."""

from dsched_jax.instances.formats.draft import Draft
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.headings import GIVEN
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.tables import dates, long, routes, wide
from dsched_jax.instances.formats.tables.keys import Keys, keys_of
from dsched_jax.instances.formats.tables.labels import naturally
from dsched_jax.instances.formats.tables.layouts import Layout, choose
from dsched_jax.instances.formats.tables.table import Column, Table, listed, table_of

_READERS = {"long": long.read, "wide": wide.read, "flow-table": wide.read, "routes": routes.read}


def _read_as(table: Table, keys: Keys, layout: Layout, dated: dict[Column, str], ignored: list[Column]) -> str:
    parts = [f"{role} {keys.columns[role]}" for role in ("factory", "job", "operation") if role in keys.columns]
    parts += [f"{role} names {column}" for role, column in keys.names.items()]
    plural = "" if layout.format == "long" else "s"
    for what, columns in ((f"machine{plural}", layout.machines), (f"time{plural}", layout.times), ("ignored", ignored)):
        parts += [f"{what} {listed(columns)}"] * bool(columns)
    parts += [f"{role} {column}" for column, role in dated.items()]
    unit = "operation" if layout.format in ("long", "wide") or keys.steps else "job"
    return f"{layout.format}, a {'column' if table.turned else 'row'} per {unit}: {'; '.join(parts[table.turned :])}"


def _job_of_each_row(table: Table, keys: Keys, layout: Layout) -> list[int]:
    if keys.jobs is None or (layout.format == "flow-table" and "factory" not in keys.columns):
        return list(range(len(table.lines)))
    place = {job: at for at, job in enumerate(naturally(keys.jobs))}
    return [place[job] for job in keys.jobs]


def read(grid: Grid, hints: Hints) -> Draft:
    table = table_of(grid, hints)
    keys = keys_of(table)
    layout = choose(table, keys, hints)
    draft = _READERS[layout.format](table, keys, layout, hints)
    used = {*keys.columns.values(), *keys.names.values(), *layout.machines, *layout.times}
    ignored = [column for column in table.columns if column not in used]
    dated = dates.attach(draft, table, ignored, _job_of_each_row(table, keys, layout))
    ignored = [column for column in ignored if column not in dated]
    draft.warnings[:0] = [*layout.warnings, *keys.warnings]
    for column in ignored:
        if column.strength != GIVEN:
            expected = column.sure_role == "aside" and not layout.times
            could_be = not (layout.times or expected or column.is_text)
            (draft.notes if expected else draft.warnings).append(
                f"{'the column ' * bool(column.heading)}{column} is ignored."
                + f" Give {column.flag('ignore')} to confirm that, or {column.flag('machine')}." * could_be
            )
    draft.warnings += table.warnings
    draft.read_as, draft.headed = (
        _read_as(table, keys, layout, dated, ignored),
        table.has_header or keys.jobs is not None,
    )
    return draft
