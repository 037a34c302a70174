"""For every addition and allowed pair: the checker, the bounds, `cpsat` and the searches against brute force."""

import functools
import itertools

import further
import plain
import pytest
from contract_shops import CASES, PAIRS, TIMED, VALUES, is_allowed, shop_of

import dsched_jax as ds
from dsched_jax.exact import cpsat
from dsched_jax.exact.task import Task
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.instances.retiming import postponed
from dsched_jax.objectives.registry import NAMES

SEEDS = range(2)


@functools.cache
def listed(case, seed):
    shop = shop_of(case, seed, factories=1 + seed % 2)
    return shop, plain.every_schedule(shop)


@functools.cache
def optimum(case, seed, name):
    """The energy may be less if machines start later. CP-SAT confirms that `postponed` finds how much."""
    shop, schedules = listed(case, seed)
    best = min(plain.value(shop, name, schedule) for schedule in schedules)
    for schedule in dict.fromkeys(schedules) if name == "energy" else ():
        if sum(shop.power[o[2:4]] * (o.end - o.start) for o in schedule) < best:
            best = min(best, ds.check(shop, postponed(shop, schedule), name))
    return best


@functools.cache
def least_with_makespan(case, seed, name):
    shop, schedules = listed(case, seed)
    return min((plain.value(shop, name, schedule), schedule.makespan) for schedule in schedules)


def is_energy_listed(case):
    """Slower speeds and waiting for a downtime to pass are not; `tests/objectives/test_speeds.py` has the first."""
    return not {"speeds", "downtime"} & set(CASES[case][1])


def test_every_addition_takes_part():
    assert list(VALUES) == TIMED


@pytest.mark.parametrize("pair", [pair for pair in PAIRS if not is_allowed(*pair)], ids=" ".join)
def test_a_pair_that_is_not_supported_is_refused_by_name(pair):
    one, other = (shop_of(f"flowshop {name}", 0) for name in pair)
    with pytest.raises(ds.DschedError, match=f"{pair[1]} cannot be combined with {pair[0]}"):
        one.replace(**{pair[1]: getattr(other, pair[1])})


@pytest.mark.parametrize("case", CASES)
def test_the_checker_rejects_every_operation_that_starts_too_early(case):
    """Each start of a decoded schedule is the least that the rules allow."""
    shop, schedules = listed(case, 0)
    for schedule in schedules[:: max(1, len(schedules) // 12)]:
        assert ds.check(shop, schedule) == schedule.makespan
        for at, one in enumerate(schedule):
            with pytest.raises(ds.ScheduleError):
                ds.check(
                    shop, [*schedule[:at], one._replace(start=one.start - 1, end=one.end - 1), *schedule[at + 1 :]]
                )


@pytest.mark.parametrize("case", CASES)
def test_no_bound_exceeds_the_optimum_and_cpsat_finds_it(case):
    for seed, name in itertools.product(SEEDS, NAMES):
        shop, said = listed(case, seed)[0], {}
        bound = ds.lower_bound(shop, name)
        assert cpsat.solve(Task(shop, first_schedule(shop), bound, objective=name), said.update)
        assert bound <= ds.check(shop, said["schedule"], name) == said["bound"] <= optimum(case, seed, name), name
        if name != "energy":
            assert (said["bound"], said["schedule"].makespan) == least_with_makespan(case, seed, name), name
        elif is_energy_listed(case):
            assert said["bound"] == optimum(case, seed, name)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "case", [further.case(case, is_further=len(CASES[case][1]) > 1 and at % 12 > 0) for at, case in enumerate(CASES)]
)
def test_auto_finds_the_optimum(case):
    """Each objective is compiled anew, so the pairs take turns at them."""
    is_alone = len(CASES[case][1]) == 1 and CASES[case][2] == 0
    for name in NAMES if is_alone else ("makespan", NAMES[1 + list(CASES).index(case) % (len(NAMES) - 1)]):
        shop, params = listed(case, 1)[0], {} if name == "makespan" else {"steps": 2000, "lanes": 16, "copy_rate": 0}
        result = ds.solve(shop, objective=name, pop=16, generations=12, params=params, devices=1)
        assert result.value == ds.check(shop, result.schedule, name), name
        if name != "energy":
            assert (result.value, result.makespan) == least_with_makespan(case, 1, name), name
        elif is_energy_listed(case):
            assert result.value == optimum(case, 1, name)
