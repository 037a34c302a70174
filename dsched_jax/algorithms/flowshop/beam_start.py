"""`flow-beam`: beam search for long lines, alone or as the start of annealing."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.algorithms.base import FLOW_SHOPS, SOME, Algorithm
from dsched_jax.kernels.flowshop.beam import Beam, empty_beam, extend, finished_orders
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.scalar import Dice, row
from dsched_jax.kernels.selection import replace_worst


class Params(NamedTuple):
    levels: int = 20
    """Jobs placed in one generation."""
    caution: float = 8.0
    """The weight of idle time in the first pass. Later passes draw theirs from half to twice this."""


class Passes(NamedTuple):
    population: Orders
    """The best schedule so far, as a population of one."""
    cost: Array
    beam: Beam
    caution: Array
    passes: Any
    evaluations: Any
    moves: Any


def sized(shop: Any, platform: str) -> dict[str, Any]:
    width = 512 if platform == "cpu" else 4096
    return {"pop": width, "levels": max(1, min(shop.jobs, 200_000 // shop.operations))}


def begin(population: Orders, cost: Array, shop: PermutationDecoder, width: int, params: Any) -> Passes:
    return Passes(
        population,
        cost,
        empty_beam(shop, width),
        jnp.float32(params.caution),
        jnp.int32(0),
        jnp.int32(1),
        jnp.float32(0),
    )


def init(key: Array, shop: PermutationDecoder, pop: int, params: Params) -> Passes:
    """The population size is the width of the beam."""
    first = shop.sample(key, 1)
    return begin(first, shop.makespan(first), shop, pop, params)


def step(key: Array, state: Passes, shop: PermutationDecoder, params: Any) -> Passes:
    """Some more levels. A complete beam gives up its best schedule and starts again with another weight."""
    width = len(state.beam.alive)
    levels = jnp.minimum(params.levels, shop.jobs - state.beam.level)
    beam = lax.fori_loop(0, levels, lambda _, beam: extend(shop, beam, state.caution), state.beam)
    moves = jnp.float32(levels) * width * (shop.jobs - beam.level + (levels + 1) / 2)
    state = state._replace(beam=beam, evaluations=jnp.int32(0), moves=moves)

    def harvest(_: Array, state: Passes) -> Passes:
        best = jnp.where(
            beam.alive, (beam.edges[:, :, 0] + beam.edges[:, :, 1, ::-1]).max(axis=(1, 2)), jnp.inf
        ).argmin()
        found = finished_orders(shop, beam.place[best][None])
        population, cost = replace_worst(state.population, state.cost, row(found, 0), shop.makespan(found)[0])
        caution = params.caution * 2 ** (2 * Dice.of(key).uniform() - 1)
        return Passes(population, cost, empty_beam(shop, width), caution, state.passes + 1, jnp.int32(1), moves)

    return lax.fori_loop(0, jnp.int32(beam.level == shop.jobs), harvest, state)


RANGES = {"levels": SOME}
FLOW_BEAM = Algorithm(
    init, step, "flow-beam", Params(), ranges=RANGES, families=FLOW_SHOPS, any_objective=False, sized=sized
)
