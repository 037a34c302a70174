"""`flow-beam`: beam search for long lines, alone or as the start of annealing."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import FLOW_SHOPS, SOME, Algorithm, best_only, on_cpu
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import choose
from dsched_jax.kernels.compiled.flowshop import Beam, deal, extend_beam
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.flowshop.timing.buffered import affordable_width
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import Rng, seeds


class Params(NamedTuple):
    levels: int = 20
    """Jobs placed in one generation at the full width."""
    idle_weight: float = 8.0
    """The weight of idle time in the first pass. Later passes draw theirs from half to twice this."""


class Passes(NamedTuple):
    population: Orders
    """The best schedule so far, as a population of one."""
    cost: Array
    beam: Beam
    idle_weight: Array
    passes: Array
    evaluations: Array
    moves: Array


def sized(shop: Instance, platform: str) -> dict[str, int]:
    """A pass at the full width takes about a second, and a generation some hundredths."""
    return {"pop": affordable_width(shop.jobs, max(shop.machines), 1), "levels": max(1, shop.jobs // 25)}


def begin(population: Orders, cost: Array, shop: PermutationDecoder, width: int, params: Params) -> Passes:
    edges = jnp.zeros((width, shop.factories, 2, shop.machines), jnp.float32)
    empty = Beam(jnp.zeros((width, shop.jobs), jnp.int32), edges, edges[:, 0], jnp.arange(width) == 0, jnp.int32(0))
    return Passes(population, cost, empty, jnp.float32(params.idle_weight), jnp.int32(0), jnp.int32(1), jnp.float32(0))


def init(key: Array, shop: PermutationDecoder, pop: int, params: Params) -> Passes:
    """The population size is the width of the beam."""
    first = deal(shop, seeds(key, 1))
    return begin(first, shop.makespan(first), shop, pop, params)


def step(key: Array, state: Passes, shop: PermutationDecoder, params: Params) -> Passes:
    """Some more levels. A complete beam gives up its best schedule and starts again with another weight.

    The first pass has a sixteenth of the width, so that a good schedule is there early.
    """
    narrower = jnp.where(state.passes == 0, jnp.int32(16), jnp.int32(1))
    levels, width = jnp.int32(params.levels) * narrower, -(-len(state.beam.alive) // narrower)
    beam, idle_weight, found, moves = extend_beam(
        shop, state.beam, state.idle_weight, params.idle_weight, levels, width, Rng.of(key).bits()
    )
    complete, cost = beam.level == 0, shop.makespan(found)
    kept = choose(complete & (cost < state.cost), (found, cost), (state.population, state.cost))
    return Passes(*kept, beam, idle_weight, state.passes + complete, jnp.int32(complete), moves)


FLOW_BEAM = Algorithm(
    init,
    step,
    "flow-beam",
    Params(),
    ranges={"levels": SOME},
    families=FLOW_SHOPS,
    any_objective=False,
    needs=Need.PLAIN,
    # One beam runs on one core.
    grain=2**31,
    sized=sized,
    searching=lambda state, params: len(state.beam.alive),
    platforms=on_cpu,
    start_from=best_only,
)
