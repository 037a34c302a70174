"""All the tables of a file: which belong to one instance, which are instances of their own, and which are left."""

import dataclasses
import re
from bisect import bisect_left
from collections.abc import Callable, Container
from typing import NamedTuple

from dsched_jax.instances.formats.draft import Draft
from dsched_jax.instances.formats.grid import Grid, part_of
from dsched_jax.instances.formats.headings import addition_of, meaning, stem
from dsched_jax.instances.formats.hints import Hints, picked
from dsched_jax.instances.formats.outcomes import BadRow, Ignored, Misfit
from dsched_jax.instances.formats.tables import cells, dates, evidence, single
from dsched_jax.instances.formats.tables.blocks import Block, stacked
from dsched_jax.instances.formats.tables.combining import NO_TIMES, combined
from dsched_jax.instances.formats.tables.table import is_header, long_header
from dsched_jax.instances.formats.unread import way_in


def _role(block: Block) -> str | None:
    return meaning(stem(block.grid.title) or block.grid.title).role


class Found(NamedTuple):
    block: Block
    draft: Draft

    @property
    def role(self) -> str | None:
        """A table of operations with their times holds the times, even under a title such as "Routing"."""
        return "time" if self.draft.layout == "long" and _role(self.block) == "route" else _role(self.block)

    @property
    def worth(self) -> tuple[bool, bool, bool]:
        """Bare numbers, one row or one column, and costs are less likely to be the instance."""
        return self.draft.headed and self.role not in NO_TIMES, min(self.draft.sizes()) > 1, self.role == "time"


def _size(block: Block) -> int:
    return sum(not cells.is_word(cell) and bool(cell) for _, row in block.grid.rows for cell in row)


def _in(block: Block, misfit: Misfit) -> Misfit:
    return Misfit(f"in {block.name}, {misfit}", misfit.line, misfit.reach)


def _may_be_part(other: Found, chosen: Found) -> bool:
    """Sheets are instances of their own if their titles only count. Else they may be more of the same one."""
    titles = [re.sub(r"[\d\W_]", "", found.block.grid.title).lower() for found in (other, chosen)]
    if other.role in (*NO_TIMES, "factory", "machine") or titles[0] in ("f", "") or other.worth < chosen.worth:
        return True
    jobs = [(found.draft.sizes()[0], found.draft.labels.get("job_names")) for found in (other, chosen)]
    if jobs[0] != jobs[1]:
        return False
    times = [list(map(str, found.draft.times()[:1000])) for found in (other, chosen)]
    return titles[0] != titles[1] or evidence.look_like_machines(*times) or evidence.look_like_machines(*times[::-1])


def _require_alone(chosen: Found, found: list[Found], failed: list[tuple[Block, Misfit]]) -> None:
    """Raise if another block has the better claim to be the instance, or holds more of its times."""
    jobs, machines = (chosen.draft.labels.get(what) or [None] for what in ("job_names", "machine_names"))
    is_no_instance = chosen.role in NO_TIMES or jobs == machines[0]
    for other, misfit in failed:
        has_claim = isinstance(misfit, BadRow) and (is_no_instance or _role(other) == "time" != chosen.role)
        if has_claim or (not all(chosen.worth[:2]) and _size(other) > _size(chosen.block) and misfit.reach):
            raise _in(other, misfit)
    for rival in found:
        is_rival = rival.role == chosen.role == "time" and rival.draft.labels.get("job_names") == jobs
        if is_rival and rival.draft.sizes() != chosen.draft.sizes() and stem(rival.block.grid.title) is None:
            raise Misfit(
                f"{chosen.block.name} and {rival.block.name} have times of the same jobs in different numbers of "
                "columns, as the stages and machines of a hybrid flow shop would. They are not joined: write one table "
                f"of job, operation, machine and time. Or give --index {found.index(chosen)} to read the first alone."
            )


def _one_of_several(blocks: list[Block], hints: Hints, reader: Callable[[Grid, Hints], Draft]) -> Draft:
    found, failed = [], []
    for block in blocks:
        try:
            found.append(Found(block, reader(block.grid, dataclasses.replace(hints, index=None))))
        except Misfit as error:
            failed.append((block, error))
    if not found:
        raise _in(*max(failed, key=lambda failure: (failure[1].reach > 0, _size(failure[0]))))
    chosen = max(found, key=lambda each: each.worth) if hints.index is None else picked(found, hints.index, [])
    block, draft = chosen
    if hints.index is None:
        _require_alone(chosen, found, failed)
        which = f"--index {found.index(chosen)} confirms that, and another from 0 to {len(found) - 1} picks another"
        if part := next((other for other in found if other is not chosen and _may_be_part(other, chosen)), None):
            draft.warnings.append(f"only {block.name} is read, though {part.block.name} may belong with it; {which}.")
        elif len(found) > 1:
            draft.notes.append(f"it holds {len(found)} instances and {block.name} is read; {which}.")
    for other, misfit in failed:
        cause = f", as at its line {misfit.line} {misfit}" if isinstance(misfit, BadRow) else ", as it is no instance."
        draft.warnings.append(Ignored(f"{other.name} is ignored{cause}{way_in(other.grid.title)}"))
    draft.read_as, draft.headed = f"{draft.read_as}; from {block.name}", False
    return draft


def _are_tables(blocks: list[Block]) -> bool:
    """Whether each has a header of its own. A title alone may head a part of one table."""
    tops = [block.grid.rows[:2] for block in blocks]
    return len({top[0][0] for top in tops if len(top) == 2 and is_header(top[0][1])}) == len(blocks) > 1


def _of_one_grid(grid: Grid, hints: Hints) -> Draft:
    plainest: list[Block] = []
    for blocks in stacked(grid):
        if draft := combined(blocks, hints, is_guess=not any(block.grid.title for block in blocks[1:])):
            return draft
        plainest = plainest or blocks
        if long_header(grid, hints) is not None:
            break
    try:
        draft = single.read(grid, hints)
    except Misfit:
        if not _are_tables(plainest):
            raise
        return _one_of_several(plainest, hints, single.read)
    return picked([draft], hints.index, [])


def _stacked_setups(block: Block) -> list[Block]:
    """A sheet of setup times may hold a titled matrix for each machine."""
    parts = next(stacked(block.grid), []) if meaning(block.grid.title).role == "setup" else []
    if not parts or any(abs(len(part.grid.rows) - len(part.grid.places)) > 1 for part in parts):
        return [block]
    return [Block(f"{p.name} of {block.name}", p.grid._replace(title=f"setup {p.grid.title}")) for p in parts]


def _without(grid: Grid, blocks: list[Block], names: Container[str]) -> Grid:
    """The grid without the named ones of its stacked blocks, each from its title on."""
    ends = [block.grid.rows[-1][0] for block in blocks]
    return part_of(grid, [row for row in grid.rows if blocks[bisect_left(ends, row[0])].name not in names])


def read(grids: list[Grid], hints: Hints) -> Draft:
    """The instance in a file's grids, with the dates and weights that stand apart from its times."""
    if not grids or not grids[0].rows:
        raise Misfit("the file holds no data.")
    blocks = sheets = [Block(f"sheet {grid.title!r}", grid.settled(hints)) for grid in grids]
    words = {cell for _, row in grids[0].rows[2:] for cell in row[:2] if cell[:1].isalpha() and not cell[-1].isdigit()}
    if len(sheets) == 1 and any(map(addition_of, words)):
        blocks = next(stacked(sheets[0].grid), sheets)
    dated = {block.name: table for block in blocks if (table := dates.as_table(block.grid, hints))}
    dated = dated if len(dated) < len(blocks) else {}
    rest = [sheet for sheet in sheets if sheet.name not in dated]
    if len(rest) == 1:
        grid = rest[0].grid if blocks is sheets or not dated else _without(rest[0].grid, blocks, dated)
        draft = _of_one_grid(grid, hints)
    else:
        parts = [part for sheet in rest for part in _stacked_setups(sheet)]
        draft = combined(parts, hints, is_guess=False) or _one_of_several(rest, hints, _of_one_grid)
    for name, table in dated.items():
        dates.attach_table(draft, table, name)
    return draft
