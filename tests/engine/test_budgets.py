"""Budgets of evaluations and CPU time, and the flags of runs that did not get theirs. No test depends on speed."""

import json
import threading

import jax
import pytest
from own_algorithm import climb

import dsched_jax as ds
from dsched_jax.engine import driver
from dsched_jax.engine.limits import Limits, overruns
from dsched_jax.engine.pace import Pace
from dsched_jax.engine.plan import plan
from dsched_jax.engine.run import Run
from dsched_jax.engine.watch import Abandoned, Watch, started

SHOP = ds.load("ta001", 2)


@pytest.mark.parametrize("chunk", [None, 1, 1000])
def test_evaluations_end_a_run_in_the_generation_that_reaches_them(chunk):
    result = ds.solve(SHOP, climb, pop=8, evaluations=205, chunk=chunk)
    assert (result.evaluations, result.generations, result.stopped_by) == (208, 25, "evaluations")
    assert result.schedule == ds.solve(SHOP, climb, pop=8, generations=25).schedule
    assert result.searched and not result.overran and result.limits == {"evaluations": 205}


def test_a_checkpoint_goes_on_counting(tmp_path):
    options = {"pop": 8, "checkpoint": tmp_path / "state"}
    first, second = (ds.solve(SHOP, climb, evaluations=budget, **options) for budget in (80, 160))
    assert (first.evaluations, second.evaluations) == (80, 160) and second.cpu_seconds > first.cpu_seconds


def test_a_population_larger_than_the_budget_overruns_it():
    result = ds.solve(SHOP, climb, pop=8, evaluations=2)
    assert result.overran and "over its budget" in str(result) and json.loads(result.to_json())["overran"]


def test_cpu_time_ends_a_run_that_its_generations_repeat(dsched):
    code, out, _ = dsched("run", "ta001", "--factories", 2, "--algo", "nig", "--cpu-time", 0.3, "--json")
    result = ds.Result.from_dict(json.loads(out))
    assert (code, result.stopped_by) == (0, "cpu time") and result.cpu_seconds >= 0.3
    if result.searched:
        assert result.schedule == ds.solve(SHOP, "nig", generations=result.generations).schedule


@pytest.mark.parametrize(("options", "cause"), [({"evaluations": 0}, "from 1"), ({"cpu_time": -1}, "more than 0")])
def test_a_bad_budget_is_refused(options, cause):
    with pytest.raises(ds.DschedError, match=cause):
        ds.solve(SHOP, climb, **options)


def test_a_solver_counts_no_evaluations():
    with pytest.raises(ds.DschedError, match="milp has no evaluations"):
        ds.solve(SHOP, "milp", evaluations=10)


def test_a_first_population_that_is_late_leaves_a_stand_in(monkeypatch):
    def late(self, *arguments):
        self.lead.charge(1, 1)
        raise Abandoned

    monkeypatch.setattr(driver.Driver, "_call", late)
    with pytest.warns(ds.DschedWarning, match="first population alone overran"):
        result = ds.solve(SHOP, climb, pop=8, search_time=0.5)
    stored = json.loads(result.to_json())
    assert (result.searched, result.overran, stored["searched"]) == (False, True, False) and "stand-in" in str(result)
    # An earlier release stored neither flag.
    former = ds.Result.from_dict({key: value for key, value in stored.items() if key not in ("searched", "overran")})
    assert (former.searched, former.overran) == (False, True)


@pytest.mark.parametrize("rule", ["search_time", "cpu_time"])
@pytest.mark.parametrize("budget", [0.2, 1, 600])
def test_no_chunk_may_end_more_than_a_tenth_late(rule, budget):
    run = Run(plan(SHOP, climb, "cpu", limits=Limits(**{rule: budget})), Watch(), 0)
    assert min(Pace(run, 1).patience_at_start(jax.devices("cpu")[0].platform)) <= 1.05 * budget
    run.charge(0.9 * budget, 0.9 * budget)
    assert 0.1 * budget < min(Pace(run, 1).patience()) <= 0.15 * budget
    assert Pace(run, 1).chunk_seconds() <= 0.051 * budget


def test_waiting_ends_when_the_cpu_time_is_spent():
    stop = threading.Event()

    def spin():
        while not stop.is_set():
            pass

    with pytest.raises(Abandoned):
        try:
            Watch().wait_for(started(spin), 600, cpu_seconds=0.02)
        finally:
            stop.set()


def test_what_counts_as_an_overrun():
    used = {"search_time": 1.09, "cpu_time": 1.11, "time_limit": 0.03, "evaluations": 10}
    assert overruns({"search_time": 1, "cpu_time": 1, "time_limit": 0.02}, used) == {"cpu_time": 1.11}
