"""Dates, weights, setups in job shops and different flow shop factories, in files."""

import dataclasses
import json
import shutil
from pathlib import Path

import plain
import pytest
from random_tables import workbook

import dsched_jax as ds
from dsched_jax.instances.formats.reading import hints_of, parse

TIMES = [["Job", "M1", "M2"], ["a", 14, 9], ["b", 33, 21]]
DATED = {
    "flow table": "Job,Release,M1,M2,Due date,Weight\na,0,14,9,30,2\nb,5,33,21,70,0.5\n",
    "long": "Job,Op,Machine,Time,Release date,Due,Weight\n"
    "J2,1,2,33,5,70,0.5\nJ2,2,1,21,,,\nJ1,1,1,14,0,30,2\nJ1,2,2,9,0,30,2\n",
    "routes": "Job,Machine 1,Time 1,Machine 2,Time 2,Release,Deadline,Weight\n"
    "a,M1,14,M2,9,,30,2\nb,M2,33,M1,21,5,70,0.5\n",
    "blocks": "2 2\n0 14 1 9\n0 33 1 21\nDuedate\n30\n70\nRelease dates\n0 5\nWeights\n2 0.5\n",
    "reldue": "2 2\n0 14 1 9\n0 33 1 21\nReldue\n-1 30 -1 2\n5 70 -1 0.5\n",
    "sheet": workbook(
        [("Jobs", [["Job", "Due", "Release", "Weight"], ["b", 70, 5, 0.5], ["a", 30, 0, 2]]), ("Times", TIMES)]
    ),
    "json": json.dumps({"times": [[14, 9], [9, 21]], "due_dates": [30, 70], "release": [0, 5], "weights": [2, 0.5]}),
}


def read(content, **options):
    return parse(content.encode() if isinstance(content, str) else content, "shop", hints_of(**options))


@pytest.mark.parametrize("kind", DATED)
def test_dates_and_weights_are_read(kind):
    shop, remarks = read(DATED[kind])
    assert [shop.release.tolist(), shop.due.tolist(), shop.weights.tolist()] == [[0, 5], [30, 70], [2, 0.5]]
    assert (shop.operations, remarks.warnings) == (4, []) and "due" in shop.read_as


def test_dates_scale_with_the_times():
    shop, _ = read("Job,M1,M2,Due\na,5.5,9,12\nb,33,21,\n")
    assert (shop.time_scale, shop.due[0]) == (10, 120)
    assert ds.check(shop, ds.evaluate(shop, [0, 1]), "tardiness") == 25


def test_a_column_of_dates_is_named_by_the_user_or_left_out_with_a_warning():
    assert read("Job,M1,M2,By\na,5,9,12\nb,33,21,40\n", columns=["due=By"])[0].due.tolist() == [12, 40]
    assert read(DATED["flow table"], columns=["ignore=Release"])[0].release is None
    shop, remarks = read("Job,M1,M2,Due date\na,5,9,2026-01-05\nb,33,21,2026-01-09\n")
    assert shop.due is None and "unit of the times" in str(remarks.warnings)


def test_setups_of_a_job_shop_are_read():
    shop, remarks = read("2 2 1\n2 1 1 14 1 2 9\n1 1 2 33\n" + "1 2 3\n4 5 6\n7 8 9\n" * 2)
    assert shop.setups.tolist() == [[[1, 2, 3], [4, 5, 6], [7, 8, 9]]] * 2 and "--diagonal" in remarks.warnings[0]
    operations = [["Job", "Op", "Machine", "Time"], ["a", 1, "Saw", 4], ["a", 2, "Mill", 5], ["b", 1, "Saw", 6]]
    shop, _ = read(workbook([("Plan", operations), ("Setups", [["", "b", "a"], ["b", 0, 7], ["a", 3, 0]])]))
    assert shop.setups.tolist() == [[[0, 3], [7, 0]]] * 2


@pytest.mark.parametrize(
    "content",
    [
        "Factory,Job,M1,M2\nA,a,1,2\nA,b,3,4\nB,b,7,8\nB,a,5,6\n",
        "factory,job,machine,time\nA,a,M1,1\nA,a,M2,2\nA,b,M1,3\nA,b,M2,4\nB,a,M1,5\nB,a,M2,6\nB,b,M1,7\nB,b,M2,8\n",
    ],
)
def test_different_flow_shop_factories_are_read(content):
    shop, remarks = read(content)
    assert (shop.family, shop.times.tolist(), remarks.warnings) == (
        "flowshop",
        [[[1, 2], [3, 4]], [[5, 6], [7, 8]]],
        [],
    )


@pytest.mark.parametrize(
    ("kind", "formats"),
    [
        ("job shop", ["long", "dhfjsp"]),
        ("setups by job", []),
        ("setups by operation", ["fjs"]),
        ("flow shop", ["flow-table", "orlib-flowshop", "job-rows"]),
        ("different flow shops", []),
    ],
)
def test_what_is_written_is_read_back_or_refused(kind, formats, tmp_path):
    shop = plain.tiny_variants(1, least=1)[kind].replace(products=None, assembly_times=None)
    ds.save(shop, tmp_path / "shop.json")
    assert ds.load(tmp_path / "shop.json").digest == shop.digest
    assert json.loads((tmp_path / "shop.json").read_text())["format"] == 2
    with pytest.raises(ds.DschedError, match="cannot hold"):
        ds.save(shop, tmp_path / "shop.csv")
    shop = dataclasses.replace(shop, power=None, idle_power=None)
    if kind == "different flow shops":
        shop, formats = dataclasses.replace(shop, setups=None), ["flow-table"]
    for format in formats:
        ds.save(shop, tmp_path / "shop.txt", format)
        assert ds.load(tmp_path / "shop.txt").digest == shop.digest


def test_what_the_first_release_stored_without_the_dates_still_opens(dsched, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "stored/1/undated", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    shop, stored = ds.load("shop.csv"), ds.Result.load("result.json")
    with pytest.raises(ds.ScheduleError, match="Early start"):
        ds.check(shop, stored.schedule)
    assert dsched("check", "shop.csv", "result.json")[0] == 0
    for generations in (4, 5):
        with pytest.warns(ds.DschedWarning, match="without its dates"):
            resumed = ds.solve(shop, "ga", pop=8, generations=generations, checkpoint="checkpoint.npz")
        with pytest.warns(ds.DschedWarning, match="without its dates"):
            assert ds.sweep("study.toml", "study")[:3] == (0, 1, 0)
    assert resumed.history[: len(stored.history)] == stored.history
    stored.save("new.json")
    Path("new.json").write_text(Path("new.json").read_text().replace('"catalogue"', '"reads_dates": 2, "catalogue"'))
    assert dsched("check", "shop.csv", "new.json")[0] == 1
