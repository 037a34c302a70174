"""One random move in each individual of any decoder, as array code."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.kernels.arrays import Tree, along, choose, indices
from dsched_jax.kernels.jobshop.variation import permitted, reassigned
from dsched_jax.kernels.populations import Gene, Population
from dsched_jax.kernels.rng import Rng

LONGEST_BLOCK = 6
SWAPS, BLOCKS, NEAR = 0.25, 0.3, 0.5
"""Of the moves in an order: the share of swaps, of blocks among the insertions, and of moves that keep near."""
WEIGHTS = {"factory": 0.15, "choice": 0.5, "speed": 1.0, "genes": 0.3}
"""How often each other field changes, for one move in the order."""
ALSO_REORDERED = 0.3
"""The share of those changes that come with a move in the order."""


def reordered(rng: Rng, rows: Array, moves: Array) -> Array:
    """Where `moves` says so, two genes are swapped, or one gene or a short block goes elsewhere."""
    length, at = rows.shape[1], indices(rows.shape[1])
    first, anywhere = rng.pair(length)
    # Each order of magnitude of the distance is equally likely.
    distance = (jnp.float32(length) ** rng.uniform()).astype(jnp.int32) * (2 * rng.below(2) - 1)
    second = jnp.where(rng.chance(NEAR), (first + distance).clip(0, length - 1), anywhere)
    second = jnp.where(moves, second, first)
    low, high = jnp.minimum(first, second)[:, None], jnp.maximum(first, second)[:, None]
    block = jnp.minimum(1 + rng.chance(BLOCKS) * (1 + rng.below(LONGEST_BLOCK - 1)), abs(second - first))[:, None]
    # An insertion rotates the stretch between the two positions by the block's length.
    turned = at + jnp.where((first < second)[:, None], block, high - low + 1 - block)
    inserted = jnp.where((at < low) | (at > high), at, jnp.where(turned > high, turned - (high - low + 1), turned))
    swapped = jnp.where(at == low, high, jnp.where(at == high, low, at))
    return along(rows, jnp.where(rng.chance(SWAPS)[:, None], swapped, inserted))


def with_other_value(rng: Rng, rows: Array, values: Callable[[Array], Array | int]) -> Array:
    """One gene of each row takes another of its `values(position)`."""
    position = rng.below(rows.shape[1])
    count = values(position)
    return jnp.where(
        indices(rows.shape[1]) == position[:, None], rng.other(count, along(rows, position) % count)[:, None], rows
    )


def with_other_genes(rng: Rng, decoder: Tree, old: Population) -> dict[str, Array]:
    """A variant's genes, each with one entry changed."""

    def changed(gene: Gene) -> Array:
        return with_other_value(rng, getattr(old, gene.name), lambda _: gene.values)

    return {gene.name: changed(gene) for gene in decoder.extra_genes}


def _other_factories(rng: Rng, decoder: Tree, factory: Array) -> Array:
    """A job moves, or two jobs change places."""
    (one, two), at = rng.pair(decoder.jobs), indices(decoder.jobs)
    exchanged = jnp.where(at == one[:, None], along(factory, two)[:, None], factory)
    exchanged = jnp.where(at == two[:, None], along(factory, one)[:, None], exchanged)
    exchanges = rng.chance(0.5) & (along(factory, one) != along(factory, two))
    return choose(exchanges, permitted(decoder, exchanged, factory), reassigned(rng, decoder, factory, one))


def _changed_fields(rng: Rng, decoder: Tree, old: Tree) -> dict[str, Array]:
    """Each field but the order with one change, if it can change."""
    changed = {}
    if "factory" in old._fields and decoder.factories > 1:
        changed["factory"] = _other_factories(rng, decoder, old.factory)
    if "choice" in old._fields and decoder.option_time.shape[1] > 1:
        changed["choice"] = with_other_value(
            rng,
            old.choice,
            lambda at: decoder.option_count[along(old.factory, decoder.job_of[at]) * decoder.operations + at],
        )
    if "speed" in old._fields:
        changed["speed"] = with_other_value(rng, old.speed, lambda _: decoder.speeds)
    return changed | with_other_genes(rng, decoder, old)


def neighbours(rng: Rng, decoder: Tree, old: Tree) -> Population:
    changed = _changed_fields(rng, decoder, old)
    weights = [WEIGHTS.get(name, WEIGHTS["genes"]) for name in changed]
    # 0 is the order, and 1 the first of the changed fields.
    picked = (rng.uniform()[:, None] * (1 + sum(weights)) >= np.cumsum([1, *weights], dtype=np.float32)).sum(axis=1)
    fields = {name: choose(picked == at, new, getattr(old, name)) for at, (name, new) in enumerate(changed.items(), 1)}
    fields[old._fields[0]] = reordered(rng, old[0], (picked == 0) | rng.chance(ALSO_REORDERED))
    return old._replace(**fields)
