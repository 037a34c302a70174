"""The decoders beside scalar C, on one core each and the same populations.

`python benchmarks/decoders.py [--array] [FUNCTION]...` takes the functions of `baseline.c`, by default all.
"""

import ctypes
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

import dsched_jax as ds
from dsched_jax import generators
from dsched_jax.instances.additions.no_wait import delays
from dsched_jax.instances.additions.transport import trips, trips_along_line
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.placement import NO_DOWNTIME, Calendar

POP = 4096
ROUNDS = 21
SHOPS = [("rdata/la11", 2), ("mk10", 1), ("dpp18a", 1), ("sl60-4", 4)]
RULES = ["blocking", "no_wait", "no_wait_by_delays", "no_idle", "no_idle_by_lags"]
ADDED: dict[str, Callable[[Instance], Instance]] = {
    "transport": generators.with_transport,
    "downtime": generators.with_downtime,
    "speeds": generators.with_speeds,
}
CASES = [
    *(("permutation", *shop) for shop in [("ta051", 4), ("ta091", 3), ("ta111", 2)]),
    *(("permutation", *shop) for shop in [("sdst50/ta051", 2), ("han-100x5x2-25", 2)]),
    *((rule, *shop) for rule in RULES for shop in [("ta051", 4), ("ta091", 3), ("ta111", 2)]),
    *((decoder, *shop) for decoder in ("earliest", "workload") for shop in SHOPS),
    *(("active", *shop) for shop in SHOPS[1::-1]),
    *((f"permutation_{added}", *shop) for added in ADDED for shop in [("ta051", 4), ("ta091", 3), ("ta111", 2)]),
    *((f"earliest_{added}", *shop) for added in ("transport", "downtime") for shop in SHOPS),
    *(("active_speeds", *shop) for shop in SHOPS[1::-1]),
]


def compile_baseline(folder: str) -> ctypes.CDLL:
    library = Path(folder, "baseline.so")
    source = Path(__file__).with_name("baseline.c")
    subprocess.run(
        [os.environ.get("CC", "cc"), "-O3", "-march=native", "-shared", "-fPIC", source, "-o", library], check=True
    )
    return ctypes.CDLL(str(library))


def added_table(shop: Any) -> list[Any]:
    """The arguments `width` and `extra`."""
    if (calendar := Calendar.of(shop)) is not None:
        windows = np.pad(np.asarray(calendar.windows), ((0, 0), (0, 1), (0, 0)), constant_values=NO_DOWNTIME)
        return [2 * windows.shape[1], windows]
    if shop.speeds is not None:
        return [len(shop.speeds), shop.speed_table.lengths(shop.times)]
    if shop.family == "flowshop":
        return [0, trips_along_line(shop)[0]]
    table = np.tile(trips(shop)[0], shop.factories)
    return [table.shape[1], np.concatenate([table[:-1]] * shop.factories + [table[-1:]])]


def tables(shop: Any, decoder: str) -> list[Any]:
    """The instance as the C function's arguments."""
    if decoder.startswith("permutation_"):
        return [*shop.times.shape, shop.factories, shop.times, *added_table(shop)]
    if decoder.startswith("earliest_"):
        return [*tables(shop, "earliest"), *added_table(shop)]
    if decoder in RULES:
        extra = delays(shop) if decoder == "no_wait_by_delays" else np.ones(shop.machines[0])
        return [*shop.times.shape, shop.factories, shop.times, extra]
    if decoder == "permutation":
        setups = None if shop.setups is None else shop.setups.transpose(1, 2, 0)
        return [*shop.times.shape, shop.factories, shop.times, setups]
    factories, operations, machines = shop.times.shape
    options = [
        [
            (row // operations * machines + machine, time)
            for machine, own in enumerate(times)
            for time in own
            if time >= 0
        ]
        for row, times in enumerate(shop.speed_table.lengths(shop.times.reshape(-1, machines)))
    ]
    if decoder == "earliest":
        options = [sorted(row, key=lambda option: option[1]) for row in options]
    begin = np.cumsum([0] + [len(row) for row in options])
    flat = np.array([option for row in options for option in row])
    shortest = [int(flat[:, 1].min())] if decoder == "active" else []
    return [shop.jobs, operations, factories * machines, shop.first, begin, flat, *shortest]


def baseline(library: ctypes.CDLL, shop: Any, decoder: str, population: Any) -> Callable[[], np.ndarray]:
    """The C decoder bound to its arguments."""
    size = len(population[0])
    # Chosen speeds are further options of `active`. A flow shop's functions take speeds whether it has any or not.
    decoder, no_speeds = (
        decoder.replace("active_speeds", "active"),
        decoder.startswith("permutation_") and len(population) == 1,
    )
    values = [size, *tables(shop, decoder), *population, *[None] * no_speeds, np.zeros(size)]
    held = [x if x is None or isinstance(x, int) else np.array(x, np.int32, order="C") for x in values]
    arguments = [x.ctypes.data_as(ctypes.c_void_p) if isinstance(x, np.ndarray) else x for x in held]

    def run() -> Any:
        getattr(library, decoder)(*arguments)
        return held[-1]

    return run


def seconds(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def measure(library: ctypes.CDLL, name: str, instance: str, factories: int) -> str:
    import jax

    shop = ds.load(instance, factories)
    shop = shop.replace(**{name.partition("_by_")[0]: True}) if name in RULES else shop
    own, _, added = ("permutation" if name in RULES else name).partition("_")
    shop, objective = ADDED[added](shop) if added else shop, "energy" if added == "speeds" else None
    decoder = ds.decoder(shop, own, objective=objective, kernels="array" if "--array" in sys.argv else None)
    population = jax.block_until_ready(decoder.sample(jax.random.key(0), POP))
    in_c = baseline(library, shop, name, population)

    def in_jax() -> Any:
        return decoder.makespan(population).block_until_ready()

    first_call = seconds(in_jax)
    np.testing.assert_array_equal(in_jax(), in_c())
    rounds = [(seconds(in_c), seconds(in_jax)) for _ in range(ROUNDS)]
    c_ms, jax_ms = (1000 * statistics.median(column) for column in zip(*rounds))
    ratio = statistics.median(c / ours for c, ours in rounds)
    return f"| `{name}` | {instance} ×{factories} | {c_ms:.2f} | {jax_ms:.2f} | {ratio:.2f} | {first_call:.1f} |"


def main() -> None:
    # Pinned before JAX starts, so that its threads inherit the one core.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ["JAX_PLATFORMS"] = "cpu"
    print("| decoder | instance | C, ms | ours, ms | × C | compilation, s |\n|---|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        library = compile_baseline(folder)
        for case in CASES:
            if case[0] in sys.argv[1:] or set(sys.argv[1:]) <= {"--array"}:
                print(measure(library, *case), flush=True)


if __name__ == "__main__":
    main()
