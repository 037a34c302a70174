"""A report's tables of results, computed from the rows of a study."""

import math
from typing import Any, NamedTuple

import pandas as pd

from dsched_jax.studies import references, statistics
from dsched_jax.studies.rows import OWN_BEST, Row, deviation, with_references

CASE = ["instance", "factories"]
MORE_IS_BETTER = ("hypervolume",)


class Table(NamedTuple):
    name: str
    title: str
    frame: pd.DataFrame
    note: str = ""
    unprinted: tuple[str, ...] = ()
    """Columns that only the frame and the CSV file have."""


def objective_of(runs: pd.DataFrame) -> str:
    return runs["objective"].iloc[0]


def _published(runs: pd.DataFrame) -> list[dict[str, Any]]:
    return references.published(set(runs["algo"])) if objective_of(runs) == "makespan" else []


def with_deviations(rows: list[Row], own: dict[Any, float], own_source: str) -> pd.DataFrame:
    """The rows with each one's reference and `RPD`, and the least RPD that a run on its instance can have."""
    runs = pd.DataFrame(with_references(rows, own, own_source)).rename(columns={"rpd": "RPD"})
    optima = references.best_known(objective_of(runs), proved=True)

    def least(case: pd.DataFrame) -> float:
        first = case.iloc[0]
        is_bounded = "bounded" not in case or case["bounded"].ne(False).all()
        bound = case["lower_bound"].max() if is_bounded else 0 if case["value"].min() >= 0 else -math.inf
        optimum = optima.get((first["instance"], first["factories"]), (bound,))[0]
        lowest = first["reference"] if first["source"] == OWN_BEST else max(bound, optimum)
        return deviation(min(lowest, case["value"].min()), first["reference"])

    for _, case in runs.groupby(CASE):
        runs.loc[case.index, "least RPD"] = least(case)
    runs["size"] = runs["jobs"].astype(str) + "x" + runs["machines"].astype(str)
    return runs


class Estimate(NamedTuple):
    """A mean over instances, with its 95 % interval."""

    mean: float
    half: float
    """Half the interval's width, before it is cut to what the measure can be."""
    low: float
    high: float


def estimate(runs: pd.DataFrame, measure: str) -> Estimate:
    """The interval is over the instances, or over the runs of a single one.

    It ends at the columns `least MEASURE` and `most MEASURE`, if there are any.
    """
    cases = runs.groupby(CASE)
    means = cases[measure].mean()
    mean, half = float(means.mean()), statistics.half_interval(list(means if len(means) > 1 else runs[measure]))
    least, most = (
        cases[column].first().mean() if column in runs else default
        for column, default in ((f"least {measure}", -math.inf), (f"most {measure}", math.inf))
    )
    if math.isnan(half):
        return Estimate(mean, half, half, half)
    return Estimate(mean, half, min(mean, max(mean - half, least)), max(mean, min(mean + half, most)))


def summary(runs: pd.DataFrame) -> Table:
    best = runs.groupby(["variant", *CASE], sort=False)["RPD"].min().groupby("variant", sort=False)
    variants = runs.groupby("variant", sort=False)
    frame = variants.agg(runs=("RPD", "size"), optimal=("status", lambda s: int((s == "optimal").sum())))
    frame.insert(0, "instances", best.size())
    frame["best RPD"] = best.mean()
    frame[["mean RPD", "±", "low", "high"]] = [estimate(own, "RPD") for _, own in variants]
    note = (
        f"RPD is the deviation of the {objective_of(runs)} in % from the reference, averaged over instances; "
        "low and high are the ends of its 95 % interval. "
        f"References: {'; '.join(runs['source'].unique())}."
    )
    return Table("summary", "Summary", frame.reset_index(), note, ("±",))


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
