"""The climb on a dispatching rule's weights, in `adaptive-anneal`."""

import jax
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.algorithms.jobshop import priorities
from dsched_jax.kernels.compiled.rules import by_rules

SHOP = plain.with_everything(plain.job_shop(0, (5,) * 14, (4, 3), most=50, least=1), 0)
OPTIONS = {"objective": "flow-time", "params": {"steps": 20, "trials": 4}}


@pytest.mark.parametrize("objective", priorities.OBJECTIVES)
def test_the_climb_beats_its_rule_and_holds_the_weights_of_its_schedule(objective):
    decoder = ds.decoder(SHOP, "semi-active", objective=objective)
    first = jax.jit(priorities.begin)(decoder)
    last = jax.jit(priorities.advance)(np.arange(2, dtype=np.uint32), first, decoder, 60)
    assert last.cost[0] < first.cost[0]
    assert ds.check(SHOP, decoder.schedule(by_rules(decoder, last.policy)), objective) == last.cost[0]


def test_a_run_with_a_climb_resumes_exactly(tmp_path):
    ds.solve(SHOP, generations=2, checkpoint=tmp_path / "state", **OPTIONS)
    resumed = ds.solve(SHOP, generations=5, checkpoint=tmp_path / "state", **OPTIONS)
    assert resumed.schedule == ds.solve(SHOP, generations=5, devices=1, pop=resumed.pop, **OPTIONS).schedule


def test_islands_and_a_start_keep_the_climb():
    start = ds.solve(SHOP, generations=0, **OPTIONS)
    result = ds.solve(SHOP, generations=12, start=start.schedule, islands=True, pop=4, **OPTIONS)
    assert result.value < start.value and result.evaluations > 12 * 4
