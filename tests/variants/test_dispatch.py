"""Building individuals by a priority function."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import own_variants as own
import plain
import pytest

import dsched_jax as ds
from dsched_jax.kernels.dispatching.rules import RULES, rule_named

KEY = jax.random.key(0)


class Offer(NamedTuple):
    """A job's next operation on one machine, or in a flow shop the whole job in one factory."""

    end: int
    time: int
    factory: int
    machine: int
    available: int
    start: int
    ready: int
    operations_left: int
    work_left: int


def rank(rule, shop, job, offer):
    mean = max(1, shop.times.sum(axis=1).mean() if shop.family == "flowshop" else least_of_any_factory(shop).mean())
    slack = max(shop.due[job] - offer.work_left - offer.start, 0)
    return {
        "spt": offer.time,
        "lpt": -offer.time,
        "fifo": offer.ready,
        "mor": -offer.operations_left,
        "mwkr": -offer.work_left,
        "lwkr": offer.work_left,
        "edd": shop.due[job],
        "atc": -shop.job_weights[job] / (offer.time + 1e-3) * math.exp(-slack / (4 * mean)),
    }[rule]


def least_of_any_factory(shop):
    is_there = (shop.times >= 0) & shop.allowed[shop.job_of].T[..., None]
    return shop.times.min(axis=(0, 2), where=is_there, initial=10**6)


def chosen(rule, shop, offers):
    """`offers` has each job's, of which only the one that ends first counts."""
    quickest = {job: min(own) for job, own in offers.items()}
    now = min(offer.available for offer in quickest.values())
    waiting = [pair for pair in quickest.items() if pair[1].available == now]
    return min(waiting, key=lambda pair: rank(rule, shop, *pair))


def job_shop_by(rule, shop):
    placed = []

    def offers(job):
        done = [one for one in placed if one.job == job]
        ready = done[-1].end if done else shop.release_dates[job]
        for factory in [done[0].factory] if done else np.flatnonzero(shop.allowed[job]):
            rows = shop.times[factory, shop.first[job] + len(done) : shop.first[job] + shop.lengths[job]]
            for machine in np.flatnonzero(rows[0] >= 0):
                start = max([ready, *(one.end for one in placed if one[2:4] == (factory, machine))])
                time, work = rows[0, machine], sum(row[row >= 0].min() for row in rows)
                yield Offer(start + time, time, factory, machine, start, start, ready, len(rows), work)

    while left := [job for job in range(shop.jobs) if sum(one.job == job for one in placed) < shop.lengths[job]]:
        job, offer = chosen(rule, shop, {job: list(offers(job)) for job in left})
        index = shop.lengths[job] - offer.operations_left
        placed.append(ds.Operation(job, index, offer.factory, offer.machine, offer.start, offer.end))
    return placed


def flow_shop_by(rule, shop):
    lines = [[] for _ in range(shop.factories)]

    def offers(job):
        firsts = [one for one in plain.run_lines(shop, lines) if one.machine == 0]
        free = min(
            max([0, *(one.end for one in firsts if one.factory == factory)]) for factory in range(shop.factories)
        )
        ready, time = shop.release_dates[job], shop.times[job].sum()
        for factory in range(shop.factories):
            longer = [line + [job] * (at == factory) for at, line in enumerate(lines)]
            own = sorted(one for one in plain.run_lines(shop, longer) if one.job == job)
            yield Offer(own[-1].end, time, factory, 0, max(ready, free), own[0].start, ready, len(own), time)

    while left := [job for job in range(shop.jobs) if not any(job in line for line in lines)]:
        job, offer = chosen(rule, shop, {job: list(offers(job)) for job in left})
        lines[offer.factory].append(job)
    return plain.run_lines(shop, lines)


@jax.jit
def by_rule(decoder, number):
    return ds.dispatch(decoder, lambda one: jnp.stack([rule_named(rule)(one) for rule in RULES])[number])[0]


@pytest.mark.parametrize("family", ["jobshop", "flowshop"])
def test_each_classic_rule_equals_plain_python(family):
    for seed in range(3):
        random = np.random.RandomState(seed)
        shop = (
            plain.job_shop(seed, (3, 2, 4, 2, 3, 3, 2), least=1)
            if family == "jobshop"
            else plain.flow_shop(seed, 7, least=1)
        )
        shop = shop.replace(release=random.randint(0, 9, 7), due=random.randint(5, 50, 7), weights=1 + random.rand(7))
        decoder = ds.decoder(shop, "semi-active" if family == "jobshop" else None)
        for number, rule in enumerate(RULES):
            wanted = (job_shop_by if family == "jobshop" else flow_shop_by)(rule, shop)
            assert sorted(decoder.schedule(by_rule(decoder, number))) == sorted(wanted), rule
    assert sorted(ds.solve(shop, "dispatch", params={"rule": "atc"}).schedule) == sorted(wanted)
    with pytest.raises(ds.DschedError, match="Unknown dispatching rule 'sp'"):
        ds.solve(shop, "dispatch", params={"rule": "sp"})


@pytest.mark.parametrize(
    ("shop", "name"), [(plain.job_shop(1), "earliest"), (plain.flow_shop(0).replace(variant=own.Tools()), None)]
)
def test_the_gradient_matches_finite_differences(shop, name):
    decoder, weights = ds.decoder(shop, name), jnp.linspace(-1, 1, 17)

    @jax.jit
    @jax.value_and_grad
    def log_probability(weights):
        return ds.dispatch(decoder, lambda one: one.features @ weights, KEY, 2)[1].sum()

    step = 2e-3
    differences = [
        (log_probability(weights + one)[0] - log_probability(weights - one)[0]) / (2 * step)
        for one in step * np.eye(17)
    ]
    np.testing.assert_allclose(log_probability(weights)[1], differences, atol=0.01)
    assert np.abs(differences).max() > 0.5


def test_individuals_are_drawn_with_their_probabilities():
    decoder = ds.decoder(ds.JobShop.from_jobs([[{0: 1, 1: 2}], [(0, 3)]]), "semi-active")
    population, log_probability = ds.dispatch(decoder, lambda one: -one.time / 2, KEY, 20_000)
    _, first, counts = np.unique(np.hstack(population), axis=0, return_index=True, return_counts=True)
    assert len(counts) == 4 and decoder.is_valid(population).all()
    np.testing.assert_allclose(counts / 20_000, np.exp(log_probability[first]), atol=0.012)
    with pytest.raises(ds.DschedError, match="one number for each of the 4 candidates"):
        ds.dispatch(decoder, lambda one: one.features)


def test_the_policy_learns():
    result = ds.solve(ds.generators.job_shop(8, 3), "policy", objective="flow-time", generations=60, devices=1)
    assert np.mean(result.metrics["mean cost"][-5:]) < 0.95 * np.mean(result.metrics["mean cost"][:3])


def test_generated_shops_of_one_size_stack():
    for make in (ds.generators.job_shop, ds.generators.flow_shop):
        shops = [make(2, 4, 2, seed=seed, times=(1, 20 ** (1 + seed % 4))) for seed in range(12)]
        assert len({shop.digest for shop in shops}) == 12 and make(2, 4, 2, times=(1, 20)).digest == shops[0].digest
        assert jax.tree.map(lambda *tables: np.stack(tables), *map(ds.decoder, shops)).job_of.shape == (12, 8)
