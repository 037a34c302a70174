"""A report's tests of whether variants differ."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

from dsched_jax.studies import statistics
from dsched_jax.studies.tables import CASE, MORE_IS_BETTER, Table

LEAST_CASES = 5
"""With fewer instances than this, tests pair single runs by seed."""
MOST_PAIRED = 10
"""With more variants than this, those of grids are not tested in pairs."""


def paired_variants(runs: pd.DataFrame, variants: list[dict[str, Any]]) -> list[str]:
    """Orthogonal designs and large grids are left out, since they have their effects."""
    present = set(runs["variant"])
    chosen = [variant for variant in variants if variant["name"] in present and variant["design"] == "grid"]
    return [variant["name"] for variant in chosen if len(chosen) <= MOST_PAIRED or not variant["levels"]]


def _blocks(runs: pd.DataFrame, measure: str) -> tuple[pd.DataFrame, str]:
    """A row for each block of runs that are compared, with a column per variant; and what a block is."""
    by_seed = runs.groupby(CASE).ngroups < LEAST_CASES
    means = runs.groupby([*CASE, *["seed"] * by_seed, "variant"])[measure].mean().unstack("variant")
    words = "runs with the same instance and seed" if by_seed else f"each instance's mean {measure}"
    return means[runs["variant"].unique()], words


def tests(runs: pd.DataFrame, variants: list[str], approximate: bool, measure: str) -> Iterator[Table]:
    """Every pair of these variants."""
    if len(variants) < 2:
        return
    means, pairs = _blocks(runs[runs["variant"].isin(variants)], measure)
    rows = []
    for one, two in itertools.combinations(variants, 2):
        both = means[[one, two]].dropna()
        p_values = statistics.paired_tests(both[one], both[two], approximate)
        rows.append((one, two, len(both), (both[one] - both[two]).mean(), *p_values))
    frame = pd.DataFrame(
        rows, columns=["first", "second", "pairs", f"difference in {measure}", "Wilcoxon p", "t test p"]
    )
    for test in ("Wilcoxon", "t test"):
        frame[f"{test} Holm p"] = statistics.holm(frame[f"{test} p"])
    exact = f"is exact for up to {statistics.MOST_EXACT} pairs that differ"
    yield Table(
        "tests" + f"_{measure.lower()}" * (measure != "RPD"),
        "Paired tests" + f": {measure}" * (measure != "RPD"),
        frame,
        f"Pairs are {pairs}. Two-sided; Wilcoxon's test {'is by the normal approximation' if approximate else exact}.",
    )


def friedman(runs: pd.DataFrame, measure: str, control: str | None) -> tuple[Table, statistics.Friedman] | None:
    """On the blocks that every variant has, if they are two or more, and the variants three or more."""
    means, blocks = _blocks(runs, measure)
    means = means.dropna()
    if len(means) < 2 or len(means.columns) < 3:
        return None
    found = statistics.friedman(-means if measure in MORE_IS_BETTER else means)
    ranks = found.ranks.sort_values(kind="stable")
    control = control if control in ranks.index else str(ranks.index[0])
    p_values = found.pairwise[control].drop(control).reindex(ranks.index)
    frame = pd.DataFrame({"variant": ranks.index, "mean rank": ranks.to_numpy(), "p": p_values.to_numpy()})
    frame["Holm p"] = statistics.holm(frame["p"])
    whole = {"control": control, "blocks": len(means), "chi-square": found.chi_square, "Friedman p": found.p}
    whole["critical difference"] = found.critical_difference
    chance = "< 0.0001" if found.p < 1e-4 else f"= {found.p:.4f}"
    note = (
        f"Ranks by {measure}, with 1 the best, in {len(means)} blocks: {blocks}. Friedman's chi-square is "
        f"{found.chi_square:.2f} with {len(ranks) - 1} degrees of freedom, p {chance}. Each p in the table is of a "
        f"two-sided z test against {control}. Nemenyi's critical difference at 5 % is {found.critical_difference:.2f}."
    )
    return Table("friedman", "Friedman's test", frame.assign(**whole), note, tuple(whole)), found
