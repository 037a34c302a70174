"""`anneal`: simulated annealing in every lane, in ever longer rounds of cooling."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms.base import FLOW_SHOPS, RATE, SOME, Algorithm
from dsched_jax.algorithms.flowshop.chains import Chains, advanced, init, taken_over
from dsched_jax.host import cores
from dsched_jax.kernels.flowshop.annealing import Settings, anneal
from dsched_jax.kernels.flowshop.permutation import Orders, PermutationDecoder
from dsched_jax.kernels.flowshop.shifts import WIDEST, links_of, window_size
from dsched_jax.kernels.lanes import each
from dsched_jax.kernels.scalar import Dice

MOST_LANES = 65_536


class Params(NamedTuple):
    lanes: int = 2
    steps: int = 2000
    """Proposals in each lane and generation."""
    hot: float = 1.0
    """The temperature at the start of a round, as a multiple of one that suits the instance."""
    cold: float = 0.3
    first_round: float = 400.0
    """In proposals per job."""
    stretch: float = 1.5
    """How much longer each round is than the last."""
    softness: float = 1.2
    thrift: float = 0.7
    """What the mean machine's setup time counts, beside the makespan."""
    swap_rate: float = 0.5
    transfer_rate: float = 0.15
    copy_rate: float = 0.1
    """The probability that a lane goes on from its rival's solution, if that is better."""


def sized(shop: Any, platform: str) -> dict[str, Any]:
    """A chain needs all the time that it can get, so a CPU runs one on each core; an accelerator runs them all."""
    steps = 2e6 / (150 + min(WIDEST, shop.jobs / shop.factories) * shop.times.shape[1])
    if platform == "cpu":
        return {"pop": cores(), "lanes": cores(), "steps": max(20, int(steps))}
    return {"pop": 1024, "lanes": MOST_LANES, "steps": max(20, int(steps / 20))}


def _settings(shop: PermutationDecoder, params: Params, generation: Array) -> Settings:
    done = (generation + 0.5) * params.steps / (shop.jobs * params.first_round)
    phase = jnp.log1p(done * (params.stretch - 1)) / jnp.log(params.stretch) % 1
    time = jnp.maximum(shop.times.sum(dtype=jnp.float32) / shop.operations, 1)
    spread = 0 if shop.setups is None else shop.tables.spread
    # A move changes the smooth maximum by about its factory's share of it.
    unit = (0.09 * time + 0.24 * spread) / shop.factories
    return Settings(
        params.steps,
        unit * params.hot * (params.cold / params.hot) ** phase,
        params.softness * (time + spread),
        params.thrift / (shop.machines * shop.factories),
        params.swap_rate,
        params.transfer_rate,
    )


def step(key: Array, state: Chains, shop: PermutationDecoder, params: Params) -> Chains:
    """The first `lanes` chains go on, now and then from the solution of a better rival."""
    dice, lanes = Dice.of(key), min(params.lanes, len(state.cost))
    who, rival = jnp.arange(lanes), dice.below(lanes, lanes)
    now = shop.makespan(Orders(state.current[:lanes]))
    orders = state.current[jnp.where((now[rival] < now) & dice.chance(params.copy_rate, lanes), rival, who)]
    settings = _settings(shop, params, state.generation)
    found = each(lambda seed, order: anneal(Dice(seed), shop, order, settings), dice.bits(lanes), orders)
    return advanced(state, who, *found, 2 * lanes, jnp.float32(params.steps) * lanes * window_size(shop))


def adopt(state: Chains, individual: Orders, cost: Array, shop: PermutationDecoder) -> Chains:
    """The newcomer goes to the first chain, the only one that always runs."""
    return taken_over(state, jnp.int32(0), individual, cost)


RANGES = {
    "lanes": (1, MOST_LANES),
    "steps": SOME,
    "stretch": (1.001, 100),
    "first_round": (1, 1e9),
    **dict.fromkeys(("hot", "cold", "softness"), (1e-3, 1000)),
    **dict.fromkeys(("swap_rate", "transfer_rate", "copy_rate"), RATE),
}
ANNEAL = Algorithm(
    init,
    step,
    "anneal",
    Params(),
    static=("lanes",),
    ranges=RANGES,
    families=FLOW_SHOPS,
    any_objective=False,
    grain=1,
    sized=sized,
    prepare=links_of,
    adopt=adopt,
)
