"""Which job, operation and factory each row of a table belongs to."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from dsched_jax.instances.formats.draft import number
from dsched_jax.instances.formats.headings import GIVEN, LOOSE, PLAIN, is_name, meaning, series_role
from dsched_jax.instances.formats.tables import evidence
from dsched_jax.instances.formats.tables.labels import (
    as_names,
    counts_up,
    filled_down,
    naturally,
    one_spelling,
    runs_in,
)
from dsched_jax.instances.formats.tables.table import Column, Table

_UNNAMED = re.compile(r"(?i)id|name|no\.?|nr\.?|#|index|idx|row|s\.? ?no\.?|unnamed: ?0|序号|编号")
_FUSED = [
    re.compile(r"(?i)(\D*\d{1,9})[^\d]+(\d{1,9})\W?"),
    re.compile(r"(?i)([jo]\d{2,3})(\d{2})"),
    re.compile(r"(?i)(o\d{1,2})(\d)"),
]
_MOST_TRIED = 8
"""How many columns are searched for keys that no heading names."""


@dataclass
class Keys:
    columns: dict[str, Column] = field(default_factory=dict)
    """By role."""
    names: dict[str, Column] = field(default_factory=dict)
    """The columns with names, where the key itself is a number."""
    rivals: dict[str, Column] = field(default_factory=dict)
    """Columns whose headings have as good a claim to a role, and whose cells differ."""
    jobs: list[str] | None = None
    steps: list[str] | None = None
    """Each row's operation."""
    rest: list[Column] = field(default_factory=list)
    """The columns that may hold machines or times."""
    aside: list[Column] = field(default_factory=list)
    """Those that do not."""
    warnings: list[str] = field(default_factory=list)
    slips: list[str] = field(default_factory=list)
    """The spellings that were mended in `jobs` and `steps`."""

    @cached_property
    def jobs_repeat(self) -> bool:
        return self.jobs is not None and len(set(self.jobs)) < len(self.jobs)

    def names_of(self, role: str, labels: list[str]) -> list[str] | None:
        """The names of these labels, from the column of names if there is one."""
        names = dict(zip(self.columns[role].cells, self.names[role].cells)) if role in self.names else {}
        return as_names([names.get(label) or label for label in labels])

    @cached_property
    def jobs_are_grouped(self) -> bool:
        return self.jobs is not None and runs_in(self.jobs) == len(set(self.jobs))


def is_unnamed(column: Column, table: Table) -> bool:
    return bool(_UNNAMED.fullmatch(column.heading)) or (not column.heading and table.has_header)


def is_numbered_machine(column: Column) -> bool:
    return column.stem is not None and meaning(column.stem).role == "machine"


def _rank(column: Column) -> tuple[int, int]:
    """The surest first, and then a number before a name before a type."""
    return -column.strength, 2 if column.heading.lower().endswith("type") else is_name(column.heading)


def headed(columns: list[Column], role: str, least: int = PLAIN) -> list[Column]:
    """The columns whose headings, with no number in them, give this role; the best first."""
    found = [c for c in columns if c.role == role and c.strength >= least and (c.strength == GIVEN or c.stem is None)]
    return sorted(found, key=_rank)


def best_headed(columns: list[Column], role: str) -> list[Column]:
    found = headed(columns, role, LOOSE)
    return [column for column in found if _rank(column) == _rank(found[0])]


def _is_free(column: Column) -> bool:
    """Whether neither its heading nor cells such as M1 keep it from being a key."""
    hinted = column.role in ("machine", "time", "setup", "route") or series_role(column.cells[:9]) == "machine"
    return column.sure_role is None and not hinted


def _numbers_rows(column: Column) -> bool:
    first = number(column.cells[0])
    long_run = isinstance(first, int) and first >= 100 and len(column.cells) > 3 and counts_up(column.cells, (first,))
    return long_run or (len(column.cells) > 2 and counts_up(column.cells))


def _groups_rows(column: Column) -> bool:
    """Whether it could be the jobs of a table of operations: labels or a numbering, with some in several rows."""
    labels = list(dict.fromkeys(cells := filled_down(column.cells)))
    if not cells[0] or not 1 < len(labels) < len(cells):
        return False
    if column.is_text or column.role == "job":
        return True
    numbering = counts_up(naturally(labels))
    if runs_in(cells) == len(labels):
        return 3 * len(labels) <= 2 * len(cells) and (numbering or len(cells) > 5)
    return numbering and not column.has_blanks and len(cells) > 5


def _job_by_content(table: Table, keys: Keys, operations: list[Column]) -> Column | None:
    first, series = table.columns[0], Counter(column.stem for column in table.columns)
    alone = [c for c in table.columns if _is_free(c) and (c.stem is None or series[c.stem] == 1)]
    free = sorted(alone[:_MOST_TRIED], key=lambda column: column.role != "job")
    grouping = [column for column in free if _groups_rows(column)] if len(table.columns) > 2 else []
    if len({cell for column in table.columns for cell in column.distinct}) < 5:
        grouping = []  # Among so few values, patterns come by chance.
    grouping = [c for c in grouping if c.role == "job" or runs_in(filled_down(c.cells)) <= len(c.distinct)] or grouping
    for least in (evidence.IN_ORDER, evidence.SHUFFLED):
        for job in grouping:
            cells = filled_down(job.cells)
            if any(evidence.counts_within(cells, other.cells) >= least for other in operations or free if other != job):
                return job
    for column in free:
        if column.role == "job" and (column.is_text or column in grouping or _numbers_rows(column)):
            return column
    if first in free and len(table.columns) > 1 and not first.is_text:
        if is_unnamed(first, table):
            return first
        others_are_named = any(is_numbered_machine(c) or c.sure_role == "machine" for c in table.columns)
        if _numbers_rows(first) or (first in grouping and counts_up(list(first.distinct))):
            if not (others_are_named and _numbers_rows(first)):
                could_be = not any(c.is_text or c.sure_role in ("machine", "time") for c in table.columns)
                advice = first.advice("job", first.flag("machine") * could_be)
                keys.warnings.append(f"the first column counts up, so it is taken for job numbers. {advice}")
            return first
    texts = [column for column in alone if column.is_text]
    likely = (c for c in texts if len(c.distinct) == runs_in(c.cells) or (c is texts[0] and len(table.columns) < 4))
    return next(likely, texts[0] if texts else None)


def _operation(table: Table, keys: Keys, jobs: Sequence[Hashable]) -> Column | None:
    """A heading decides, unless a column with a weaker one counts up within each job and it does not."""
    others = [column for column in table.columns if column not in keys.columns.values()]
    named = headed(others, "operation")
    if len(set(jobs)) == len(jobs) or (named and named[0].strength == GIVEN):
        return next(iter(named), None)
    named += headed(others, "task")
    hinted = [column for column in headed(others, "operation", LOOSE) if column not in named]
    for column in named + hinted:
        if evidence.counts_within(jobs, filled_down(column.cells), repeats=True):
            return column
    if named := named + [column for column in hinted if column.is_text]:
        return named[0]
    data = [c for c in others if c.sure_role in (None, "machine", "time") and c.role not in ("other", "setup")]
    data = [column for column in data if not is_unnamed(column, table)]
    machines_are_named = any(column.role == "machine" for column in data)
    tried = [c for c in others if (_is_free(c) and c.stem is None and len(data) > 2) or c.sure_role == "job"]
    tried = [column for column in tried if series_role(column.cells[:9]) != "job"]
    found = {column: evidence.counts_within(jobs, column.cells) for column in tried[:_MOST_TRIED]}
    if max(found.values(), default=0) < (evidence.SHUFFLED if machines_are_named else evidence.IN_ORDER):
        return None
    column = max(found, key=found.__getitem__)
    once_each = len(set(zip(jobs, column.cells))) == len(jobs)
    eligibility = any(c.sure_role == "machine" or (c.has_blanks and is_numbered_machine(c)) for c in data)
    if not (found[column] == evidence.IN_ORDER and once_each and keys.jobs_are_grouped and eligibility):
        advice = column.advice("operation", f"{keys.columns['job'].flag('job')} {column.flag('ignore')}")
        keys.warnings.append(f"{column} counts up within each job, so it is taken for the operation. {advice}")
    return column


def _unfused(labels: list[str]) -> tuple[list[str], list[str]] | None:
    """The jobs and operations in labels such as O12, J1-2 or j0102."""
    for pattern in _FUSED:
        if all(map(pattern.fullmatch, labels)):
            pairs = [(match[1], match[2]) for match in map(pattern.fullmatch, labels) if match]
            steps = defaultdict(list)
            for job, step in pairs:
                steps[job].append(step)
            if 1 < len(steps) < len(set(pairs)) and all(counts_up(naturally(own)) for own in steps.values()):
                return [job for job, _ in pairs], [step for _, step in pairs]
    return None


def _job(table: Table, keys: Keys) -> Column | None:
    named = headed(table.columns, "job") or headed(table.columns, "task")
    scattered = len(named) > 1 and named[0].strength != GIVEN and runs_in(named[0].cells) > runs_in(named[1].cells)
    if scattered and evidence.counts_within(named[1].cells, named[0].cells) and named[0].heading.lower() != "job":
        return named[1]  # The first is the order within the second.
    operations = headed(table.columns, "operation")
    if named and named[0].role == "task" and not operations:
        for column in filter(_is_free, table.columns[: table.columns.index(named[0])][:_MOST_TRIED]):
            if _groups_rows(column) and evidence.counts_within(column.cells, named[0].cells) == evidence.IN_ORDER:
                advice = column.advice("job", named[0].flag("job"))
                keys.warnings.append(f"{named[0]} counts up within {column}, which is taken for the job. {advice}")
                return column
    if not named and operations and _unfused(operations[0].cells):
        named = [column for column in table.columns if column.role == "job" and column.stem is None] or operations
    return named[0] if named else _job_by_content(table, keys, operations)


def _sort_out(table: Table, keys: Keys) -> None:
    for column in table.columns:
        role = column.sure_role
        if column in keys.columns.values():
            continue
        if role in keys.columns and is_name(column.heading) and role not in keys.names:
            keys.names[role] = column
        elif role in (None, "machine", "time", "route") and not is_unnamed(column, table):
            keys.rest.append(column)
        else:
            keys.aside.append(column)
            if role in keys.columns and _rank(key := keys.columns[role]) == _rank(column):
                pairs = set(zip(key.cells, column.cells))
                settled = role == "operation" and evidence.counts_within(keys.jobs or [], key.cells, repeats=True)
                if not settled and not len(pairs) == len(key.distinct) == len(column.distinct):
                    keys.rivals[role] = column


def keys_of(table: Table) -> Keys:
    keys = Keys()
    for role in ("job", "operation", "factory"):
        if len(given := headed(table.columns, role, GIVEN)) > 1:
            raise table.misfit(f"--column makes both {given[0]} and {given[1]} the {role} column.")
    if factories := headed(table.columns, "factory"):
        keys.columns["factory"] = factories[0]
    if job := _job(table, keys):
        keys.columns["job"] = job
        keys.jobs = filled_down(job.cells)
        places = list(zip(filled_down(factories[0].cells), keys.jobs)) if factories else keys.jobs
        if operation := _operation(table, keys, places):
            keys.columns["operation"], keys.steps = operation, operation.cells
        elif fused := _unfused(keys.jobs):
            keys = Keys(keys.columns | {"operation": job}, jobs=fused[0], steps=fused[1])
        elif job.sure_role == "operation":
            job = None
        if keys.jobs and (keys.steps or keys.jobs_repeat):
            keys.jobs = one_spelling(table.lines, keys.jobs, keys.slips)
        if keys.steps:
            keys.steps = one_spelling(table.lines, keys.steps, keys.slips)
    if job is None and (operations := headed(table.columns, "operation")):
        raise table.misfit(
            f"the table has an operation column, {operations[0]}, but no job column. Name that with --column job=…."
        )
    _sort_out(table, keys)
    return keys
