"""`policy`: a small network dispatches the individuals, and learns from their costs while it searches.

It is REINFORCE (Williams 1992) with the other individuals as the baseline, and Adam from optax.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.algorithms.base import SOME, WITH_CHOICES, Algorithm, Value
from dsched_jax.algorithms.narrowing import host_lanes
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree, typed_as
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.dispatching.build import dispatched
from dsched_jax.kernels.dispatching.candidates import FEATURES, Candidates
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.rng import Rng, seeds
from dsched_jax.kernels.sharing import shared

SHARPNESS = 8.0
"""Multiplies the network's output, so that steps of Adam's usual size change the decisions."""


class Params(NamedTuple):
    learning_rate: float = 0.02
    hidden: int = 16
    groups: int = 1
    """The population is dispatched in so many parts, which devices can share. Each is its own baseline."""


class Network(NamedTuple):
    """One hidden layer beside a linear rule."""

    linear: Array
    inner: Array
    bias: Array
    outer: Array

    @classmethod
    def first(cls, key: Array, hidden: int) -> "Network":
        """It begins by preferring what starts soon and where its job ends soon, which are the first two features."""
        rng = Rng.of(key)
        linear = jnp.zeros(FEATURES, jnp.float32).at[:2].set(-1)
        return cls(
            linear, rng.uniform(FEATURES, hidden) - 0.5, rng.uniform(hidden) - 0.5, jnp.zeros(hidden, jnp.float32)
        )

    def priority(self, candidates: Candidates) -> Array:
        features = candidates.features
        return SHARPNESS * (features @ self.linear + jax.nn.relu(features @ self.inner + self.bias) @ self.outer)


class Learner(NamedTuple):
    population: Population
    cost: Array
    network: Network
    optimiser: Tree
    log_probability: Array
    """The mean of the population."""


def advantages(cost: Array) -> Array:
    """By rank, so that no unit matters: from about 1 for the best individual to -1 for the worst, with mean 0."""
    ranked = jnp.sort(cost)
    below, up_to = (jnp.searchsorted(ranked, cost, side=side) for side in ("left", "right"))
    return (1 - (below + up_to) / len(cost)).astype(jnp.float32)


def sampled(decoder: Decoder, network: Network, seeds: Array) -> tuple[Population, Array, Array, Network]:
    """Individuals, their costs and log-probabilities, and the gradient that makes the worse ones likelier."""

    def sample(network: Network) -> tuple[Array, Population]:
        return dispatched(decoder, network.priority, seeds, samples=True)[::-1]

    log_probability, gradient_of, population = jax.vjp(sample, network, has_aux=True)
    cost = decoder.cost(population)
    return population, cost, log_probability, gradient_of(-advantages(cost) / len(cost))[0]


def _adam(params: Params) -> Tree:
    import optax  # It takes long to import, and only this search needs it.

    return optax.adam(params.learning_rate)


def init(key: Array, decoder: Decoder, pop: int, params: Params) -> Learner:
    network = Network.first(key, params.hidden)
    population, log_probability = shared(
        lambda own: dispatched(decoder, network.priority, own, samples=True), seeds(key, pop)
    )
    return Learner(population, decoder.cost(population), network, _adam(params).init(network), log_probability.mean())


def step(key: Array, state: Learner, decoder: Decoder, params: Params) -> Learner:
    network, optimiser, pop = state.network, state.optimiser, len(state.cost)
    groups = min(params.groups, max(1, pop // 2))
    drawn = seeds(key, pop + -pop % groups).reshape(groups, -1)
    *individuals, gradients = shared(lambda own: lax.map(lambda one: sampled(decoder, network, one), own), drawn)
    population, cost, log_probability = jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:pop], individuals)
    updates, after = _adam(params).update(jax.tree.map(lambda x: x.mean(axis=0), gradients), optimiser)
    learnt = typed_as((jax.tree.map(jnp.add, network, updates), after), (network, optimiser))
    return Learner(population, cost, *learnt, log_probability.mean())


def metrics(state: Learner) -> dict[str, Array]:
    return {"mean cost": state.cost.mean(dtype=jnp.float32), "entropy": -state.log_probability}


def sized(instance: Instance, platform: str) -> dict[str, Value]:
    return {"groups": host_lanes(), "pop": 16 * host_lanes()} if platform == "cpu" else {"groups": 1, "pop": 512}


POLICY = Algorithm(
    init,
    step,
    "policy",
    Params(),
    static=("hidden", "groups"),
    ranges={"learning_rate": (0, 10), "hidden": (1, 1024), "groups": SOME},
    decoder=WITH_CHOICES,
    pop=32,
    grain=8,
    sized=sized,
    metrics=metrics,
)
