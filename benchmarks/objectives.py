"""The figures of the other objectives and of fronts: `python benchmarks/objectives.py [PART]...`.

They need the public benchmarks, OR-Tools and pymoo.
"""

import statistics

import jax
import moocore
import numpy as np
import parts
from scaling import peak_gib

import dsched_jax as ds
from dsched_jax.instances.generators import han
from dsched_jax.instances.shops import Instance
from dsched_jax.studies.indicators import of_fronts
from dsched_jax.studies.references import best_known

SECONDS = 10
BOTH = ["makespan", "energy"]


def _gaps(objective: str, shops: list[Instance], seconds_from_200_jobs: float = SECONDS) -> None:
    gaps = []
    for shop in shops:
        seconds = seconds_from_200_jobs if shop.jobs >= 200 else SECONDS
        value = ds.solve(shop, objective=objective, search_time=seconds).value
        best = best_known(objective)[shop.name, shop.factories][0]
        gaps.append(value / best - 1)
        print(f"| {shop.name} | {value} | {best} | {100 * gaps[-1]:+.2f} |", flush=True)
    print(f"mean gap {statistics.mean(gaps):+.2%}")


def tardiness() -> None:
    """The first instance of each size, with 2 to 7 factories in turn."""
    _gaps("tardiness", [ds.load(f"due/ta{10 * size + 1:03d}_{2 + size % 6}") for size in range(12)], 30)


def small_tardiness() -> None:
    """Forty of the instances with a proved optimum, evenly spaced in the order of their sizes."""
    proved = [(ds.load(name), value) for (name, _), (value, _) in best_known("tardiness", proved=True).items()]
    proved.sort(key=lambda case: (case[0].jobs, case[0].name))
    seconds = []
    for shop, optimum in (proved[round(at)] for at in np.linspace(0, len(proved) - 1, 40)):
        result = ds.solve(shop, objective="tardiness", search_time=1, target=optimum)
        seconds += [result.seconds["search"]] * (result.value == optimum)
        print(shop.name, result.value, optimum, flush=True)
    print(f"{len(seconds)} of 40 at the optimum, the slowest after {max(seconds):.2f} s")


def flow_time() -> None:
    _gaps("flow-time", [ds.load(f"ta{10 * size + 1:03d}") for size in range(9)])


def job_shop_with_setups(jobs: int, machines: int, factories: int, seed: int = 0) -> ds.JobShop:
    """Five operations a job, each on three machines. Times are from 1 to 99, and setups by job from 1 to 49."""
    random = np.random.RandomState([seed, jobs])
    eligible = random.random_sample((5 * jobs, machines)).argsort(axis=1) < 3
    times = np.where(eligible, random.randint(1, 100, eligible.shape), -1)
    setups = random.randint(1, 50, (machines, jobs, jobs))
    return ds.JobShop(np.stack([times] * factories), np.full(jobs, 5), setups=setups, name=f"setups {jobs}x{machines}")


def different_flow_shops(jobs: int, machines: int, factories: int, seed: int = 0) -> ds.FlowShop:
    """Every factory has its own times, from 1 to 99."""
    times = np.stack([han(jobs, machines, number + 1, 0, seed).times for number in range(factories)])
    return ds.FlowShop(times, name=f"different {jobs}x{machines}")


def against_cpsat() -> None:
    shops: list[Instance] = [job_shop_with_setups(*size) for size in ((10, 5, 1), (40, 6, 2), (100, 10, 2))]
    shops += [different_flow_shops(*size) for size in ((12, 4, 2), (40, 5, 3), (100, 10, 4))]
    for shop in shops:
        ours, theirs = (ds.solve(shop, algo, search_time=SECONDS).makespan for algo in ("auto", "cpsat"))
        cells = f"{shop.name} ×{shop.factories}", shop.operations, ours, theirs, f"{100 * (1 - ours / theirs):.1f}"
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def by_pymoo(shop: Instance, decoder: str) -> np.ndarray:
    """Its NSGA-II with its default settings on random keys. A generation is one call, which is compiled beforehand."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    ours, algorithm = ds.decoder(shop, decoder, objective=BOTH), NSGA2()
    keys = ds.RandomKeys(ours)
    costs = jax.jit(lambda vectors: ours.costs(keys.population(vectors)))
    costs(np.zeros((algorithm.pop_size, keys.size)))

    class Front(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object) -> None:
            out["F"] = np.asarray(costs(x), float)

    found = minimize(Front(n_var=keys.size, n_obj=2, xl=0, xu=1), algorithm, TimeBasedTermination(SECONDS), seed=0)
    return moocore.filter_dominated(found.F)


def fronts() -> None:
    """Makespan and energy. pymoo runs on three decoders, and its best hypervolume counts."""
    for name in ("dqce/20j2f", "dqce/50j3f", "dqce/100j5f", "mk01", "mk07", "mk10"):
        shop = ds.load(name).with_power(4, 1)
        results = [ds.solve(shop, algo, objective=BOTH, search_time=SECONDS) for algo in ("auto", "nsga2")]
        found = [np.array([point.values for point in result.front], float) for result in results]
        found += [by_pymoo(shop, decoder) for decoder in ("active", "earliest", "workload")]
        auto, nsga2, *pymoo = (volume for volume, _ in of_fronts(found))
        least = [int(front[:, 0].min()) for front in found]
        alone = ds.solve(shop, search_time=SECONDS).makespan
        cells = name, len(found[0]), f"{auto:.3f}", f"{nsga2:.3f}", f"{max(pymoo):.3f}", least[0], min(least[2:]), alone
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def _nsga2_cases() -> list[tuple[Instance, list[str]]]:
    mk10 = ds.load("mk10").with_power(4, 1)
    return [(ds.load("ta051", 4), ["makespan", "flow-time"]), (mk10, ["makespan", "flow-time"]), (mk10, BOTH)]


def nsga2_generation() -> None:
    """At population 4096, against `ga` for either objective alone: the median of seven rounds in turns."""
    for shop, objectives in _nsga2_cases():
        runs = [("nsga2", objectives), *(("ga", objective) for objective in objectives)]
        seconds = np.array(
            [
                [
                    ds.solve(shop, algo, objective=goal, pop=4096, generations=200).seconds["search"]
                    for algo, goal in runs
                ]
                for _ in range(7)
            ]
        )
        ratios = np.median(seconds[:, :1] / seconds[:, 1:], axis=0).round(2)
        print(shop.name, objectives, f"{1000 * np.median(seconds[:, 0]) / 200:.2f} ms", ratios, flush=True)


def nsga2_memory() -> None:
    for shop, objectives in _nsga2_cases():
        ds.solve(shop, "nsga2", objective=objectives, pop=65_536, generations=20)
        print(shop.name, objectives, f"peak so far {peak_gib():.2f} GiB")


if __name__ == "__main__":
    parts.run([], [tardiness, small_tardiness, flow_time, against_cpsat, fronts, nsga2_generation, nsga2_memory])
