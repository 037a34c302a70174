"""Results that claim too much, that are damaged, or that are very large."""

import dataclasses
import json

import pytest

import dsched_jax as ds
from dsched_jax.instances import limits
from dsched_jax.result import Point
from dsched_jax.stored import result_files

SHOP = ds.load("ta001", 2)


@pytest.fixture(scope="module")
def result():
    return ds.solve(SHOP, "own_algorithm:climb", generations=5)


@pytest.fixture
def edited(result, tmp_path):
    def write(**changes):
        (tmp_path / "result.json").write_text(json.dumps(result.to_dict() | changes))
        return tmp_path / "result.json"

    return write


def test_check_refuses_false_claims(result, edited, dsched):
    optimal = {"status": "optimal", "lower_bound": result.makespan, "gap": 0.0}
    claims = [
        ({"status": "optimal"}, "Wrong status"),
        ({"lower_bound": result.makespan + 1}, "its own schedule has"),
        ({"lower_bound": result.lower_bound + 1}, "proves no more than"),
        (optimal, "proves no more than"),
        (optimal | {"algo": "cpsat", "stopped_by": "search time"}, "proves no more than"),
        ({"gap": 0.0}, "Wrong gap"),
        ({"bound_of": "flow-time"}, "not the file's objective"),
        ({"lower_bound": "9"}, "`lower_bound` must be"),
    ]
    for changes, cause in claims:
        code, _, err = dsched("check", "ta001", edited(**changes))
        assert code == 1 and cause in err, changes
    assert dsched("check", "ta001", edited())[:2] == (
        0,
        f"valid: makespan {result.makespan} on ta001 with 2 factories\n",
    )
    code, out, _ = dsched("check", "ta001", edited(**optimal, algo="cpsat", stopped_by="lower bound"))
    assert code == 0 and "not checked: the bound" in out and "the proof of cpsat" in out


def test_plot_names_what_is_wrong_with_an_edited_result(result, edited, dsched, tmp_path):
    first, *others = result.schedule.records()
    about = result.about | {"catalogue": False, "data": result_files.to_document(SHOP)}
    damages = [
        ({"objective": {"name": "x"}}, "`objective` must be a table with name and value"),
        ({"history": [{"generation": 0, "seconds": "soon", "best": 1}]}, "`history[0].seconds` must be"),
        ({"seconds": [1]}, "`seconds` must be a table"),
        ({"instance": result.about | {"time_scale": 0}}, "`instance.time_scale` must be"),
        ({"objectives": ["a", "b"], "front": [{"values": [1], "operations": []}]}, "a value for each"),
        ({"objectives": ["a", "b"], "front": [{"values": [1, 2], "packed": "AAAA"}]}, "packed schedule"),
        ({"operations": [first | {"machine": 10**12}, *others]}, "cannot be drawn"),
        ({"operations": [first | {"job": 20}, *others], "instance": about}, "cannot be drawn"),
    ]
    for changes, cause in damages:
        code, _, err = dsched("plot", edited(**changes), "--gantt", tmp_path / "chart.png")
        assert code == 2 and cause in err, changes


def test_a_large_front_is_packed_and_opens_whatever_its_size(result, tmp_path, monkeypatch):
    def shifted(by):
        return ds.Schedule(one.starting_at(one.start + by) for one in result.schedule).with_genes({"gene": [by]})

    front = tuple(Point((at, -at), shifted(at * 2**30)) for at in range(40))
    large, path = dataclasses.replace(result, objectives=("a", "b"), front=front), tmp_path / "front.json"
    listed = large.to_json()
    monkeypatch.setattr(result_files, "MOST_LISTED", 3000)
    monkeypatch.setattr(limits, "BYTES", 1000)
    for text, version in ((listed, 2), (large.to_json(), 6)):
        path.write_text(text)
        again = ds.Result.load(path)
        assert json.loads(text)["format"] == version and again.front == front
        assert again.front[-1].schedule.genes == front[-1].schedule.genes
    assert len(large.to_json()) < len(listed) / 5
