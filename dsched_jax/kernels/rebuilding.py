"""The two halves of iterated greedy, for any decoder."""

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, along, choose, count, indices, jitted, repeat
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop.insertion import reinsert
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Population, PopulationLike
from dsched_jax.kernels.rng import Rng


def _with_rows(population: Tree, rows: Array) -> Population:
    """With another order or sequence."""
    return population._replace(**{population._fields[0]: rows})


@jitted("size")
def destroy(key: Array, decoder: Decoder, population: PopulationLike, size: int = 4) -> tuple[Population, Array]:
    """Take random jobs out of each order, or random operations out of each job shop sequence.

    Args:
        key: A JAX random key.
        decoder: Any decoder.
        population: Its individuals.
        size: How many to take; at most all.

    Returns:
        The population with those at the end of each row, so that it is still valid; and their jobs,
        `[individuals, size]`.
    """
    before = decoder.conform(population)
    rows, rng = before[0], Rng.for_each(key, count(before))
    most = decoder.jobs if decoder.family == "flowshop" else decoder.operations
    places, is_left = [], rows < decoder.jobs
    for _ in range(min(whole_number("size", size, 1), most)):
        places.append(genes.pick(decoder.builds, rng.bits(), is_left))
        is_left &= indices(rows.shape[1]) != places[-1][:, None]
    removed, kept = along(rows, jnp.stack(places, axis=1)), is_left | (rows >= decoder.jobs)
    closed_up = genes.refill(decoder.builds, rows, jnp.ones_like(kept), rows, kept)
    return _with_rows(before, closed_up.at[:, -len(places) :].set(removed)), removed


def _price(decoder: Decoder, population: Population, gap: Array, last: Array) -> Array:
    """Of individuals whose genes after position `last` have yet to be put back, and whose newest stands at `gap`."""
    if not isinstance(decoder, PermutationDecoder):
        return decoder.cost(population)
    # The array form takes an order that lacks jobs.
    shop = decoder.replace(builds=decoder.builds._replace(twins=False))
    partial = _with_rows(population, jnp.where(indices(shop.length) > last, shop.jobs, population[0]))
    if shop.objectives.goals:
        return shop.cost(partial)
    return along(shop.factory_makespans(partial), shop.factory_at(partial[0])[:, gap])


def _by_decoding(decoder: Decoder, population: Population, size: int) -> Population:
    individuals, length = population[0].shape

    def put_back(turn: Array, old: Population) -> Population:
        last = length - size + turn

        def moved(gap: Array) -> Population:
            places = (jnp.broadcast_to(at, individuals) for at in (last, gap))
            return _with_rows(old, genes.rearrange(decoder.builds, old[0], genes.INSERT, *places))

        def tried(gap: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
            price = _price(decoder, moved(gap), gap, last)
            return choose((gap == 0) | (price < best[0]), (price, gap + 0 * best[1]), best)

        prices = jax.eval_shape(lambda: _price(decoder, old, last, last))
        return moved(repeat(last + 1, tried, (jnp.zeros(individuals, prices.dtype), 0 * old[0][:, 0]))[1])

    return repeat(size, put_back, population)


@jitted()
def rebuild(decoder: Decoder, population: PopulationLike, removed: Array) -> Population:
    """Put back what `destroy` took out, each in turn at its first best place.

    For a flow shop's makespan that is where the receiving factory ends earliest, and else where the cost is least. The
    places are priced from heads and tails where those can follow the shop, and else each is decoded.

    Args:
        decoder: Any decoder.
        population: As `destroy` returns it.
        removed: The jobs that `destroy` returns with it.
    """
    before, removed = decoder.conform(population), jnp.asarray(removed, jnp.int32)
    if removed.ndim != 2 or len(removed) != count(before) or removed.shape[1] > before[0].shape[1]:
        raise DschedError(f"removed must be [{count(before)}, size], as destroy returns it, not {list(removed.shape)}.")
    if not isinstance(decoder, PermutationDecoder):
        return _by_decoding(decoder, before, removed.shape[1])
    if decoder.has_paths and decoder.variant is None and not decoder.objectives.goals:
        return _with_rows(before, reinsert(decoder, before[0], removed))
    # A user may have chosen or sorted the jobs, so they are moved to the end in their order.
    turn = ((before[0][..., None] == removed[:, None]) * (1 + indices(removed.shape[1]))).max(axis=2)
    rows = jnp.take_along_axis(before[0], jnp.argsort(turn, stable=True), axis=1)
    return _by_decoding(decoder, _with_rows(before, rows), removed.shape[1])
