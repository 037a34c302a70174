"""Dates, powers, setups in job shops and different flow shop factories: the instances, the checker and the decoders."""

import dataclasses

import jax
import numpy as np
import plain
import pytest
from builds import valid_population

import dsched_jax as ds
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.kernels.decoders import decoder_names
from dsched_jax.objectives.registry import NAMES

SHOPS = {
    "release": lambda seed: plain.with_everything(plain.job_shop(seed), seed),
    "setups by job": lambda seed: plain.with_everything(plain.job_shop(seed), seed, setups="job"),
    "setups by operation": lambda seed: plain.with_everything(plain.job_shop(seed), seed, False, "operation", True),
    "flow shop": lambda seed: plain.with_everything(plain.flow_shop(seed), seed, release=False),
    "different flow shops": lambda seed: plain.with_everything(plain.different_flow_shop(seed, 6), seed),
}
CASES = [(kind, name) for kind, shop in SHOPS.items() for name in decoder_names(shop(0))]


@pytest.mark.parametrize(("kind", "name"), CASES)
def test_both_forms_of_each_decoder_equal_plain_python(kind, name):
    decode = jax.jit(lambda decoder, population: (decoder.timetable(population), decoder.costs(population)))
    for seed in range(6):
        shop = SHOPS[kind](seed)
        population = valid_population(shop, name, seed, 12)
        for kernels in ("array", "compiled"):
            decoder = ds.decoder(shop, name, objective=NAMES, kernels=kernels)
            timetable, costs = jax.device_get(decode(decoder, population))
            for at, individual in enumerate(plain.individuals(population)):
                expected = plain.decode(shop, name, individual)
                schedule = decoder.as_schedule(jax.tree.map(lambda x, at=at: x[at], timetable), individual)
                values = [plain.value(shop, objective, expected) for objective in NAMES]
                assert sorted(schedule) == sorted(expected) and costs[at] == pytest.approx(values, rel=1e-6)
                assert [ds.check(shop, schedule, objective) for objective in NAMES] == values
        assert ds.check(shop, first_schedule(shop)) <= shop.horizon


@pytest.mark.parametrize("kind", ["setups by job", "different flow shops"])
def test_tails_count_setups_and_each_factorys_times(kind):
    shop = plain.tiny_variants(0, least=1)[kind]
    decoder = ds.decoder(shop, decoder_names(shop)[-1])
    population = valid_population(shop, decoder.name, 0, 8)
    for tails, individual in zip(decoder.heads_and_tails(population)[1], plain.individuals(population)):
        assert tails.tolist() == plain.tails(shop, plain.decode(shop, decoder.name, individual))


def test_the_checker_rejects_an_early_start_and_a_missing_setup():
    jobs, schedule = [[(0, 3)], [(0, 2)]], [(0, 0, 0, 0, 1, 4), (1, 0, 0, 0, 6, 8)]
    assert ds.check(ds.JobShop.from_jobs(jobs, release=[1, 6], setups=[[[1, 2], [9, 9]]]), schedule) == 8
    for added, rule in [
        ({"release": [2, 0]}, "Early start"),
        ({"setups": [[[1, 3], [0, 0]]]}, "Setup too short: operation 0 of job 1"),
        ({"setups": [[[2, 0], [0, 0]]]}, "Setup too short: operation 0 of job 0"),
    ]:
        with pytest.raises(ds.ScheduleError, match=rule):
            ds.check(ds.JobShop.from_jobs(jobs, **added), schedule)
    with pytest.raises(ds.ScheduleError, match="Wrong duration"):
        ds.check(ds.FlowShop([[[3], [2]], [[3], [4]]]), [(0, 0, 0, 0, 0, 3), (1, 0, 1, 0, 0, 2)])


def test_an_addition_changes_the_digest_only_if_it_says_something():
    shop = plain.flow_shop(0)
    assert ds.FlowShop([shop.times] * 2, setups=shop.setups, release=[0] * 6, weights=[1] * 6).digest == shop.digest
    changed = [dataclasses.replace(shop, **{name: [2] * 6}) for name in ("release", "due", "weights")]
    assert len({one.digest for one in (shop, *changed, shop.with_power(2), shop.with_power(2, 1))}) == 6
    assert ds.load("ta001").with_power([1, 2, 3, 4, 5]).with_factories(2).power.tolist() == [[1, 2, 3, 4, 5]] * 2
    assert plain.job_shop(0).with_power([[1, 2, 3], [4, 5]]).power.tolist() == [[1, 2, 3], [4, 5, 0]]


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ({"release": [1, 2]}, "each of the 5 jobs"),
        ({"release": [-1] * 5}, "at least 0"),
        ({"due": [1.5] * 5}, "whole numbers"),
        ({"weights": [np.nan] * 5}, "numbers from 0"),
        ({"power": [1, 2]}, "one for each of the 3 machines"),
        ({"idle_power": 1}, "needs power"),
        ({"setups": np.ones((3, 4, 4))}, r"\(3, 13, 13\) or \(3, 5, 5\)"),
        ({"release": [10**9] * 5}, "overflow"),
    ],
)
def test_a_bad_addition_is_named(added, message):
    with pytest.raises(ds.DschedError, match=message):
        dataclasses.replace(plain.job_shop(0), **added)


@pytest.mark.parametrize(
    ("kind", "algos", "rule"),
    [
        ("release", ["split-beam", "milp"], "release dates"),
        ("setups by operation", ["split-beam", "milp"], "setups"),
        ("different flow shops", ["flow-beam", "milp"], "different factories"),
    ],
)
def test_a_method_that_cannot_take_a_rule_refuses_by_name(kind, algos, rule, tmp_path):
    for algo in algos:
        with pytest.raises(ds.DschedError, match=f"{algo} cannot take.*{rule}"):
            ds.solve(SHOPS[kind](0), algo)
    with pytest.raises(ds.DschedError, match=rule):
        ds.export_model(SHOPS[kind](0), tmp_path / "model.lp")
