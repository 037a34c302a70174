"""One table that is a whole instance. Every column is used, or is named as ignored."""

from collections.abc import Set

from dsched_jax.instances.formats.draft import Draft
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.headings import GIVEN
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import Ignored
from dsched_jax.instances.formats.tables import dates, long, routes, wide
from dsched_jax.instances.formats.tables.keys import Keys, keys_of
from dsched_jax.instances.formats.tables.labels import naturally
from dsched_jax.instances.formats.tables.layouts import Layout, choose
from dsched_jax.instances.formats.tables.table import Column, Table, listed, table_of
from dsched_jax.instances.formats.unread import way_in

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


def _family_column(table: Table, keys: Keys, ignored: list[Column], labels: Set[str]) -> Column | None:
    """The column that gives each job one of these labels, unless they are the jobs' own."""
    jobs = keys.jobs or list(map(str, table.lines))
    own = (column for column in ignored if len(set(zip(jobs, column.cells))) == len(set(jobs)) != len(labels))
    return next((column for column in own if column.distinct.keys() <= labels and column.role != "ignore"), None)


def read(grid: Grid, hints: Hints, setup_labels: Set[str] = frozenset()) -> Draft:
    """`setup_labels` are those of the file's setup times, which may be families of jobs."""
    table = table_of(grid, hints)
    keys = keys_of(table)
    layout = choose(table, keys, hints)
    draft = _READERS[layout.format](table, keys, layout, hints)
    used = {*keys.columns.values(), *keys.names.values(), *layout.machines, *layout.times}
    ignored, jobs = [column for column in table.columns if column not in used], _job_of_each_row(table, keys, layout)
    added = dates.attach(draft, table, ignored, jobs)
    if family := _family_column(table, keys, [column for column in ignored if column not in added], setup_labels):
        draft.families, added[family] = [label for _, label in sorted(set(zip(jobs, family.cells)))], "family"
    ignored = [column for column in ignored if column not in added]
    draft.warnings[:0] = [*layout.warnings, *keys.warnings]
    for column in (column for column in ignored if column.strength != GIVEN):
        expected = column.sure_role == "aside" and not layout.times
        said = f"{'the column ' * bool(column.heading)}{column} is ignored.{way_in(column.heading)}"
        if not (layout.times or expected or column.is_text):
            said += " " + column.advice("ignore", layout.adding(column))
        (draft.notes if expected else draft.warnings).append(Ignored(said))
    draft.warnings += table.warnings
    draft.read_as, draft.layout = _read_as(table, keys, layout, added, ignored), layout.format
    draft.turned = table.turned
    draft.headed = bool(table.above) if table.turned else table.has_header or keys.jobs is not None
    return draft
