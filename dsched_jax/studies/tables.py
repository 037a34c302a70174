"""A report's tables, computed from the rows of a study."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from dsched_jax.instances.additions.given import without_additions
from dsched_jax.studies import references, statistics

CASE = ["instance", "factories"]
OWN_BEST = "the best in this study"
LEAST_CASES = 5
"""With fewer instances than this, tests pair single runs by seed."""


class Table(NamedTuple):
    name: str
    title: str
    frame: pd.DataFrame
    note: str = ""


def objective_of(runs: pd.DataFrame) -> str:
    return runs["objective"].iloc[0]


def _published(runs: pd.DataFrame) -> list[dict[str, Any]]:
    return references.published(set(runs["algo"])) if objective_of(runs) == "makespan" else []


def with_deviations(rows: list[dict[str, Any]], own: dict[Any, float], own_source: str) -> pd.DataFrame:
    """The rows with each one's reference value, its source, and the relative percentage deviation from it."""
    runs = pd.DataFrame(rows)
    shipped = references.best_known(objective_of(runs))
    forms = Counter(map(without_additions, set(runs["instance"])))

    def reference(instance: str, factories: int, best: int) -> tuple[float, str]:
        # The user's table may leave out the additions, if the study has this instance in one form only.
        for name in (instance, without_additions(instance))[: 1 + (forms[without_additions(instance)] == 1)]:
            if (value := own.get((name, factories), own.get((name, None)))) is not None:
                return value, own_source
        return shipped.get((instance, factories), (best, OWN_BEST))

    best = runs.groupby(CASE)["value"].transform("min")
    runs["reference"], runs["source"] = zip(*map(reference, runs["instance"], runs["factories"], best))
    runs["RPD"] = 100 * (runs["value"] - runs["reference"]) / runs["reference"].clip(lower=1)
    runs["size"] = runs["jobs"].astype(str) + "x" + runs["machines"].astype(str)
    return runs


def summary(runs: pd.DataFrame) -> Table:
    cases = runs.groupby(["variant", *CASE], sort=False)["RPD"].agg(["mean", "min"]).groupby("variant", sort=False)
    frame = runs.groupby("variant", sort=False).agg(
        runs=("RPD", "size"), optimal=("status", lambda s: int((s == "optimal").sum()))
    )
    frame.insert(0, "instances", cases.size())
    frame["best RPD"], frame["mean RPD"] = cases["min"].mean(), cases["mean"].mean()
    # Over instances, or over the seeds of a single one.
    frame["±"] = [
        statistics.half_interval(list(part["mean"] if len(part) > 1 else runs["RPD"][runs["variant"] == name]))
        for name, part in cases
    ]
    note = (
        f"RPD is the deviation of the {objective_of(runs)} in % from the reference, averaged over instances; "
        "± is half its 95 % interval. "
        f"References: {'; '.join(runs['source'].unique())}."
    )
    return Table("summary", "Summary", frame.reset_index(), note)


def by_instance(runs: pd.DataFrame) -> Table:
    frame = (
        runs.groupby([*CASE, "variant"], sort=False)
        .agg(
            **{
                "runs": ("value", "size"),
                "best": ("value", "min"),
                "mean": ("value", "mean"),
                "deviation": ("value", "std"),
                "time to best": ("time_to_best", "mean"),
                "bound": ("lower_bound", "max"),
                "reference": ("reference", "first"),
                "best RPD": ("RPD", "min"),
                "mean RPD": ("RPD", "mean"),
            }
        )
        .reset_index()
    )
    if "bounded" in runs and runs["bounded"].eq(False).any():
        del frame["bound"]
    sources: dict[str, None] = {}
    for paper in _published(runs):
        values = [paper["values"].get(case) for case in zip(frame["instance"], frame["factories"])]
        if any(value is not None for value in values):
            frame[paper["column"]], sources[paper["source"]] = pd.Series(values, dtype=object), None
    return Table(
        "instances",
        "By instance",
        frame,
        "Times are seconds of search." + f" Published columns: {'; '.join(sources)}." * bool(sources),
    )


def grouped(runs: pd.DataFrame, by: str) -> Table:
    """Mean RPD by `size` or by `factories`, a column per variant."""
    cases = (
        runs.sort_values(["jobs", "machines"] if by == "size" else by, kind="stable")
        .groupby(list(dict.fromkeys([by, "variant", *CASE])), sort=False)["RPD"]
        .mean()
    )
    means = cases.groupby([by, "variant"], sort=False).mean()
    frame = means.unstack("variant").reindex(index=means.index.unique(by), columns=runs["variant"].unique())
    sources: dict[str, None] = {}
    for paper in _published(runs) if runs["instance"].str.fullmatch(r"ta\d{3}").all() else ():
        if "rpd" in paper:
            frame[paper["column"]], sources[paper["source"]] = (
                [paper["rpd"][by].get(str(group)) for group in frame.index],
                None,
            )
    frame.insert(0, by, frame.index, allow_duplicates=True)
    return Table(
        f"by_{by}",
        f"Mean RPD by {by}",
        frame.reset_index(drop=True),
        f"Published columns: {'; '.join(sources)}." * bool(sources),
    )


def tests(runs: pd.DataFrame, designed: set[str], approximate: bool, response: str = "RPD") -> Iterator[Table]:
    """Every pair of variants, but for those of orthogonal designs, which have their main effects."""
    runs = runs[~runs["variant"].isin(designed)]
    by_seed = runs.groupby(CASE).ngroups < LEAST_CASES
    means = runs.groupby([*CASE, *["seed"] * by_seed, "variant"])[response].mean().unstack("variant")
    rows = []
    for one, two in itertools.combinations(runs["variant"].unique(), 2):
        both = means[[one, two]].dropna()
        p_values = statistics.paired_tests(both[one], both[two], approximate)
        rows.append((one, two, len(both), (both[one] - both[two]).mean(), *p_values))
    if rows:
        frame = pd.DataFrame(
            rows, columns=["first", "second", "pairs", f"difference in {response}", "Wilcoxon p", "t test p"]
        )
        for test in ("Wilcoxon", "t test"):
            frame[f"{test} Holm p"] = statistics.holm(frame[f"{test} p"])
        pairs = "runs with the same instance and seed" if by_seed else f"each instance's mean {response}"
        exact = f"is exact for up to {statistics.MOST_EXACT} pairs that differ"
        yield Table(
            "tests" + f"_{response.lower()}" * (response != "RPD"),
            "Paired tests" + f": {response}" * (response != "RPD"),
            frame,
            f"Pairs are {pairs}. Two-sided; "
            f"Wilcoxon's test {'is by the normal approximation' if approximate else exact}.",
        )


def response_of(runs: pd.DataFrame) -> tuple[str, str]:
    """The column and the name of a design's response: the objective on one instance, and the RPD on several."""
    if "hypervolume" in runs:
        return "hypervolume", "hypervolume"
    return ("value", objective_of(runs)) if runs.groupby(CASE).ngroups == 1 else ("RPD", "RPD")


def effects(runs: pd.DataFrame, variants: list[dict[str, Any]]) -> Iterator[Table]:
    """For each orthogonal design."""
    column, response = response_of(runs)
    means = runs.groupby(["variant", *CASE])[column].mean().groupby("variant").mean()
    for number, label in enumerate(dict.fromkeys(v["label"] for v in variants if v["design"] != "grid"), 1):
        designed = [v for v in variants if v["label"] == label and v["design"] != "grid"]
        if present := [v for v in designed if v["name"] in means.index]:
            frame = statistics.main_effects(
                pd.DataFrame([v["levels"] for v in present], dtype=object), [means[v["name"]] for v in present]
            )
            partial = (
                f" Only {len(present)} of {len(designed)} combinations have run, so the effects are not balanced."
                * (len(present) < len(designed))
            )
            yield Table(
                f"main_effects_{number}", f"Main effects: {label}", frame, f"The response is the {response}.{partial}"
            )
