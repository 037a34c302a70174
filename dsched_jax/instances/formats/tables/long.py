"""Tables with a row for each operation on each eligible machine, or with lists of machines and times in a row."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import repeat

from dsched_jax.instances.formats.draft import Draft, JobDraft, number, require_plain_marks
from dsched_jax.instances.formats.headings import GIVEN, is_name
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import BadRow, Misfit
from dsched_jax.instances.formats.tables import cells, labels, records
from dsched_jax.instances.formats.tables.keys import Keys, headed
from dsched_jax.instances.formats.tables.layouts import Layout
from dsched_jax.instances.formats.tables.records import Record
from dsched_jax.instances.formats.tables.table import Column, Table

_NUMBERED = re.compile(r"(?i)(m|machine)? ?\d{1,4}")
_CODES = re.compile(r"((?=[\w.-]{0,60}\d)[\w.-]{1,60}([;；|、] ?|$))+")
"""Such as `M-1;M-2`."""


def _has_lists(machine: Column, time: Column, warnings: list[str], hints: Hints) -> bool:
    """Whether the machine's cells are lists. "Saw, big" is one machine, and "2,5" beside it one time."""
    lists = {cell: items for cell in machine.distinct if (items := cells.items_of(cell)) != [cell]}
    if not lists:
        return False
    if any(cells.is_word(cell) and len(cells.items_of(cell)) > 1 for cell in time.distinct):
        return True
    strangers = [item for items in lists.values() for item in items if item not in machine.distinct]
    are_codes = all(_CODES.fullmatch(cell) for cell in lists) or all(map(_NUMBERED.fullmatch, strangers))
    if are_codes or all(map(cells.in_brackets, machine.distinct)):
        return True
    doubtful = next((cell for cell, items in lists.items() if len(items) > 1), None)
    if doubtful and (machine.strength, hints.format) != (GIVEN, "long"):
        warnings.append(
            f"{doubtful[:40]!r} is read as the name of one machine. Give {machine.flag('machines')} if it lists "
            f"several, or else --format long {machine.flag('machine')}."
        )
    return False


def _options(line: int, machine: str, time: str, decimal_commas: bool) -> Iterator[tuple[str, str]]:
    """The machines in a list, each with its time. One time serves them all."""
    machines = cells.items_of(machine)
    times = [time] if decimal_commas and number(time) is not None else cells.items_of(time)
    if not machines or len(times) not in (1, len(machines)):
        raise BadRow(f"this row lists {len(machines)} machines and {len(times)} times.", line)
    return zip(machines, times * len(machines) if len(times) == 1 else times)


def _lists_are_routes(keys: Keys, machine: Column, warnings: list[str]) -> bool:
    """With a row for each job, a list is its route; with a row for each operation, its eligible machines."""
    if keys.steps is not None or keys.jobs_repeat:
        return False
    if machine.role != "route" and len({frozenset(cells.items_of(cell)) for cell in machine.distinct}) > 1:
        warnings.append(
            f"each list in {machine} is read as a job's route. If it holds the eligible machines of one "
            "operation, add an operation column."
        )
    return True


def _records(table: Table, keys: Keys, layout: Layout, factories: list[str], hints: Hints) -> Iterator[Record]:
    (machine,), (time,), warnings = layout.machines, layout.times, layout.warnings
    lists = _has_lists(machine, time, warnings, hints)
    routes = lists and _lists_are_routes(keys, machine, warnings)
    machines = machine.cells if lists else labels.one_spelling(table.lines, machine.cells, warnings)
    decimal_commas = lists and any(
        "," in cell and number(cell) is not None and len(cells.items_of(own)) != 2
        for own, cell in zip(machines, time.cells)
    )
    if not lists:
        require_plain_marks(zip(table.lines, time.cells), table.grid.marks)
        labels.check_slips("machine", table.lines, machines, warnings)
    steps = repeat(None) if keys.steps is None else labels.filled_down(keys.steps)
    done: Counter[tuple[str, str]] = Counter()
    rows = zip(table.lines, factories, keys.jobs or [], steps, machines, time.cells)
    for line, factory, job, step, own, cell in rows:
        if "" in (job, step, own):
            raise BadRow(f"the {('job', 'operation', 'machine')[(job, step, own).index('')]} is missing.", line)
        for label, text in _options(line, own, cell, decimal_commas) if lists else [(own, cell)]:
            value = None if cells.is_blank(text) else cells.time_in(text, line, time.heading)
            yield Record(line, factory or "0", job, step or str(done[factory, job]), label, value)
            done[factory, job] += routes
        done[factory, job] += not routes


def _check_steps(table: Table, keys: Keys, found: list[Record], warnings: list[str]) -> None:
    jobs = keys.jobs or []
    if keys.steps is None or not labels.check_numbering(records.steps_of(found), warnings):
        labels.check_slips("job", table.lines, jobs, warnings, by_count=keys.steps is None)
    if keys.steps is None or (column := keys.columns["operation"]).strength == GIVEN:
        return
    in_turn: dict[tuple[str, str], list[str]] = {}
    for record in found:
        steps = in_turn.setdefault((record.factory, record.job), [])
        steps += [record.step] * (steps[-1:] != [record.step])
    for (_, job), steps in in_turn.items():
        ordered = labels.naturally(steps)
        if ordered != steps and not labels.counts_up([re.sub(r"^\D+", "", step) for step in ordered], (0, 1)):
            warnings.append(
                f"job {job[:40]!r} lists the operations {', '.join(steps)[:80]}, which are read as "
                f"{', '.join(ordered)[:80]}. Give {column.flag('ignore')} if each row is the next operation, "
                f"or else {column.flag('operation')}."
            )
            return


def _as_flow_shop(draft: JobDraft, asked: bool, line: int) -> Draft:
    if flow := records.flow_shop(draft):
        note = "every job takes the same route, so this is read as a flow shop; --format long reads a job shop."
        flow.notes += [note] * (not asked)
        return flow
    if asked:
        raise Misfit(records.NO_FLOW_SHOP, line, 1)
    return draft


def read(table: Table, keys: Keys, layout: Layout, hints: Hints) -> Draft:
    """Without an operation column a job's rows are its operations in turn, and the table may be a flow shop."""
    table.require_full_rows()
    for role, rival in keys.rivals.items():
        key = keys.columns[role]
        raise table.misfit(
            f"both {key} and {rival} could be the {role} column. Say which: {key.flag(role)} or {rival.flag(role)}."
        )
    factories = ["0"] * len(table.lines)
    if column := keys.columns.get("factory"):
        factories = labels.one_spelling(table.lines, labels.filled_down(column.cells), layout.warnings)
    found = list(_records(table, keys, layout, factories, hints))
    named = [c for c in headed(keys.rest, "machine") if is_name(c.heading) and c not in layout.machines]
    keys.names |= {"machine": named[0]} if named else {}
    machines = zip(factories, layout.machines[0].cells)
    owners = {"job": zip(keys.jobs or []), "factory": zip(factories), "machine": machines}
    names = {role: dict(zip(owners[role], keys.names[role].cells)) for role in keys.names if role in owners}
    draft = records.job_shop(found, names)
    draft.warnings += keys.slips
    _check_steps(table, keys, found, draft.warnings)
    if blank := [line for line, cell in zip(table.lines, layout.times[0].cells) if not cell]:
        draft.warnings.append(f"line {blank[0]}: a row without a time is taken for a machine that is not eligible.")
    if hints.format == "flow-table" or (
        hints.format is None and keys.columns.get("operation") in (None, *layout.machines)
    ):
        return _as_flow_shop(draft, hints.format is not None, table.lines[0])
    return draft
