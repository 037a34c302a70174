"""`ig`: iterated greedy in every lane."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import FLOW_SHOPS, RATE, SOME, Algorithm
from dsched_jax.algorithms.crew import crew_size, default_lanes, drawn
from dsched_jax.algorithms.flowshop.chains import Chains, advanced, init, taken_over
from dsched_jax.kernels.flowshop.greedy import Settings, iterated_greedy
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.lanes import each
from dsched_jax.kernels.scalar import Dice, choose


class Params(NamedTuple):
    lanes: int = 2
    steps: int = 10_000
    """Reinsertions and swaps in each lane and generation."""
    destroyed: int = 4
    """The mean number of jobs in a destruction."""
    patience: float = 0.5
    """Steps without a gain that end a descent, as a share of the jobs."""
    swap_rate: float = 0.5
    temperature: float = 0.03
    """In mean processing times, as is `softness`."""
    softness: float = 0.2
    copy_rate: float = 0.3
    """The probability that a lane starts from its rival's solution, if that is better."""
    growth: int = 400


def sized(shop: Any, platform: str) -> dict[str, Any]:
    """A generation takes about a twentieth of a second."""
    lanes = default_lanes(platform)
    work = 300 + shop.operations * (0.25 + 1 / shop.factories) * (1 if shop.setups is None else 2)
    return {
        "pop": 8 * lanes if platform == "cpu" else 4 * lanes,
        "lanes": lanes,
        "steps": max(20, int(6e6 / work / (1 if platform == "cpu" else 100))),
    }


def step(key: Array, state: Chains, shop: PermutationDecoder, params: Params) -> Chains:
    """Some chains go on, now and then from the solution of a better rival."""
    dice, pop = Dice.of(key), len(state.cost)
    lanes = min(params.lanes, pop)
    size = crew_size(state.generation, lanes, pop, params.growth)
    who, rival = drawn(dice, size, lanes), dice.below(size, lanes)
    # A chain that joins late has never moved from the start, and so is as bad as any; it always copies.
    copies = (state.cost[rival] < state.cost[who]) & (
        dice.chance(params.copy_rate, lanes) | (state.cost[who] == state.cost[-1]) & (size < pop)
    )
    orders = choose(copies, state.population.order[rival], state.current[who])
    unit = jnp.maximum(shop.times.sum(dtype=jnp.float32) / shop.operations, 1)
    patience = jnp.ceil(params.patience * shop.jobs).astype(jnp.int32)
    settings = Settings(
        params.steps, params.destroyed, patience, params.swap_rate, params.temperature * unit, params.softness * unit
    )
    current, best, cost, steps = each(
        lambda seed, order: iterated_greedy(Dice(seed), shop, order, settings), dice.bits(lanes), orders
    )
    return advanced(state, who, current, best, cost, lanes, jnp.float32(steps.sum()) * shop.jobs)


def adopt(state: Chains, individual: Orders, cost: Array, shop: PermutationDecoder) -> Chains:
    """The worse of the first two chains, which always take part, goes on from the newcomer if that is better."""
    return taken_over(state, state.cost[:2].argmax(), individual, cost)


RANGES = {
    "lanes": (1, 65_536),
    "steps": SOME,
    "growth": SOME,
    "destroyed": (2, 8),
    "patience": (1e-6, 100),
    "softness": (1e-3, 100),
} | {
    "swap_rate": RATE,
    "copy_rate": RATE,
}
IG = Algorithm(
    init,
    step,
    "ig",
    Params(),
    static=("lanes",),
    ranges=RANGES,
    families=FLOW_SHOPS,
    any_objective=False,
    grain=1,
    sized=sized,
    adopt=adopt,
)
