"""`ig`: iterated greedy in every lane."""

import functools
from typing import NamedTuple

from jax import Array

from dsched_jax.algorithms import narrowing
from dsched_jax.algorithms.base import FLOW_SHOPS, RATE, SOME, Algorithm, on_cpu_and_gpu
from dsched_jax.algorithms.flowshop.anneal import microseconds_on_card
from dsched_jax.algorithms.flowshop.chains import Chains, advance, heat, init, start_from, taken_over
from dsched_jax.algorithms.narrowing import MOST_LANES
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.arrays import choose
from dsched_jax.kernels.compiled.flowshop import iterated_greedy, search_tables
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import Rng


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
    """Another `lanes` chains take part after 1, 4, 9 ... times this many generations."""


def sized(shop: FlowShop, platform: str) -> dict[str, int]:
    """On a CPU, a generation takes about a fiftieth of a second."""
    lanes = narrowing.default_lanes(platform, "ig", shop)
    steps = 2e7 / (300 + shop.operations * (0.25 + 1 / shop.factories) * (1 if shop.setups is None else 2))
    if platform == "cpu":
        return {"pop": 8 * lanes, "lanes": lanes, "steps": max(2 * shop.jobs, int(steps))}
    # A step prices every factory.
    steps = 60_000 / (shop.factories * microseconds_on_card(shop))
    return {"pop": narrowing.card_pop(lanes), "lanes": lanes, "steps": max(2, int(steps))}


def searching(state: Chains, params: Params) -> Array:
    pop = len(state.cost)
    return narrowing.active_individuals(state.generation, pop, min(params.lanes, pop), params.growth)


def step(key: Array, state: Chains, shop: PermutationDecoder, params: Params) -> Chains:
    """After the heats, some chains go on, now and then from the best solution of a better rival."""
    rng, pop = Rng.of(key), len(state.cost)
    lanes = min(params.lanes, pop)
    search = functools.partial(
        iterated_greedy,
        shop,
        destroyed=params.destroyed,
        patience=params.patience,
        swap_rate=params.swap_rate,
        temperature=params.temperature,
        softness=params.softness,
    )

    def go_on(state: Chains) -> Chains:
        size = searching(state, params)
        who, rival = narrowing.drawn(rng, size, lanes), rng.below(size, lanes)
        copies = (state.cost[rival] < state.cost[who]) & rng.chance(params.copy_rate, lanes)
        orders = choose(copies, state.population.order[rival], state.current[who])
        return advance(rng, state, search, who, orders, params.steps)

    return narrowing.heat_or_step(
        state.generation, pop, lanes, lambda state: heat(rng, state, search, lanes, params.steps), go_on, state
    )


def adopt(state: Chains, individual: Orders, cost: Array, shop: PermutationDecoder) -> Chains:
    """The worse of the first two chains, which always take part, goes on from the newcomer if that is better."""
    return taken_over(state, state.cost[:2].argmax(), individual, cost)


RANGES = {
    "lanes": (1, MOST_LANES),
    "steps": SOME,
    "growth": SOME,
    "destroyed": (2, 8),
    "patience": (1e-6, 100),
    "softness": (1e-3, 100),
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
    needs=Need.PATHS,
    grain=1,
    sized=sized,
    prepare=search_tables,
    adopt=adopt,
    start_from=start_from,
    searching=searching,
    platforms=on_cpu_and_gpu,
)
