"""Other times for a decoder, and objectives over many of them."""

import jax
import jax.numpy as jnp
import numpy as np
import own_variants as own
import plain
import pytest

import dsched_jax as ds
from dsched_jax.instances.retiming import retimed
from dsched_jax.schedule import in_running_order

KEY = jax.random.key(0)
FLOW, JOB = ds.generators.flow_shop(7, 3, 2), plain.job_shop(1, least=1)


def drawn(shop, most, seed=0):
    return np.where(shop.times < 0, -1, np.random.RandomState(seed).randint(1, most, shop.times.shape))


@pytest.mark.parametrize(
    "added", [{}, {"setups": np.ones((3, 7, 7), int)}, {"no_wait": True}, {"no_idle": True}], ids=str
)
def test_decoders_stack_and_take_traced_times_whatever_their_numbers(added):
    shops = [FLOW.replace(times=drawn(FLOW, most), **added) for most in (99, 400, 90_000)]
    stacked = jax.tree.map(lambda *tables: jnp.stack(tables), *map(ds.decoder, shops))
    first = ds.decoder(shops[0])
    population = first.sample(KEY, 40)
    wanted = [
        [plain.run_lines(shop, plain.lines(shop, order)).makespan for order in population.order.tolist()]
        for shop in shops
    ]

    def found(decoder):
        return decoder.makespan(population), ds.operators.best_insertion(decoder, population, 0)[1]

    of_stack = jax.jit(jax.vmap(found))(stacked)
    of_times = jax.jit(jax.vmap(lambda times: found(first.with_times(times))))(np.stack([shop.times for shop in shops]))
    assert of_stack[0].tolist() == wanted and np.array_equal(of_stack, of_times)


def fixed_makespan(shop, schedule, times):
    other = shop.replace(times=times)
    return retimed(
        other, [one._replace(start=0, end=other.time_of(one)) for one in in_running_order(schedule, shop.family)]
    ).makespan


@pytest.mark.parametrize(("shop", "name"), [(FLOW, None), (JOB, "earliest"), (JOB, "active")])
def test_each_risk_is_that_of_the_fixed_machines_and_orders(shop, name):
    times = np.stack([drawn(shop, 300, seed) for seed in range(5)])
    decoder = ds.decoder(shop, name, objective=[ds.over_scenarios(times, risk) for risk in ("mean", "worst", 0.7)])
    population = decoder.sample(KEY, 17)
    for index in (0, 16):
        spans = sorted(fixed_makespan(shop, decoder.schedule(population, index), own) for own in times)
        wanted = np.mean(spans), spans[-1], (spans[-1] + spans[-2] / 2) / 1.5
        np.testing.assert_allclose(decoder.costs(population)[index], wanted, rtol=1e-6)


def test_a_run_on_scenarios_has_their_value_and_their_identity(tmp_path):
    shop, options = JOB.replace(variant=own.Ageing(0)), {"pop": 4, "generations": 2, "checkpoint": tmp_path / "state"}
    times = np.stack([drawn(JOB, 30, seed) for seed in range(3)])
    result = ds.solve(shop, objective=ds.over_scenarios(times, "worst"), **options)
    assert result.value == max(fixed_makespan(JOB, result.schedule, own) for own in times)
    with pytest.raises(ds.DschedError, match="its objective"):
        ds.solve(shop, objective=ds.over_scenarios(times[:2], "worst"), **options)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ds.over_scenarios(FLOW.times[None] + 0.5), "whole numbers"),
        (lambda: ds.over_scenarios(FLOW.times[None], 1.0), "risk is"),
        (lambda: ds.solve(FLOW, objective=ds.over_scenarios(FLOW.times.T[None])), r"shape \[scenarios, 7, 3\]"),
        (lambda: ds.solve(FLOW, objective=ds.over_scenarios(-FLOW.times[None])), "at least 0"),
        (lambda: ds.solve(FLOW, "anneal", objective=ds.over_scenarios(FLOW.times[None])), "can only minimise"),
        (lambda: ds.decoder(FLOW).with_times(FLOW.times * 10**7), "overflow"),
        (lambda: ds.decoder(JOB).with_times(0 * JOB.times - 1), "at least 0"),
        (lambda: jax.jit(ds.decoder(FLOW).with_times)(FLOW.times / 2), "Round them"),
    ],
)
def test_wrong_times_are_refused(call, cause):
    with pytest.raises(ds.DschedError, match=cause):
        call()
