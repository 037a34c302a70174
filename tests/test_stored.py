"""Files as formats 1, 2 and 6 wrote them keep opening. Never regenerate these; add the next version's beside them."""

import contextlib
import shutil
import tomllib
import warnings
from pathlib import Path

import pytest

import dsched_jax as ds
from dsched_jax.engine.plan import plan
from dsched_jax.stored.migrations import Parameters
from dsched_jax.stored.result_files import read_schedule
from dsched_jax.studies.sweep import dry_run


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / "stored/1", tmp_path / "1"))


def test_instance_result_and_schedule(stored):
    shop, result = ds.load(stored / "instance.json"), ds.Result.load(stored / "result.json")
    assert shop.digest == result.instance.digest == result.about["digest"] == ds.load("example/han").digest
    assert ds.check(shop, read_schedule(stored / "schedule.csv")[0]) == result.makespan == result.history[-1].best


def test_a_checkpoint_resumes(stored):
    options = {"pop": 4, "checkpoint": stored / "checkpoint.npz", "devices": 1}
    before, after = (
        ds.Result.load(stored / "result.json"),
        ds.solve(ds.load("example/han"), "ga", generations=9, **options),
    )
    assert after.history[: len(before.history)] == before.history and after.generations == 9


def test_a_study_folder_is_complete_and_reports(stored):
    assert ds.sweep(stored / "study.toml", stored / "study")[:3] == (0, 2, 0)
    assert ds.report(stored / "study", plots=False).tables["instances"]["runs"].tolist() == [2]


SEARCHES = sorted(path.name for path in (Path(__file__).parent / "stored/1/searches").iterdir() if path.is_dir())


@pytest.mark.parametrize("name", SEARCHES)
def test_each_search_resumes_with_its_best_schedule_and_history(stored, name):
    folder = stored / "searches" / name
    before = ds.Result.load(folder / "result.json")
    options = {"checkpoint": folder / "checkpoint.npz", "islands": "islands" in before.device}
    # What had its default size is not given again, since the defaults depend on the release and the machine.
    if before.algo in ("hcro", "ga-vns", "mscga", "cro") or options["islands"]:
        options["pop"] = before.pop
    options["devices"] = 2 if options["islands"] else 1
    same = ds.solve(before.instance, before.algo, generations=before.generations, **options)
    assert (same.schedule, same.history) == (before.schedule, before.history)
    assert {name: same.params[name] for name in before.params} == before.params
    assert same.params.get("decoder") == ("workload" if name == "hcro" else None)
    after = ds.solve(before.instance, before.algo, generations=6, **options)
    assert after.history[: len(before.history)] == before.history and after.makespan <= before.makespan
    assert after.generations == 6 or after.stopped_by in ("completion", "lower bound")


@pytest.mark.parametrize("name", [name for name in SEARCHES if not name.endswith("islands")])
def test_each_search_finds_its_study_complete_and_takes_its_parameters(stored, name):
    folder = stored / "searches" / name
    for _ in range(2):
        with pytest.warns(ds.DschedWarning, match="keeps") if name in ("hcro", "mscga") else contextlib.nullcontext():
            assert ds.sweep(folder / "study.toml", folder / "study")[:3] == (0, 1, 0)
    assert ds.report(folder / "study", plots=False).tables["instances"]["runs"].tolist() == [1]
    before = ds.Result.load(folder / "result.json")
    taken = Parameters(plan(before.instance, before.algo, "cpu", params=before.params).params)
    assert {name: taken[name] for name in before.params} == before.params


def test_a_checkpoint_from_before_the_beams_of_anneal_goes_on_without_them():
    stored = {"algorithm": "auto", "population": 2, "parameter hot": 1.0}
    taken = plan(ds.load("ta111", 2), "auto", "cpu", resumed=stored).params
    assert (taken["line_width"], taken["hot"]) == (0, 1.0)


def test_todays_default_is_another_run_than_the_stored_one(stored):
    folder = stored / "searches/hcro"
    study = (folder / "study.toml").read_text()
    (folder / "study.toml").write_text(study.replace('name = "hcro"', 'name = "hcro"\ndecoder = "earliest"'))
    assert "1 runs to do" in dry_run(folder / "study.toml", folder / "study")
    before = ds.Result.load(folder / "result.json")
    options = {"pop": before.pop, "checkpoint": folder / "checkpoint.npz", "params": {"decoder": "earliest"}}
    with pytest.raises(ds.DschedError, match="its parameter decoder is workload, not earliest"):
        ds.solve(before.instance, "hcro", **options)


@pytest.mark.parametrize(("algo", "name"), [("tabu", "work_weight"), ("anneal", "setup_weight")])
def test_thrift_is_still_a_name(algo, name):
    shop = ds.load("example/li" if algo == "tabu" else "example/han")
    defaults = plan(shop, algo, "cpu").params
    assert plan(shop, algo, "cpu", params=defaults | {"thrift": "0.25"}).params == defaults | {name: 0.25}


SECOND = sorted(path.name for path in (Path(__file__).parent / "stored/2").iterdir() if path.is_dir())


@pytest.fixture
def second(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / "stored/2", tmp_path / "2"))


@pytest.mark.parametrize("name", SECOND)
def test_format_2_checks_resumes_and_finds_its_study_complete(second, name, dsched):
    folder = second / name
    before, study = ds.Result.load(folder / "result.json"), tomllib.loads((folder / "study.toml").read_text())
    assert dsched("check", folder / study["instances"][0], folder / "result.json")[0] == 0

    # The run is asked for as it was then, without the defaults that the result records.
    given = {key: value for key, value in study["algorithms"][0].items() if key not in ("name", "pop")}
    options = {"objective": study.get("objective"), "params": given, "checkpoint": folder / "checkpoint.npz"}
    options |= {"pop": study["algorithms"][0].get("pop"), "devices": 1}
    same = ds.solve(before.instance, before.algo, generations=3, **options)
    assert (same.schedule, same.front) == (before.schedule, before.front)
    assert {key: same.params[key] for key in before.params} == before.params
    after = ds.solve(before.instance, before.algo, generations=5, **options)
    assert after.generations == 5 and after.costs.min() <= same.costs.min()

    for _ in range(2):
        with warnings.catch_warnings(action="ignore", category=ds.DschedWarning):
            assert ds.sweep(folder / "study.toml", folder / "study")[:3] == (0, 1, 0)
    assert ds.report(folder / "study", plots=False).tables["instances"]["runs"].tolist() == [1]


def test_format_6_finds_its_study_complete_and_unpacks_its_front(tmp_path, dsched):
    folder = Path(shutil.copytree(Path(__file__).parent / "stored/6", tmp_path / "6"))
    assert ds.sweep(folder / "study.toml", folder / "study")[:3] == (0, 2, 0)
    assert ds.report(folder / "study", plots=False).tables["summary"]["rho"].tolist() == [2, 3]
    assert '"packed"' in (folder / "front.json").read_text() and dsched("check", "ta001", folder / "front.json")[0] == 0
