"""A report's tables for Pareto fronts: hypervolume and inverted generational distance (IGD), from moocore."""

from typing import Any

import moocore
import numpy as np
import pandas as pd

from dsched_jax.studies import statistics
from dsched_jax.studies.tables import CASE, Table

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
    return runs


def summary(runs: pd.DataFrame) -> Table:
    cases = runs.groupby(["variant", *CASE], sort=False)[list(INDICATORS)].mean().groupby("variant", sort=False)
    frame = runs.groupby("variant", sort=False).agg(runs=("points", "size"), points=("points", "mean"))
    frame.insert(0, "instances", cases.size())
    for name in INDICATORS:
        frame[name] = cases[name].mean()
        frame[f"{name} ±"] = [
            statistics.half_interval(list(part[name] if len(part) > 1 else runs[name][runs["variant"] == variant]))
            for variant, part in cases
        ]
    note = f"Fronts of {runs['objective'].iloc[0]}. {_NOTE} ± is half a mean's 95 % interval."
    return Table("summary", "Summary", frame.reset_index(), note)


def by_instance(runs: pd.DataFrame) -> Table:
    columns = {"runs": ("points", "size"), "points": ("points", "mean")}
    for name in INDICATORS:
        columns |= {name: (name, "mean"), f"{name} deviation": (name, "std")}
    frame = runs.groupby([*CASE, "variant"], sort=False).agg(**columns).reset_index()
    return Table("instances", "By instance", frame, "Means over the seeds.")
