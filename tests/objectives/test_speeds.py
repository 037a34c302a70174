"""With speeds, the front of makespan and energy against brute force."""

import itertools
from types import SimpleNamespace

import jax
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax import generators
from dsched_jax.objectives.dominance import non_dominated

BOTH = ["makespan", "energy"]
ADDED = {"speeds": [1, 1.5, 2], "power": [2, 3], "idle_power": 1}
SHOPS = {
    "flowshop": ds.FlowShop([[4, 3], [2, 6], [5, 1]], **ADDED),
    "jobshop": ds.JobShop.from_jobs([[{0: 4, 1: 6}, (1, 3)], [(1, 5), (0, 2)]], **ADDED),
}


def every_schedule(shop):
    if shop.family == "flowshop":
        genes = itertools.product(itertools.permutations(range(3)), itertools.product(range(3), repeat=6))
        return [plain.run_lines(shop, [order], speeds) for order, speeds in genes]
    genes = itertools.product(set(itertools.permutations(shop.job_of)), itertools.product(range(6), *[range(3)] * 3))
    return [plain.decode(shop, "semi-active", SimpleNamespace(sequence=s, factory=[0, 0], choice=c)) for s, c in genes]


@pytest.mark.parametrize("family", SHOPS)
def test_auto_finds_the_whole_front_and_the_least_energy(family):
    shop = SHOPS[family]
    points = sorted({(one.makespan, plain.value(shop, "energy", one)) for one in every_schedule(shop)})
    result = ds.solve(shop, objective=BOTH, generations=60, params={"steps": 1000, "makespan_steps": 20}, devices=1)
    assert [point.values for point in result.front] == [points[at] for at in non_dominated(points)]
    ours, exact = (
        ds.solve(shop, algo, objective="energy", **limit)
        for algo, limit in (("auto", {"generations": 4}), ("cpsat", {}))
    )
    assert exact.status == "optimal" and exact.value == ours.value <= min(energy for _, energy in points)


@pytest.mark.parametrize("name", ["example/li", "example/han"])
def test_no_point_of_a_front_has_an_operation_that_could_be_slower_for_nothing(name):
    shop = ds.load(name)
    shop = generators.with_speeds(shop.replace(times=np.where(shop.times < 0, -1, 9 * shop.times)))
    for (_, energy), schedule in ds.solve(shop, objective=BOTH, generations=2, devices=1).front:
        for at, one in enumerate(schedule):
            for length in plain.lengths(shop, shop.time_of(one)):
                slower = [*schedule[:at], one._replace(end=one.start + length), *schedule[at + 1 :]]
                try:
                    assert ds.check(shop, slower) > schedule.makespan or ds.check(shop, slower, "energy") >= energy
                except ds.ScheduleError:
                    continue


@pytest.mark.parametrize(("family", "name"), [("flowshop", "permutation"), ("jobshop", "semi-active")])
def test_speeds_are_genes_for_random_keys_and_for_encode(family, name):
    shop = SHOPS[family]
    decoder = ds.decoder(shop, name, objective=BOTH)
    keys = ds.RandomKeys(decoder)
    population = keys.population(jax.random.uniform(jax.random.key(0), (8, keys.size)))
    schedules = [decoder.schedule(population, at) for at in range(8)]
    assert len({ds.check(shop, one, "total-workload") for one in schedules}) > 2
    assert np.allclose(decoder.costs(population)[:, 1], [ds.check(shop, one, "energy") for one in schedules])
    assert all(sorted(decoder.schedule(decoder.encode(one))) == sorted(one) for one in schedules)
