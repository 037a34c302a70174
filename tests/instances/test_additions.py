"""Transport, downtime, speeds and products: what is refused, what is stored, and what is drawn."""

import json
from pathlib import Path

import numpy as np
import pytest

import dsched_jax as ds
from dsched_jax import generators
from dsched_jax.instances.first_schedule import first_schedule

SHOP = ds.FlowShop([[3, 2], [1, 4], [21, 2]], factories=2)
GENERATORS = {
    "transport": (generators.with_transport, "trip"),
    "downtime": (generators.with_downtime, "downtime"),
    "speeds": (generators.with_speeds, "height: speed 1 to 2"),
    "products": (generators.with_products, "assembly"),
}


@pytest.mark.parametrize(
    ("added", "cause"),
    [
        ({"downtime": [[0, 0, 1, 2], [1, 1, 9, 4]]}, r"row 1 \[1, 1, 9, 4\]: it ends at 4, before it starts at 9"),
        ({"downtime": [[2, 0, 1, 2]]}, "row 0 .* no factory 2"),
        ({"downtime": [[0, -1, 1, 2]]}, "row 0 .* no machine -1"),
        ({"downtime": [[0, 0, -1, 2]]}, "row 0 .* before time 0"),
        ({"downtime": [[0, 1, 2]]}, "rows of factory, machine, start and end"),
        ({"downtime": [[0, 0, 0.5, 2]]}, "whole numbers"),
        ({"downtime": [[0, 0, 0, 10**9]]}, "could overflow"),
        ({"downtime": [[0, 0, 2 * at, 2 * at + 1] for at in range(1001)]}, "1,001 downtimes of one machine"),
        ({"speeds": [1, 0]}, r"speeds\[1\] is 0"),
        ({"speeds": [1, float("nan")]}, r"speeds\[1\] is nan"),
        ({"speeds": [1, 1.0]}, "twice"),
        ({"speeds": ["fast"]}, "list of numbers"),
        ({"speeds": range(1, 34)}, "33 speeds"),
        ({"speeds": [0.001], "times": [[10**6, 10**6]]}, "could overflow"),
        ({"speeds": [1, 2], "speed_power": [1]}, "each of the 2 speeds"),
        ({"speed_power": [1]}, "needs speeds"),
        ({"products": [0, 1, 1]}, "needs assembly_times"),
        ({"assembly_times": [1]}, "needs products"),
        ({"products": [0, 2, 1], "assembly_times": [1, 1]}, "Job 1 belongs to product 2, which has no time"),
        ({"products": [1, 2, 1], "assembly_times": [1, 1, 1]}, "product 0, but no job"),
        ({"products": [0, 0], "assembly_times": [1]}, "each of the 3 jobs"),
        ({"products": [0, 0, 1], "assembly_times": [10**9, 1]}, "could overflow"),
        ({"transport": np.ones((4, 4))}, "2 × 2 .* or of 3 × 3 with a depot first, not of 4 × 4"),
        ({"transport": np.ones((3, 2, 2))}, "each of the 2 factories"),
        ({"transport": [[0, 1], [-1, 0]]}, r"one is -1, at \[1, 0\]"),
        ({"transport": [[0, 10**9], [0, 0]]}, "could overflow"),
    ],
)
def test_bad_values_are_refused_with_their_place_and_cause(added, cause):
    with pytest.raises(ds.DschedError, match=cause):
        SHOP.replace(**added)


def test_what_changes_nothing_leaves_the_shop_as_it_is():
    for added in ({"transport": np.zeros((2, 2))}, {"downtime": []}, {"downtime": [[0, 0, 4, 4]]}):
        assert SHOP.replace(**added).digest == SHOP.digest


def test_a_length_is_exact_and_an_operation_has_the_cheapest_speed_that_gives_it():
    shop = ds.FlowShop([[21], [1]], speeds=[0.7, 1 / 3, 2, 3], power=1)
    schedule = [(0, 0, 0, 0, 0, 30), (1, 0, 0, 0, 30, 31)]
    assert ds.check(shop, schedule, "energy") == pytest.approx(30 * 0.49 + 1 * 4)
    assert ds.check(shop, [(0, 0, 0, 0, 0, 63), (1, 0, 0, 0, 63, 66)]) == 66
    with pytest.raises(ds.ScheduleError, match="lasts 31, but its time there is 7 or 11 or 30 or 63"):
        ds.check(shop, [(0, 0, 0, 0, 0, 31), (1, 0, 0, 0, 31, 32)])


def test_factories_of_different_sizes_may_give_their_own_matrices_and_copies_keep_the_downtime():
    shop = ds.JobShop([[[1, 2]], [[3, -1]]], [1], (2, 1), transport=[np.full((3, 3), 7), np.full((2, 2), 1)])
    assert ds.check(shop, [(0, 0, 1, 0, 1, 4)]) == 4
    copied = ds.FlowShop([[1]], downtime=[0, 0, 1, 2]).with_factories(2)
    assert copied.downtime.tolist() == [[0, 0, 1, 2], [1, 0, 1, 2]]


@pytest.mark.parametrize("name", GENERATORS)
@pytest.mark.parametrize("plain", ["sl30-3", "ta001"])
def test_a_generated_shop_repeats_is_stored_whole_and_is_drawn(name, plain, tmp_path):
    (add, label), path = GENERATORS[name], tmp_path / "shop.json"
    shop = add(ds.load(plain), seed=1)
    assert shop.digest == add(ds.load(plain), seed=1).digest != add(ds.load(plain), seed=2).digest
    ds.save(shop, path)
    assert ds.load(path).digest == shop.digest and json.loads(path.read_text())["format"] == 4
    with pytest.raises(ds.DschedError, match="would lose"):
        ds.save(shop, tmp_path / "shop.txt")
    assert label in ds.plot_gantt(first_schedule(shop), shop).get_legend_handles_labels()[1]


@pytest.mark.parametrize("name", GENERATORS)
def test_a_sample_runs_and_its_result_is_checked_with_no_flag(name, dsched, tmp_path):
    sample, out = Path(__file__).parents[2] / f"instances/samples/{name}.json", tmp_path / "result.json"
    code, summary, _ = dsched("run", sample, "--generations", 1, "--out", out)
    assert code == 0 and f"with {name}" in summary and ("assembly-makespan" in summary) == (name == "products")
    bare = tmp_path / "bare.json"
    shop = ds.load(sample)
    ds.save(shop.replace(**{addition.name: None for addition in shop.named_additions}), bare)
    assert dsched("check", bare, out)[0] == 0 and json.loads(out.read_text())["format"] == 4


def test_a_study_of_a_shop_with_products_takes_the_objective_that_it_names(tmp_path):
    study = {
        "instances": ["example/bargaoui"],
        "with": {"products": [0, 0, 1, 1, 1], "assembly_times": [4, 5]},
        "stop": {"generations": 0},
        "algorithms": ["ga"],
    }
    for folder, named in {"assembly-makespan": {}, "makespan": {"objective": "makespan"}}.items():
        (row,) = ds.sweep(study | named, tmp_path / folder).rows
        assert row["objective"] == folder and (row["value"] == row["makespan"]) == (folder == "makespan")
