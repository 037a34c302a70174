"""`dispatch`: whole populations from a priority function."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.kernels.arrays import Tree, typed_as, usual_promotion
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.dispatching.candidates import Candidates
from dsched_jax.kernels.dispatching.flow_shop import FlowShopDispatcher
from dsched_jax.kernels.dispatching.job_shop import JobShopDispatcher
from dsched_jax.kernels.hook import shown
from dsched_jax.kernels.jobshop.appending import first_least
from dsched_jax.kernels.jobshop.walk import own_entries
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.rng import Rng, seeds

Priority = Callable[[Candidates], Array]
EXTREME = 1e30
"""Priorities are cut off here, so that an open candidate always beats one that is not."""
MOST_KEPT = 2**20
"""With more candidates in all decisions together, a gradient computes each decision again in place of keeping it."""


def _priorities(priority: Priority, candidates: Candidates) -> Array:
    """For one individual."""
    found = priority(candidates)
    if not isinstance(found, Array) or found.shape != candidates.job.shape:
        raise DschedError(
            f"A priority function returns one number for each of the {len(candidates.job)} candidates, "
            f"not {shown(found)}."
        )
    found = found.astype(jnp.promote_types(found.dtype, jnp.float32))
    return jnp.where(candidates.is_open, jnp.where(jnp.isnan(found), -EXTREME, found).clip(-EXTREME, EXTREME), -jnp.inf)


def dispatched(decoder: Decoder, priority: Priority, seeds: Array, samples: bool) -> tuple[Population, Array]:
    """An individual for each seed, with its log-probability."""
    rng = Rng(seeds)
    genes = decoder.draw_genes(rng)
    kind: Tree = FlowShopDispatcher if decoder.family == "flowshop" else JobShopDispatcher
    dispatcher, noise = kind(decoder, genes, len(seeds)), rng.bits()

    def decide(floor: Tree, turn: Array) -> Tree:
        priorities = jax.vmap(lambda own: _priorities(priority, own), -1, -1)(dispatcher.candidates(floor))
        keys = lax.stop_gradient(-priorities)
        if samples:  # With Gumbel's noise, the highest is a draw from the softmax.
            keys += jnp.log(-jnp.log(Rng(noise).at(turn).uniform(len(keys)).T.clip(1e-9)))
        chosen = first_least(keys)
        log_probability = own_entries(jax.nn.log_softmax(priorities, axis=0), chosen)
        after, decision = dispatcher.advance(floor, *jnp.divmod(chosen, dispatcher.ways))
        return typed_as(after, floor), (decision, log_probability)

    is_large = dispatcher.decisions * decoder.jobs * dispatcher.ways * len(seeds) > MOST_KEPT
    turns = jnp.arange(dispatcher.decisions, dtype=jnp.int32)
    step: Tree = jax.checkpoint(decide, prevent_cse=False) if is_large else decide
    floor, (decisions, log_probabilities) = lax.scan(step, dispatcher.begin(), turns)
    population = dispatcher.population(floor, decisions)
    return decoder.conform(population._asdict() | genes), log_probabilities.sum(axis=0)


@usual_promotion()
def dispatch(decoder: Decoder, priority: Priority, key: Array | None = None, size: int = 1) -> tuple[Population, Array]:
    """Build individuals by a priority function, one operation at a time, or in a flow shop one job at a time.

    Args:
        decoder: Any decoder. With `semi-active` or `active` the function picks the machines too.
        priority: A JAX function from one individual's `Candidates` to a number for each. The highest goes first.
        key: A JAX random key. With one, each decision is drawn from the softmax of the priorities.
        size: How many individuals.

    Returns:
        The population, and each individual's log-probability under that softmax, which `jax.grad` can differentiate.
        A variant's own genes are drawn at random, and do not count in it.
    """
    if not isinstance(decoder, Decoder) or not callable(priority):
        raise DschedError("dispatch takes a decoder, such as ds.decoder(instance), and a function of the candidates.")
    size = whole_number("The population size", size, 1)
    return dispatched(decoder, priority, seeds(jax.random.key(0) if key is None else key, size), key is not None)
