"""The launches by which a card is timed, for `card.py` on a real one and `modelled.py` in the model."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

import dsched_jax as ds
from dsched_jax.algorithms import narrowing
from dsched_jax.algorithms.flowshop.anneal import Params, rates_of
from dsched_jax.engine.plan import plan
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled import flowshop, jobshop, library
from dsched_jax.kernels.compiled.annealing import anneal_sum
from dsched_jax.kernels.cuda import cases
from dsched_jax.kernels.cuda.cards import Card
from dsched_jax.objectives.registry import NAMES

SMALL = "ta041 2", "ta051 4", "sdst50/ta051 2", "ta061 1 blocking", "mk10 1", "dpp13a 1", "rdata/la11 2"
LARGE = "ta111 2", "jsp/ta41 1"
CHAINS = SMALL + LARGE
DECODERS = {"ta051 4": ("permutation",), "mk10 1": ("earliest", "active")}

Timer = Callable[..., float]
"""`timer(call, decoder, *arguments)` gives the seconds of `call(decoder, *arguments)` on the card."""


def shop_of(name: str) -> Instance:
    """From words such as `ta061 1 blocking`."""
    shop, factories, *rules = name.split()
    return ds.load(shop, int(factories)).replace(**dict.fromkeys(rules, True))


def _on_cpu(kernel: str, shop: Instance) -> Tree:
    return cases.arguments_of(kernel, library.Builds(library.cpu_build(), twins=True), shop, lanes=2)


def _seeds(lanes: int) -> Tree:
    return np.arange(lanes, dtype=np.uint32)


def _repeated(population: Tree, lanes: int) -> Tree:
    return jax.tree.map(lambda rows: np.resize(rows, (lanes, rows.shape[1])), population)


class Costs(NamedTuple):
    """In seconds, with as many chains as the card holds."""

    lanes: int
    start: float
    """Building and ranking a population of 4096."""
    generation: float
    """The kernels of a generation with no steps."""
    step: float

    def __str__(self) -> str:
        speed = f"{1e6 * self.step:.1f} µs a step, {self.lanes / self.step / 1e6:.1f} M a second"
        return (
            f"{self.lanes} chains, {speed}; {1e3 * self.start:.1f} ms to start, {1e3 * self.generation:.1f} ms besides"
        )


def _anneal_costs(shop: Instance, card: Card, seconds: Timer, sample: int) -> Costs:
    """Of chains that are well into their first cooling."""
    (decoder, population, seeds), lanes = _on_cpu("anneal", shop), cases.plan_of("anneal", card, shop).resident_lanes
    rates, before = rates_of(Params(**plan(shop, "anneal", "gpu").params)), 100 * shop.jobs
    orders = _repeated(flowshop.anneal(decoder, population.order, seeds, before, age=0, **rates).current, lanes)

    def anneal(decoder: Tree, steps: int) -> Tree:
        return flowshop.anneal(decoder, orders, _seeds(lanes), steps, age=before // sample, **rates)

    short, long = (seconds(anneal, decoder, steps) for steps in (1, 1 + sample))
    dealing = seconds(flowshop.deal, decoder, _seeds(narrowing.GPU_POP))
    decoded = seconds(type(decoder).makespan, decoder, _repeated(population, narrowing.GPU_POP))
    return Costs(lanes, dealing + decoded, short + decoded, (long - short) / sample)


def _tabu_costs(shop: Instance, card: Card, seconds: Timer, sample: int) -> Costs:
    """Of individuals that have been searched before. Breeding is charged as if every child were built anew."""
    (decoder, _, seeds), lanes = _on_cpu("tabu", shop), cases.plan_of("tabu", card, shop).resident_lanes
    settings: Tree = {"tenure": 12, "work_weight": 0.5}
    found = _repeated(
        jobshop.tabu_search(decoder, jobshop.build(decoder, seeds, 12), seeds, 2000, **settings)[:2], lanes
    )
    seeds, anew = _seeds(lanes), np.ones(lanes, bool)

    def search(decoder: Tree, iterations: int) -> Tree:
        return jobshop.tabu_search(decoder, found[0], seeds, iterations, **settings)

    def breed(decoder: Tree) -> Tree:
        family = {"spans": found[1], "parent_is_free": anew, "mate_is_free": anew}
        return jobshop.breed(decoder, found[0], found[0], seeds, transfer_rate=0.7, handicap=0.2, **family)

    short, long = (seconds(search, decoder, iterations) for iterations in (1, 1 + sample))
    start = seconds(jobshop.build, decoder, _seeds(narrowing.GPU_POP), 12)
    start += seconds(jobshop.describe, decoder, _repeated(found[0], narrowing.GPU_POP))
    return Costs(lanes, start, short + seconds(breed, decoder), (long - short) / sample)


def costs_of(shop: Instance, card: Card, seconds: Timer, sample: int) -> Costs:
    """Of `anneal` or `tabu`, from a sample of so many steps."""
    return (_anneal_costs if shop.family == "flowshop" else _tabu_costs)(shop, card, seconds, sample)


def other_launch(kernel: str, shop: Instance, card: Card, seconds: Timer, sample: int) -> tuple[int, float, float]:
    """The chains of `ig`, or of `adaptive-anneal` for the flow time, and the seconds of a step and of a generation."""
    (decoder, population, _), lanes = _on_cpu(kernel, shop), cases.plan_of(kernel, card, shop).resident_lanes
    params = plan(shop, "ig" if kernel == "ig" else "adaptive-anneal", "gpu").params
    population, seeds = _repeated(population, lanes), _seeds(lanes)

    def search(decoder: Tree, steps: int) -> Tree:
        if kernel == "ig":
            names = "destroyed", "patience", "swap_rate", "temperature", "softness"
            return flowshop.iterated_greedy(decoder, population.order, seeds, steps, **{n: params[n] for n in names})
        weights = np.tile(np.array(NAMES) == "flow-time", (lanes, 1))
        rates = {name: params[name] for name in ("transfer_rate", "smoothing", "load_weight")}
        return anneal_sum(decoder, population, seeds, weights, 1, 0, steps=steps, shares=(0.1, 0.1), **rates)

    sample = min(sample, params["steps"])
    short, long = (seconds(search, decoder, steps) for steps in (1, 1 + sample))
    step = (long - short) / sample
    return lanes, step, short + params["steps"] * step


def print_other_searches(name: str, shop: Instance, card: Card, seconds: Timer, sample: int) -> None:
    for kernel in ("ig", "flowshop-anneal") if shop.family == "flowshop" else ("jobshop-anneal",):
        lanes, step, launch = other_launch(kernel, shop, card, seconds, sample)
        print(f"{kernel}, {name}: {lanes} chains, {1e6 * step:.1f} µs a step, {launch:.3f} s a launch", flush=True)


def decoding(kernel: str, shop: Instance, seconds: Timer) -> float:
    """The seconds for an individual, in a population of 65,536."""
    decoder, population, _ = cases.arguments_of(kernel, library.Builds(), shop, lanes=512)
    return seconds(type(decoder).makespan, decoder, _repeated(decoder.conform(population), 2**16)) / 2**16
