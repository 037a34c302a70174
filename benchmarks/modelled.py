"""A card's figures by the interpreter's model: `python benchmarks/modelled.py [PART]...`.

They need the public benchmarks, NVRTC and `DSCHED_PTX`. Every time has the model's safety factor of two.
"""

import itertools
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import interpreter
import jax
import numpy as np
import parts

import dsched_jax as ds
from dsched_jax.algorithms import narrowing
from dsched_jax.algorithms.auto import why_host_wins
from dsched_jax.algorithms.flowshop.anneal import Params, rates_of
from dsched_jax.algorithms.flowshop.chains import HEAT_EFFORT
from dsched_jax.engine.plan import plan
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled import flowshop, jobshop, library
from dsched_jax.kernels.cuda import cards, cases, compiler

SAMPLE = 300
"""The steps of a chain that are interpreted."""
BETWEEN_KERNELS = 0.0005
"""The seconds of a generation's other launches, by their counts in `launches.py`, and with the safety factor."""
SEEDS = range(3)


def shop_of(name: str) -> Instance:
    """From words such as `ta061 1 blocking`."""
    shop, factories, *rules = name.split()
    return ds.load(shop, int(factories)).replace(**dict.fromkeys(rules, True))


def _seconds(card: str, call: Callable[..., Tree], decoder: Tree, *arguments: Tree) -> float:
    """Of one launch, from its first blocks."""
    builds = interpreter.builds_for(card, blocks=2, check_races=False)
    jax.block_until_ready(jax.jit(call)(decoder.replace(builds=builds), *arguments))
    return interpreter.driver().launches[-1].seconds(getattr(interpreter.tool(), card))


def _on_cpu(kernel: str, shop: Instance) -> Tree:
    return cases.arguments_of(kernel, library.Builds(library.cpu_build(), twins=True), shop, lanes=2)


def _repeated(population: Tree, lanes: int) -> Tree:
    return jax.tree.map(lambda rows: np.resize(rows, (lanes, rows.shape[1])), population)


class Costs(NamedTuple):
    """In seconds, with as many chains as the card holds."""

    lanes: int
    start: float
    """Building and ranking a population of 4096."""
    generation: float
    """A generation with no steps."""
    step: float


def _anneal_costs(card: str, shop: Instance) -> Costs:
    """Of chains that are well into their first cooling."""
    (decoder, population, seeds), lanes = _on_cpu("anneal", shop), _lanes("anneal", card, shop)
    rates, before = rates_of(Params(**plan(shop, "anneal", "gpu").params)), 100 * shop.jobs
    orders = _repeated(flowshop.anneal(decoder, population.order, seeds, before, age=0, **rates).current, lanes)

    def anneal(decoder: Tree, steps: int) -> Tree:
        return flowshop.anneal(decoder, orders, np.arange(lanes, dtype=np.uint32), steps, age=before // SAMPLE, **rates)

    short, long = (_seconds(card, anneal, decoder, steps) for steps in (1, 1 + SAMPLE))
    dealing = _seconds(card, flowshop.deal, decoder, np.arange(narrowing.GPU_POP, dtype=np.uint32))
    decoding = _seconds(card, type(decoder).makespan, decoder, _repeated(population, narrowing.GPU_POP))
    return Costs(lanes, dealing + decoding, short + decoding + BETWEEN_KERNELS, (long - short) / SAMPLE)


def _tabu_costs(card: str, shop: Instance) -> Costs:
    """Of individuals that have been searched before. Breeding is charged as if every child were built anew."""
    (decoder, _, seeds), lanes = _on_cpu("tabu", shop), _lanes("tabu", card, shop)
    settings: Tree = {"tenure": 12, "work_weight": 0.5}
    found = _repeated(jobshop.tabu_search(decoder, jobshop.build(decoder, seeds, 12), seeds, 2000, **settings)[:2], lanes)
    seeds, anew = np.arange(lanes, dtype=np.uint32), np.ones(lanes, bool)

    def search(decoder: Tree, iterations: int) -> Tree:
        return jobshop.tabu_search(decoder, found[0], seeds, iterations, **settings)

    def breed(decoder: Tree) -> Tree:
        family = {"spans": found[1], "parent_is_free": anew, "mate_is_free": anew}
        return jobshop.breed(decoder, found[0], found[0], seeds, transfer_rate=0.7, handicap=0.2, **family)

    short, long = (_seconds(card, search, decoder, iterations) for iterations in (1, 1 + SAMPLE))
    start = _seconds(card, jobshop.build, decoder, np.arange(narrowing.GPU_POP, dtype=np.uint32), 12)
    start += _seconds(card, jobshop.describe, decoder, _repeated(found[0], narrowing.GPU_POP))
    return Costs(lanes, start, short + _seconds(card, breed, decoder) + BETWEEN_KERNELS, (long - short) / SAMPLE)


def _lanes(kernel: str, card: str, shop: Instance) -> int:
    return cases.plan_of(kernel, interpreter.MODELLED[card], shop).resident_lanes


def costs_of(card: str, shop: Instance) -> Costs:
    return (_anneal_costs if shop.family == "flowshop" else _tabu_costs)(card, shop)


def chains() -> None:
    """A chain's time for a step, and the steps a second of all that the card holds."""
    names = "ta041 2", "ta051 4", "sdst50/ta051 2", "ta061 1 blocking", "ta111 2", "mk10 1", "dpp13a 1", "jsp/ta41 1"
    for name, card in itertools.product(names, interpreter.MODELLED):
        lanes, _, _, step = costs_of(card, shop_of(name))
        print(f"{name}, {card}: {lanes} chains, {1e6 * step:.1f} µs, {lanes / step / 1e6:.1f} M a second", flush=True)


def decoders() -> None:
    """The time for an individual, in a population of 65,536."""
    rows = ("permutation", "ta051 4"), ("earliest", "mk10 1"), ("active", "mk10 1")
    for (kernel, name), card in itertools.product(rows, interpreter.MODELLED):
        decoder, population, _ = cases.arguments_of(kernel, library.Builds(), shop_of(name), lanes=512)
        seconds = _seconds(card, type(decoder).makespan, decoder, _repeated(decoder.conform(population), 2**16))
        print(f"{kernel}, {name}, {card}: {1e9 * seconds / 2**16:.2f} ns", flush=True)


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


def quality() -> None:
    """Two modelled seconds on a T4 against ten seconds on this machine's cores."""
    ratios = []
    for name in ("ta041 2", "ta051 4", "sdst50/ta051 2", "ta061 1 blocking", "mk10 1", "dpp13a 1", "rdata/la11 2"):
        shop = shop_of(name)
        on_card = [on_modelled_t4(shop, 2, seed) for seed in SEEDS]
        on_host = [ds.solve(shop, search_time=10, seed=seed).makespan for seed in SEEDS]
        ratios.append(sum(on_card) / sum(on_host))
        print(f"{name}: T4 {on_card}, host {on_host}, {ratios[-1] - 1:+.2%}", flush=True)
    print(f"on average {statistics.mean(ratios) - 1:+.2%}")


def large() -> None:
    """Five seconds each, and where `auto` goes."""
    for name in ("ta111 2", "jsp/ta41 1"):
        shop = shop_of(name)
        on_card = [on_modelled_t4(shop, 5, seed) for seed in SEEDS]
        on_host = [ds.solve(shop, search_time=5, seed=seed).makespan for seed in SEEDS]
        print(f"{name}: T4 {on_card}, host {on_host}.", why_host_wins(shop, ()) or "auto takes the card.", flush=True)


if __name__ == "__main__":
    parts.run([compilation], [chains, decoders, quality, large])
