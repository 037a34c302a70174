"""A report's sections: the calibration and the comparison, each at one budget. No table or test spans two."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from dsched_jax.studies import comparisons, effects, indicators, statistics, tables
from dsched_jax.studies.effects import Design
from dsched_jax.studies.runs import budget_in_words
from dsched_jax.studies.tables import Table


class Section(NamedTuple):
    part: str
    budget: dict[str, Any]
    """Its place on the axes of budgets."""
    suffix: str
    """Ends the names of its figures and the labels of its tables."""
    runs: pd.DataFrame
    designs: list[Design]
    tables: list[Table]
    ranking: statistics.Friedman | None

    @property
    def measure(self) -> str:
        return measure_of(self.runs)

    def titled(self, title: str) -> str:
        where = [f"in the {self.part}"] * bool(self.part) + [f"at {budget_in_words(self.budget)}"] * bool(self.budget)
        return " ".join([title, *where])


def measure_of(runs: pd.DataFrame) -> str:
    """What says how good a run is."""
    return "hypervolume" if "hypervolume" in runs else "RPD"


def _comparison(runs: pd.DataFrame, variants: list[dict[str, Any]], approximate: bool) -> Iterator[Table]:
    paired = comparisons.paired_variants(runs, variants)
    if measure_of(runs) == "RPD":
        yield from (tables.by_instance(runs), tables.grouped(runs, "size"), tables.grouped(runs, "factories"))
        yield from comparisons.tests(runs, paired, approximate, "RPD")
        return
    yield indicators.by_instance(runs)
    yield from indicators.coverage(runs, paired)
    for name in indicators.INDICATORS:
        yield from comparisons.tests(runs, paired, approximate, name)


def sections(
    runs: pd.DataFrame, variants: list[dict[str, Any]], approximate: bool, control: str | None
) -> Iterator[Section]:
    """`variants` are those of the manifest."""
    measure, designs = measure_of(runs), effects.designs(variants)
    groups = list(runs.groupby([runs["part"], runs["budget"].map(budget_in_words)], sort=False))
    for (part, words), own in groups:
        budgets = [budget for (its_part, budget), _ in groups if its_part == part]
        budget, summary = own["budget"].iloc[0], (tables if measure == "RPD" else indicators).summary(own)
        made, ranking = [summary._replace(name=part or summary.name)], None
        if not part:
            made += _comparison(own, [variant for variant in variants if not variant.get("part")], approximate)
            if ranked := comparisons.friedman(own, measure, control):
                made, ranking = [*made, ranked[0]], ranked[1]
        present = [one for one in designs if one.part == part and own["variant"].isin(one.levels.index).any()]
        made += [effects.main_effects(design, own) for design in present]
        made += [*effects.anova(present, own), *effects.parameters(present, own, measure)]
        suffix = f"_{part}" * bool(part) + f"_budget_{budgets.index(words) + 1}" * (len(budgets) > 1)
        yield Section(part, budget, suffix, own, present, made, ranking)


def overview(found: list[Section]) -> Iterator[Table]:
    """The comparison's means, with a row per budget and a column per variant."""
    compared = [section for section in found if not section.part]
    if len(compared) > 1:
        column = "mean RPD" if compared[0].measure == "RPD" else compared[0].measure
        frame = pd.DataFrame([one.tables[0].frame.set_index("variant")[column] for one in compared]).reset_index(
            drop=True
        )
        frame.insert(0, "budget", [budget_in_words(one.budget) or "other" for one in compared], allow_duplicates=True)
        yield Table("by_budget", f"Mean {compared[0].measure} by budget", frame)


def joined(found: list[Section]) -> dict[str, pd.DataFrame]:
    """Each table over all sections, with a column for each axis of budgets, and `part` if it is in both parts."""
    axes = list(dict.fromkeys(axis for section in found for axis in section.budget))
    pieces: dict[str, list[tuple[Section, pd.DataFrame]]] = {}
    for section in found:
        for table in section.tables:
            pieces.setdefault(table.name, []).append((section, table.frame))

    def marked(section: Section, frame: pd.DataFrame, has_parts: bool) -> pd.DataFrame:
        marks = ({"part": section.part} if has_parts else {}) | {axis: section.budget.get(axis) for axis in axes}
        named = {f"stop {name}" if name in frame else name: value for name, value in marks.items()}
        return pd.concat([pd.DataFrame(named, frame.index), frame], axis=1) if named else frame

    frames = {}
    for name, own in pieces.items():
        has_parts = len({section.part for section, _ in own}) > 1
        frames[name] = pd.concat([marked(*piece, has_parts) for piece in own], ignore_index=True)
    return frames
