"""A small case of every kernel that has a CUDA form, to compare a GPU's results with the CPU's."""

import dataclasses
import functools
import hashlib
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
from jax import Array

from dsched_jax.instances import generators
from dsched_jax.instances.additions.registry import ADDITIONS
from dsched_jax.instances.shops import FlowShop, Instance, JobShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, jitted
from dsched_jax.kernels.compiled import flowshop, jobshop
from dsched_jax.kernels.compiled.annealing import anneal_sum
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.costs import Objectives
from dsched_jax.kernels.decoder import Decoder, Output
from dsched_jax.kernels.flowshop import exchange, insertion, reactions
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.appending import EarliestDecoder, WorkloadDecoder
from dsched_jax.kernels.jobshop.semi_active import SemiActiveDecoder
from dsched_jax.kernels.populations import Population
from dsched_jax.objectives.registry import NAMES

LANES = 70
"""More than two warps, and no whole number of them."""


def _with_dates(kind: type[Decoder], shop: Instance, builds: Builds) -> Decoder:
    jobs = np.arange(shop.jobs)
    shop = dataclasses.replace(shop, release=7 * jobs[::-1], due=20 * jobs, weights=1 + jobs % 3).with_power(4, 1)
    built = kind.build(shop).replace(builds=builds, objectives=Objectives.of(NAMES, shop))
    return built.replace(
        tables=flowshop.search_tables(shop) if isinstance(shop, FlowShop) else jobshop.search_tables(shop)
    )


def _decoders(builds: Builds) -> list[Decoder]:
    random = np.random.RandomState(0)
    times = np.where(random.random_sample((2, 24, 4)) < 0.4, -1, random.randint(1, 50, (2, 24, 4)))
    times[:, np.arange(24), np.arange(24) % 4] = 25
    job_shop, flow_shop = JobShop(times, np.full(8, 3)), generators.han(12, 4, 2, 50)
    with_setups = dataclasses.replace(job_shop, setups=random.randint(0, 9, (4, 8, 8)))
    different = FlowShop(random.randint(1, 50, (2, 12, 4)), setups=flow_shop.setups)
    rules = [name for name, addition in ADDITIONS.items() if addition.is_timing_rule]
    return [
        PermutationDecoder.build(flow_shop).replace(builds=builds, tables=flowshop.search_tables(flow_shop)),
        ActiveDecoder.build(job_shop).replace(builds=builds, tables=jobshop.search_tables(job_shop)),
        *(kind.build(job_shop).replace(builds=builds) for kind in (EarliestDecoder, WorkloadDecoder)),
        _with_dates(PermutationDecoder, different, builds),
        *(_with_dates(PermutationDecoder, different.replace(setups=None, **{rule: True}), builds) for rule in rules),
        *(_with_dates(kind, with_setups, builds) for kind in (ActiveDecoder, SemiActiveDecoder)),
    ]


def _annealed(decoder: Decoder, population: Population, seeds: Array) -> Tree:
    """Each lane weighs another set of the objectives."""
    weights = ((seeds[:, None] % 63 + 1) >> np.arange(len(NAMES), dtype=np.uint32)) % 2
    settings: Tree = {"steps": 60, "transfer_rate": 0.4, "smoothing": 1, "load_weight": 1}
    front = decoder.costs(population)[:2]
    return anneal_sum(
        decoder, population, seeds, weights, 9, seeds % 3, shares=(0.2, 0.1), front=front, finds=2, **settings
    )


@jitted()
def _every_kernel(seeds: Array, flow: PermutationDecoder, active: ActiveDecoder, *others: Decoder) -> dict[str, Tree]:
    orders, parents = flowshop.deal(flow, seeds), jobshop.build(active, seeds, 2)
    order = orders.order
    rates: dict[str, float] = {"softness": 1, "swap_rate": 0.4}
    cooling = {"age": 0, "hot": 1, "cold": 0.3, "first_round": 2, "stretch": 1.5}
    searched = jobshop.tabu_search(active, parents, seeds, 30, tenure=4, work_weight=0.5)
    free = {"parent_is_free": seeds % 4 == 0, "mate_is_free": seeds % 5 == 0}
    results: dict[str, Tree] = {
        "deal": orders,
        "anneal": flowshop.anneal(flow, order, seeds, 50, setup_weight=0.7, transfer_rate=0.2, **cooling, **rates),
        "ig": flowshop.iterated_greedy(flow, order, seeds, 20, destroyed=3, patience=0.5, temperature=0.1, **rates),
        "build": parents,
        "tabu": [searched],
        "breed": jobshop.breed(
            active, searched.individual, parents, seeds, spans=searched.spans, transfer_rate=0.5, handicap=0.2, **free
        ),
        "reinsert": [insertion.reinsert(flow, order, order[::-1, :5])],
        "react": reactions.react(flow, seeds, order, order[::-1], order[:, 0] % 5),
        "rows-at": [genes.rows_at(flow.builds, order.astype(kind), order[:, 0]) for kind in (np.int8, np.int16)],
        "pick": genes.picks(flow.builds, seeds, order % 3 > 0, 2),
        "refill": genes.refill(flow.builds, order, order % 3 > 0, order[::-1], order % 2 > 0),
        "neh2-en": insertion.neh2_en(flow, seeds),
        "swap-search": exchange.swap_search(flow, seeds, order, 2),
        "rearrange": genes.rearrange(flow.builds, order, order[:, 0] % 4, order[:, 1], order[:, 2]),
        "shuffle": genes.shuffle(flow.builds, seeds, order, order % 3 > 0),
        "order-crossover": genes.order_crossover(flow.builds, order, order[::-1], order[:, 0], order[:, 1]),
        "pox": genes.pox(flow.builds, parents.sequence, parents.sequence[::-1], parents.factory == 0),
        "tails": active.heads_and_tails(parents),
    }
    decoders: list[Decoder] = [flow, active, *others]
    for decoder in decoders:
        population = decoder.conform(orders if decoder.family == "flowshop" else parents)
        results.setdefault(decoder.name, []).extend(decoder.decode(population, output) for output in Output)
        if not decoder.objectives.goals or decoder.name == "active":
            continue
        results.setdefault(f"{decoder.family}-anneal", []).append(_annealed(decoder, population, seeds))
        if isinstance(decoder, PermutationDecoder):
            results["reinsert"].append(insertion.reinsert(decoder, order, order[::-1, :5]))
        elif isinstance(decoder, ActiveDecoder):
            results["tabu"].append(jobshop.tabu_search(decoder, parents, seeds, 30, tenure=4))
    return results


def _digest(results: Tree) -> str:
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in jax.tree.leaves(results))).hexdigest()


@functools.cache
def results_on(device: jax.Device, builds: Builds) -> dict[str, str]:
    """A digest of each kernel's results."""

    def work() -> dict[str, str]:
        arguments = np.arange(LANES, dtype=np.uint32), *_decoders(builds)
        return {name: _digest(found) for name, found in _every_kernel(*jax.device_put(arguments, device)).items()}

    # In a thread of its own, since the caller may be tracing.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def results_on_cpu(builds: Builds) -> dict[str, str]:
    """If JAX has started without its CPU backend, as under `JAX_PLATFORMS=cuda`, another process computes them."""
    try:
        cpu = jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        command, env = [sys.executable, "-m", __name__, str(builds.cpu)], os.environ | {"JAX_PLATFORMS": "cpu"}
        return json.loads(subprocess.run(command, env=env, capture_output=True, check=True).stdout.splitlines()[-1])
    return results_on(cpu, builds)


def differing(one: dict[str, str], other: dict[str, str]) -> list[str]:
    """The kernels whose results are not exactly the same."""
    return [name for name in one if one[name] != other[name]]


if __name__ == "__main__":
    print(json.dumps(results_on_cpu(Builds(sys.argv[1], twins=True))))
