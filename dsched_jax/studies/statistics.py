"""Paired tests, Friedman's test, intervals, main effects and the analysis of variance."""

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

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
    from statsmodels.stats.multitest import multipletests

    adjusted = np.array(p_values, float)
    if (known := np.isfinite(adjusted)).any():
        adjusted[known] = multipletests(adjusted[known], method="holm")[1]
    return adjusted


class Friedman(NamedTuple):
    ranks: pd.Series
    """Each method's mean rank; 1 is the best."""
    chi_square: float
    p: float
    pairwise: pd.DataFrame
    """The two-sided p-values of the z tests on the differences of mean ranks, without a correction."""
    nemenyi: pd.DataFrame
    """Those of Nemenyi's test, which allows for all pairs."""
    critical_difference: float
    """Of mean ranks, from which that test finds a difference at the level of 5 %."""


def friedman(costs: pd.DataFrame) -> Friedman:
    """For a row per block and a column for each of three or more methods. Less is better. See Demšar 2006."""
    import scikit_posthocs

    (blocks, methods), costs = costs.shape, costs.round(9)
    is_tied = (costs.nunique(axis=1) == 1).all()
    chi_square, p = (0, 1) if is_tied else stats.friedmanchisquare(*costs.to_numpy().T)
    pairwise, nemenyi = (
        pd.DataFrame(test(costs.to_numpy()).to_numpy(), costs.columns, costs.columns)
        for test in (scikit_posthocs.posthoc_siegel_friedman, scikit_posthocs.posthoc_nemenyi_friedman)
    )
    difference = stats.studentized_range.ppf(0.95, methods, math.inf) * math.sqrt(methods * (methods + 1) / 12 / blocks)
    return Friedman(costs.rank(axis=1).mean(), float(chi_square), float(p), pairwise, nemenyi, float(difference))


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


def anova(levels: pd.DataFrame, response: ArrayLike, blocks: ArrayLike, interactions: bool) -> pd.DataFrame | None:
    """Type II sums of squares, for a row of `levels` per run and a column per parameter.

    The model has the blocks, the parameters and, if the runs can tell them apart, the `interactions` of every two.
    None if they cannot even tell the parameters apart.
    """
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    # A formula is code, so it gets names of our own.
    columns = [np.asarray(blocks), *(levels[name].map(repr).to_numpy() for name in levels)]
    data = pd.DataFrame({f"x{at}": pd.factorize(column)[0].astype(str) for at, column in enumerate(columns)})
    names = {code: name for code, name in zip(data, ["instance", *levels]) if data[code].nunique() > 1}
    if not (factors := [code for code in names if code != "x0"]):
        return None
    pairs = {f"{one}:{two}": f"{names[one]} × {names[two]}" for one, two in itertools.combinations(factors, 2)}
    data["y"] = np.asarray(response, float)
    for terms in (names | pairs, names)[not interactions :]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of a model that fits exactly or has too many terms; both are handled.
            model = ols(f"y ~ {' + '.join(terms)}", data).fit()
            if np.linalg.matrix_rank(model.model.exog) < model.model.exog.shape[1] or model.df_resid < 1:
                continue
            is_exact = model.ssr <= 1e-20 * (data["y"] ** 2).sum()
            found = anova_lm(model, typ=1 if is_exact else 2)
        sources = [(terms | {"Residual": "residual"})[term] for term in found.index]
        squares, degrees = found["sum_sq"].to_numpy(), found["df"].to_numpy().astype(int)
        frame = pd.DataFrame({"source": sources, "sum of squares": squares, "df": degrees})
        tests = found[["F", "PR(>F)"]].to_numpy().T * (math.nan if is_exact else 1)
        return frame.assign(**{"mean square": squares / degrees, "F": tests[0], "p": tests[1]})
    return None
