"""Pareto ranks and crowding distances. No array is of size population × population.

On a CPU the sort, the ranking, and for two objectives all of `standing`, have twins in
`kernels/src/objectives/ranking.h`. They are sequential, so an accelerator takes the array forms.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.kernels.arrays import indices, repeat, repeat_while, row, typed_as, usual_promotion, varying_as
from dsched_jax.kernels.compiled.calls import call, per_lane
from dsched_jax.kernels.compiled.choice import builds_in_use

T = TypeVar("T")

BLOCK = 64
"""Points that the array form ranks at a time, for three objectives or more."""
_LAST = 2**31 - 1


def _on_cpu(kernel: str, array_form: Callable[..., T], results: T, **arrays: Array) -> T:
    """`array_form(**arrays)`, or its twin. The arrays are `[columns, points]`."""
    builds = builds_in_use()
    builds = builds._replace(cuda=None, anywhere=builds.anywhere or builds.cuda is not None)

    def in_lanes(lanes: dict[str, Array]) -> T:
        return typed_as(jax.vmap(array_form)(**lanes), results)

    return row(
        call(kernel, builds, None, {name: array[None] for name, array in arrays.items()}, results, array_form=in_lanes),
        0,
    )


def _keys(values: Array) -> Array:
    """int32 that sort as the values along the last axis do, with any that is not a number last."""
    if values.dtype.itemsize == 8:
        return jax.vmap(lambda row: jnp.searchsorted(row.sort(), row))(values).astype(jnp.int32)
    if values.dtype == jnp.uint32:
        return lax.bitcast_convert_type(values ^ jnp.uint32(2**31), jnp.int32)
    if not jnp.issubdtype(values.dtype, jnp.floating):
        return values.astype(jnp.int32)
    size = lax.bitcast_convert_type(values.astype(jnp.float32), jnp.int32) & _LAST
    return jnp.where(jnp.isnan(values), _LAST, jnp.where(values < 0, -size, size))


def _lexsort(*keys: Array) -> Array:
    """The stable order by the first key, then the second, and so on."""
    return _on_cpu("lexsort", lambda keys: jnp.lexsort(keys[::-1]), per_lane(len(keys[0])), keys=jnp.stack(keys))


def _repeats(keys: Array) -> Array:
    """Which sorted points equal the one before."""
    return jnp.pad((keys[:, 1:] == keys[:, :-1]).all(axis=0), (1, 0))


def _peeled(second: Array, waiting: Array) -> Array:
    """For two objectives: a front is the waiting points that are lower in the second than all before them."""

    def peel(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        ranks, waiting, rank = state
        least_before = jnp.roll(lax.cummin(jnp.where(waiting, second, _LAST)), 1).at[0].set(_LAST)
        front = waiting & ((second < least_before) | (indices(len(second)) == waiting.argmax()))
        return jnp.where(front, rank, ranks), waiting & ~front, rank + 1

    start = varying_as((jnp.zeros_like(second), waiting, jnp.int32(0)), second)
    return repeat_while(lambda state: state[1].any(), peel, start)[0]


def _by_blocks(keys: Array) -> Array:
    """A point's rank is one more than the highest among those that dominate it, which all come before it."""
    size = keys.shape[1]
    block = min(BLOCK, size)

    def rank_block(number: Array, ranks: Array) -> Array:
        first = jnp.minimum(number * block, size - block)
        own = lax.dynamic_slice_in_dim(keys, first, block, axis=1)[:, :, None]
        dominated = (keys[:, None] <= own).all(axis=0) & (keys[:, None] < own).any(axis=0)
        inside = lax.dynamic_slice_in_dim(dominated, first, block, axis=1)

        def relax(state: tuple[Array, Array]) -> tuple[Array, Array]:
            return jnp.maximum(state[0], jnp.where(inside, state[0] + 1, 0).max(axis=1)), state[0]

        least = jnp.where(dominated, ranks + 1, 0).max(axis=1)
        found = repeat_while(lambda state: (state[0] != state[1]).any(), relax, (least, least - 1))[0]
        return lax.dynamic_update_slice_in_dim(ranks, found, first, axis=0)

    return repeat(-(-size // block), rank_block, varying_as(jnp.zeros(size, jnp.int32), keys))


def _sorted_ranks(keys: Array) -> Array:
    if len(keys) > 2:
        return _by_blocks(keys)
    distinct = ~_repeats(keys)
    return _peeled(keys[1], distinct)[lax.cummax(jnp.where(distinct, indices(len(distinct)), 0))]


def _ranked(keys: Array) -> tuple[Array, Array]:
    """Each point's rank, and whether an earlier point equals it."""
    keys = keys if len(keys) > 1 else jnp.concatenate([keys, keys])
    order = _lexsort(*keys)
    in_order = keys[:, order]
    marked = 2 * _on_cpu("ranks", _sorted_ranks, per_lane(len(order)), keys=in_order) + _repeats(in_order)
    marked = jnp.zeros_like(marked).at[order].set(marked, unique_indices=True)
    return marked // 2, marked % 2 == 1


def _crowding(values: Array, keys: Array, ranks: Array) -> Array:
    total, size = jnp.zeros(len(ranks), jnp.float32), len(ranks)
    for column, key in zip(values.astype(jnp.float32), keys):
        order = _lexsort(ranks, key)
        value, rank = column[order], ranks[order]
        first = jnp.pad(rank[1:] != rank[:-1], (1, 0), constant_values=True)
        last = jnp.roll(first, -1)
        low, high = (
            jnp.zeros_like(total).at[jnp.where(end, rank, size)].set(value, mode="drop") for end in (first, last)
        )
        span = (high - low)[rank]
        gap = jnp.where(span > 0, (jnp.roll(value, -1) - jnp.roll(value, 1)) / span, 0)
        total = total.at[order].add(jnp.where(first | last, jnp.inf, gap), unique_indices=True)
    return total


def _by_objective(values: ArrayLike) -> Array:
    values = jnp.asarray(values)
    if values.ndim != 2 or values.size == 0 or values.dtype.kind not in "iuf":
        raise DschedError(f"values must be numbers [individuals, objectives], not {values.dtype}{list(values.shape)}.")
    return values.T


@usual_promotion()
def pareto_ranks(values: ArrayLike) -> Array:
    """`int32[individuals]`: 0 for those that none dominates, 1 for those that only they do, and so on.

    Args:
        values: `[individuals, objectives]`; lower is better. Equal points have one rank.

    >>> pareto_ranks([[1, 5], [2, 2], [3, 4], [2, 2]]).tolist()
    [0, 0, 1, 0]
    """
    return _ranked(_keys(_by_objective(values)))[0]


@usual_promotion()
def crowding_distances(values: ArrayLike, ranks: ArrayLike | None = None) -> Array:
    """`float32[individuals]`: the distance between a point's neighbours in its front, summed over the objectives.

    Each is a share of the front's extent, and the ends of a front have infinity (Deb 2002).

    Args:
        values: `[individuals, objectives]`.
        ranks: As `pareto_ranks` gives them, which is the default.
    """
    columns = _by_objective(values)
    keys = _keys(columns)
    ranks = _ranked(keys)[0] if ranks is None else jnp.asarray(ranks, jnp.int32)
    if ranks.shape != keys.shape[1:]:
        raise DschedError(f"ranks must hold one number for each of the {keys.shape[1]} individuals.")
    return _crowding(columns, keys, ranks)


class Standing(NamedTuple):
    order: Array
    """The individuals by rank, and within a rank the least crowded first. Repeated points come after all others."""
    leaders: Array
    """How many are distinct and not dominated."""


def _standing(keys: Array, values: Array) -> Standing:
    ranks, repeated = _ranked(keys)
    ranks = jnp.where(repeated, jnp.minimum(ranks + ranks.max() + 1, len(ranks) - 1), ranks)
    room = _keys(jnp.where(repeated, 0, _crowding(values, keys, ranks))[None])[0]
    # The last ten bits of a distance decide little, and would cost the sort another pass.
    return Standing(_lexsort(ranks, -(room >> 10)), (ranks == 0).sum(dtype=jnp.int32))


def standing(values: Array) -> Standing:
    columns = {"keys": _keys(values.T), "values": values.T.astype(jnp.float32)}
    if values.shape[1] != 2:
        return _standing(**columns)
    return _on_cpu("standing", _standing, Standing(per_lane(len(values)), per_lane()), **columns)
