"""`stage-anneal` and its kernels against plain Python and brute force."""

import jax
import numpy as np
import plain
import pytest
from builds import in_build

import dsched_jax as ds
from dsched_jax.algorithms import auto
from dsched_jax.kernels.compiled import library, stages


def in_order_of_arrival(shop, machines, order, backwards):
    times, ready = shop.least_times.reshape(shop.jobs, -1).T.tolist(), [0] * shop.jobs
    for count, own in list(zip(machines, times))[:: -1 if backwards else 1]:
        free = [0] * count
        for job in order:
            free.sort()
            free[0] = ready[job] = max(free[0], ready[job]) + own[job]
        order = sorted(range(shop.jobs), key=ready.__getitem__)
    return max(ready)


@pytest.mark.parametrize(("jobs", "machines"), [(1, (2,)), (2, (3, 1)), (9, (1, 2, 3, 4)), (33, (5, 6, 7, 12))])
def test_the_kernels_know_their_makespans_whatever_the_genes(jobs, machines):
    shop, random = plain.hybrid_shop(0, jobs, machines), np.random.RandomState(0)
    tables, seeds, backwards = stages.stage_tables(shop), np.arange(4, dtype=np.uint32), np.arange(4) % 2 == 1
    orders, cooling = random.randint(-2, jobs + 2, (4, jobs), np.int32), {"first_temperature": 3, "last_temperature": 1}
    junk, results = random.randint(-2, jobs + 2, (4, shop.operations), np.int32), []
    for build in library.cpu_builds():
        decoder = in_build(jax.device_get(ds.decoder(shop, "active")), build)
        decoder = decoder.replace(builds=decoder.builds._replace(direct=True))
        found = stages.anneal_orders(decoder, tables, orders, seeds, backwards, 30, smoothing=0.5, **cooling)
        assert found.cost.tolist() == [in_order_of_arrival(shop, machines, *one) for one in zip(found.best, backwards)]
        for start, most in ((found.stage_orders, found.cost), (junk, shop.horizon)):
            _, best = stages.sweep_stages(decoder, tables, start, seeds, 5, 3, temperature=0.3, softness=2)
            makespans = [ds.check(shop, plain.decode(shop, "semi-active", one)) for one in plain.individuals(best)]
            assert (ds.lower_bound(shop) <= np.array(makespans)).all() and (makespans <= np.array(most)).all()
            results.append(makespans)
    assert results[:2] == results[-2:]


def test_auto_finds_the_optimum_that_no_bound_exceeds():
    for seed in range(6):
        shop = plain.hybrid_shop(seed, 4, (2, 1) if seed % 2 else (2, 2))
        result = ds.solve(shop, generations=8, params={"steps": 300}, devices=1)
        assert "sweep_share" in result.params and result.lower_bound <= result.makespan == plain.optimum(shop)


def test_only_identical_machines_and_a_plain_shop_get_this_search():
    shop = plain.hybrid_shop(0, 5, (2, 2))
    unrelated = shop.replace(times=shop.times + (shop.times > 0) * np.arange(4))
    assert auto.choose(shop).name == "stage-anneal" and auto.choose(shop, parameters=["tenure"]).name == "tabu"
    assert auto.choose(unrelated).name == auto.choose(shop.replace(release=range(5))).name == "tabu"
    with pytest.raises(ds.DschedError, match="identical machines"):
        ds.solve(unrelated, "stage-anneal")
