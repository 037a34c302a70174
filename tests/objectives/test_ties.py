"""What a run does with its last schedules: it breaks ties by the makespan, and postpones for the energy."""

import itertools

import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.instances.retiming import postponed


@pytest.mark.parametrize("algo", ["auto", "cpsat"])
@pytest.mark.parametrize("family", ["jobshop", "flowshop"])
def test_with_no_tardiness_the_makespan_is_the_least(algo, family):
    shop = ds.load("example/li") if family == "jobshop" else plain.flow_shop(3, setups=False, most=30)
    result = ds.solve(shop.replace(due=[1000] * shop.jobs), algo, objective="tardiness", search_time=20)
    assert (result.value, result.makespan, result.status) == (0, plain.optimum(shop), "optimal")


def test_ga_takes_the_shortest_of_its_last_equals():
    shop = ds.load("ta001").replace(due=[10_000] * 20)
    result = ds.solve(shop, "ga", objective="tardiness", generations=0)
    assert result.makespan == ds.decoder(shop).makespan(result.population).min()


def test_the_best_of_the_last_population_are_postponed_wherever_they_stand():
    shop = ds.load("ta001", 2).with_power([[9] * 5, [1] * 5], 1)
    result = ds.solve(shop, "ga", objective="energy", generations=0, pop=64)
    decoder = ds.decoder(shop)
    best = [decoder.schedule(result.population, at) for at in np.argsort(result.costs, kind="stable")[:4]]
    assert result.value == min(ds.check(shop, postponed(shop, one), "energy") for one in best)


def test_postponing_keeps_the_order_of_operations_that_take_no_time():
    for order in itertools.permutations(range(3)):
        setups = np.full((2, 3, 3), 50)
        setups[:, [order[0], *order[:-1]], order] = 0
        shop = ds.FlowShop([[1, 0], [1, 0], [1, 5]], setups=setups, power=4, idle_power=1)
        later = postponed(shop, ds.evaluate(shop, order))
        assert ds.check(shop, later, "energy") == 32 and later.job_orders(1) == [list(order)]
    for seed in range(100):
        shop = plain.with_everything(plain.job_shop(seed, most=1), seed, setups="job")
        shop = shop.replace(setups=shop.setups // 4)
        early = first_schedule(shop)
        assert ds.check(shop, postponed(shop, early), "energy") <= ds.check(shop, early, "energy")
