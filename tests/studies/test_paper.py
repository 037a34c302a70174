"""A report's figures and LaTeX, on the manual's worked example and on fronts. The searches' outcomes are drawn here."""

import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dsched_jax as ds
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.plots import new_axes
from dsched_jax.result import Improvement, Point
from dsched_jax.stored.result_files import describe
from dsched_jax.studies import figures, latex, report, tasks
from dsched_jax.studies.tables import Table

EXAMPLE = Path(__file__).parents[2] / "examples/blocking.toml"


def drawn(plans, *_):
    """Results of random quality, without any search."""
    results = []
    for plan in plans:
        random = np.random.default_rng(list(repr((plan.seed, plan.params, plan.limits, plan.instance.name)).encode()))
        delay = int(random.integers(50))
        schedule = ds.Schedule(one.starting_at(one.start + delay) for one in first_schedule(plan.instance))
        values = zip(np.sort(random.random(4)), np.sort(random.random(4))[::-1])
        front = tuple(Point(tuple(map(float, one)), schedule) for one in values) if len(plan.goals) > 1 else ()
        history = tuple(Improvement(at, at / 20, schedule.makespan + 30 - 10 * at) for at in range(4))
        counts = {"evaluations": 1000 + delay, "seconds": {"compile": 0, "search": 0.2}, "history": history}
        names = {"algo": plan.method.name, "about": describe(plan.instance), "objectives": plan.goals}
        settings = {"params": plan.params, "pop": plan.pop, "seed": plan.seed, "limits": plan.limits.given()}
        results.append(ds.Result(schedule=schedule, lower_bound=1, front=front, **counts, **names, **settings))
    return results


@pytest.fixture
def looked_at(monkeypatch):
    """Holds each figure to the rules, and notes its name. Only the first of its kind is laid out."""
    names, save = [], report.save_figure

    def look(figure, path):
        if path.suffix == ".pdf":
            if re.sub(r"\d", "", path.stem) not in (re.sub(r"\d", "", name) for name in names):
                require_readable(figure)
            names.append(path.stem)
            if shutil.which("pdflatex"):
                save(figure, path)

    monkeypatch.setattr(tasks, "execute", drawn)
    monkeypatch.setattr(figures, "MOST_INSTANCES", 1)
    monkeypatch.setattr(report, "save_figure", look)
    return names


def require_readable(figure):
    figure.draw_without_rendering()
    for legend in filter(None, (ax.get_legend() for ax in figure.axes)):
        box = legend.get_window_extent()
        assert figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1)
        assert not any(box.overlaps(ax.bbox.padded(-1)) for ax in figure.axes)
    for ax in figure.axes:
        boxes = [label.get_window_extent() for label in ax.get_yticklabels() if label.get_visible()]
        assert not any(one.overlaps(two) for one, two in zip(boxes, boxes[1:])) and ax.bbox.width > 1.4 * figure.dpi


def compile_if_possible(folder):
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "main.tex"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-2000:]


def test_the_worked_example_becomes_a_papers_tables_and_figures(tmp_path, dsched, looked_at):
    assert dsched("sweep", EXAMPLE, "--out", tmp_path, "--report")[0] == 0
    kinds = "intervals", "boxes", "critical_difference", "convergence_1"
    assert {f"{kind}_budget_{number}" for kind in kinds for number in (1, 2, 3)} < set(looked_at)
    assert {"by_budget", *(f"{kind}_calibration" for kind in ("boxes", "interactions_1", "parameter_3"))} < set(
        looked_at
    )
    assert re.findall(r"includegraphics\{(\w+)", (tmp_path / "report/figures.tex").read_text()) == looked_at
    labels = re.findall(r"\\label\{(.*?)\}", (tmp_path / "report/report.tex").read_text())
    assert len(set(labels)) == len(labels) and "tab:friedman-budget-3" in labels
    compile_if_possible(tmp_path / "report")

    tables, runs = ds.report(tmp_path, plots=False, control="ga").tables, pd.read_csv(tmp_path / "runs.csv")
    assert (len(tables["calibration"]), len(tables["tests"]), len(tables["friedman"])) == (27, 18, 12)
    assert set(tables["friedman"]["control"]) == {"ga"} and "destroyed × temperature" in set(tables["anova"]["source"])
    means = runs[runs["part"].isna()].groupby(["rho", "variant"])["rpd"].mean()
    summary = tables["summary"].set_index(["rho", "variant"])
    np.testing.assert_allclose(summary["mean RPD"], means[summary.index])
    assert (summary["low"] >= 0).all() and (tables["calibration"]["low"] >= 0).all()
    with pytest.raises(ds.DschedError, match="Unknown variant 'x'"):
        ds.report(tmp_path, control="x")


def test_a_grid_of_27_has_effects_in_place_of_pairwise_tests(tmp_path, looked_at):
    grid = tomllib.loads(EXAMPLE.read_text())["calibration"]["algorithms"]
    ds.sweep({"instances": ["ta001"], "seeds": 2, "algorithms": grid}, tmp_path)
    tables = ds.report(tmp_path).tables
    assert "tests" not in tables and len(tables["friedman"]) == 27 and len(tables["main_effects_1"]) == 9
    assert {"critical_difference", "interactions_1", "convergence_1"} < set(looked_at)
    results = {path.stem * 2: ds.Result.load(path) for path in sorted((tmp_path / "runs").iterdir())[:27]}
    require_readable(ds.plot_convergence(results, ax=new_axes(5.6, 3.8)).figure)


def test_fronts_have_coverage_and_quality_by_population(tmp_path, looked_at):
    algorithms = [{"name": "nsga2", "pop": [8, 256]}, {"name": "moead", "label": "_$-1 50%"}]
    ds.sweep({"instances": ["ta00[12]"], "objective": ["makespan", "flow-time"], "algorithms": algorithms}, tmp_path)
    made = ds.report(tmp_path)
    assert len(made.tables["coverage"]) == 6 and made.tables["coverage"]["coverage"].between(0, 1).all()
    assert made.tables["summary"]["hypervolume high"].max() <= 1.1**2 and made.tables["summary"]["IGD low"].min() >= 0
    assert made.tables["parameters"]["value"].tolist() == [8, 256] and {"parameter_1", "front_1"} < set(looked_at)
    compile_if_possible(made.folder)


def test_latex_has_minus_signs_and_even_decimals():
    frame = pd.DataFrame({"variant": ["a=-1", "b-2", "c"], "x": [-1.5, -0.001, 2], "t test p": [1e-9, 0.5, 0.031]})
    frame["paper"] = pd.Series([7, 7.25, None], dtype=object)
    written = latex.document([], [([Table("other", "Other", frame)], "")])
    rows = r"a=$-$1 & $-$1.50 & $<$0.0001 & 7.00", "b-2 & 0.00 & 0.5000 & 7.25", "c & 2.00 & 0.0310 & "
    assert all(rf"{row} \\" in written for row in rows)


def test_a_gantt_chart_counts_from_one_names_operations_and_tells_twenty_jobs_apart():
    shop = ds.load("ta001", 2)
    ax = ds.plot_gantt(first_schedule(shop), shop, ax=new_axes(24, 6), count_from=1, label="operation")
    words = [text.get_text() for text in ax.texts]
    assert words[0].startswith("factory 1") and "20,5" in words and not any(word.startswith("0") for word in words)
    assert ax.get_yticklabels()[0].get_text() == "1" and len(set(map(tuple, ax.collections[0].get_facecolor()))) == 20
    with pytest.raises(ds.DschedError, match="Unknown label"):
        ds.plot_gantt(first_schedule(shop), label="jobs")
