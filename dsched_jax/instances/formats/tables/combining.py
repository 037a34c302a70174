"""One instance from several blocks: times with machine orders, or times with setups."""

from dsched_jax.instances.formats.draft import Draft, require_plain_marks
from dsched_jax.instances.formats.headings import meaning, stem
from dsched_jax.instances.formats.hints import Hints, picked
from dsched_jax.instances.formats.outcomes import Ignored, Misfit
from dsched_jax.instances.formats.tables import cells, evidence, routes, setups, single
from dsched_jax.instances.formats.tables.blocks import Block, as_matrix
from dsched_jax.instances.formats.tables.labels import counts_up
from dsched_jax.instances.formats.tables.layouts import ROUTES, STRONG_ROUTING, advice_on_routes
from dsched_jax.instances.formats.tables.routes import Matrix
from dsched_jax.instances.formats.unread import way_in

NO_TIMES = ("setup", "other", "aside", "route")


def _names_routing(matrix: Matrix) -> bool:
    return matrix.role in ("route", "machine", "operation") and stem(matrix.title) is None


def _is_routing(matrix: Matrix, times: Matrix, hints: Hints) -> bool:
    """Whether a matrix holds the machines of the other's times."""
    asked = hints.format in ROUTES
    if matrix.role in ("time", "setup") or times.role in NO_TIMES or any(map(cells.is_word, times.rows[0])):
        return False
    jobs_repeat = any(side.jobs and len(set(side.jobs)) < len(side.jobs) for side in (matrix, times))
    if len(matrix.rows) == 1 < len(times.rows) or jobs_repeat:
        return False
    titled = _names_routing(matrix) and not _names_routing(times)
    if evidence.routing_strength(matrix.rows) >= (2 if titled or times.role == "time" or asked else STRONG_ROUTING):
        return titled or times.role == "time" or not evidence.routing_strength(times.rows)
    if (len(matrix.rows), len(matrix.headings)) != (len(times.rows), len(times.headings)):
        return False
    if evidence.routing_strength(times.rows) >= STRONG_ROUTING and not titled:
        return False
    shown = evidence.look_like_machines(matrix.cells, times.cells)
    whole = all(cell.isdecimal() or cells.is_blank(cell) for cell in set(matrix.cells))
    gaps = [list(map(cells.is_blank, side.cells)) for side in (matrix, times)]
    alike = (any(gaps[0]) and gaps[0] == gaps[1]) or (matrix.jobs is not None and hints.index is None)
    return (titled and (shown or whole)) or (shown and (asked or alike or cells.is_word(matrix.rows[0][0])))


def _without_job_numbers(matrices: list[Matrix]) -> list[Matrix]:
    """A first column that counts the rows of every matrix holds their labels."""
    if not all(m.jobs is None and len(m.headings) > 2 and counts_up([row[0] for row in m.rows]) for m in matrices):
        return matrices
    return [
        m._replace(jobs=[row[0] for row in m.rows], headings=m.headings[1:], rows=[row[1:] for row in m.rows])
        for m in matrices
    ]


def _share_jobs(first: Matrix, second: Matrix) -> bool:
    return first.jobs is None or second.jobs is None or set(first.jobs) == set(second.jobs)


def _with_routes(matrices: list[Matrix], hints: Hints, is_guess: bool) -> tuple[Draft, list[Matrix]] | None:
    """A job shop from times and machine orders, and the matrices that it accounts for."""
    pairs = []
    for at, routing in enumerate(matrices):
        near = [m for m in matrices[max(0, at - 4) : at + 5] if m is not routing and _is_routing(routing, m, hints)]
        alike = [m for m in near if len(m.rows) == len(routing.rows) and _share_jobs(m, routing)]
        # A routing of the same width with other jobs is an error to report, and not a sheet to pass over.
        near = alike if alike or is_guess else [m for m in near if len(m.headings) == len(routing.headings)]
        pairs += [(routing, [m for m in near if m.role == "time"] or near)] if near else []
    if not pairs:
        return None
    taken = {id(routing) for routing, _ in pairs}
    free = [m for m in matrices if id(m) not in taken]
    if len(pairs) > 1 and len(free) == len(pairs):
        pairs = [(routing, [times]) for (routing, _), times in zip(pairs, free)]
    notes: list[str] = []
    routing, options = picked(pairs, hints.index, notes)
    if len(options) > 1:
        cause = f"both {options[0].name} and {options[1].name} could be the times of the routes in {routing.name}."
        raise Misfit(f"{cause} Put the word 'times' in the title of one.", routing.lines[0], 1)
    draft = routes.job_shop(options[0], routing, hints)
    draft.notes += notes
    shown = _names_routing(routing) or (not is_guess and evidence.routing_strength(routing.rows))
    if not shown and hints.format not in ROUTES:
        draft.warnings.append(f"{routing.name} is taken for machine orders. {advice_on_routes(routing.cells)}")
    return draft, [matrix for routing, times in pairs for matrix in (routing, times[0])]


def _with_setups(blocks: list[Block], matrices: list[Matrix], hints: Hints) -> tuple[Draft, list[str]] | None:
    """An instance from one table and matrices of setup times, and the names of the blocks that it accounts for."""
    found = [matrix for matrix in matrices if setups.says_so(matrix)]
    found = found or [matrix for block in blocks for matrix in setups.from_rows(block)]
    names = {matrix.name for matrix in found}
    rest = [block for block in blocks if block.name not in names]
    first = next((block for block in rest if meaning(block.grid.title).role == "time"), rest[0] if rest else None)
    if first is None or not any(m.name != first.name and len(m.rows) % len(m.headings) == 0 for m in found or matrices):
        return None
    try:
        draft = single.read(first.grid, hints, set(found[0].headings if found else ()) - {""})
    except Misfit:
        return None
    jobs, machines = draft.sizes()
    if not found:
        found = [matrix for matrix in matrices if matrix.name != first.name and setups.may_be(matrix, jobs)]
        one_each = sum(len(matrix.rows) for matrix in found) == jobs * machines and jobs != machines > 1
        if not found or not (one_each or all(map(setups.has_empty_diagonal, found))):
            return None
    if hints.index:
        return None
    try:
        setups.attach(draft, found, hints)
    except Misfit as error:
        if hints.index is None:
            raise Misfit(f"{error} --index reads one table alone.", error.line, error.reach) from error
        return None
    return draft, [first.name, *(matrix.name for matrix in found)]


def combined(blocks: list[Block], hints: Hints, is_guess: bool) -> Draft | None:
    """The instance that is spread over several blocks, if there is one.

    `is_guess` says that no title or sheet parts the blocks.
    """
    read = [found for block in blocks if (found := as_matrix(block, hints))]
    matrices, warnings = [matrix for matrix, _ in read], {matrix.name: said for matrix, said in read}
    titled = not is_guess and any(map(_names_routing, matrices))
    barred = hints.format in ("long", "wide") or (hints.format == "flow-table" and not titled)
    if not barred and (with_routes := _with_routes(_without_job_numbers(matrices), hints, is_guess)):
        draft, used = with_routes[0], [matrix.name for matrix in with_routes[1]]
        every = ((line, cell) for m in with_routes[1] for line, row in zip(m.lines, m.rows) for cell in row)
        require_plain_marks(every, blocks[0].grid.marks)
        return _accounted_for(draft, blocks, used, [said for name in used for said in warnings[name]])
    if with_setups := _with_setups(blocks, matrices, hints):
        draft, used = with_setups
        return _accounted_for(draft, blocks, used, [said for name in used[1:] for said in warnings.get(name, [])])
    return None


def _accounted_for(draft: Draft, blocks: list[Block], used: list[str], warnings: list[str]) -> Draft:
    draft.warnings += [Ignored(f"{b.name} is ignored.{way_in(b.grid.title)}") for b in blocks if b.name not in used]
    draft.warnings += warnings
    draft.headed = False
    return draft
