"""`adaptive-anneal`: simulated annealing for every problem and named objective, in ever longer rounds of cooling."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.algorithms.base import RATE, SOME, Algorithm, SearchState, on_cpu_and_gpu
from dsched_jax.algorithms.jobshop import priorities
from dsched_jax.algorithms.narrowing import MOST_LANES, card_pop, default_lanes, ranked
from dsched_jax.algorithms.starts import best_rule_start, rule_starts
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree, choose, indices, row
from dsched_jax.kernels.compiled.annealing import Annealed, DirectChain, Tie, anneal_sum
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import assign, select
from dsched_jax.kernels.sharing import shared

DECODERS = {"jobshop": "semi-active", "flowshop": "permutation"}
FLOW_SHOP_COOLING = {"hot": 0.17, "cold": 0.006, "first_round": 1500.0}
"""A flow shop's proposal is the best of eight changes, so more are accepted at the same temperature."""
SMALL_SHOP, LARGE_FACTORY = 64, 400
"""Operations."""
SLIGHT_STEERING = 0.15
PENALTIES = 1e6, 1.0, 30.0
"""In the rounds that break a tie, what a unit of the objective counts against the makespan."""


class Params(NamedTuple):
    lanes: int = 2
    steps: int = 10_000
    """Proposals in each lane and generation."""
    hot: float = 0.05
    """At the start of a round, the share of the proposals that are accepted for the worse."""
    cold: float = 0.002
    first_round: float = 1000.0
    """In proposals per gene of an order or a sequence."""
    stretch: float = 1.5
    """How much longer each round is than the last."""
    transfer_rate: float = 0.4
    """With several factories, how often a move is between two of them."""
    smoothing: float = 1.0
    """What the root mean square of the ends or workloads counts, beside their maximum."""
    load_weight: float = 1.0
    """In a job shop, what the mean machine's work and setups count, beside the makespan."""
    copy_rate: float = 0.5
    """The probability that a lane begins a round from the best solution of all."""
    trials: int = 0
    """In a job shop, the changes to a dispatching rule's weights that each lane tries in a generation of the first
    round. Later rounds spread as many over their greater length."""


class Chains(NamedTuple):
    population: Population
    """Each chain's best."""
    cost: Array
    current: Population
    value: Array
    """Of its best, by its own weights."""
    temperature: Array
    age: Array
    """The generations of this round so far, and its length."""
    length: Array
    evaluations: Array
    moves: Array
    climb: priorities.Climb | None = None


def _job_shop_cooling(shop: Instance) -> dict[str, float]:
    """A small shop has deep local optima, and time for many hot rounds.

    A large factory has no time to melt and cool again, so its rounds are short and mild, and build on the start.
    """
    share, usual = LARGE_FACTORY * shop.factories / shop.operations, Params()
    if shop.operations <= SMALL_SHOP:
        return {"hot": 2 * usual.hot, "stretch": 1.1}
    if share >= 1:
        return {}
    return {"hot": usual.hot * share**1.6, "cold": usual.cold * share, "first_round": usual.first_round * share}


def sized(shop: Instance, platform: str) -> dict[str, float]:
    """A generation takes about a hundredth of a second on a CPU."""
    size = shop.operations / shop.factories
    steps = 1e7 / (500 + size) if shop.family == "flowshop" else 1e7 / (150 + 3 * size)
    lanes = default_lanes(platform, f"{shop.family}-anneal", shop)
    cooling = FLOW_SHOP_COOLING if shop.family == "flowshop" else _job_shop_cooling(shop)
    if platform == "cpu":
        is_large = shop.family == "jobshop" and size > LARGE_FACTORY
        trials = max(1, 50_000 // shop.operations) if is_large else 0
        return {"pop": lanes, "lanes": lanes, "steps": max(50, int(steps)), "trials": trials, **cooling}
    # A card's chains are slower, so they cool in fewer proposals.
    cooling = cooling | {"first_round": 300.0}
    return {"pop": card_pop(lanes), "lanes": lanes, "steps": max(5, int(steps / 20)), **cooling}


def first_population(key: Array, decoder: Decoder, pop: int, lanes: int) -> Population:
    """The lanes start from the best of the dispatching rules, and the other individuals are random."""
    return assign(decoder.sample(key, pop), slice(min(lanes, pop)), best_rule_start(decoder))


def _begun(population: Population, cost: Array, evaluations: int, decoder: Decoder) -> Chains:
    population, cost = ranked((population, cost), cost)
    # It starts cold, and finds its level within some thousands of proposals.
    temperature = (1 + jnp.float32(cost)) * (1e-3 / decoder.jobs)
    counters = jnp.int32(0), jnp.float32(0), jnp.int32(evaluations), jnp.float32(0)
    return Chains(population, cost, population, jnp.full(len(cost), jnp.inf, jnp.float32), temperature, *counters)


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> Chains:
    population = first_population(key, decoder, pop, params.lanes)
    climb = priorities.begin(decoder) if params.trials else None
    return _begun(population, decoder.cost(population), pop, decoder)._replace(climb=climb)


def shares_in_round(
    age: Array | int, length: Array | int, hot: Array | float, cold: float
) -> tuple[ArrayLike, ArrayLike]:
    """The share that is accepted for the worse at the start of this generation, and at its end."""
    first, last = (hot * (cold / hot) ** (done / length) for done in (age, age + 1))
    return first, last


def _settings(params: Params, steering: Tree = 1) -> dict[str, Tree]:
    """The parameters that the kernel takes, with the guide's terms scaled by `steering`."""
    guide = {"smoothing": params.smoothing * steering, "load_weight": params.load_weight * steering}
    return {"steps": params.steps, "transfer_rate": params.transfer_rate, **guide}


def step(key: Array, state: Chains, decoder: Decoder, params: Params) -> Chains:
    rng, lanes = Rng.of(key), min(params.lanes, len(state.cost))
    first_length = params.first_round * state.current[0].shape[1] / params.steps
    begins = state.age >= jnp.ceil(state.length)
    length = jnp.where(begins, jnp.maximum(state.length * params.stretch, first_length), state.length)
    age, who = jnp.where(begins, 0, state.age), slice(lanes)
    leader = row(state.population, state.cost.argmin())
    current = choose(begins & rng.chance(params.copy_rate, lanes), leader, select(state.current, who))
    climb, trials = state.climb, jnp.int32(jnp.ceil(params.trials * first_length / length))
    if climb is not None:
        climb = priorities.advance(rng.bits(lanes), climb, decoder, trials)
        # A chain takes the climb's schedule if that beats its best. Every other chain begins a round from it.
        takes = (climb.cost < state.cost[who]) | (begins & (indices(lanes) % 2 == 1))
        current = choose(takes, row(climb.individual, 0), current)

    def search(steering: Array, *part: Tree) -> Annealed:
        shares = shares_in_round(age, jnp.ceil(length), params.hot, params.cold)
        return anneal_sum(decoder, *part, shares=shares, **_settings(params, steering))

    # The guide's best need not be the objective's. So in every other round, every other lane is hardly guided.
    is_odd_round = jnp.round(jnp.log(length / first_length) / jnp.log(jnp.maximum(params.stretch, 1.001))) % 2 == 1
    steering = jnp.where((indices(lanes) % 2 == 1) & is_odd_round, SLIGHT_STEERING, 1)
    # A chain that cannot meet its share, even by accepting everything, would heat up without end.
    temperature = jnp.minimum(state.temperature[who], 1 + jnp.float32(state.cost[who]))
    # For the energy, every other lane goes by what is left of it once the machines are started later.
    found = shared(search, steering, current, rng.bits(lanes), jnp.ones((lanes, 1)), temperature, indices(lanes) % 2)
    best = found.best
    kept = select((state.population, state.cost, state.value), who)
    population, cost, value = choose(found.value <= kept[2], (best, decoder.cost(best), found.value), kept)
    chains = state.population, state.cost, state.current, state.value, state.temperature
    members = assign(chains, who, (population, cost, found.current, value, found.temperature))
    evaluations = jnp.int32(lanes if climb is None else lanes * (1 + trials))
    return Chains(*members, age + 1, length, evaluations, found.moves.sum(), climb)


def searching(state: SearchState, params: Tree) -> int:
    return min(params.lanes, len(state.cost))


def adopt(state: Chains, individual: Population, cost: Array, decoder: Decoder) -> Chains:
    """The newcomer goes to the first chain, if it is better than that one's best."""
    chains = {name: getattr(state, name) for name in ("population", "cost", "current", "value")}
    newcomer = {"population": individual, "cost": cost, "current": individual, "value": jnp.float32(cost)}
    return state._replace(**assign(chains, 0, choose(cost < state.cost[0], newcomer, row(chains, 0))))


def start_from(state: Chains, population: Population, cost: Array, decoder: Decoder) -> Chains:
    """The given individuals take the places of the worst chains."""
    members = assign((state.population, state.cost), slice(-len(cost), None), (population, cost))
    return _begun(*members, len(state.cost), decoder)._replace(climb=state.climb)


def head_start(decoder: Decoder, params: Params, seed: int) -> Iterator[Population]:
    """One cool chain, from the best of the dispatching rules."""
    chain = DirectChain(decoder, _settings(params), seed)
    best, _ = chain.best_of(decoder.with_speed(rule_starts(decoder), 0))
    while True:
        yield best
        best = chain.anneal(best, (params.cold, params.cold)).best


def break_ties(decoder: Decoder, params: Params, seed: int, start: Population) -> Iterator[Population]:
    """Ever shorter schedules of the start's value, after each generation's worth of proposals.

    A round of cooling either keeps to that value or may stray above it, and is either as usual or hotter and hardly
    guided. The search ends when no kind of round finds anything.
    """
    chains = [DirectChain(decoder, _settings(params, steering), seed) for steering in (1, SLIGHT_STEERING)]
    rounds = list(itertools.product(zip(chains, (params.hot, min(0.5, 3 * params.hot))), PENALTIES))
    best, ceiling = chains[0].best_of(start)
    makespan, fruitless = np.inf, 0
    for turn, ((chain, hot), penalty) in enumerate(itertools.cycle(rounds)):
        current, before, length = best, makespan, 2 ** (turn // len(rounds) + 1)
        for age in range(length):
            found = chain.anneal(current, shares_in_round(age, length, hot, params.cold), Tie(ceiling, penalty))
            current = found.current
            if found.value[0] < makespan:
                best, makespan = found.best, float(found.value[0])
            yield best
        fruitless = 0 if makespan < before else fruitless + 1
        if fruitless == len(rounds):
            return


RANGES = {
    "lanes": (1, MOST_LANES),
    "steps": SOME,
    "trials": (0, 10**6),
    "stretch": (1, 100),
    "first_round": (1, 1e9),
    **dict.fromkeys(("hot", "cold"), (1e-6, 0.5)),
    **dict.fromkeys(("smoothing", "load_weight"), (0, 1000)),
    **dict.fromkeys(("transfer_rate", "copy_rate"), RATE),
}
ADAPTIVE_ANNEAL = Algorithm(
    init,
    step,
    "adaptive-anneal",
    Params(),
    static=("lanes", "trials"),
    ranges=RANGES,
    decoder=DECODERS,
    grain=1,
    sized=sized,
    adopt=adopt,
    start_from=start_from,
    searching=searching,
    head_start=head_start,
    break_ties=break_ties,
    needs=Need.TIMING,
    platforms=on_cpu_and_gpu,
    functions=False,
)
