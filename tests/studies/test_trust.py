"""No run of a study is taken for another, and no stand-in for a result."""

import csv
import dataclasses
import json
import warnings
from concurrent.futures import Executor, Future

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import dsched_jax as ds
from dsched_jax.engine import cache
from dsched_jax.engine.program import signature
from dsched_jax.engine.setting import builds_for, decoder_for
from dsched_jax.studies import former_runs, pins, tasks
from dsched_jax.studies.study import read_study
from dsched_jax.studies.sweep import dry_run

STUDY = {"instances": ["ta001"], "factories": 2, "stop": {"generations": 1}}
CLIMB = {"name": "own_algorithm:climb", "pop": 8}


def with_anneal(*settings):
    return STUDY | {"algorithms": [{"name": "anneal", "steps": 20} | own for own in settings]}


def hots(summary):
    return [json.loads(row["params"])["hot"] for row in summary.rows]


def as_released(folder, study):
    """Give the runs of a study of one variant the keys and the manifest of format 2."""
    (cell,) = read_study(study).cells
    (key,) = former_runs.keys_of(cell, cell.plan(cell.source.load(), "cpu")).values()
    manifest = json.loads((folder / "study.json").read_text())
    ((new, facts),) = manifest["runs"].items()
    (folder / f"runs/{key}.json").write_text((folder / f"runs/{new}.json").read_text().replace(new, key))
    (folder / f"runs/{new}.json").unlink()
    kept = {name: manifest[name] for name in ("variants", "former_defaults", "undated")}
    (folder / "study.json").write_text(json.dumps(kept | {"format": 2, "runs": {key: facts}}))


def test_a_fixed_default_is_not_taken_for_the_instances_default(tmp_path):
    assert hots(ds.sweep(with_anneal({}), tmp_path)) == [2.5]
    assert ds.sweep(with_anneal({"hot": 1.0}), tmp_path)[:2] == (1, 0)
    all_three = ds.sweep(with_anneal({}, {"hot": 1.0}, {"hot": 2.5}), tmp_path)
    assert all_three[:2] == (1, 2) and hots(all_three) == [2.5, 1.0, 2.5]


@pytest.mark.parametrize("stored", [{}, {"hot": 1.0}])
def test_a_released_run_goes_to_the_variant_that_has_its_parameters(tmp_path, stored):
    (before,) = ds.sweep(with_anneal(stored), tmp_path).rows
    as_released(tmp_path, with_anneal(stored))
    with pytest.warns(ds.DschedWarning, match="had other parameters"):
        after = ds.sweep(with_anneal({}, {"hot": 1.0}), tmp_path)
    assert after[:2] == (1, 1) and hots(after) == [2.5, 1.0]
    assert after.rows[bool(stored)]["search_seconds"] == before["search_seconds"]
    with warnings.catch_warnings(action="error", category=ds.DschedWarning):
        assert ds.sweep(with_anneal({}, {"hot": 1.0}), tmp_path)[:2] == (0, 2)


@pytest.mark.parametrize("is_released", [False, True])
def test_another_compiled_objective_is_another_run(tmp_path, is_released):
    def study(due):
        objective = jax.jit(lambda c: jnp.maximum(c - due, 0).sum())
        return STUDY | {"instances": ["ta051"], "factories": 1, "objective": objective, "algorithms": [CLIMB]}

    (first,) = ds.sweep(study(3000), tmp_path).rows
    if is_released:
        as_released(tmp_path, study(3000))
    with warnings.catch_warnings(action="ignore", category=ds.DschedWarning):
        assert ds.sweep(study(3500), tmp_path).rows[0]["value"] < first["value"]
    assert ds.sweep(study(3000), tmp_path)[:2] == (0, 1)


class OnOneCore(Executor):
    """Its worker sees fewer cores than the sweep does."""

    def submit(self, function, *arguments):
        future = Future()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("dsched_jax.algorithms.flowshop.anneal.cores", lambda: 1)
            future.set_result(function(*arguments))
        return future


@pytest.mark.parametrize("is_released", [False, True])
def test_a_folder_keeps_the_defaults_that_its_first_workers_had(tmp_path, monkeypatch, is_released):
    monkeypatch.setattr("dsched_jax.algorithms.flowshop.anneal.cores", lambda: 2)
    ds.sweep(with_anneal({}), tmp_path, executor=OnOneCore())
    if is_released:
        as_released(tmp_path, with_anneal({}))
    with pytest.warns(ds.DschedWarning, match="anneal keeps the defaults .* lanes = 1, pop = 1 on ta001"):
        later = ds.sweep(with_anneal({}) | {"seeds": 2}, tmp_path)
    assert later[:2] == (1, 1) and [row["pop"] for row in later.rows] == [1, 1]
    assert "mixed" not in ds.report(tmp_path, plots=False).tables


def test_the_defaults_of_a_users_own_algorithm_are_not_pinned():
    (cell,) = read_study(STUDY | {"algorithms": [CLIMB]}).cells
    assert pins.ask([cell], None, None, None) == {cell.pin: {}} and "rate" in cell.unpinned


def test_flagged_and_mixed_runs_head_the_report(tmp_path, monkeypatch):
    changes, execute = [{}, {"searched": False}, {"overran": True}, {"pop": 9}], tasks.execute
    monkeypatch.setattr(
        tasks, "execute", lambda *work: [dataclasses.replace(one, **changes[one.seed]) for one in execute(*work)]
    )
    with pytest.warns(ds.DschedWarning) as caught:
        rows = ds.sweep(STUDY | {"seeds": 4, "algorithms": [CLIMB]}, tmp_path, batch=False).rows
    assert [str(warning.message) for warning in caught] == [
        "own_algorithm:climb on ta001 x2, seed 1, was not searched, and holds a stand-in.",
        "own_algorithm:climb on ta001 x2, seed 2, overran its budget.",
    ]
    assert [row["rpd"] is None for row in rows] == [False, True, False, False]
    report = ds.report(tmp_path, plots=False)
    assert report.tables["flagged"]["seed"].tolist() == [1, 2] and report.tables["summary"]["runs"].tolist() == [3]
    assert report.tables["mixed"][["differs in", "values"]].values.tolist() == [["pop", "8; 9"]]
    assert "1 not searched" in report.markdown.partition("##")[0] and "Mixed" in report.markdown.partition("##")[0]


def test_a_report_of_stand_ins_alone_has_no_results(tmp_path, monkeypatch):
    execute = tasks.execute
    monkeypatch.setattr(
        tasks, "execute", lambda *work: [dataclasses.replace(r, searched=False) for r in execute(*work)]
    )
    with pytest.warns(ds.DschedWarning, match="not searched"):
        ds.sweep(STUDY | {"algorithms": [CLIMB]}, tmp_path)
    assert list(ds.report(tmp_path).tables) == ["flagged"]


def test_a_cancelled_task_is_a_failed_run(tmp_path):
    class Cancelling(Executor):
        def submit(self, function, task, *arguments):
            future = Future()
            future.cancel() if task.runs[0].seed == 0 else future.set_result(function(task, *arguments))
            return future

    study = STUDY | {"seeds": 2, "algorithms": [CLIMB]}
    with pytest.warns(ds.DschedWarning, match="seed 0, failed: its task was cancelled"):
        assert ds.sweep(study, tmp_path, executor=Cancelling(), batch=False)[:3] == (1, 0, 1)
    assert ds.sweep(study, tmp_path)[:3] == (1, 1, 0)


def test_budgets_are_an_axis_and_parameters_are_columns(tmp_path):
    stop = {"evaluations": "jobs * rho", "rho": [2, 4]}
    ds.sweep(STUDY | {"stop": stop, "algorithms": [CLIMB | {"rate": [0.5, 1.0]}]}, tmp_path, batch=False)
    with open(tmp_path / "runs.csv") as file:
        rows = list(csv.DictReader(file))
    assert [(row["rate"], row["rho"], row["evaluations"], row["searched"]) for row in rows] == [
        (rate, rho, str(20 * int(rho)), "True") for rate in ("0.5", "1.0") for rho in "24"
    ]
    assert [float(row["rpd"]) for row in rows] == [100 * (int(row["makespan"]) - 746) / 746 for row in rows]
    tables = ds.report(tmp_path, plots=False).tables
    assert tables["summary"][["rho", "runs"]].values.tolist() == [[2, 1], [2, 1], [4, 1], [4, 1]]
    assert tables["tests"]["rho"].tolist() == [2, 4] and tables["by_budget"]["budget"].tolist() == ["rho=2", "rho=4"]


@pytest.mark.parametrize(
    ("stop", "cause"),
    [
        ({"search_time": 1, "rho": [1, 2]}, "Unknown key of stop 'rho'"),
        ({"serch_time": 1}, "Did you mean search_time"),
        ({"search_time": "rho ms"}, "Cannot read the budget"),
        ({"search_time": "rho ms", "rho": ["a"]}, "rho in stop must be a number"),
        ({"search_time": [1, 1]}, "all different"),
        ({"search_time": "jobs * 2", "jobs": 3}, "Unknown key of stop 'jobs'"),
    ],
)
def test_a_bad_budget_is_refused(stop, cause):
    with pytest.raises(ds.DschedError, match=cause):
        read_study(STUDY | {"stop": stop, "algorithms": [CLIMB]})


def test_the_runs_of_one_program_follow_each_other():
    study = STUDY | {"instances": ["ta00[1-3]"], "stop": {"search_time": 1}, "algorithms": [CLIMB | {"pop": [4, 8]}]}
    assert [task.runs[0].values["pop"] for task in tasks.group(read_study(study).runs)] == [4, 4, 4, 8, 8, 8]
    assert "2 compilations" in dry_run(study)


def test_a_sweep_keeps_its_programs_and_then_leaves_jax_as_it_was(tmp_path, monkeypatch):
    monkeypatch.setenv("DSCHED_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "LEAST_SECONDS", 0)
    suites = jax.config.jax_compilation_cache_dir
    jax.config.update("jax_compilation_cache_dir", None)
    try:
        ds.sweep(STUDY | {"algorithms": [CLIMB | {"pop": 13}]}, tmp_path / "out")
        assert jax.config.jax_compilation_cache_dir is None and list((tmp_path / "cache/compiled").glob("*-cache"))
    finally:
        jax.config.update("jax_compilation_cache_dir", suites)


@pytest.mark.parametrize(
    ("algo", "added", "objective"),
    [("tabu", {}, None), ("ga", {"speeds": [1, 2]}, "energy")],
)
def test_job_shops_of_one_size_share_a_program_and_keep_their_results(tmp_path, algo, added, objective):
    random = np.random.default_rng(0)
    shops = [
        ds.JobShop(
            np.where(eligible < count, random.integers(1, 30, eligible.shape), -1), [4] * 6, name=f"{count} each"
        )
        .with_power(4, 1)
        .replace(**added)
        for count in (2, 4)
        for eligible in [random.random((24, 4)).argsort(axis=1)]
    ]
    study = {
        "instances": shops,
        "objective": objective,
        "stop": {"generations": 3},
        "algorithms": [{"name": algo, "pop": 4}],
    }
    plans = [run.plan(shop, "cpu") for run, shop in zip(read_study(study).runs, shops)]
    assert len({signature(decoder_for(one, builds_for(one.method.search, "cpu"))) for one in plans}) == 1
    row = ds.sweep(study, tmp_path, devices=1, shard="0/2").rows[0]
    alone = ds.solve(shops[0], algo, pop=4, generations=3, objective=objective, devices=1)
    assert ds.Result.load(tmp_path / f"runs/{row['key']}.json").schedule == alone.schedule
