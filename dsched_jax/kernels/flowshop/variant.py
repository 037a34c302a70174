"""The `permutation` decoder of a shop whose operations a user's variant places."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.additions.transport import trips_along_line
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import Step
from dsched_jax.kernels.arrays import Tree, indices, inside, typed_as, varying_as
from dsched_jax.kernels.decoder import Output
from dsched_jax.kernels.flowshop import lines
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.flowshop.timing.rule import scan_machines
from dsched_jax.kernels.flowshop.unrolled import Place, unrolled
from dsched_jax.kernels.hook import Hook
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.sharing import in_parts

PART = 1024
"""The individuals that a CPU takes at a time."""


class Next(NamedTuple):
    """The job that one individual places next."""

    job: Array
    factory: Array
    previous: Array
    """The job before it in its factory, or the number `jobs` for none."""
    genes: dict[str, Array]
    """All of the variant's."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VariantDecoder(PermutationDecoder):
    """Its code is for one individual. The variant must see true times, so transport is a lag and moves no clock."""

    trips: Array | None = None
    """`[factories, machines]`: the one that leads to each machine."""

    @classmethod
    def build(cls, instance: Instance) -> Self:
        trips = None if instance.transport is None else jax.device_put(trips_along_line(instance).astype(np.int32))
        plain = super().build(instance.replace(transport=None, variant=None))
        return plain.replace(trips=trips, decoder_tables={}, fast_paths={})

    @property
    def hook(self) -> Hook:
        assert self.variant is not None
        return self.variant

    def _step(self, one: Next, machine: Array, leaves: Array, last_end: Array) -> Step:
        job, factory, previous, genes = one
        is_first, own = previous == self.jobs, jnp.minimum(job, self.jobs - 1)
        setup = 0 if self.setups is None else inside(self.setups, (previous, job, machine))
        number = {"job": own, "operation": own * self.machines + machine}
        return Step(
            job=own,
            operation=machine,
            factory=factory,
            machine=machine,
            time=inside(self.times.T[machine], lines.time_rows(self, factory, job)),
            previous_job=jnp.where(is_first, -1, previous),
            previous_machine=machine - 1,
            genes={gene.name: gene.clipped(inside(genes[gene.name], number[gene.per])) for gene in self.hook.genes},
            ready=leaves if self.trips is None else leaves + inside(self.trips.T[machine], factory),
            free=jnp.where(is_first, 0, last_end) + setup,
        )

    def append(self, state: Tree, last_ends: Array, one: Next) -> tuple[Tree, Array, Array]:
        """The state after a job, and its starts and ends by machine."""

        def step(carried: Tree, machine: tuple[Array, Array]) -> Tree:
            state, start, end = self.hook.place(carried[0], self._step(one, machine[0], carried[1], machine[1]))
            return (state, end), (start, end)

        first = state, lines.release_of(self, one.job)
        (state, _), (starts, ends) = scan_machines(step, first, (indices(self.machines), last_ends))
        return state, starts, ends

    def _append_unrolled(self, places: list[Place], state: Tree, last_ends: Tree, one: Next) -> Tree:
        """The same with lists of single numbers for all arrays."""
        starts, ends = [], [lines.release_of(self, one.job)]
        for machine, (place, last_end) in enumerate(zip(places, last_ends)):
            number: Tree = np.int32(machine)
            state, start, end = place(
                state, typed_as(self._step(one, number, ends[-1], last_end), self.hook.code.abstract_step)
            )
            starts.append(start)
            ends.append(end)
        return state, starts, ends[1:]

    def _without_separators(self, order: Array) -> tuple[Array, Array]:
        """The jobs in turn, and each one's factory. Where a partial order lacks jobs, `jobs` stands at the end."""
        order, at = jnp.minimum(order.astype(jnp.uint32), self.jobs).astype(jnp.int32), indices(self.jobs)
        if self.factories == 1:
            return order, 0 * at

        def past_separator(carried: tuple[Array, Array], passed: Array) -> tuple[tuple[Array, Array], None]:
            last, factory = carried
            position = indices(self.length)
            found = jnp.where((order == self.jobs) & (position > last), position, self.length + passed).min()
            return (found, factory + (found - passed <= at)), None

        first = varying_as((jnp.int32(-1), 0 * at), order)
        factory = lax.scan(past_separator, first, indices(self.factories - 1))[0][1]
        return inside(order, at + factory), factory

    def _decode_one(self, individual: Orders, output: Output) -> dict[str, Array]:
        jobs, factories = self._without_separators(individual.order)
        genes, zero = self.genes_in(individual), jnp.int32(0)
        written_out = unrolled(self.hook, self.machines, self.factories)

        def step(carried: Tree, position: tuple[Array, Array]) -> Tree:
            (state, last_ends, last_job, last_factory, makespan), (job, factory) = carried, position
            one = Next(job, factory, jnp.where(factory == last_factory, last_job, self.jobs), genes)
            if written_out is None:
                state, starts, ends = self.append(state, last_ends, one)
            else:
                state, starts, ends = self._append_unrolled(written_out[1], state, last_ends, one)
            makespan = jnp.maximum(makespan, jnp.where(job < self.jobs, ends[-1], 0))
            kept = {"completion": ends[-1]} if output == Output.COMPLETION_TIMES else {}
            if output == Output.TIMETABLE:
                kept = {"start": jnp.asarray(starts), "end": jnp.asarray(ends)}
                kept["machine"] = factory * self.machines + indices(self.machines)
            return (state, ends, job, factory, makespan), kept

        state, idle = (
            (self.hook.first_state, jnp.zeros(self.machines, jnp.int32))
            if written_out is None
            else (written_out[0], [zero] * self.machines)
        )
        first = varying_as((state, idle, zero + self.jobs, zero, zero), individual)
        (*_, makespan), kept = lax.scan(step, first, (jobs, factories))
        by_job = {name: jnp.zeros_like(x).at[jobs].set(x, mode="drop").ravel() for name, x in kept.items()}
        return {"makespan": makespan} if output == Output.MAKESPAN else by_job

    def _array_form(self, population: Orders, output: Output) -> dict[str, Array]:
        return in_parts(jax.vmap(lambda one: self._decode_one(one, output)), population, PART)
