"""Tables for Pareto fronts: hypervolume and inverted generational distance (IGD) from moocore, coverage."""

import itertools
from collections.abc import Iterator
from typing import Any

import moocore
import numpy as np
import pandas as pd

from dsched_jax.studies.tables import CASE, Table, estimate

INDICATORS = ("hypervolume", "IGD")
REFERENCE = 1.1
_NOTE = (
    "On each instance the points of all runs are scaled to lie from 0 to 1 in each objective. The hypervolume is "
    f"measured up to {REFERENCE} in each, and more is better. IGD is the mean distance from the best front of all "
    "runs, and less is better."
)


def of_fronts(fronts: list[np.ndarray]) -> list[tuple[float, float]]:
    """Both indicators for each of one instance's fronts. All points set the scale, so no front counts as 0."""
    points = np.concatenate(fronts)
    best, low, extent = moocore.filter_dominated(points), points.min(axis=0), np.ptp(points, axis=0)
    extent = np.where(extent > 0, extent, 1)
    scaled, best = [(front - low) / extent for front in fronts], (best - low) / extent
    return [(moocore.hypervolume(front, ref=[REFERENCE] * len(low)), moocore.igd(front, ref=best)) for front in scaled]


def with_indicators(rows: list[dict[str, Any]]) -> pd.DataFrame:
    runs = pd.DataFrame(rows)
    runs["points"] = runs["front"].map(len)
    for _, case in runs.groupby(CASE):
        runs.loc[case.index, list(INDICATORS)] = of_fronts([np.array(front, float) for front in case["front"]])
    objectives = len(rows[0]["front"][0])
    return runs.assign(**{"least hypervolume": 0, "most hypervolume": REFERENCE**objectives, "least IGD": 0})


def summary(runs: pd.DataFrame) -> Table:
    variants = runs.groupby("variant", sort=False)
    frame = variants.agg(runs=("points", "size"), points=("points", "mean"))
    frame.insert(0, "instances", [own.groupby(CASE).ngroups for _, own in variants])
    for name in INDICATORS:
        frame[[name, f"{name} ±", f"{name} low", f"{name} high"]] = [estimate(own, name) for _, own in variants]
    note = f"Fronts of {runs['objective'].iloc[0]}. {_NOTE} Low and high are the ends of a mean's 95 % interval."
    return Table("summary", "Summary", frame.reset_index(), note, tuple(f"{name} ±" for name in INDICATORS))


def by_instance(runs: pd.DataFrame) -> Table:
    columns = {"runs": ("points", "size"), "points": ("points", "mean")}
    for name in INDICATORS:
        columns |= {name: (name, "mean"), f"{name} deviation": (name, "std")}
    frame = runs.groupby([*CASE, "variant"], sort=False).agg(**columns).reset_index()
    return Table("instances", "By instance", frame, "Means over the seeds.")


def covered(one: np.ndarray, other: np.ndarray) -> float:
    """The share of the other front's points for which this one has a point that is nowhere worse (Zitzler 1999)."""
    return float((one[:, None] <= other[None]).all(axis=2).any(axis=0).mean())


def coverage(runs: pd.DataFrame, variants: list[str]) -> Iterator[Table]:
    """Every two of these variants, both ways round."""
    fronts = runs.assign(front=runs["front"].map(np.array)).pivot(
        index=[*CASE, "seed"], columns="variant", values="front"
    )
    rows = []
    for one, two in itertools.permutations(variants, 2):
        if len(both := fronts[[one, two]].dropna()):
            shares = pd.Series(list(map(covered, both[one], both[two])), both.index)
            rows.append((one, two, len(both), shares.groupby(CASE).mean().mean()))
    if rows:
        note = (
            "Coverage is the share of the second's points that a point of the first dominates or equals, for runs "
            "with the same instance and seed, averaged over instances."
        )
        yield Table("coverage", "Coverage", pd.DataFrame(rows, columns=["first", "second", "pairs", "coverage"]), note)
