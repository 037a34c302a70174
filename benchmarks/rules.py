"""The figures of the timing rules and release dates: `python benchmarks/rules.py [PART]...`."""

import statistics

import numpy as np
import parts
from classics import job_order

import dsched_jax as ds
from dsched_jax.instances.additions.given import label
from dsched_jax.studies.references import best_known

TAILLARD = [f"ta{number:03}" for number in range(1, 120, 10)]


def _against_best_known(rule: str) -> None:
    gaps = []
    for name in TAILLARD:
        shop = ds.load(name).replace(**{rule: True})
        found = ds.solve(shop, search_time=30 if shop.jobs >= 200 else 10)
        gaps.append(found.makespan / best_known()[label(name, {rule: True}), 1][0] - 1)
        print(name, found.makespan, f"{gaps[-1]:+.2%}", *(job_order(found) if gaps[-1] < 0 else []), flush=True)
    print(f"mean gap {statistics.mean(gaps):+.3%}")


def blocking() -> None:
    """`auto` for 10 s, or 30 s from 200 jobs. The job order is printed where it beats the best known."""
    _against_best_known("blocking")


def no_wait() -> None:
    _against_best_known("no_wait")


def no_idle() -> None:
    """`auto` for 10 s on one core. There is no table of best-known values."""
    for name in TAILLARD:
        result = ds.solve(ds.load(name).replace(no_idle=True), search_time=10)
        print(name, result.makespan, f"lower bound {result.lower_bound}", flush=True)


def factories() -> None:
    """Makespans after 10 s in three factories, with seeded setups from 1 to 49 where the rule allows them."""
    algorithms = "auto", "cpsat", "nig", "ga"
    print(*algorithms)
    for rule in ("blocking", "no_wait", "no_idle"):
        for name in ("ta031", "ta061", "ta091"):
            shop = ds.load(name, 3)
            setups = np.random.RandomState(0).randint(1, 50, (shop.machines[0], shop.jobs, shop.jobs))
            shop = shop.replace(setups=None if rule == "no_idle" else setups, **{rule: True})
            print(rule, shop.name, *(ds.solve(shop, algo, search_time=10).makespan for algo in algorithms), flush=True)


def release_date() -> None:
    """What it costs `auto` if the first job has a release date of 1: 10 s for each of four seeds."""
    for shop in (ds.load("ta041", 2), ds.load("mk10")):
        dated = shop.replace(release=[1] + [0] * (shop.jobs - 1))
        plain, late = ([ds.solve(one, seed=s, search_time=10).makespan for s in range(4)] for one in (shop, dated))
        print(shop.name, plain, late, f"{sum(late) / sum(plain) - 1:+.2%}", flush=True)


if __name__ == "__main__":
    parts.run([no_idle], [blocking, no_wait, factories, release_date])
