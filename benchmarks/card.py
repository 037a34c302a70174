"""Tests and times the card that is present: `python benchmarks/card.py [PART]...`.

It is sized for ten minutes, and needs no network. Shops that are not in the cache are left out.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from unittest import mock

import jax
import numpy as np
import parts
import workloads

import dsched_jax as ds
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled import choice
from dsched_jax.kernels.cuda import cards
from dsched_jax.support.host import cores

STEPS = 3000


def _at_hand(names: Iterable[str]) -> Iterator[tuple[str, Instance]]:
    for name in names:
        try:
            # With a mirror that holds nothing, nothing is downloaded.
            with mock.patch.dict(os.environ, DSCHED_MIRROR=os.environ.get("DSCHED_MIRROR", os.devnull)):
                shop = workloads.shop_of(name)
        except ds.DschedError:
            print(f"{name}: left out, since it is not in the cache", flush=True)
        else:
            yield name, shop


def _seconds(call: Callable[..., Tree], decoder: Tree, *arguments: Tree) -> float:
    """The median of five launches, after one that compiles."""
    builds = choice.choose_builds("compiled", "gpu").only_for("gpu")
    given = jax.device_put((decoder.replace(builds=builds), *arguments), jax.devices("gpu")[0])
    launch, times = functools.partial(jax.jit(call), *given), []
    for _ in range(6):
        began = time.perf_counter()
        jax.block_until_ready(launch())
        times.append(time.perf_counter() - began)
    return float(np.median(times[1:]))


def tests() -> None:
    """Those that are marked `gpu`. The timings follow even if one fails."""
    print(cards.present(), f"with {cores()} cores and JAX {jax.__version__}", flush=True)
    command = [sys.executable, "-m", "pytest", "-q", "-m", "gpu", "-n", str(min(cores(), 8)), "tests/cuda/test_card.py"]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=False)


def start() -> None:
    """The README's command with a time limit of 3 s, from an empty cache and again."""
    command = [sys.executable, "-m", "dsched_jax.run", "--pop", "4096", "--device", "gpu", "--time-limit", "3"]
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(3):
            subprocess.run(command, env=os.environ | {"DSCHED_CACHE": cache}, check=True)


def chains() -> None:
    """A chain's time for a step, and the steps a second of all that the card holds."""
    for name, shop in _at_hand(workloads.CHAINS):
        print(f"{name}: {workloads.costs_of(shop, cards.present(), _seconds, STEPS)}", flush=True)
        workloads.print_other_searches(name, shop, cards.present(), _seconds, STEPS)


def decoders() -> None:
    """The time for an individual, with the launch and the wait for it."""
    for name, shop in _at_hand(workloads.DECODERS):
        for kernel in workloads.DECODERS[name]:
            print(f"{kernel}, {name}: {1e9 * workloads.decoding(kernel, shop, _seconds):.2f} ns", flush=True)


def quality() -> None:
    """The makespans of `auto` after two seconds on the card and on all the host's cores, and its own choice."""
    for name, shop in _at_hand(workloads.SMALL + workloads.LARGE):
        found = {device: ds.solve(shop, search_time=2, device=device).makespan for device in ("gpu", "cpu")}
        print(f"{name}: {found}, and auto takes the {ds.solve(shop, generations=0).device['platform']}", flush=True)


if __name__ == "__main__":
    parts.run([], [], [tests, start, chains, decoders, quality])
