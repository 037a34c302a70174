"""The dispatching rules against plain Python, and the searches that start from them."""

import math

import jax
import numpy as np
import plain
import pytest
from builds import BUILDS, in_build

import dsched_jax as ds
from dsched_jax.kernels.compiled.rules import Policy, Rule, by_rules


def dispatched(shop, rule):
    """Of the operations that can start first, the rule's. Each has one machine, and ties go to the lower job."""
    times, machines = shop.times[0].max(axis=1).tolist(), shop.times[0].argmax(axis=1).tolist()
    following, stops = shop.first.tolist(), (shop.first + shop.lengths).tolist()
    ready, free = shop.release_dates.tolist(), [0] * shop.machines[0]
    look_ahead = 4 * (1 + sum(times)) / len(times)

    def start_and_priority(job):
        at = following[job]
        start, left = max(ready[job], free[machines[at]]), sum(times[at : stops[job]])
        atc = math.log(times[at] + 1e-3) + max(shop.due[job] - left - start, 0) / look_ahead
        return start, [times[at], -times[at], ready[job], at - stops[job], -left, left, shop.due[job], atc][rule]

    while waiting := [job for job in range(shop.jobs) if following[job] < stops[job]]:
        job = min(waiting, key=start_and_priority)
        ready[job] = free[machines[following[job]]] = start_and_priority(job)[0] + times[following[job]]
        following[job] += 1
    return ready


def classic(seed):
    return plain.with_everything(plain.job_shop(seed, (5, 4, 6) * 5, (4,), 99, 1, flexible=False), seed)


@pytest.mark.parametrize("build", BUILDS)
def test_each_rule_equals_plain_python(build):
    for shop in map(classic, range(4)):
        decoder = in_build(jax.device_get(ds.decoder(shop, "semi-active")), build)
        decoder = decoder.replace(builds=decoder.builds._replace(direct=True))
        rows = (
            np.tile(row, (len(Rule), 1)) for row in (np.int32(shop.due), np.ones(shop.jobs, "f4"), np.zeros(4, "f4"))
        )
        due, weights, prices = rows
        built = by_rules(decoder, Policy(np.int32(list(Rule)), due, weights, np.float32(1), np.float32(0), prices))
        assert decoder._completion_times(built).tolist() == [dispatched(shop, rule) for rule in Rule]


def test_a_run_of_no_generations_is_no_worse_than_any_rule():
    shop = classic(0)
    ends = np.array([dispatched(shop, rule) for rule in Rule])
    assert ds.solve(shop, generations=0).makespan <= ends[: Rule.EDD].max(axis=1).min()
    assert ds.solve(shop, objective="flow-time", generations=0).value <= (ends - shop.release).sum(axis=1).min()


def test_the_total_workload_starts_at_its_bound():
    result = ds.solve(ds.load("sl30-3"), objective="total-workload", generations=0)
    assert result.status == "optimal"
