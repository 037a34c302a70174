"""All the tables of a file: which belong to one instance, which are instances of their own, and which are left."""

import dataclasses
import re
from collections.abc import Callable
from typing import NamedTuple

from dsched_jax.instances.formats.draft import Draft
from dsched_jax.instances.formats.grid import Grid
from dsched_jax.instances.formats.headings import meaning, stem
from dsched_jax.instances.formats.hints import Hints, picked
from dsched_jax.instances.formats.source import Misfit
from dsched_jax.instances.formats.tables import cells, dates, evidence, single
from dsched_jax.instances.formats.tables.blocks import Block, stacked
from dsched_jax.instances.formats.tables.combining import NO_TIMES, combined
from dsched_jax.instances.formats.tables.table import is_header, long_header


class Found(NamedTuple):
    block: Block
    draft: Draft

    @property
    def role(self) -> str | None:
        return meaning(stem(self.block.grid.title) or self.block.grid.title).role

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
        for other, misfit in () if all(chosen.worth[:2]) else failed:
            if _size(other) > _size(block) and misfit.reach:
                raise _in(other, misfit)
        which = f"--index 0 to {len(found) - 1} picks one"
        if part := next((other for other in found if other is not chosen and _may_be_part(other, chosen)), None):
            draft.warnings.append(f"only {block.name} is read, though {part.block.name} may belong with it; {which}.")
        elif len(found) > 1:
            draft.notes.append(f"it holds {len(found)} instances and {block.name} is read; {which}.")
    draft.warnings += [f"{other.name} is ignored, as at its line {misfit.line} {misfit}" for other, misfit in failed]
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


def _of_sheets(blocks: list[Block], hints: Hints) -> Draft:
    parts = [part for block in blocks for part in _stacked_setups(block)]
    return combined(parts, hints, is_guess=False) or _one_of_several(blocks, hints, _of_one_grid)


def read(grids: list[Grid], hints: Hints) -> Draft:
    """The instance in a file's grids."""
    if not grids or not grids[0].rows:
        raise Misfit("the file holds no data.")
    if len(grids) == 1:
        return _of_one_grid(grids[0], hints)
    blocks = [Block(f"sheet {grid.title!r}", grid) for grid in grids]
    dated = {block.name: table for block in blocks if (table := dates.as_sheet(block.grid, hints))}
    if len(dated) in (0, len(blocks)):
        return _of_sheets(blocks, hints)
    rest = [block for block in blocks if block.name not in dated]
    draft = _of_one_grid(rest[0].grid, hints) if len(rest) == 1 else _of_sheets(rest, hints)
    for name, table in dated.items():
        dates.attach_sheet(draft, table, name)
    return draft
