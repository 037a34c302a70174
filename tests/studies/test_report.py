import csv
import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dsched_jax as ds
from dsched_jax.plots import new_axes
from dsched_jax.result import Improvement
from dsched_jax.studies import latex, statistics
from dsched_jax.studies.designs import combinations
from dsched_jax.studies.study import read_study
from dsched_jax.studies.tables import Table

# Li 2022: the mean makespans of HGA and HCRO in Table 11, and the responses of Table 6.
HGA = (
    "12.5 11.2 9.9 63.2 62.1 63.5 151.4 123.2 121.7 193.0 167.9 159.2 250.4 226.3 167.6 307.7 243.8 209.8 "
    "448.2 406.1 335.1 787.6 569.5 480.7"
)
HCRO = (
    "11.0 10.1 9.0 60.6 59.1 59.0 135.0 109.4 110.9 176.8 159.8 145.7 229.0 195.4 136.1 257.0 206.3 172.7 "
    "386.0 342.6 267.1 703.7 483.3 381.4"
)
TABLE_6 = "61.90 62.10 62.10 62.17 62.23 61.90 62.20 62.70 62.53 61.60 62.23 62.23 63.43 62.47 62.00 63.07"
TABLE_7 = (
    "62.07 62.26 62.15 62.74 62.53 62.02 62.13 62.54 62.28 62.14 62.45 62.35 62.20 62.62 62.25 62.15 62.05 "
    "62.48 62.42 62.28"
)
LABELS = ["=1+1", "a|b", "50%_x", "../../$\\x$"]
STUDIES = sorted((Path(__file__).parents[2] / "algorithms").rglob("*.toml"))


def numbers(text):
    return np.array(text.split(), float)


def test_the_statistics_reproduce_li_2022():
    assert f"{statistics.paired_tests(numbers(HCRO), numbers(HGA), approximate=True)[0]:.1e}" == "1.8e-05"
    levels = pd.DataFrame(combinations(dict.fromkeys("vwxyz", [1, 2, 3, 4]), "L16"))
    effects = statistics.main_effects(levels, numbers(TABLE_6))
    np.testing.assert_allclose(effects["mean"], numbers(TABLE_7), atol=0.011)
    assert effects["deviation"][:2:4].round(2).tolist() == [0.3]


def test_wilcoxon_is_exact_for_small_samples():
    assert statistics.paired_tests([1, 2, 3, 4, 5], [0] * 5)[0] == 0.0625
    rng = np.random.default_rng(0)
    for _ in range(30):
        differences = rng.integers(-3, 5, 9)
        unequal = differences[differences != 0]
        ranks = stats.rankdata(abs(unequal))
        sums = np.array(list(itertools.product((-1, 1), repeat=len(unequal)))) @ ranks
        by_enumeration = np.mean(abs(sums) >= abs(np.sign(unequal) @ ranks))
        assert statistics.paired_tests(differences, 0)[0] == pytest.approx(by_enumeration)
    many = rng.normal(0.2, 1, statistics.MOST_EXACT)
    assert statistics.paired_tests(many, 0)[0] == pytest.approx(statistics.paired_tests(many, 0, True)[0], abs=0.002)


@pytest.mark.parametrize(("cases", "environment"), [(2, "table"), (40, "longtable")])
def test_latex_sets_the_variants_side_by_side(cases, environment):
    variants = list("abcde")
    rows = [
        (f"i_{case}", 2, variant, 3, 10 + at % 4, 20.5 - at, 9, 1.0)
        for case in range(cases)
        for at, variant in enumerate(variants)
        if (case, at) != (1, 1)
    ]
    columns = ["instance", "factories", "variant", "runs", "best", "mean", "reference", "mean RPD"]
    frame = pd.DataFrame(rows, columns=columns)
    summary = pd.DataFrame({"variant": variants, "mean RPD": [3.0, 1.0, 2.0, 4.0, 5.0]})
    written = latex.document(
        [], [([Table("summary", "Summary", summary), Table("instances", "By instance", frame)], "")]
    )
    assert r"b & \textbf{1.00} \\" in written and rf"\begin{{{environment}}}" in written
    assert r"i\_0 & 2 & 9 & \textbf{10} & 20.50 & 11 & 19.50 & 12 & 18.50 & 13 & 17.50 \\" in written
    assert r"i\_1 & 2 & 9 & \textbf{10} & 20.50 &  &  & 12 &" in written
    assert r"i\_0 & 2 & 9 & \textbf{10} & \textbf{16.50} \\" in written
    assert all(rf"\label{{tab:{label}}}" in written for label in ("summary", "instances", "instances-2"))


def test_latex_stacks_long_headings_and_groups_the_columns_of_a_paper():
    columns = ["instance", "factories", "variant", "runs", "best", "reference", "mean RPD"]
    papers = ["Meng 2024 ga-vns best", "Meng 2024 ga-vns mean", "Wang 2021"]
    frame = pd.DataFrame([("i", 2, "nig block=1", 1, 10, 9, 1.0, 11, 12.5, 13)], columns=[*columns, *papers])
    summary = pd.DataFrame({"variant": ["nig block=1"], "difference in RPD": [1.0]})
    written = latex.document(
        [], [([Table("summary", "Summary", summary), Table("instances", "By instance", frame)], "")]
    )
    assert r"variant & \shortstack{difference\\in RPD} \\" in written
    assert r"\multicolumn{2}{c}{\shortstack{Meng 2024\\ga-vns}} & \multicolumn{1}{c}{Wang 2021} &" in written
    assert "\n" + r"\cmidrule(lr){4-5}\cmidrule(lr){6-6}\cmidrule(lr){7-7}" + "\n" in written
    assert r"instance & F & reference & best & mean &  & best \\" in written


@pytest.mark.parametrize(("bound", "shown"), [(500, False), (998, True)])
def test_a_convergence_plot_shows_the_search(bound, shown):
    history = tuple(Improvement(*point) for point in [(0, 0, 5000), (1, 0.05, 1020), (9, 2, 1010), (20, 4, 1000)])
    result = ds.Result(schedule=ds.Schedule([]), lower_bound=bound, algo="x", history=history, seconds={"search": 10})
    ax = ds.plot_convergence(result, ax=new_axes(7, 4))
    low, high = ax.get_ylim()
    assert 990 < low < 1000 and 1020 < high < 1030 and (low < bound) == shown
    assert ("below the plot" in ax.get_legend().get_texts()[-1].get_text()) != shown
    assert "logarithmic" in ax.get_xlabel()


def test_holm_and_degenerate_pairs():
    np.testing.assert_allclose(statistics.holm([0.04, 0.01, np.nan, 0.03]), [0.06, 0.03, np.nan, 0.06])
    assert statistics.paired_tests([1, 2], [1, 2]) == (1, 1)


def test_labels_stay_text_and_inside_the_folder(tmp_path):
    out, variants = (
        tmp_path / "a" / "out",
        [{"name": "own_algorithm:climb", "label": label, "rate": 1 - at / 4} for at, label in enumerate(LABELS)],
    )
    study = {
        "instances": ["ta001", "ta002"],
        "factories": 2,
        "seeds": 2,
        "stop": {"generations": 20},
        "algorithms": variants,
    }
    ds.sweep(study, out, shard="0/2", batch=False)
    unfinished = ds.report(out, plots=False)
    (line,) = [line for line in unfinished.markdown.splitlines() if "missing" in line.lower()]
    assert "8 of 16 runs are finished; 8 are missing" in line and unfinished.tables["missing"]["runs"].sum() == 8
    runs = ds.sweep(study, out, batch=False).rows
    (tmp_path / "own.csv").write_text("instance;factories;best_known\nTA2;2;500\n")
    report = ds.report(out, best_known=tmp_path / "own.csv")
    assert {path.name for path in tmp_path.iterdir()} == {"a", "own.csv"} and list(out.parent.iterdir()) == [out]
    assert {"intervals.png", "convergence_2.pdf", "tests.csv"} < {path.name for path in report.folder.iterdir()}
    assert not (report.folder / "missing.csv").exists()

    table, first = report.tables["instances"], [run["makespan"] for run in runs[:2]]
    assert (
        table.loc[0, ["best", "mean", "reference"]].tolist() == [min(first), np.mean(first), 746]
        and table["reference"].iloc[-1] == 500
    )
    assert table.loc[0, "mean RPD"] == pytest.approx(100 * (np.mean(first) - 746) / 746)
    assert all(f"| {label} |" in report.markdown for label in ("=1+1", r"a\|b", r"50%\_x"))
    assert all(
        label in (report.folder / "report.tex").read_text()
        for label in (r"a\textbar{}b", r"50\%\_x", r"\$\textbackslash{}x\$")
    )
    for name in ("runs.csv", "report/summary.csv", "report/by_size.csv"):
        cells = [cell for row in csv.reader((out / name).read_text().splitlines()) for cell in row]
        assert "'=1+1" in cells and "=1+1" not in cells


def test_main_effects_of_a_sweep(tmp_path):
    design = {"name": "ga", "design": "L9", "pop": 301, "crossover_rate": [0, 0.5, 1], "mutation_rate": [0, 0.5, 1]}
    runs = ds.sweep(
        {"instances": ["ta001"], "factories": 2, "stop": {"generations": 9}, "algorithms": [design]},
        tmp_path,
        batch=False,
        devices=1,
    ).rows
    report = ds.report(tmp_path)
    assert report.tables["main_effects_1"]["mean"][0] == pytest.approx(np.mean([run["makespan"] for run in runs[:3]]))
    assert (report.folder / "main_effects_1.png").exists()


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_shipped_studies_are_valid(path, mirror):
    assert read_study(path).runs
