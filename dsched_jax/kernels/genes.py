"""Moves and crossovers on rows of genes `[individuals, length]`, at given positions.

Those that are sequential have a compiled twin in `kernels/src/genes.h`. The array form is written for one row.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from dsched_jax.kernels.arrays import indices, repeat, running_count, varying_as
from dsched_jax.kernels.compiled.calls import per_lane, twin
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.rng import hashed_below

SWAP, INSERT, REVERSE, ROTATE = range(4)


def _on_rows(kernel: str, builds: Builds, array_form: Callable[..., Array], rows: Array, **others: ArrayLike) -> Array:
    # The twins take 32-bit integers. Rows of any other type take the array form.
    fitting = builds if rows.dtype == jnp.int32 else Builds()
    return twin(kernel, fitting, array_form, {"genes": rows, **others}, per_lane(rows.shape[1], dtype=rows.dtype))


def between(length: int, first: Array, second: Array) -> Array:
    """Marks the positions from one to the other, both included."""
    at = indices(length)
    return (at >= jnp.minimum(first, second)[..., None]) & (at <= jnp.maximum(first, second)[..., None])


def compacted(genes: Array, marks: Array) -> Array:
    """One row's marked genes in their order, and then zeros."""
    return jnp.zeros_like(genes).at[jnp.where(marks, running_count(marks) - 1, len(genes))].set(genes, mode="drop")


def filled(genes: Array, holes: Array, supply: Array) -> Array:
    """One row with its holes filled, left to right, from the start of `supply`."""
    return jnp.where(holes, supply[running_count(holes) - holes], genes)


def swapped(genes: Array, first: ArrayLike, second: ArrayLike) -> Array:
    """One row with two genes exchanged."""
    return genes.at[first].set(genes[second]).at[second].set(genes[first])


def rows_at(builds: Builds, rows: Array, index: Array) -> Array:
    """`rows[index]` in 32 bits, for genes that are not negative. XLA's CPU code would widen them one by one."""
    if rows.dtype.itemsize > 2:
        return rows[index]
    kernel, wide = f"rows-at-{8 * rows.dtype.itemsize}", per_lane(rows.shape[1])
    return twin(kernel, builds, lambda index: rows[index], {"index": index}, wide, tables={"table": rows})


def rearrange(builds: Builds, rows: Array, kind: ArrayLike, first: Array, second: Array) -> Array:
    """Take each row's gene at `first` to `second`. If the two are equal, the row stays as it is.

    SWAP exchanges the two genes, INSERT shifts those in between, REVERSE mirrors them, and ROTATE shifts the whole row.
    """

    def of_one(genes: Array, kind: Array, first: Array, second: Array) -> Array:
        at, inside = indices(len(genes)), between(len(genes), first, second)
        origins = {
            SWAP: jnp.where(at == first, second, at),
            INSERT: at + inside * jnp.sign(second - first),
            REVERSE: jnp.where(inside, first + second - at, at),
            ROTATE: (at + first - second) % len(genes),
        }
        origin = jnp.select([kind == name for name in origins], list(origins.values()))
        return genes[jnp.where(at == second, first, origin)]

    return _on_rows("rearrange", builds, of_one, rows, kind=jnp.int32(kind), first=first, second=second)


def shuffle(builds: Builds, seeds: Array, rows: Array, marks: Array | None = None) -> Array:
    """Shuffle each row's marked genes among their places, by Fisher and Yates's method; by default all of them.

    `rows` may be one row for all seeds.
    """

    def of_one(genes: Array, marks: Array, seed: Array) -> Array:
        places = compacted(indices(len(genes)), marks)

        def step(at: Array, genes: Array) -> Array:
            partner = jnp.where(at < marks.sum(), hashed_below(seed, at, at + 1), at)
            return swapped(genes, places[at], places[partner])

        return repeat(len(genes), step, varying_as(genes, seed))

    rows = jnp.broadcast_to(rows, (len(seeds), rows.shape[-1]))
    marks = jnp.ones(rows.shape, bool) if marks is None else marks
    return _on_rows("shuffle", builds, of_one, rows, marks=marks, seed=seeds)


def picks(builds: Builds, seeds: Array, marks: Array, count: int) -> Array:
    """`[individuals, count]`: random positions among the marked ones of each row; 0 if none is marked."""

    def of_one(marks: Array, seed: Array) -> Array:
        return compacted(indices(len(marks)), marks)[hashed_below(seed, indices(count), marks.sum())]

    return twin("pick", builds, of_one, {"marks": marks, "seed": seeds}, per_lane(count))


def pick(builds: Builds, seeds: Array, marks: Array) -> Array:
    """One such position for each row."""
    return picks(builds, seeds, marks, 1)[:, 0]


def refill(builds: Builds, rows: Array, holes: Array, donors: Array, offered: Array) -> Array:
    """Fill each row's holes, left to right, with the genes that its donor offers, while those last."""

    def of_one(genes: Array, holes: Array, donor: Array, offered: Array) -> Array:
        return filled(genes, holes & (running_count(holes) <= offered.sum()), compacted(donor, offered))

    return _on_rows("refill", builds, of_one, rows, holes=holes, donor=donors, offered=offered)


def order_crossover(builds: Builds, mothers: Array, fathers: Array, first: Array, second: Array) -> Array:
    """The mother's genes between two positions, both included; the rest of a permutation in the father's order."""

    def of_one(genes: Array, father: Array, first: Array, second: Array) -> Array:
        holes = ~between(len(genes), first, second)
        from_father = jnp.ones(len(genes) + 1, bool).at[genes].set(holes)
        return filled(genes, holes, compacted(father, from_father[father]))

    return _on_rows(
        "order-crossover", builds, of_one, mothers, father=fathers.astype(mothers.dtype), first=first, second=second
    )


def pox(builds: Builds, mothers: Array, fathers: Array, kept: Array) -> Array:
    """The jobs marked in `kept[individual, job]` stay where the mother has them; the others take the father's order."""

    def of_one(genes: Array, father: Array, kept: Array) -> Array:
        return filled(genes, ~kept[genes], compacted(father, ~kept[father]))

    return _on_rows("pox", builds, of_one, mothers, father=fathers.astype(mothers.dtype), kept=kept)


def two_point(mothers: Array, fathers: Array, first: Array, second: Array) -> Array:
    """The father's genes between two positions, both included, and the mother's elsewhere."""
    return jnp.where(between(mothers.shape[1], first, second), fathers, mothers)
