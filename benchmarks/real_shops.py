"""The figures of transport, downtime, speeds, assembly, and hybrid and large shops:
`python benchmarks/real_shops.py [PART]...`.

They need the public benchmarks, OR-Tools and pymoo.
"""

import statistics
import time

import jax
import numpy as np
import parts
from objectives import BOTH, by_pymoo, job_shop_with_setups

import dsched_jax as ds
from dsched_jax import generators
from dsched_jax.algorithms.starts import rule_starts
from dsched_jax.instances.catalogue import names
from dsched_jax.instances.shops import Instance
from dsched_jax.objectives.registry import NAMES
from dsched_jax.studies.indicators import of_fronts
from dsched_jax.studies.references import best_known

SECONDS = 10


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def hybrid() -> None:
    """Every 120th of the hybrid flow shops."""
    gaps = []
    for number in range(1, 1440, 120):
        result = ds.solve(ds.load(f"hfs/{number:04}"), search_time=SECONDS)
        best = best_known()[result.about["name"], 1][0]
        gaps.append(result.makespan / best - 1)
        _row(result.about["name"], result.makespan, best, f"{100 * gaps[-1]:+.2f}", result.lower_bound)
    print(f"mean gap {statistics.mean(gaps):+.2%}")


def naderi() -> None:
    """All 420, for 0.2 s each."""
    shops, missed = [ds.load(name) for name in names() if name.startswith("naderi/")], []
    for shop in sorted(shops, key=lambda shop: (shop.jobs, shop.machines)):
        if (found := ds.solve(shop, search_time=0.2).makespan) != best_known()[shop.name, shop.factories][0]:
            missed.append((shop.name, found))
    print(f"{len(shops) - len(missed)} of {len(shops)} at the optimum; not {missed}")


def generated_shops(seed: int = 0) -> list[Instance]:
    """Three sizes of each family. A job has five operations, each on three machines; times are from 1 to 99."""
    job_shops = [
        job_shop_with_setups(*size, seed).replace(setups=None, name="job shop")
        for size in ((10, 5, 1), (40, 6, 2), (100, 10, 2))
    ]
    return [
        *job_shops,
        *(generators.han(*size, 0, seed).replace(name="flow shop") for size in ((12, 4, 2), (40, 5, 3), (100, 10, 4))),
    ]


def against_cpsat() -> None:
    """Each addition with its generator's defaults."""
    for add in (generators.with_transport, generators.with_downtime, generators.with_products):
        for shop in map(add, generated_shops()):
            ours, theirs = (ds.solve(shop, algo, search_time=SECONDS).value for algo in ("auto", "cpsat"))
            size = f"{shop.name} {shop.jobs}x{shop.machines[0]} ×{shop.factories}"
            _row(add.__name__, size, shop.operations, ours, theirs, f"{100 * (1 - ours / theirs):.1f}")


def slight_transport() -> None:
    """What it costs `auto` if the trips between machines 0 and 1, and between 2 and 3, take 1: four seeds."""
    for shop in (ds.load("mk10"), ds.load("ta041", 2)):
        matrix = np.zeros((shop.machines[0],) * 2, int)
        matrix[[0, 1, 2, 3], [1, 0, 3, 2]] = 1
        both = shop, shop.replace(transport=matrix)
        plain, moved = ([ds.solve(one, seed=s, search_time=SECONDS).makespan for s in range(4)] for one in both)
        _row(shop.name, plain, moved, f"{sum(moved) / sum(plain) - 1:+.2%}")


def speeds() -> None:
    """The hypervolumes of makespan and energy with five speeds: `auto`, `nsga2`, and pymoo on its best decoder."""
    shops = [ds.load("ta011", 2), ds.load("ta041", 2), ds.load("ta051", 4)]
    for shop in map(generators.with_speeds, [*shops, *map(ds.load, ("dqce/20j2f", "dqce/50j3f", "dqce/100j5f"))]):
        results = [ds.solve(shop, algo, objective=BOTH, search_time=SECONDS) for algo in ("auto", "nsga2")]
        found = [np.array([point.values for point in result.front], float) for result in results]
        decoders = ["permutation"] if shop.family == "flowshop" else ["active", "semi-active"]
        auto, nsga2, *pymoo = (volume for volume, _ in of_fronts(found + [by_pymoo(shop, one) for one in decoders]))
        _row(f"{shop.name} ×{shop.factories}", len(found[0]), f"{auto:.3f}", f"{nsga2:.3f}", f"{max(pymoo):.3f}")


def large_job_shop(jobs: int, machines: int = 20, options: int = 3, seed: int = 0) -> ds.JobShop:
    """Twenty operations a job, each on so many machines, with times from 1 to 99."""
    random = np.random.RandomState([seed, jobs])
    eligible = random.random_sample((20 * jobs, machines)).argsort(axis=1) < options
    return ds.JobShop(
        np.where(eligible, random.randint(1, 100, eligible.shape), -1),
        np.full(jobs, 20),
        name=f"{20 * jobs} operations",
    )


def with_every_objective(shop: Instance) -> Instance:
    """Due dates are drawn from 0.2 to 1 times the makespan's bound, and weights from 1 to 4."""
    random = np.random.RandomState(0)
    due = (ds.lower_bound(shop) * random.uniform(0.2, 1, shop.jobs)).astype(int)
    return generators.with_products(shop.replace(due=due, weights=random.randint(1, 5, shop.jobs)).with_power(4, 1))


def against_rules() -> None:
    """The best of the dispatching rules, `auto`, and by how many percent that is better."""
    for shop in map(with_every_objective, (ds.load("jsp/ta71"), large_job_shop(1000))):
        for name in NAMES:
            decoder = ds.decoder(shop, "semi-active", objective=[name, *(["tardiness"] if name != "tardiness" else [])])
            by_rule = decoder.cost(jax.jit(rule_starts)(decoder)).min().item()
            ours = ds.solve(shop, objective=name, search_time=SECONDS).value
            _row(shop.name, name, by_rule, ours, f"{100 * (1 - ours / max(by_rule, 1)):.1f}")


def time_limit() -> None:
    """The wall time of a run with a limit of 8 s at 100,000 operations."""
    job_shop = large_job_shop(5000).with_power(4, 1)
    flow_shop = ds.FlowShop(np.random.RandomState(0).randint(1, 100, (5000, 20)), 4, name="flow shop").with_power(4, 1)
    for shop in (job_shop, flow_shop):
        for objective in ("makespan", "flow-time", "energy", BOTH):
            began = time.monotonic()
            result = ds.solve(shop.replace(), objective=objective, time_limit=8)
            _row(shop.name, objective, f"{time.monotonic() - began:.1f}", result.value, result.generations)


if __name__ == "__main__":
    parts.run([], [hybrid, naderi, against_cpsat, slight_transport, speeds, against_rules, time_limit])
