"""Walking along job shop sequences in array form: one position of every individual at a time."""

from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.instances.additions.transport import DEPOT
from dsched_jax.kernels.arrays import Tree, indices, inside, varying_as
from dsched_jax.kernels.decoder import Output

if TYPE_CHECKING:
    from dsched_jax.kernels.jobshop.base import JobShopDecoder

NO_OPERATION = -1


class Pending(NamedTuple):
    """The operation that each individual places next."""

    operation: Array
    row: Array
    """Of the option tables."""
    ready: Array
    """When its job can leave for it."""
    origin: Array | None
    """With transport or a variant, the machine that its job leaves."""
    choice: Array | None
    position: Array
    genes: dict[str, Array]
    """The variant's, of this operation."""


class Placed(NamedTuple):
    machine: Array
    """Numbered through all factories."""
    start: Array
    end: Array


def own_entries(table: Array, index: Array) -> Array:
    """Of a table `[entries, individuals]`, each individual's at its own index. `index` may have more first axes."""
    return inside(table.ravel(), index * table.shape[1] + indices(table.shape[1]))


def with_entries(table: Array, index: Array, values: Array) -> Array:
    """The table with those entries set. A CPU writes them in place, and an accelerator is quicker with a select."""

    def written() -> Array:
        cells = table.at[index, indices(table.shape[1])]
        return cells.set(values, mode="promise_in_bounds", unique_indices=True, wrap_negative_indices=False)

    return lax.platform_dependent(
        cpu=written, default=lambda: jnp.where(indices(len(table))[:, None] == index, values, table)
    )


def genes_at(decoder: "JobShopDecoder", genes: dict[str, Array], job: Array, operation: Array) -> dict[str, Array]:
    """Of a variant's genes `[entries, individuals]`, those of one operation in each individual."""
    number = {"job": job, "operation": operation}
    return {one.name: one.clipped(own_entries(genes[one.name], number[one.per])) for one in decoder.extra_genes}


def walk(decoder: "JobShopDecoder", population: Tree, output: Output) -> dict[str, Array]:
    """Decode a population. Any integers give some numbers, and no index leaves its array."""
    factory = population.factory.T.clip(0, decoder.factories - 1)
    choices = population.choice.T if hasattr(population, "choice") else None
    extra = (
        {name: genes.T for name, genes in decoder.genes_in(population).items()} if decoder.is_timed_by_variant else {}
    )

    def step(state: Tree, gene: tuple[Array, Array]) -> tuple[Tree, Tree]:
        (rows, ends, origins, machines), (job, position) = state, gene
        row = own_entries(rows, job)
        operation = row % decoder.operations if decoder.factories > 1 else row
        choice = None if choices is None else own_entries(choices, operation)
        origin = None if origins is None else own_entries(origins, job)
        ready, own = (
            own_entries(ends, job) + decoder.job_lag(operation),
            extra and genes_at(decoder, extra, job, operation),
        )
        pending = Pending(operation, row, ready, origin, choice, position, own)
        machines, placed = decoder.place_next(machines, pending)
        state = (
            with_entries(rows, job, jnp.minimum(row + 1, len(decoder.option_count) - 1)),
            with_entries(ends, job, placed.end),
            None if origins is None else with_entries(origins, job, placed.machine),
            machines,
        )
        return state, (operation, placed) if output == Output.TIMETABLE else None

    first_rows = factory * decoder.operations + decoder.first[:-1, None]
    depots = 0 * first_rows + DEPOT if decoder.trips is not None or decoder.is_timed_by_variant else None
    start = varying_as((first_rows, 0 * first_rows, depots, decoder.begin_machines(population)), population)
    genes = population.sequence.T.clip(0, decoder.jobs - 1), indices(decoder.operations)
    (_, ends, _, _), by_position = lax.scan(step, start, genes)
    if by_position is None:
        return {"makespan": ends.max(axis=0), "completion": ends.T}
    operations, placed = by_position
    by_operation = jax.vmap(lambda at, values: jnp.zeros_like(values).at[at].set(values), 1)
    return {name: by_operation(operations, column) for name, column in placed._asdict().items()}
