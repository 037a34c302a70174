"""A card's figures by the interpreter's model: `python benchmarks/modelled.py [PART]...`.

They need the public benchmarks, NVRTC and `DSCHED_PTX`. Every time has the model's safety factor of two.
"""

import functools
import itertools
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from unittest import mock

import interpreter
import jax
import parts
import workloads
from workloads import shop_of

import dsched_jax as ds
from dsched_jax.algorithms import narrowing
from dsched_jax.algorithms.card_or_host import why_host_wins
from dsched_jax.algorithms.flowshop.chains import HEAT_EFFORT
from dsched_jax.engine.plan import plan
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.cuda import cards, cases, compiler

SAMPLE = 300
"""The steps of a chain that are interpreted."""
BETWEEN_KERNELS = 0.0005
"""The seconds of a generation's other launches, by their counts in `launches.py`, and with the safety factor."""
SEEDS = range(3)


def _seconds(card: str, call: Callable[..., Tree], decoder: Tree, *arguments: Tree) -> float:
    """Of one launch, from its first blocks."""
    builds = interpreter.builds_for(card, blocks=2, check_races=False)
    jax.block_until_ready(jax.jit(call)(decoder.replace(builds=builds), *arguments))
    return interpreter.driver().launches[-1].seconds(getattr(interpreter.tool(), card))


@functools.cache
def costs_of(card: str, shop: Instance) -> workloads.Costs:
    costs = workloads.costs_of(shop, interpreter.MODELLED[card], functools.partial(_seconds, card), SAMPLE)
    return costs._replace(generation=costs.generation + BETWEEN_KERNELS)


def chains() -> None:
    """A chain's time for a step, and the steps a second of all that the card holds."""
    for name, card in itertools.product(workloads.CHAINS, interpreter.MODELLED):
        print(f"{name}, {card}: {costs_of(card, shop_of(name))}", flush=True)


def decoders() -> None:
    """The time for an individual, in a population of 65,536."""
    for name, kernels in workloads.DECODERS.items():
        for kernel, card in itertools.product(kernels, interpreter.MODELLED):
            seconds = workloads.decoding(kernel, shop_of(name), functools.partial(_seconds, card))
            print(f"{kernel}, {name}, {card}: {1e9 * seconds:.2f} ns", flush=True)


def compilation() -> None:
    """NVRTC's seconds for all that the README's command calls, and for their checks. These are measured."""
    shops = shop_of("ta041 2"), None
    needed = {cases.plan_of(k, cards.T4, shop).definitions for k in ("deal", "permutation", "anneal") for shop in shops}
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, DSCHED_CACHE=cache):
        began = time.monotonic()
        for definitions in needed:
            compiler.image_of(definitions, cards.T4.architecture)
        print(f"{len(needed)} kernels in {time.monotonic() - began:.1f} s")


def generations_in(seconds: float, shop: Instance, pop: int, params: Tree) -> tuple[int, float]:
    """How many a T4 completes, and the seconds of its longest launch."""
    costs, heats = costs_of("T4", shop), narrowing.heats(pop, params["lanes"])
    waves = -(-params["lanes"] // costs.lanes)

    def steps(generation: int) -> float:
        if shop.family == "flowshop":
            return params["steps"] * (HEAT_EFFORT if generation < heats else 1)
        return params["iterations"] * (1 if generation < heats else min(generation + 1, 20) / 20)

    left, done = seconds - costs.start, 0
    while (left := left - waves * (costs.generation + costs.step * steps(done))) >= 0:
        done += 1
    return done, max(costs.start, *(waves * (costs.generation + costs.step * steps(at)) for at in (0, 20)))


def on_modelled_t4(shop: Instance, seconds: float, seed: int, **changes: float) -> int:
    """The makespan that the card's sizes reach on the CPU in the generations that the model allows."""
    run = plan(shop, "auto", "gpu", params=changes)
    generations = generations_in(seconds, shop, run.pop, run.params)[0]
    return ds.solve(shop, pop=run.pop, params=run.params, generations=generations, seed=seed).makespan


def launches() -> None:
    """The longest launch of each search at a T4's default sizes, and the steps of those that `chains` leaves out."""
    for name in workloads.CHAINS:
        shop = shop_of(name)
        run = plan(shop, "auto", "gpu")
        print(f"auto, {name}: {generations_in(0, shop, run.pop, run.params)[1]:.3f} s a launch", flush=True)
        workloads.print_other_searches(name, shop, cards.T4, functools.partial(_seconds, "T4"), SAMPLE // 3)


def quality() -> None:
    """Two modelled seconds on a T4 against ten seconds on this machine's cores."""
    ratios = []
    for name in workloads.SMALL:
        shop = shop_of(name)
        on_card = [on_modelled_t4(shop, 2, seed) for seed in SEEDS]
        on_host = [ds.solve(shop, search_time=10, seed=seed).makespan for seed in SEEDS]
        ratios.append(sum(on_card) / sum(on_host))
        print(f"{name}: T4 {on_card}, host {on_host}, {ratios[-1] - 1:+.2%}", flush=True)
    print(f"on average {statistics.mean(ratios) - 1:+.2%}")


def large() -> None:
    """Five seconds each, and where `auto` goes."""
    for name in workloads.LARGE:
        shop = shop_of(name)
        on_card = [on_modelled_t4(shop, 5, seed) for seed in SEEDS]
        on_host = [ds.solve(shop, search_time=5, seed=seed).makespan for seed in SEEDS]
        print(f"{name}: T4 {on_card}, host {on_host}.", why_host_wins(shop, ()) or "auto takes the card.", flush=True)


if __name__ == "__main__":
    parts.run([compilation], [chains, decoders, launches, quality, large])
