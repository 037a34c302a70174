"""A large population is built, ranked and narrowed, and one seed still gives one result."""

import jax
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.algorithms import narrowing
from dsched_jax.engine.limits import Limits
from dsched_jax.engine.methods import SEARCHES
from dsched_jax.engine.plan import plan
from dsched_jax.engine.setting import Setting, builds_for, decoder_for
from dsched_jax.engine.solve import execute
from dsched_jax.engine.watch import Watch
from dsched_jax.kernels.rng import Rng
from dsched_jax.testing import check_algorithm

SHOPS = {"tabu": plain.job_shop(1, (4,) * 12, (4, 4), most=99, least=1), "anneal": plain.flow_shop(0, 20, 5, most=99)}
SHOPS["ig"] = SHOPS["anneal"]


def effort(name, lanes=2):
    return {"iterations" if name == "tabu" else "steps": 60, "lanes": lanes}


@pytest.mark.parametrize("name", SHOPS)
def test_everyone_is_built_and_the_best_go_first(name):
    search = SEARCHES[name]
    decoder = decoder_for(plan(SHOPS[name], name, "cpu"), builds_for(search, "cpu"))
    state = jax.jit(lambda key: search.init(key, decoder, 500, search.params))(jax.random.key(0))
    assert len(np.unique(state.population[0], axis=0)) == 500
    assert state.cost.tolist() == sorted(decoder.makespan(state.population).tolist())


@pytest.mark.parametrize("name", SHOPS)
def test_the_field_narrows_whatever_the_chunks_and_devices(name):
    def run(generations, **options):
        return ds.solve(SHOPS[name], name, pop=500, generations=generations, params=effort(name), **options)

    assert [run(generations, devices=1).searching for generations in range(4)] == [32, 8, 2, 2]
    one, other = run(7, devices=1, chunk=1), run(7, devices=2)
    assert (one.schedule, one.evaluations, one.moves) == (other.schedule, other.evaluations, other.moves)
    assert one.evaluations > 500 and "population 500, seed 0; 2 still searched" in str(one)
    assert ds.Result.from_dict(one.to_dict()).searching == one.to_dict()["searching"] == 2


@pytest.mark.parametrize("name", SHOPS)
def test_heats_conform(name):
    check_algorithm(name, [SHOPS[name]], pop=101, params=effort(name))


@pytest.mark.parametrize("name", SHOPS)
def test_the_sizes_of_a_gpu_keep_everyone_and_one_individual_is_enough(name):
    params = plan(SHOPS[name], name, "gpu", params=effort(name, 65_536)).params
    assert ds.solve(SHOPS[name], name, pop=70, generations=3, params=params, devices=1).searching == 70
    alone = ds.solve(SHOPS[name], name, pop=1, generations=9, params=effort(name), devices=1)
    assert alone.searching == 1 and alone.makespan < alone.history[0].best


@pytest.mark.parametrize("name", ["tabu", "anneal"])
def test_runs_in_a_batch_equal_runs_alone(name):
    options = [{"seed": seed, "params": effort(name) | {"thrift": 0.3 * seed}, "pop": 101} for seed in range(3)]
    plans = [plan(SHOPS[name], name, "cpu", limits=Limits(5), **one) for one in options]
    together = execute(plans, Setting(jax.devices()[:2]), Watch())
    assert [one.schedule for one in together] == [
        ds.solve(SHOPS[name], name, generations=5, **one).schedule for one in options
    ]


@pytest.mark.parametrize(("size", "lanes"), [(2, 2), (7, 2), (11, 6), (70_001, 65_536)])
def test_parents_are_different_individuals(size, lanes):
    who = np.asarray(narrowing.drawn(Rng(np.uint32(size)), size, lanes))
    assert len(set(who.tolist())) == lanes and who.min() >= 0 and who.max() < size
