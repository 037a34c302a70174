"""The kernels of `stage-anneal`, and their tables."""

from typing import NamedTuple

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.instances.hybrid import is_hybrid_flow_shop
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.calls import call, per_lane, real, whole
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Choices


class StageTables(NamedTuple):
    """As `kernels/src/jobshop/stages.h` reads them."""

    stage_times: np.ndarray
    stage_machines: np.ndarray


class Searched(NamedTuple):
    """Where each chain ended, and the best order that it passed, with its makespan and the orders of all its stages."""

    current: Array
    best: Array
    cost: Array
    stage_orders: Array


def _job_bits(shop: JobShop) -> int:
    return (shop.jobs - 1).bit_length()


def has_identical_stages(shop: JobShop) -> bool:
    """Whether it is a hybrid flow shop in which every job takes one time, above 0, on all the machines of a stage.

    An end and a job's number must fit one 32-bit key.
    """
    if not is_hybrid_flow_shop(shop) or shop.horizon << _job_bits(shop) >= 2**32:
        return False
    is_eligible = (shop.times >= 0).reshape(shop.jobs, shop.lengths[0], -1)
    takes_one_time = (shop.least_times == shop.longest_times).all() and shop.least_times.min() > 0
    return bool(takes_one_time and (is_eligible == is_eligible[0]).all())


def stage_tables(shop: JobShop) -> StageTables:
    times = np.ascontiguousarray(shop.least_times.reshape(shop.jobs, -1).T) << _job_bits(shop)
    return StageTables(times.astype(np.uint32), (shop.times[0, : len(times)] >= 0).sum(axis=1).astype(np.int32))


def anneal_orders(
    decoder: Decoder,
    tables: StageTables,
    orders: Array,
    seeds: Array,
    backwards: ArrayLike,
    steps: ArrayLike,
    **rates: ArrayLike,
) -> Searched:
    """So many proposals on each order. `rates` are `first_temperature`, `last_temperature` and `smoothing`."""
    lanes = {"order": orders, "seed": seeds, "backwards": backwards, "ticket": decoder.ticket}
    results = Searched(per_lane(decoder.jobs), per_lane(decoder.jobs), per_lane(), per_lane(decoder.operations))
    return call("stage-anneal", decoder.builds, tables, lanes | whole(steps=steps) | real(**rates), results)


def sweep_stages(
    decoder: Decoder,
    tables: StageTables,
    stage_orders: Array,
    seeds: Array,
    sweeps: ArrayLike,
    proposals: ArrayLike,
    **rates: ArrayLike,
) -> tuple[Array, Choices]:
    """Where each chain ends after so many sweeps, and the best schedule that it passes.

    `rates` are `temperature` and `softness`.
    """
    lanes = {"stage_orders": stage_orders, "seed": seeds, "ticket": decoder.ticket}
    results: Tree = {"current": per_lane(decoder.operations), "individual": decoder.one_individual()}
    found = call(
        "stage-sweeps",
        decoder.builds,
        tables,
        lanes | whole(sweeps=sweeps, proposals=proposals) | real(**rates),
        results,
    )
    return found["current"], found["individual"]
