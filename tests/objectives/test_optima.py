"""On shops small enough to list every schedule, the bounds, `auto` and `cpsat` are held to brute force."""

import functools

import further
import moocore
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.exact import cpsat
from dsched_jax.exact.task import Task
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.instances.retiming import postponed
from dsched_jax.objectives.registry import NAMES

KINDS, SEEDS = list(plain.tiny_variants(0)), range(3)
QUICK = {"steps": 2000, "lanes": 2}


@functools.cache
def listed(kind, seed):
    shop = plain.tiny_variants(seed)[kind]
    schedules = plain.every_schedule(shop)
    return shop, schedules, {name: np.array([plain.value(shop, name, one) for one in schedules]) for name in NAMES}


@functools.cache
def optimum(kind, seed, name):
    """The energy may be less if machines start later. CP-SAT confirms that `postponed` finds how much."""
    shop, schedules, values = listed(kind, seed)
    best = values[name].min()
    for schedule in schedules if name == "energy" else ():
        if sum(shop.power[o[2:4]] * (o.end - o.start) for o in schedule) < best - 1e-6:
            best = min(best, ds.check(shop, postponed(shop, schedule), name))
    return best


@pytest.mark.parametrize("kind", KINDS)
def test_no_bound_exceeds_the_optimum_and_cpsat_finds_it(kind):
    for seed in SEEDS:
        shop, said = listed(kind, seed)[0], {}
        for name in NAMES:
            bound = ds.lower_bound(shop, name)
            assert cpsat.solve(Task(shop, first_schedule(shop), bound, objective=name), said.update)
            assert bound <= optimum(kind, seed, name) == ds.check(shop, said["schedule"], name) == said["bound"], name


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        further.case(kind, name, is_further=(row + column) % 3 > 0)
        for row, kind in enumerate(KINDS)
        for column, name in enumerate(NAMES)
    ],
)
def test_auto_finds_the_optimum(kind, name):
    for seed in SEEDS:
        shop = listed(kind, seed)[0]
        params = {} if name == "makespan" else QUICK
        result = ds.solve(shop, objective=name, pop=2, generations=12, params=params, devices=1)
        assert result.value == ds.check(shop, result.schedule, name) == optimum(kind, seed, name)
        assert result.bound_of == name and (result.status == "optimal") == (result.value == result.lower_bound)


SIX = "makespan", "flow-time", "tardiness", "energy", "max-workload", "total-workload"
# Some points of ten objectives suit no weights, and only many hot chains pass them.
HOT = {"hot": 0.5, "cold": 0.5, "lanes": 16, "steps": 500}


@pytest.mark.parametrize(
    ("kind", "names"), [*((kind, SIX) for kind in KINDS), ("job shop", NAMES), ("different flow shops", NAMES)]
)
def test_auto_finds_the_whole_front(kind, names):
    for seed in SEEDS:
        shop, _, values = listed(kind, seed)
        params = QUICK | {"makespan_steps": 50} | ({} if names == SIX else HOT)
        result = ds.solve(shop, objective=names, generations=120, params=params, devices=1)
        expected = moocore.filter_dominated(np.stack([values[name] for name in names], axis=1))
        assert [point.values for point in result.front] == sorted(map(tuple, expected.tolist()))
        assert result.schedule == result.front[0].schedule


def test_cpsat_in_its_own_process_speaks_of_the_objective():
    shop = listed("setups by operation", 0)[0]
    result = ds.solve(shop, "cpsat", objective="tardiness", search_time=60)
    assert (result.status, result.value) == ("optimal", optimum("setups by operation", 0, "tardiness"))
