"""A small case of every kernel that has a CUDA form, to compare a GPU's results with the CPU's."""

import functools
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
from jax import Array

from dsched_jax.instances import generators
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.compiled import flowshop, jobshop
from dsched_jax.kernels.compiled.calls import Tree
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoder import Decoder, Output
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.appending import EarliestDecoder, WorkloadDecoder

LANES = 70
"""More than two warps, and no whole number of them."""


def _decoders(builds: Builds) -> list[Decoder]:
    random = np.random.RandomState(0)
    times = np.where(random.random_sample((2, 24, 4)) < 0.4, -1, random.randint(1, 50, (2, 24, 4)))
    times[:, np.arange(24), np.arange(24) % 4] = 25
    job_shop, flow_shop = JobShop(times, np.full(8, 3)), generators.han(12, 4, 2, 50)
    return [
        PermutationDecoder.build(flow_shop).replace(builds=builds, tables=flowshop.search_tables(flow_shop)),
        ActiveDecoder.build(job_shop).replace(builds=builds, tables=jobshop.search_tables(job_shop)),
        *(kind.build(job_shop).replace(builds=builds) for kind in (EarliestDecoder, WorkloadDecoder)),
    ]


@jax.jit
def _every_kernel(
    seeds: Array, flow: PermutationDecoder, active: ActiveDecoder, *appending: Decoder
) -> dict[str, Tree]:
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
        "tabu": searched,
        "breed": jobshop.breed(
            active, searched.individual, parents, seeds, spans=searched.spans, transfer_rate=0.5, heat=0.2, **free
        ),
    }
    for decoder in (flow, active, *appending):
        population = decoder.conform(orders if decoder is flow else parents)
        results[decoder.name] = [decoder.decode(population, output) for output in Output]
    return results


@functools.cache
def results_on(device: jax.Device, builds: Builds) -> dict[str, Tree]:
    def work() -> dict[str, Tree]:
        arguments = np.arange(LANES, dtype=np.uint32), *_decoders(builds)
        return jax.device_get(_every_kernel(*jax.device_put(arguments, device)))

    # In a thread of its own, since the caller may be tracing.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def differing(one: dict[str, Tree], other: dict[str, Tree]) -> list[str]:
    """The kernels whose results are not exactly the same."""
    return [name for name in one if not jax.tree.all(jax.tree.map(np.array_equal, one[name], other[name]))]
