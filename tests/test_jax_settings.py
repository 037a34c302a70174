"""Every search and operator under 64-bit numbers and strict promotion, which are global settings."""

import os
import sys
from pathlib import Path

import plain
import pytest
from processes import finish

import dsched_jax as ds

SCRIPT = """
import sys
import jax, numpy as np, plain
import dsched_jax as ds
from dsched_jax import operators as op
from dsched_jax.algorithms import auto
from dsched_jax.engine.methods import SEARCHES

family, checkpoint = sys.argv[1:]
shop = plain.flow_shop(0, 12, most=99) if family == "flowshop" else plain.job_shop(1, (3,) * 8, (3, 3), most=50)
stages = ds.JobShop.from_jobs([[{0: job + 1, 1: job + 1}, {2: 5 - job}] for job in range(4)])
quick = {"interval": 2, "a": 1, "alpha": 1, "iterations": 30, "steps": 30, "levels": 4, "width": 16, "lanes": 2}
for search in (*SEARCHES.values(), auto.TABU_AND_BEAM, auto.ANNEAL_AND_BEAM):
    if family in search.families:
        params = {name: value for name, value in quick.items() if name in search.params._fields}
        fitting = stages if search.name == "stage-anneal" else shop
        ds.solve(fitting, search, pop=70, generations=3, params=params, devices=1)
ds.solve(shop, objective="flow-time", generations=2, params={"steps": 30, "trials": 2}, devices=1)
late = ds.weighted_tardiness([90.5] * shop.jobs, range(shop.jobs))
ds.solve(shop, "ga" if family == "flowshop" else "mscga", pop=6, objective=late, generations=2, islands=True)
first = ds.solve(shop, "ga", pop=6, generations=4, checkpoint=checkpoint, devices=1)
ds.solve(shop, start=first.population, generations=1, devices=1)

key, decoder = jax.random.key(0), ds.decoder(shop, None if family == "flowshop" else "active")
one = decoder.sample(key, 5)
keys = ds.RandomKeys(decoder)
keys.cost(np.ones((2, keys.size))), decoder.critical_operations(one), decoder.factory_makespans(one)
op.select(one, op.tournament(key, decoder.cost(one))), op.with_probability(key, 0.5, one, one)
for rows in (one[0], np.asarray(one[0], np.int64)):
    moved = [move(key, rows) for move in (op.swap, op.insertion, op.reversal, op.cyclic_shift)]
    op.uniform_crossover(key, *moved[:2]), op.two_point_crossover(key, *moved[:2])
    op.order_crossover(key, *moved[:2]) if family == "flowshop" else op.pox(key, *moved[:2], shop.jobs)
for form in (decoder, ds.decoder(shop, decoder.name, kernels="array")):
    if family == "flowshop":
        made = op.best_insertion(form, one, 1)[0], op.block_swap_search(key, form, one)[0]
        made += (op.flow_shop_collision(key, form, one, one, np.arange(5)),)
    else:
        made = [move(key, form, one) for move in (op.reassign_factory, op.reassign_machine, op.neighbourhood_mutation)]
        made.append(op.critical_move(key, form, one, 1))
    assert all(form.is_valid(population).all() and population[0].dtype == np.int32 for population in made)
print(first.makespan)
"""
SETTINGS = {
    "JAX_ENABLE_X64": "1",
    "JAX_NUMPY_RANK_PROMOTION": "raise",
    "JAX_NUMPY_DTYPE_PROMOTION": "strict",
    "PYTHONWARNINGS": "error::FutureWarning",
    "PYTHONPATH": os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])),
}


@pytest.mark.exhaustive
@pytest.mark.parametrize("family", ["flowshop", "jobshop"])
def test_everything_runs_with_x64_and_strict_promotion(family, tmp_path):
    shop = plain.flow_shop(0, 12, most=99) if family == "flowshop" else plain.job_shop(1, (3,) * 8, (3, 3), most=50)
    options = {"pop": 6, "devices": 1}
    ds.solve(shop, "ga", generations=2, checkpoint=tmp_path / "state", **options)
    code, out, err = finish([sys.executable, "-c", SCRIPT, family, str(tmp_path / "state")], SETTINGS)
    assert code == 0, err
    assert int(out) == ds.solve(shop, "ga", generations=4, **options).makespan
    assert ds.solve(shop, "ga", generations=6, checkpoint=tmp_path / "state", **options).generations == 6
