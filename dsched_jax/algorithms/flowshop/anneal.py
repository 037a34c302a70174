"""`anneal`: simulated annealing in every lane, in ever longer rounds of cooling."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from dsched_jax.algorithms import narrowing
from dsched_jax.algorithms.base import FLOW_SHOPS, RATE, SOME, Algorithm
from dsched_jax.algorithms.flowshop.chains import ChainKernel, Chains, advance, heat, init, start_from, taken_over
from dsched_jax.algorithms.narrowing import MOST_LANES
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.arrays import Tree, indices, when
from dsched_jax.kernels.compiled.flowshop import anneal, deal, resequence, search_tables
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.flowshop.timing.registry import rule_of
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import Rng, seeds_on_host
from dsched_jax.kernels.sharing import shared
from dsched_jax.support.host import cores

WIDEST = 104
"""The most gaps that one proposal prices."""
MOST_LINES = 64
"""Of the searches for a line in one generation, unless there are more factories."""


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
    setup_weight: float = 0.7
    """What the mean machine's setup time counts, beside the makespan."""
    swap_rate: float = 0.5
    transfer_rate: float = 0.15
    copy_rate: float = 0.1
    """The probability that a lane goes on from its rival's solution, if that is better."""
    line_width: int = 0
    """The effort of the timing rule's search that puts each factory's jobs in a new order now and then, such as the
    width of a beam; 0 leaves it out."""
    line_period: int = 12
    """One of so many generations goes to that search."""


def microseconds_on_card(shop: FlowShop) -> float:
    """About the most that a chain's proposal takes on a T4 under any timing rule, by the model."""
    return 5 + shop.jobs / shop.factories * (5 + max(shop.machines)) / 50


def _cooling_on_card(shop: FlowShop, for_rule: Mapping[str, float]) -> dict[str, float]:
    """Hundreds of slow chains do best with one warm round of about two seconds.

    In one factory they gain from often copying the better ones; in several, from keeping their own splits of the jobs.
    """
    cooling = {"first_round": max(20.0, 2.4e6 // (microseconds_on_card(shop) * shop.jobs))}
    if shop.setups is None:
        cooling["hot"] = max(for_rule.get("hot", 0), 1.3)
        cooling["cold"] = max(for_rule.get("cold", 0), 0.3 if shop.factories == 1 else 0.5)
    return cooling | {"copy_rate": 0.4 if shop.factories == 1 else 0.15}


def sized(shop: FlowShop, platform: str) -> dict[str, float]:
    """A chain needs all the time that it can get, so a CPU runs one on each core, and a card as many as it holds."""
    for_rule = rule_of(shop).annealing(shop)
    if platform == "cpu":
        steps = 1e7 / (150 + min(WIDEST, shop.jobs / shop.factories) * max(shop.machines))
        return {"pop": cores(), "lanes": cores(), "steps": max(20, int(steps)), **for_rule}
    lanes, steps = narrowing.default_lanes(platform, "anneal", shop), 20_000 / microseconds_on_card(shop)
    sizes = {"pop": narrowing.card_pop(lanes), "lanes": lanes, "steps": max(1, int(steps)), "line_width": 0}
    return {**for_rule, **_cooling_on_card(shop, for_rule), **sizes}


def rates_of(params: Params) -> dict[str, Tree]:
    """The parameters that the kernel takes."""
    names = "hot", "cold", "first_round", "stretch", "softness", "setup_weight", "swap_rate", "transfer_rate"
    return {name: getattr(params, name) for name in names}


def _resequenced(rng: Rng, state: Chains, shop: PermutationDecoder, cold: ChainKernel, params: Params) -> Chains:
    """The timing rule puts new lines into the best solution or into a chain's, and cold chains even out the factories.

    With more lanes than factories, it does so several times over. What it finds counts among the chains' best.
    The chains themselves go on from where they were.
    """
    lanes = min(params.lanes, len(state.cost))
    copies = max(1, min(lanes, MOST_LINES) // shop.factories)
    order = jnp.where(rng.chance(0.5), state.population.order[state.cost.argmin()], state.current[rng.below(lanes)])
    orders, moves = shared(
        lambda orders, factory, random: resequence(shop, orders, factory, params.line_width, random),
        jnp.tile(order, (copies * shop.factories, 1)),
        indices(copies * shop.factories) % shop.factories,
        rng.uniform(copies * shop.factories),
    )
    # Each has changed its own factory's positions only.
    orders = order + (orders - order).reshape(copies, shop.factories, -1).sum(axis=1, dtype=order.dtype)
    after = advance(rng, state, cold, jnp.arange(lanes), orders[jnp.arange(lanes) % copies], 3 * params.steps)
    return after._replace(current=state.current, moves=after.moves + moves.sum())


def step(key: Array, state: Chains, shop: PermutationDecoder, params: Params) -> Chains:
    """After the heats, the first `lanes` chains go on, now and then from the solution of a better rival."""
    rng, pop = Rng.of(key), len(state.cost)
    lanes = min(params.lanes, pop)
    search = functools.partial(anneal, shop, age=state.generation - narrowing.heats(pop, lanes), **rates_of(params))

    def go_on(state: Chains) -> Chains:
        who, rival, orders = jnp.arange(lanes), rng.below(lanes, lanes), state.current[:lanes]
        now = shop.makespan(Orders(orders))
        copies = (now[rival] < now) & rng.chance(params.copy_rate, lanes)
        return advance(rng, state, search, who, orders[jnp.where(copies, rival, who)], params.steps)

    def go_on_or_resequence(state: Chains) -> Chains:
        due = (state.generation + 1) % params.line_period == 0
        cold = functools.partial(search, age=-1)
        return when(due, lambda state: _resequenced(rng, state, shop, cold, params), when(~due, go_on, state))

    return narrowing.heat_or_step(
        state.generation,
        pop,
        lanes,
        lambda state: heat(rng, state, search, lanes, params.steps),
        go_on_or_resequence if params.line_width else go_on,
        state,
    )


def searching(state: Chains, params: Params) -> Array:
    return narrowing.contenders(state.generation, len(state.cost), params.lanes)


def adopt(state: Chains, individual: Orders, cost: Array, shop: PermutationDecoder) -> Chains:
    """The newcomer goes to the first chain, the only one that always runs."""
    return taken_over(state, jnp.int32(0), individual, cost)


def head_start(shop: PermutationDecoder, params: Params, seed: int) -> Iterator[Orders]:
    """One cold chain."""
    orders = deal(shop, seeds_on_host(seed, 0)).order
    for turn in itertools.count(1):
        orders = anneal(shop, orders, seeds_on_host(seed, turn), params.steps, age=-1, **rates_of(params)).best
        yield Orders(orders)


RANGES = {
    "lanes": (1, MOST_LANES),
    "steps": SOME,
    "line_period": SOME,
    "line_width": (0, 2**16),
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
    static=("lanes", "line_width"),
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
    head_start=head_start,
    platforms=lambda params: ("cpu",) if params["line_width"] else ("cpu", "gpu"),
)
