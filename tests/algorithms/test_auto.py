import csv
import dataclasses
from pathlib import Path

import plain
import pytest

import dsched_jax as ds
from dsched_jax.algorithms import auto
from dsched_jax.algorithms.flowshop.anneal import BEAM_PERIOD
from dsched_jax.engine.plan import plan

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
    params = {"steps": 20, "line_width": 16}
    before, after = (ds.solve(shop, generations=BEAM_PERIOD + more, params=params) for more in (-1, 0))
    assert after.makespan < 0.99 * before.makespan
    assert ds.solve(shop, generations=BEAM_PERIOD, params=params, devices=1).schedule == after.schedule


@pytest.mark.exhaustive
@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_stored_schedules_pass_the_checker_and_beat_the_published_best(path, mirror):
    from dsched_jax.studies.references import best_known

    record = ds.Result.load(path)
    shop = ds.load(record.about["name"], record.about["factories"])
    assert shop.digest == record.about["digest"] and record.command
    objective = "tardiness" if shop.name.startswith("due/") else "makespan"
    published, _ = best_known(objective)[shop.name, shop.factories]
    assert ds.check(shop, record.schedule, objective) == record.value < published


def test_stored_job_orders_beat_the_published_best(mirror):
    from dsched_jax.studies.references import best_known

    rows = list(csv.DictReader((INSTANCES / "records/vrf.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        shop, order = ds.load(row["instance"]), list(map(int, row["order"].split()))
        free = [0] * shop.machines[0]
        for times in shop.times[order].tolist():
            for machine, time in enumerate(times):
                free[machine] = max(free[max(machine - 1, 0) : machine + 1]) + time
        assert sorted(order) == list(range(shop.jobs))
        assert free[-1] == int(row["makespan"]) < best_known()[shop.name, 1][0]
