"""If XLA is still compiling when the time is up, `auto` gives a searched schedule and not the greedy one."""

import threading

import plain
import pytest

import dsched_jax as ds
from dsched_jax.engine import driver
from dsched_jax.instances.first_schedule import first_schedule

JOB_SHOP = plain.job_shop(0, (4,) * 8, (3, 3), most=50, least=1)
CASES = {
    "job shop": (JOB_SHOP, "makespan"),
    "barred jobs and an objective": (plain.job_shop(0, (3,) * 8, (3, 3, 2)).replace(release=range(8)), "flow-time"),
    "a front": (JOB_SHOP, ["makespan", "flow-time"]),
    "blocking": (ds.load("ta001", 2).replace(blocking=True), "makespan"),
    "flow shop and an objective": (ds.load("ta001", 2), "flow-time"),
}


@pytest.mark.parametrize(("shop", "objective"), CASES.values(), ids=CASES)
def test_auto_searches_while_it_compiles(shop, objective, monkeypatch):
    done = threading.Event()
    monkeypatch.setattr(driver, "compiled", lambda *_: done.wait(60))
    with pytest.warns(ds.DschedWarning, match="brief search"):
        result = ds.solve(shop, objective=objective, time_limit=0.5)
    done.set()
    assert result.generations == 0
    first = objective if isinstance(objective, str) else objective[0]
    assert ds.check(shop, result.schedule, first) < ds.check(shop, first_schedule(shop), first)
