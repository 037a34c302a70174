"""Our own searches on mid-sized shops: their quality over eight seeds, and the very schedules that the seeds give.

A limit is the mean over 32 seeds, plus about three standard errors of a mean of eight. A digest may change only with a
change to the search itself, which must then keep the limit.
"""

import functools
import hashlib

import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.engine.devices import available
from dsched_jax.engine.limits import Limits
from dsched_jax.engine.plan import plan
from dsched_jax.engine.setting import Setting
from dsched_jax.engine.solve import execute
from dsched_jax.engine.watch import Watch

JOB_SHOP = plain.job_shop(0, (8,) * 20, (6, 6), most=99, least=1, identical=True)
FLOW_SHOP, WITH_SETUPS = ds.load("ta042", 2), ds.generators.han(40, 8, 3, 50)
# With one share of acceptances, no power is taken whose last bit could depend on the version of XLA.
STEADY = {"hot": 0.015, "cold": 0.015, "steps": 4000}
CASES = {
    "tabu": ("tabu", JOB_SHOP, None, {"iterations": 1500}, 447, "09f7294d2f2d"),
    "anneal": ("anneal", FLOW_SHOP, None, {"steps": 2000}, 1713, "120744a9c1e4"),
    "anneal with setups": ("anneal", WITH_SETUPS, None, {"steps": 2000}, 1405, "cf44be09ac16"),
    "ig": ("ig", FLOW_SHOP, None, {"steps": 1500}, 1717, "5747608c68d1"),
    "adaptive-anneal on a flow shop": ("adaptive-anneal", FLOW_SHOP, "flow-time", STEADY, 54637, "a1e81c163518"),
    "adaptive-anneal on a job shop": ("adaptive-anneal", JOB_SHOP, "flow-time", STEADY, 7561, "caeab066f758"),
}
"""The method, instance, objective and parameters; the limit on the mean value; and the digest of the schedules."""


@functools.cache
def results(case, seeds=8, **changes):
    algo, shop, objective, params, *_ = CASES[case]
    options = {"pop": 4, "params": params | {"lanes": 2} | changes, "limits": Limits(12), "objective": objective}
    plans = [plan(shop, algo, "cpu", seed=seed, **options) for seed in range(seeds)]
    return execute(plans, Setting(available(count=1)), Watch())


def digest(found):
    return hashlib.sha256(repr([sorted(result.schedule) for result in found]).encode()).hexdigest()[:12]


@pytest.mark.parametrize("case", CASES)
def test_the_quality_holds_and_the_seeds_give_the_same_schedules(case):
    *_, limit, recorded = CASES[case]
    assert np.mean([result.value for result in results(case)]) <= limit
    assert digest(results(case)) == recorded


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        ("tabu", {"work_weight": 16, "learning": 0, "tenure": 0}),
        ("anneal", {"swap_rate": 0, "transfer_rate": 0}),
        ("anneal with setups", {"hot": 30, "cold": 30}),
        ("ig", {"swap_rate": 1}),
        ("adaptive-anneal on a flow shop", {"transfer_rate": 0}),
        ("adaptive-anneal on a job shop", {"hot": 0.3, "cold": 0.3}),
    ],
    ids=str,
)
def test_each_limit_catches_a_fault(case, fault):
    assert np.mean([result.value for result in results(case, **fault)]) > CASES[case][-2]
