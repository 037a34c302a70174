import csv
import dataclasses
from pathlib import Path

import plain
import pytest

import dsched_jax as ds
from dsched_jax.algorithms import auto
from dsched_jax.engine.plan import plan
from dsched_jax.instances.additions.given import label
from dsched_jax.studies.references import best_known

INSTANCES = Path(__file__).parents[2] / "instances"
RECORDS = sorted(INSTANCES.glob("*/*-x?.json"))


@pytest.mark.parametrize("kind", plain.tiny_shops(0))
def test_finds_the_optimum_of_tiny_shops(kind):
    for seed in range(8):
        shop = plain.tiny_shops(seed)[kind]
        optimum, effort = plain.optimum(shop), {"steps" if shop.family == "flowshop" else "iterations": 40}
        result = ds.solve(shop, generations=400, target=optimum, params=effort, devices=1)
        assert result.makespan == optimum
        assert result.status == ("optimal" if result.lower_bound == optimum else "feasible")


def test_starts_from_a_schedule_and_never_returns_worse():
    shop = plain.job_shop(1, (3,) * 8, (3, 3), most=50, least=1)
    first = ds.solve(shop, "ga", generations=150)
    assert ds.solve(shop, start=first, generations=0, devices=1).makespan <= first.makespan
    assert ds.solve(shop, start=first.schedule, generations=2, devices=1).makespan <= first.makespan
    with pytest.raises(ds.DschedError, match="start from is not valid"):
        ds.solve(shop, start=first.schedule[1:])


def test_chooses_by_features_and_not_by_name():
    near_bound = plain.job_shop(0, (5,) * 20, (5, 5), most=99, identical=True)
    assert auto.choose(near_bound) is auto.choose(dataclasses.replace(near_bound, name="mk10")) is auto.TABU_AND_BEAM
    assert auto.choose(ds.load("sl60-4")) is auto.TABU
    assert auto.choose(ds.load("ta111")) is auto.ANNEAL_AND_BEAM
    assert auto.choose(ds.load("ta111", 2)) is auto.choose(ds.load("han-100x5x1-25")) is auto.ANNEAL


def test_long_lines_in_several_factories_get_beams_on_a_cpu_alone():
    shop = ds.load("ta091", 2)
    assert plan(shop, "auto", "cpu").params["line_width"] > 0 == plan(shop, "auto", "gpu").params["line_width"]
    params = {"steps": 20, "line_width": 16, "line_period": 5}
    before, after = (ds.solve(shop, generations=generations, params=params) for generations in (4, 5))
    assert after.makespan < 0.99 * before.makespan
    assert ds.solve(shop, generations=5, params=params, devices=1).schedule == after.schedule


@pytest.mark.exhaustive
@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_stored_schedules_pass_the_checker_and_beat_the_published_best(path, mirror):
    record = ds.Result.load(path)
    shop = ds.load(record.about["name"], record.about["factories"])
    assert shop.digest == record.about["digest"] and record.command
    objective = "tardiness" if shop.name.startswith("due/") else "makespan"
    published, _ = best_known(objective)[shop.name, shop.factories]
    assert ds.check(shop, record.schedule, objective) == record.value < published


@pytest.mark.parametrize(("file", "rules"), [("vrf.csv", {}), ("blocking.csv", {"blocking": True})])
def test_stored_job_orders_beat_the_published_best(file, rules, mirror):
    rows = list(csv.DictReader((INSTANCES / "records" / file).read_text().splitlines()))
    assert rows
    for row in rows:
        shop = ds.load(row["instance"]).replace(**rules)
        schedule = ds.evaluate(shop, list(map(int, row["order"].split())))
        assert ds.check(shop, schedule) == int(row["makespan"]) < best_known()[label(shop.name, rules), 1][0]
