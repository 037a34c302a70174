"""The figures of `auto`: `python benchmarks/auto.py [PART]...`. They need the public benchmarks."""

import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

import parts

import dsched_jax as ds
from dsched_jax.studies.references import best_known

Case = tuple[str, int | None]
JOB_SHOPS: list[Case] = [
    *((name, 1) for name in ("mk06", "mk10", "dpp07a", "dpp18a")),
    ("rdata/la11", 2),
    ("dqce/20j3f", None),
]
FLOW_SHOPS: list[Case] = [("ta041", 2), ("ta051", 4), ("ta071", 6), ("ta081", 1), ("ta111", 2), ("sdst50/ta051", 1)]
SHORT_RUNS: list[Case] = [("mk09", 1), ("mk10", 1), ("rdata/la11", 2), ("ta051", 4), ("sdst50/ta031", 1)]
CLASSES: dict[str, list[Case]] = {
    "one factory": [("mk06", 1), ("mk10", 1), ("dpp13a", 1)],
    "identical factories": [("rdata/la15", 3), ("rdata/la28", 2), ("vdata/la36", 2)],
    "different factories": [("sl30-3", 3), ("sl60-4", 4), ("dqce/40j3f", 3)],
    "flow shops": [("ta011", 3), ("ta041", 2), ("ta071", 4)],
    "with setups": [("sdst50/ta001", 1), ("sdst125/ta041", 2), ("han-100x5x2-25", 2)],
}


def _with_an_empty_cache(name: str, factories: int | None, *flags: str) -> ds.Result:
    with tempfile.TemporaryDirectory() as cache:
        command = [
            sys.executable,
            "-m",
            "dsched_jax.run",
            name,
            f"--factories={factories}",
            "--json",
            "--quiet",
            *flags,
        ]
        printed = subprocess.check_output(command, env=os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}, cwd=cache)
    return ds.Result.from_dict(json.loads(printed))


def compilation() -> None:
    """Seconds for a new shape with an empty cache: the median of three."""
    for case in SHORT_RUNS:
        seconds = [_with_an_empty_cache(*case, "--generations=1").seconds["compile"] for _ in range(3)]
        print(case, f"{statistics.median(seconds):.2f} s")


def deadline() -> None:
    """`--time-limit 2` on one core with an empty cache, against the best known."""
    for name, factories in [("mk10", 1), ("mk15", 1), ("dpp13a", 1), ("rdata/la11", 2), ("ta051", 4)]:
        found = _with_an_empty_cache(name, factories, "--time-limit=2")
        gap = found.makespan / best_known()[name, factories or 1][0] - 1
        print(name, found.makespan, f"{gap:+.2%} after {found.seconds['search']:.1f} s of search")


def against_cpsat() -> None:
    """`--time-limit 5` with an empty cache: the makespans of `auto` and of `cpsat`."""
    for label, cases in CLASSES.items():
        for case in cases:
            found = [_with_an_empty_cache(*case, "--time-limit=5", f"--algo={algo}") for algo in ("auto", "cpsat")]
            print(label, case, *(result.makespan for result in found), flush=True)


def population() -> None:
    """Makespans after three seconds of search, with the default population and with 4096."""
    for family in (JOB_SHOPS, FLOW_SHOPS):
        ratios = []
        for case in family:
            default, large = (ds.solve(ds.load(*case), pop=pop, search_time=3).makespan for pop in (None, 4096))
            ratios.append(large / default)
            print(case, default, large, flush=True)
        print(f"4096 ends {statistics.geometric_mean(ratios) - 1:+.2%} from the default")


def _search_seconds(case: Case, generations: int, devices: int) -> float:
    return ds.solve(ds.load(*case), generations=generations, devices=devices).seconds["search"]


def cores() -> None:
    """Moves a second on two cores against one, for the same run, in turns.

    Two one-core runs side by side exchange nothing, so they show what the machine's second core is worth.
    """
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as first, ProcessPoolExecutor(1, spawn) as second:
        for run in ((("ta041", 2), 60), (("ta111", 2), 36), (("mk10", 1), 10)):
            together, apart = [], []
            for _ in range(5):
                alone = _search_seconds(*run, 1)
                together.append(alone / _search_seconds(*run, 2))
                side_by_side = [process.submit(_search_seconds, *run, 1) for process in (first, second)]
                apart.append(sum(alone / seconds.result() for seconds in side_by_side))
            print(run[0], f"{statistics.median(together):.2f} x; separate runs {statistics.median(apart):.2f} x")


if __name__ == "__main__":
    parts.run([deadline], [compilation, against_cpsat, population, cores])
