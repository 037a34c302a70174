"""Files as format 1 wrote them keep opening. Never regenerate these; add the next version's beside them."""

import shutil
from pathlib import Path

import pytest

import dsched_jax as ds
from dsched_jax.result import read_schedule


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
