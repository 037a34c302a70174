"""What the parameters of a grid or an orthogonal design do: main effects, interactions, and speed."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from dsched_jax.studies import statistics
from dsched_jax.studies.tables import CASE, Table, estimate, objective_of


class Design(NamedTuple):
    """The variants of one label that differ in their parameters."""

    number: int
    part: str
    label: str
    is_grid: bool
    levels: pd.DataFrame
    """A row for each variant, by its name, and a column per parameter."""

    def runs_in(self, runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Its runs, and the levels of each."""
        own = runs[runs["variant"].isin(self.levels.index)]
        return own, self.levels.loc[own["variant"]].set_axis(own.index)


def designs(variants: list[dict[str, Any]]) -> list[Design]:
    """From a manifest's variants. The orthogonal ones come first."""
    groups: dict[tuple[bool, str, str, tuple[str, ...]], dict[str, dict[str, Any]]] = {}
    for variant in variants:
        which = variant["design"] == "grid", variant.get("part", ""), variant["label"], tuple(variant["levels"])
        groups.setdefault(which, {})[variant["name"]] = variant["levels"]
    found: list[Design] = []
    for (is_grid, part, label, _), members in sorted(groups.items(), key=lambda group: group[0][0]):
        levels = pd.DataFrame(list(members.values()), list(members), dtype=object)
        if varied := [name for name in levels if levels[name].map(repr).nunique() > 1]:
            found.append(Design(len(found) + 1, part, label, is_grid, levels[varied]))
    return found


def response_of(runs: pd.DataFrame) -> tuple[str, str]:
    """The column and the name of a design's response: the objective on one instance, and the RPD on several."""
    if "hypervolume" in runs:
        return "hypervolume", "hypervolume"
    return ("value", objective_of(runs)) if runs.groupby(CASE).ngroups == 1 else ("RPD", "RPD")


def _means(design: Design, runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The levels of the variants that have run, and the mean response of each."""
    means = runs.groupby(["variant", *CASE])[response_of(runs)[0]].mean().groupby("variant").mean()
    levels = design.levels[design.levels.index.isin(means.index)]
    return levels, means[levels.index]


def main_effects(design: Design, runs: pd.DataFrame) -> Table:
    levels, means = _means(design, runs)
    note = f"The response is the {response_of(runs)[1]}."
    if len(levels) < len(design.levels):
        note += f" Only {len(levels)} of {len(design.levels)} combinations have run, so the effects are not balanced."
    frame = statistics.main_effects(levels.reset_index(drop=True), list(means))
    return Table(f"main_effects_{design.number}", f"Main effects: {design.label}", frame, note)


def interactions(design: Design, runs: pd.DataFrame) -> list[pd.DataFrame]:
    """For every two parameters of a grid: the mean response, with the first down and the second across."""
    levels, means = _means(design, runs)
    tables = []
    for pair in itertools.combinations(levels, 2) if design.is_grid else ():
        one, two = (levels[name].map(str) for name in pair)
        tables.append(means.groupby([one, two]).mean().unstack().reindex(index=one.unique(), columns=two.unique()))
        tables[-1].index.name, tables[-1].columns.name = pair
    return tables


def anova(found: list[Design], runs: pd.DataFrame) -> Iterator[Table]:
    column, response = response_of(runs)
    frames = []
    for design in found:
        own, levels = design.runs_in(runs)
        frame = statistics.anova(levels, own[column], own.groupby(CASE).ngroup(), interactions=design.is_grid)
        if frame is not None:
            frame.insert(0, "label", design.label)
            frames.append(frame)
    if frames:
        note = f"The response is each run's {response}. Instances are blocks, and the sums of squares are of type II."
        yield Table("anova", "Analysis of variance", pd.concat(frames, ignore_index=True), note)


def parameters(found: list[Design], runs: pd.DataFrame, measure: str) -> Iterator[Table]:
    """Quality and throughput at each value of each numeric parameter, over all values of the others."""
    rows = []
    for design in found:
        own, levels = design.runs_in(runs)
        for name in (name for name in levels if all(type(value) in (int, float) for value in levels[name])):
            for value, part in own.groupby(levels[name]):
                mean, _, low, high = estimate(part, measure)
                speeds = part[["evaluations", "moves"]].sum() / max(part["search_seconds"].sum(), 1e-4)
                rows.append((design.label, name, value, len(part), mean, low, high, *speeds.round().astype(int)))
    if rows:
        quality = "mean RPD" if measure == "RPD" else measure
        columns = ["label", "parameter", "value", "runs", quality, "low", "high"]
        frame = pd.DataFrame(rows, columns=[*columns, "evaluations per second", "moves per second"])
        frame["value"] = pd.Series([row[2] for row in rows], dtype=object)
        note = "Low and high are the ends of the mean's 95 % interval. Seconds are those of search."
        yield Table("parameters", "Quality and throughput by parameter", frame, note)
