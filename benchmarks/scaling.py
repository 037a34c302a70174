"""The engine's figures: `python benchmarks/scaling.py [PART]...`. Each measurement runs in a fresh, pinned process."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import parts
import psutil

import dsched_jax as ds

CASES = [("ta051", 4), ("ta111", 2), ("mk10", 1)]
SEARCHES = [("ga", "rdata/la11", 2), ("ga-vns", "rdata/la11", 2), ("hcro", "rdata/la11", 2), ("mscga", "rdata/la11", 2)]
SEARCHES += [("nig", "ta051", 4), ("cro", "ta051", 4)]


def timed(function: Callable[..., object], *arguments: object, **options: object) -> float:
    began = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - began


def peak_gib() -> float:
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def generation() -> None:
    """A `ga` generation in decodings, and how the cost per individual grows; one core."""
    from dsched_jax.engine import devices, timing

    for case in CASES:
        small, large = (
            list(timing.measure(ds.load(*case), "ga", pop, devices.available(), True)) for pop in (4096, 65_536)
        )
        growth = [f"{b['ms'] / 16 / a['ms'] - 1:+.0%}" for a, b in zip(small, large)]
        print(
            case,
            f"{small[1]['decodings']:.2f} decodings; per individual at 65,536: {growth}; peak {peak_gib():.2f} GiB",
        )


def cores() -> None:
    """A `ga` run on two cores against one, in turns."""
    for case in CASES[::2]:
        shop = ds.load(*case)

        def search(devices: int, shop: ds.FlowShop | ds.JobShop = shop) -> float:
            return ds.solve(shop, "ga", pop=4096, generations=shop.operations // 2, devices=devices).seconds["search"]

        print(case, f"{statistics.median(search(1) / search(2) for _ in range(15)):.2f} x")


def compilation() -> None:
    """Seconds of compilation for `ga`, cold and with a warm cache."""
    for name, factories in [("ta111", 2), ("sdst50/ta051", 2), ("sl60-4", 4)]:
        with tempfile.TemporaryDirectory() as cache:
            command = [
                sys.executable,
                "-m",
                "dsched_jax.run",
                name,
                f"--factories={factories}",
                "--algo=ga",
                "--pop=4096",
                "--generations=1",
            ]
            runs = [
                subprocess.check_output(
                    [*command, "--json", "--quiet"], env=os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
                )
                for _ in range(2)
            ]
        print(name, [json.loads(run)["seconds"]["compile"] for run in runs])


def searches() -> None:
    """Evaluations a second as a share of the bare decoder's, at the paper's population and at 4096; one core."""
    import jax

    from dsched_jax.engine.methods import SEARCHES as known

    for algo, *case in SEARCHES:
        for pop in (known[algo].pop, 4096):
            shop = ds.load(*case)  # type: ignore[arg-type]
            result = ds.solve(shop, algo, pop=pop, search_time=8 if algo == "ga-vns" and pop > 300 else 2)
            decoder = ds.decoder(shop, known[algo].decoder_name({}))
            population = decoder.sample(jax.random.key(0), pop)
            bare = pop / statistics.median(
                timed(lambda d, p: d.makespan(p).block_until_ready(), decoder, population) for _ in range(21)
            )
            rates = [count / result.seconds["search"] for count in (result.evaluations, result.moves)]
            print(
                f"{algo} pop {pop}: {rates[0]:,.0f} evaluations/s, {rates[0] / bare:.0%}; "
                f"{rates[1]:,.0f} moves/s, {rates[1] / bare:.0%}"
            )


def sweeps() -> None:
    """Bookkeeping per run, 20 seeds together against in turn, and memory over 100 shapes; one core."""
    from dsched_jax.studies import sweep

    study = {
        "instances": ["ta001"],
        "factories": 2,
        "seeds": 20,
        "stop": {"generations": 200},
        "algorithms": [{"name": "ga", "pop": 128}],
    }

    def swept(study: dict[str, Any], **options: Any) -> float:
        with tempfile.TemporaryDirectory() as folder:
            return timed(ds.sweep, study, folder, **options)

    print(f"batched: {statistics.median(swept(study, batch=False) / swept(study) for _ in range(5)):.2f} x in turn")

    result, perform = ds.solve(ds.load("ta001", 2), "ga", pop=128, generations=1), sweep.perform
    sweep.perform = lambda task, *_: [result] * len(task.runs)  # type: ignore[assignment]
    for runs in (1_000, 10_000):
        print(f"bookkeeping at {runs:,} runs: {1000 * swept(study | {'seeds': runs}, batch=False) / runs:.1f} ms a run")
    sweep.perform = perform


def shapes() -> None:
    """Memory over a sweep of 100 shapes."""
    for first in range(2, 102, 20):
        study = {"instances": [f"han-{jobs}x2x2-0" for jobs in range(first, first + 20)], "algorithms": ["neh2"]}
        with tempfile.TemporaryDirectory() as folder:
            ds.sweep(study, folder)
        print(f"after {first + 18} shapes: {psutil.Process().memory_info().rss / 2**20:.0f} MiB")


def memory() -> None:
    """Peak memory of `auto` on the largest generated instances."""
    for name in ("han-500x10x7-100", "sl120-5"):
        ds.solve(ds.load(name), search_time=2)
        print(f"{name}: {peak_gib():.2f} GiB")


def reading() -> None:
    """Reading a file like the largest benchmark (200 jobs on 20 machines with setups), and one ten times as large.

    Then a long and a flow table, in two sizes each.
    """
    with tempfile.TemporaryDirectory() as folder:
        cases = [("job-rows", "shop.txt", ds.load(f"han-{jobs}x20x1-125")) for jobs in (200, 632)]
        times = [np.random.default_rng(0).integers(1, 100, (jobs, 20)) for jobs in (1_000, 10_000)]
        cases += [("long", "shop.csv", ds.JobShop.from_jobs([list(enumerate(job)) for job in t])) for t in times]
        cases += [("flow-table", "shop.csv", ds.FlowShop(t)) for t in times]
        for format, name, shop in cases:
            ds.save(shop, path := Path(folder, name), format)
            print(f"{format}, {path.stat().st_size / 1e6:.2f} MB: {timed(ds.load, path):.2f} s")


if __name__ == "__main__":
    parts.run([generation, searches, sweeps, shapes, memory, reading], [cores, compilation])
