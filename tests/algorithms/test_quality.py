"""Each method's quality at a fixed generation count, so that a misreading or a broken operator cannot pass.

A limit is the mean over 32 seeds, plus about three standard errors of a mean of eight, so that other random numbers
keep it too.
"""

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

JOB_SHOP, FLOW_SHOP = plain.job_shop(0, (5,) * 20, (5, 5), most=99, least=1, identical=True), ds.load("ta021", 2)
CASES = {
    "ga on a job shop": ("ga", JOB_SHOP, 60, 150, {}, 400),
    "ga on a flow shop": ("ga", FLOW_SHOP, 100, 300, {}, 1740),
    "hcro": ("hcro", JOB_SHOP, 40, 200, {}, 430),
    "ga-vns": ("ga-vns", JOB_SHOP, 60, 20, {"interval": 10}, 402),
    "mscga": ("mscga", plain.job_shop(0, (5,) * 8, (5,), most=99, least=1), 30, 40, {}, 362),
    "nig": ("nig", ds.generators.han(30, 5, 3, 50), 1, 1000, {}, 851),
    "cro": ("cro", FLOW_SHOP, 40, 300, {}, 1699),
}
"""The method, instance, population, generations, parameters, and the limit on the mean makespan."""


def mean_makespan(case, **changes):
    algo, shop, pop, generations, params, _ = CASES[case]
    options = {"pop": pop, "params": params | changes, "limits": Limits(generations)}
    plans = [plan(shop, algo, "cpu", seed=seed, **options) for seed in range(8)]
    return np.mean([result.makespan for result in execute(plans, Setting(available(count=1)), Watch())])


@pytest.mark.parametrize("case", CASES)
def test_the_quality_holds(case):
    assert mean_makespan(case) <= CASES[case][-1]


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        ("ga on a job shop", {"crossover_rate": 0}),
        ("ga on a flow shop", {"mutation_rate": 0}),
        ("hcro", {"decoder": "workload"}),
        ("ga-vns", {"interval": 1000}),
        ("mscga", {"machine_crossover_rate": 0, "machine_mutation_rate": 0}),
        ("nig", {"destroyed": 1}),
        ("cro", {"initial_ke": 1e6, "mole_coll": 1, "beta": 1e9}),
    ],
    ids=str,
)
def test_each_limit_catches_a_fault(case, fault):
    assert mean_makespan(case, **fault) > CASES[case][-1]
