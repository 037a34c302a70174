import dataclasses

import further
import own_algorithm
import plain
import pytest

import dsched_jax as ds
from dsched_jax.algorithms import auto
from dsched_jax.engine.methods import SEARCHES
from dsched_jax.kernels.compiled import library
from dsched_jax.testing import check_algorithm

# Small enough for every part of a search to act within a few generations.
QUICK = {"interval": 2, "a": 1, "alpha": 1, "iterations": 30, "steps": 30, "levels": 4, "width": 16, "growth": 1}
HYBRID = plain.hybrid_shop(0, 12, (2, 3, 2), 99)


def quick(search):
    return {name: value for name, value in QUICK.items() if name in search.params._fields}


@pytest.mark.parametrize("name", SEARCHES)
def test_every_search_conforms(name):
    shops = [HYBRID] if name == "stage-anneal" else None
    check_algorithm(name, shops, params=quick(SEARCHES[name]))


@pytest.mark.parametrize(
    ("search", "shop"),
    [
        (auto.TABU_AND_BEAM, plain.job_shop(3, (2,) * 10, (2, 2), most=40, identical=True)),
        (auto.ANNEAL_AND_BEAM, plain.flow_shop(0, 9, setups=False)),
    ],
    ids=["job shop", "flow shop"],
)
def test_the_combinations_of_auto_conform(search, shop):
    check_algorithm(search, [shop], generations=9, params=quick(search))


def test_a_users_algorithm_conforms():
    check_algorithm("own_algorithm:climb")


@pytest.mark.parametrize(("fault", "rule"), [("invalid", "not valid"), ("cost", "cost is not")])
def test_faults_are_named(fault, rule):
    broken = dataclasses.replace(own_algorithm.climb, params=own_algorithm.Params(broken=fault))
    with pytest.raises(AssertionError, match=rule):
        check_algorithm(broken, [ds.load("ta001")])


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "name",
    [
        further.case(name, is_further=name not in ("ga", "nig", "tabu", "anneal", "adaptive-anneal", "moead"))
        for name in sorted(SEARCHES.keys() - {"neh2", "neh2-en"})
    ],
)
def test_the_array_form_every_build_and_any_devices_give_the_same_run(name, monkeypatch):
    shop = (
        plain.job_shop(1, (3,) * 8, (3, 3), most=50)
        if "jobshop" in SEARCHES[name].families
        else plain.flow_shop(0, 20, most=50)
    )
    shop = HYBRID if name == "stage-anneal" else shop
    options = {"pop": 5, "generations": 3, "params": quick(SEARCHES[name])}
    usual = ds.solve(shop, name, devices=2, **options)
    assert usual.device["kernels"] == library.cpu_builds()[0]
    monkeypatch.setenv("DSCHED_BUILD", "portable")
    monkeypatch.setenv("DSCHED_NATIVE", "0")
    other = ds.solve(shop, name, devices=1, **options)
    assert (other.schedule, other.moves) == (usual.schedule, usual.moves)
    assert other.evaluations == usual.evaluations and (other.population[0] == usual.population[0]).all()
    assert other.device["kernels"] == ("portable" if SEARCHES[name].platforms else "array")
