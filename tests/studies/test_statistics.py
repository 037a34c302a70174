"""The statistics, against published examples and against sums that are worked out here."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dsched_jax.studies import comparisons, indicators, statistics, tables

# Montgomery, Design and Analysis of Experiments, Table 5.1: the life of batteries by material and temperature.
BATTERIES = (
    "130 155 74 180 34 40 80 75 20 70 82 58 150 188 159 126 136 122 106 115 25 70 58 45 "
    "138 110 168 160 174 120 150 139 96 104 82 60"
)


def test_friedman_and_the_post_hoc_tests_follow_demsars_formulas():
    costs = np.random.default_rng(0).integers(0, 6, (14, 4)) + [4, 0, 2, 1]
    ranks = pd.DataFrame(stats.rankdata(costs, axis=1), columns=list("abcd"))
    runs = (
        ranks.reset_index(names="instance").melt("instance", var_name="variant", value_name="RPD").assign(factories=1)
    )
    table, found = comparisons.friedman(runs, "RPD", control="a")
    blocks, mean = len(ranks), ranks.mean()
    ties = sum((counts**3 - counts).sum() for counts in (row.value_counts() for _, row in ranks.iterrows()))
    chi_square = 12 * blocks / 20 * ((mean**2).sum() - 25) / (1 - ties / (blocks * 60))
    assert (found.chi_square, found.p) == pytest.approx((chi_square, stats.chi2.sf(chi_square, 3)))
    # Demšar 2006 gives the critical difference 1.25 and the standard error 0.488 for these sizes.
    assert round(found.critical_difference, 2) == 1.25
    frame = table.frame.set_index("variant")
    p_values = 2 * stats.norm.sf((mean["a"] - mean[frame.index[:3]]) / 0.488)
    np.testing.assert_allclose(frame["p"][:3], p_values, rtol=2e-3)
    np.testing.assert_allclose(frame["Holm p"][:3], np.maximum.accumulate(p_values * [3, 2, 1]), rtol=2e-3)
    for one, two in itertools.combinations("abcd", 2):
        assert (found.nemenyi[one][two] < 0.05) == (abs(mean[one] - mean[two]) > found.critical_difference)


def test_friedman_finds_nothing_where_all_tie():
    found = statistics.friedman(pd.DataFrame(np.ones((5, 3))))
    assert (found.chi_square, found.p, found.ranks.tolist()) == (0, 1, [2, 2, 2])


def test_anova_reproduces_montgomery():
    levels = pd.DataFrame(itertools.product("abc", (15, 70, 125), range(4)), columns=["material", "C(t)+", "run"])
    found = statistics.anova(levels.iloc[:, :2], np.array(BATTERIES.split(), float), np.zeros(36), interactions=True)
    assert found["source"].tolist() == ["material", "C(t)+", "material × C(t)+", "residual"]
    assert found["sum of squares"].round(2).tolist() == [10683.72, 39118.72, 9613.78, 18230.75]
    assert found["df"].tolist() == [2, 2, 4, 27] and found["F"][:3].round(2).tolist() == [7.91, 28.97, 3.56]
    assert found["p"][[0, 2]].round(4).tolist() == [0.002, 0.0186]


def test_anova_fits_only_what_the_runs_can_tell_apart():
    levels, response = pd.DataFrame(itertools.product((1, 2), (1, 2)), columns=["a", "b"]), [1, 3, 4, 9]
    assert statistics.anova(levels, response, [0] * 4, True)["source"].tolist() == ["a", "b", "residual"]
    assert statistics.anova(levels.assign(b=levels["a"]), response, [0] * 4, True) is None
    assert statistics.anova(levels, [5] * 4, [0] * 4, True)["p"].isna().all()


def test_coverage_counts_what_pymoo_calls_dominated_or_equal():
    dominator = pytest.importorskip("pymoo.util.dominator", reason="needs pymoo").Dominator
    for one, other in np.random.default_rng(0).integers(0, 5, (20, 2, 4, 3)):
        counted = [any(dominator.get_relation(a, b) == 1 or (a == b).all() for a in one) for b in other]
        assert indicators.covered(one, other) == np.mean(counted)


def test_an_interval_ends_where_its_measure_does():
    runs = pd.DataFrame({"instance": "a", "factories": 1, "IGD": [0.0, 0.1, 0.5], "least IGD": 0, "most IGD": 1})
    low, high = stats.t.interval(0.95, 2, 0.2, stats.sem(runs["IGD"]))
    assert low < 0 and tables.estimate(runs, "IGD") == pytest.approx((0.2, 0.2 - low, 0, high))
    assert tables.estimate(runs.assign(**{"most IGD": 0.6}), "IGD").high == 0.6
