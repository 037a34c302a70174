"""What a user's own search gets from the engine: populations in and out, a callback, and plain errors."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import own_algorithm
import plain
import pytest
from own_algorithm import climb

import dsched_jax as ds

SHOP = ds.load("ta001", 2)
JOB_SHOP = plain.job_shop(1, (3,) * 8, (3, 3), most=50, least=1)


@pytest.mark.parametrize("islands", [False, True])
def test_the_last_population_comes_back_and_starts_the_next_run(islands, tmp_path):
    first = ds.solve(SHOP, climb, pop=6, generations=30, islands=islands)
    assert type(first.population.order) is type(first.costs) is np.ndarray and first.population.order.shape == (6, 21)
    assert ds.decoder(SHOP).makespan(first.population).tolist() == first.costs.tolist()
    again = ds.solve(SHOP, climb, start=first.population, generations=0, islands=islands)
    assert (again.pop, again.makespan) == (6, first.makespan)
    assert sorted(again.population.order.tolist()) == sorted(first.population.order.tolist())
    first.save(tmp_path / "result.json")
    assert ds.Result.load(tmp_path / "result.json").population is None


def test_a_smaller_population_takes_the_first_places_in_any_form():
    orders = np.array([np.arange(21), np.arange(21)[::-1]])
    for start in (orders, orders.tolist(), jnp.asarray(orders), {"order": orders}):
        assert (ds.solve(SHOP, climb, pop=6, start=start, generations=0).population.order[:2] == orders).all()
    for start, pop, cause in (
        (orders, 1, "more than pop"),
        (orders * 0, 2, "no.* permutation"),
        (orders[:, 1:], 2, "21"),
    ):
        with pytest.raises(ds.DschedError, match=cause):
            ds.solve(SHOP, climb, pop=pop, start=start)


def test_rows_of_six_are_a_schedule_or_orders_by_their_content():
    shop = ds.load("example/bargaoui")
    schedule = ds.evaluate(shop, [0, 1, 2, 5, 3, 4])
    assert ds.solve(shop, climb, start=np.array(schedule), generations=0).pop == climb.pop
    assert ds.solve(shop, climb, start=np.array([[0, 1, 2, 5, 3, 4]] * 3), generations=0).pop == 3


def test_a_checkpoint_knows_its_first_population(tmp_path):
    orders = np.array([np.arange(21)] * 2)
    ds.solve(SHOP, climb, start=orders, generations=1, checkpoint=tmp_path / "state")
    orders[1, -2:] = 20, 19
    with pytest.raises(ds.DschedError, match="its start"):
        ds.solve(SHOP, climb, start=orders, generations=2, checkpoint=tmp_path / "state")


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ["auto", "hcro", "mscga", "cro", "nig", "anneal", "neh2", "flow-beam"])
def test_each_kind_of_search_starts_from_the_population_of_ga(name):
    shop = JOB_SHOP if name in ("auto", "hcro", "mscga") else SHOP
    given = ds.solve(shop, "ga", pop=6, generations=200, devices=1)
    result = ds.solve(shop, name, start=given.population, generations=0, devices=1)
    decoder = ds.decoder(shop, "active" if name in ("auto", "mscga") else None)
    assert (
        result.costs.tolist() == decoder.makespan(result.population).tolist() and result.costs.min() <= given.makespan
    )
    if name not in ("mscga", "neh2", "flow-beam"):
        assert sorted(result.population[0].tolist()) == sorted(given.population[0].tolist())


def test_a_callback_sees_each_chunk_and_can_end_the_run():
    seen = []

    def callback(generation, seconds, best, state):
        assert seconds > 0 and best == state.cost.min()
        seen.append(generation)
        return generation >= 10

    result = ds.solve(SHOP, climb, generations=100, chunk=5, callback=callback)
    assert (seen, result.generations, result.stopped_by) == ([0, 5, 10], 10, "callback")
    with pytest.raises(ds.DschedError, match="not a function.*callback="):
        ds.solve(SHOP, climb, progress=callback)
    with pytest.raises(ds.DschedError, match="not a function"):
        ds.sweep({}, "unused", progress=callback)
    with pytest.raises(ds.DschedError, match="callback must be a function"):
        ds.solve(SHOP, climb, callback=True)


def test_a_state_may_hold_a_bare_array_of_orders():
    def init(key, decoder, pop, params):
        orders = decoder.sample(key, pop).order
        return ds.State(orders, decoder.cost(orders))

    def step(key, state, decoder, params):
        moved, cost = ds.operators.best_insertion(decoder, ds.operators.swap(key, state.population), 3)
        return ds.State(moved.order, cost)

    bare = ds.Algorithm(init, step, families=("flowshop",), pop=4)
    ds.testing.check_algorithm(bare, [SHOP])
    first = ds.solve(SHOP, bare, generations=21, islands=True)
    assert ds.solve(SHOP, bare, generations=0, start=first).costs.min() == first.makespan
    assert ds.solve(SHOP, bare, generations=0, start=first.population).costs.tolist() == first.costs.tolist()


def test_a_search_for_one_family_is_told_to_say_so():
    careless = dataclasses.replace(climb, families=("jobshop", "flowshop"))
    with pytest.raises(AssertionError, match=r'flowshop family only.*families=\("flowshop",\)'):
        ds.testing.check_algorithm(careless)
    with pytest.raises(ds.DschedError, match="flowshop family only"):
        ds.solve(JOB_SHOP, careless)
    with pytest.raises(AttributeError, match="misspelt"):
        ds.solve(SHOP, ds.Algorithm(own_algorithm.init, lambda key, state, *_: state.population.misspelt))


def test_a_users_operators_follow_the_kernels_of_the_run():
    def lowered(kernels):
        texts = []

        def step(key, state, decoder, params):
            texts.append(str(jax.make_jaxpr(ds.operators.swap)(key, state.population.order)))
            return state

        ds.solve(SHOP, ds.Algorithm(own_algorithm.init, step), generations=1, kernels=kernels)
        return texts[0]

    assert "ffi_call" in lowered("compiled") and "ffi_call" not in lowered("array")


@pytest.mark.parametrize("jobs", [126, 127, 300])
def test_ga_hands_out_32_bits_at_the_edges_of_those_that_it_keeps(jobs):
    shop, kinds = plain.flow_shop(0, jobs, 2, factories=2, setups=False), []
    result = ds.solve(
        shop, "ga", pop=5, generations=3, callback=lambda *facts: kinds.append(facts[3].population[0].dtype)
    )
    ds.decoder(shop).validate(result.population)
    assert {*kinds, result.population.order.dtype} == {np.dtype(np.int32)}
