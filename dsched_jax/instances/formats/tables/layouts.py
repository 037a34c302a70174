"""The ways to read a table's columns, each with the evidence for it, and the choice among them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import permutations

from dsched_jax.instances.formats.headings import GIVEN, PLAIN, bare, meaning
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.outcomes import Misfit
from dsched_jax.instances.formats.tables import evidence
from dsched_jax.instances.formats.tables.cells import is_route, is_word, items_of
from dsched_jax.instances.formats.tables.keys import Keys, best_headed, headed, is_numbered_machine
from dsched_jax.instances.formats.tables.table import Column, Table, listed

AGAINST, POSSIBLE, LIKELY, SHOWN, NAMED, NAMED_IN_SERIES, TOLD = range(7)
"""The evidence for a reading: from cells that contradict it, to headings that spell it out and the user's word."""
ROUTES = ("routes", "routes-by-machine")
STRONG_ROUTING = 4
"""The least `routing_strength` that chance does not explain."""
_MOST_OPTIONS = 8


@dataclass
class Layout:
    format: str
    evidence: int
    machines: list[Column]
    """The columns that name machines; in a wide or a flow table, the column of each machine's times."""
    times: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def flags(self) -> str:
        if self.format == "long":
            return f"{self.machines[0].flag('machine')} {self.times[0].flag('time')}"
        return f"--format {self.format}"

    def adding(self, column: Column) -> str:
        """The flags that make a column one more machine of a wide or a flow table."""
        return "--format wide " * (self.format == "wide") + column.flag("machine")

    def __str__(self) -> str:
        if self.format == "long":
            return f"a row per operation with the machine in {self.machines[0]} and the time in {self.times[0]}"
        if self.format in ROUTES:
            return f"a row per job with machines in {listed(self.machines)} and times in {listed(self.times)}"
        shop, row = ("flow", "job") if self.format == "flow-table" else ("job", "operation")
        return f"a {shop} shop with a row per {row} and the machines {listed(self.machines)}"


def _cells(columns: list[Column]) -> list[str]:
    return [cell for column in columns for cell in column.cells]


def advice_on_routes(cells: list[str]) -> str:
    """For cells that are taken for machines. They can be times only if all are numbers."""
    other = ", or --format flow-table if all hold times" * (len(evidence.values_of(cells)) == len(cells))
    return f"Give --format routes to confirm that{other}."


def _is_numeric(column: Column) -> bool:
    return not column.is_text or all(evidence.values_of(items_of(cell)) for cell in column.cells[:5])


def _series_of(column: Column) -> str:
    return column.heading.lower() if column.stem is None else column.stem


def _in_series(columns: list[Column]) -> dict[str, list[Column]]:
    """Columns whose headings are the same but for a number."""
    series = defaultdict(list)
    for column in columns:
        series[_series_of(column)].append(column)
    return {word: members for word, members in series.items() if word and len(members) > 1}


def _long_evidence(keys: Keys, machine: Column, time: Column, alone: bool) -> int:
    """`alone` says that no other columns could take these roles."""
    named = machine.role == "machine", time.role in ("time", "route") and time.stem is None
    if machine.sure_role == "machine" and time.sure_role == "time":
        return NAMED
    labels = any(map(is_word, machine.distinct)) or evidence.are_machine_numbers(machine.cells)
    if machine.strength == GIVEN or (all(named) and (machine.sure_role or labels)):
        return SHOWN + (alone and machine.sure_role is not None)
    options = set(zip(keys.jobs or [], keys.steps or [], machine.cells))
    is_twice = keys.steps and len(options) < len(keys.steps) and "factory" not in keys.columns
    if not machine.sure_role and (machine.has_blanks or (is_twice and not machine.role)):
        return AGAINST
    if not keys.jobs_repeat:
        return (LIKELY + named[1] if machine.is_text else POSSIBLE) * (alone and labels and any(named))
    if machine.sure_role or time.sure_role:
        return SHOWN if labels or machine.sure_role else LIKELY
    if alone and (machine.is_text or (labels and any(named))):
        return SHOWN
    if not alone or time.has_blanks or not evidence.look_like_machines(machine.cells, time.cells):
        return AGAINST
    is_routing = len(machine.cells) > 5 and evidence.counts_within(keys.jobs or [], machine.cells) == evidence.SHUFFLED
    return SHOWN if is_routing else LIKELY


def _long(keys: Keys) -> Iterator[Layout]:
    """One column names the machine and one holds the time."""
    in_series = {column for members in _in_series(keys.rest).values() for column in members}
    free = [c for c in keys.rest if c.sure_role is None and c not in in_series and not is_numbered_machine(c)]
    free = [column for column in free if column.role not in ("other", "setup")][:_MOST_OPTIONS]
    named_times = [c for c in best_headed(keys.rest, "time") if c.sure_role or _is_numeric(c)]
    times = named_times[:_MOST_OPTIONS] or [c for c in free if _is_numeric(c) and c.role != "machine"]
    machines = best_headed(keys.rest, "machine") or best_headed(keys.rest, "route")
    machines = machines[:_MOST_OPTIONS] or [column for column in free if column not in named_times]
    stage = keys.columns.get("operation")
    if not machines and stage and bare(stage.heading).startswith("stage") and len(named_times) == len(keys.rest) == 1:
        yield Layout("long", NAMED, [stage], named_times)  # In a flow shop, a stage is a machine.
    for machine in machines if keys.jobs else ():
        others = [time for time in times if time is not machine]
        for time in others:
            alone = len(others) == 1 and (machine.sure_role is not None or not in_series)
            layout = Layout("long", _long_evidence(keys, machine, time, alone), [machine], [time])
            guessed = [(c, role) for c, role in ((machine, "machine"), (time, "time")) if c.role not in (role, "route")]
            for column, role in guessed:
                said = f"no heading says which column is the {role}, and {column} is taken for it."
                layout.warnings.append(f"{said} {column.advice(role)}")
            yield layout


def _routes_evidence(table: Table, keys: Keys, machines: list[Column], times: list[Column]) -> int:
    words = [set(map(_series_of, side)) for side in (machines, times)]
    word, other = (side.pop() if len(side) == 1 else "" for side in words)
    named = meaning(word).role in ("machine", "route"), meaning(other).role == "time"
    rows = list(zip(*(column.cells for column in machines)))
    routing = evidence.routing_strength(rows) >= STRONG_ROUTING and (len(set(rows)) > 1 or not table.has_header)
    routing = routing and max(evidence.values_of(set(_cells(times))), default=0) > len(machines) + 1
    shown = routing or evidence.look_like_machines(_cells(machines), _cells(times))
    if word != other and named[1] and (shown or (named[0] and len(word) > 1)):
        return NAMED_IN_SERIES
    if any(map(is_numbered_machine, times)) and any(map(is_numbered_machine, machines)):
        return POSSIBLE * routing  # Under M1, M2, … all columns are machines.
    are_names = machines[0].is_text and (keys.steps is None or bool(word) or not table.has_header)
    if (routing and keys.steps is None) or (shown and (are_names or (word != other and named[0]))):
        return SHOWN
    return POSSIBLE * ((shown and not machines[0].has_blanks) or (word != other and bool(word) and named[1]))


def _routes(table: Table, keys: Keys, asked: bool) -> Iterator[Layout]:
    """Several columns name machines, and as many hold their times."""
    machines, times = headed(keys.rest, "machine", GIVEN), headed(keys.rest, "time", GIVEN)
    if len(machines) > 1 and times:
        if len(machines) != len(times):
            raise Misfit(f"--column names {len(machines)} machine columns for {len(times)} of times.", 1, 1)
        yield Layout("routes", TOLD, machines, times)
        return
    columns = [column for column in keys.rest if column.role not in ("other", "setup") and column.strength != GIVEN]
    series = list(_in_series(columns).values())[:_MOST_OPTIONS]
    ways = [(first, second) for first, second in permutations(series, 2) if len(first) == len(second)]
    ways += [way for a, b in evidence.splits(len(columns)) if (way := (columns[a], columns[b])) not in ways]
    if table.paired:
        ways = [(table.paired[at::2], table.paired[1 - at :: 2]) for at in (0, 1)]
    for machines, times in ways:
        layout = Layout("routes", _routes_evidence(table, keys, machines, times), machines, times)
        if layout.evidence < (POSSIBLE if asked else SHOWN if table.paired else NAMED):
            said = f"{listed(machines)} are taken for machines, and {listed(times)} for their times."
            layout.warnings.append(f"{said} {advice_on_routes(_cells(columns))}")
        yield layout


def _by_machine(table: Table, keys: Keys) -> Iterator[Layout]:
    """Each column holds one machine's times."""
    numeric = {column.stem for column in keys.rest if not column.is_text} - {None}
    given = headed(keys.rest, "machine", GIVEN)
    machines = [c for c in keys.rest if not c.is_text or c.stem in numeric or c in given]
    if not machines or headed(keys.rest, "time", GIVEN):
        return
    roles = {column.role for column in keys.rest if column.strength == PLAIN and column.role in ("machine", "time")}
    if any(column.role == "machine" and column not in machines for column in keys.rest) and len(machines) == 1:
        roles.add("machine")
    marks = any(column.has_blanks for column in machines)
    named = len(given) > 1 or sum(map(is_numbered_machine, machines)) > 1 or table.turned
    if "factory" in keys.columns:
        if keys.steps is None and keys.jobs is not None and not roles:
            yield Layout("flow-table", SHOWN if named else POSSIBLE, machines)
        return
    if keys.steps is not None:
        twice = len(set(zip(keys.jobs or [], keys.steps))) < len(keys.steps)
        shown = SHOWN if marks and len(machines) > 1 else LIKELY
        against = ("time" in roles and len(machines) > 1) or (not named and (twice or (roles and not marks)))
        yield Layout("wide", AGAINST if against else SHOWN if named else shown, machines)
    elif keys.jobs is not None and len(keys.columns["job"].distinct) < len(keys.jobs):
        grouped = marks and keys.jobs_are_grouped and 3 * len(set(keys.jobs)) <= 2 * len(keys.jobs)
        yield Layout("wide", AGAINST if roles else LIKELY if grouped else POSSIBLE, machines)
        yield Layout("flow-table", AGAINST if roles else POSSIBLE, machines)
        return
    else:
        yield Layout("wide", AGAINST, machines)
    lone = "machine" in roles and len(machines) <= 2
    against = keys.steps is not None or len(roles) == 2 or (lone and keys.jobs is None)
    yield Layout("flow-table", AGAINST if against else POSSIBLE if lone else LIKELY, machines)


def _refuse_typed_routes(table: Table, keys: Keys, chosen: Layout | None) -> None:
    used = [] if chosen is None else [*chosen.machines, *chosen.times]
    for column in table.columns:
        if column.strength == GIVEN or (chosen and (chosen.format != "flow-table" or len(column.distinct) == 1)):
            continue
        typed = column.is_text and 2 * sum(map(is_route, column.cells[:20])) > len(column.cells[:20])
        if (typed and column not in used) or column.sure_role == "route":
            if chosen and column is keys.columns.get("job"):
                continue
            raise table.misfit(
                f"{column} holds each job's route typed in one cell, which is not read. Write a row for each "
                "operation, with the columns job, machine and time"
                + (f"; or give {column.flag('ignore')} for a flow shop." if chosen else ".")
            )


def _nothing_fits(table: Table, keys: Keys, format: str | None) -> Misfit:
    found = [f"{role} {column}" for role, column in keys.columns.items()]
    numbers, text = ([column for column in keys.rest if column.is_text == is_text] for is_text in (False, True))
    kinds = {"numbers": numbers, "text": text, "neither machines nor times": keys.aside}
    found += [f"{what} in {listed(columns)}" for what, columns in kinds.items() if columns]
    hint = (
        "A job shop with a factory column must be long: factory, job, operation, machine, time."
        if "factory" in keys.columns
        else "Name its columns with --column job=…, --column operation=…, --column machine=… and --column time=…."
    )
    cause = f"the format {format} does not fit" if format else "no layout fits"
    reach = int(table.has_header and any(not column.is_text for column in table.columns))
    has = f"{len(table.lines)} rows, which has {'; '.join(found)}"
    return Misfit(f"{cause} this table of {has}. {hint}", table.lines[0], reach)


def choose(table: Table, keys: Keys, hints: Hints) -> Layout:
    """The reading with the most evidence. It is an error if there are two, or none."""
    format = "routes" if hints.format in ROUTES or (table.paired and hints.format is None) else hints.format
    layouts = [*_routes(table, keys, hints.format in ROUTES), *_long(keys), *_by_machine(table, keys)]
    if format == "flow-table":  # Rows of operations or pairs of columns may spell out a flow shop too.
        layouts = [layout for layout in layouts if layout.format == format or layout.evidence >= NAMED]
    elif format is not None:
        layouts = [layout for layout in layouts if layout.format == format]
    else:
        layouts = [layout for layout in layouts if layout.evidence > AGAINST]
    most = max((layout.evidence for layout in layouts), default=0)
    best = [layout for layout in layouts if layout.evidence == most]
    if format is None or not best:
        _refuse_typed_routes(table, keys, best[0] if best else None)
    if not best:
        raise _nothing_fits(table, keys, format)
    if len(best) > 1 and not (format == "routes" and most == AGAINST):
        cause = "a job stands in several rows, and " * (keys.jobs_repeat and keys.steps is None and not best[0].times)
        readings = ", or as ".join(f"{layout} ({layout.flags})" for layout in best[:3])
        raise table.misfit(f"{cause}the table can be read as {readings}. Say which.")
    if format is None and not best[0].times and not headed(keys.rest, "machine", GIVEN):
        rivals = [layout for layout in layouts if layout.times and layout.evidence >= POSSIBLE][:1]
        best[0].warnings += [
            f"it could also be read as {rival} ({rival.flags}). Give {best[0].flags} if all of these hold times."
            for rival in rivals
        ]
    return best[0]
