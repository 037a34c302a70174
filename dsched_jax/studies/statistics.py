"""Paired tests, intervals and main effects."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

MOST_EXACT = 100
"""Pairs that differ, up to which Wilcoxon's test is exact. With more, its normal approximation is sound."""


def _exact_wilcoxon(differences: np.ndarray) -> float:
    """From the distribution of the rank sum over all choices of signs. SciPy's exact method does not allow for ties."""
    doubled_ranks = (2 * stats.rankdata(abs(differences))).astype(int)
    chances = np.zeros(doubled_ranks.sum() + 1)
    chances[0] = 1
    for rank in doubled_ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    smaller_sum = min(doubled_ranks[differences > 0].sum(), doubled_ranks[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller_sum + 1].sum()))


def paired_tests(one: ArrayLike, two: ArrayLike, approximate: bool = False) -> tuple[float, float]:
    """The two-sided p-values of Wilcoxon's signed-rank test, which leaves out equal pairs, and of the paired t test."""
    # Rounded, so that differences that are equal on paper tie.
    differences = np.round(np.subtract(one, two, dtype=float), 9)
    if len(differences) < 2:
        return math.nan, math.nan
    unequal = differences[differences != 0]
    if len(unequal) == 0:
        return 1.0, 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Small samples and constant differences; the table shows the pair count.
        exact = not approximate and len(unequal) <= MOST_EXACT
        wilcoxon = _exact_wilcoxon(unequal) if exact else float(stats.wilcoxon(unequal, method="approx").pvalue)
        return wilcoxon, float(stats.ttest_1samp(differences, 0).pvalue)


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's correction for a family of tests. A missing p-value stays missing and does not count."""
    values = np.asarray(p_values, float)
    order = np.argsort(values)[: np.isfinite(values).sum()]
    adjusted = np.full(len(values), math.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(values[order] * np.arange(len(order), 0, -1)))
    return adjusted


def half_interval(values: Sequence[float]) -> float:
    """Half the width of the mean's 95 % confidence interval."""
    return float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)) if len(values) > 1 else math.nan


def main_effects(levels: pd.DataFrame, response: Sequence[float]) -> pd.DataFrame:
    """The mean response at each value of each parameter, and the deviation and range of a parameter's means.

    `levels` has a row per combination and a column per parameter.
    """
    rows = []
    for parameter in levels:
        means = pd.Series(list(response)).groupby(list(levels[parameter]), sort=False).mean()
        rows += [(parameter, str(value), mean, means.std(), means.max() - means.min()) for value, mean in means.items()]
    return pd.DataFrame(rows, columns=["parameter", "value", "mean", "deviation", "range"])
