"""A job shop while it is dispatched. Its arrays have the individuals on the last axis."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.instances.additions.transport import DEPOT
from dsched_jax.kernels.arrays import NEVER, Tree, indices, inside
from dsched_jax.kernels.dispatching.candidates import Candidates, first_of_least, of_jobs
from dsched_jax.kernels.jobshop.appending import AppendingDecoder, Machines
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.jobshop.walk import Pending, genes_at, own_entries, with_entries
from dsched_jax.kernels.populations import Choices, Population, Sequences


class Floor(NamedTuple):
    """The first four are by job."""

    done: Array
    """How many operations are placed."""
    factory: Array
    end: Array
    origin: Array
    """The machine of the last one."""
    machines: Machines
    backlog: Array
    """By machine: its even share of the unplaced work."""


class JobShopDispatcher:
    """A job's ways are its options in each factory in turn."""

    def __init__(self, decoder: JobShopDecoder, genes: dict[str, Array], size: int) -> None:
        self.decoder, self.size, self.decisions = decoder, size, decoder.operations
        self.genes, self.options = {name: rows.T for name, rows in genes.items()}, decoder.option_time.shape[1]
        self.ways = decoder.factories * self.options
        is_allowed = decoder.allowed[decoder.job_of].T
        least = decoder.option_time.min(axis=1).reshape(decoder.factories, -1)
        so_far = jnp.cumsum(jnp.pad(least, ((0, 0), (1, 0))), axis=1, dtype=jnp.int32)
        self.work_left = (so_far[:, decoder.first[decoder.job_of + 1]] - so_far[:, :-1]).ravel()
        self.mean_time = jnp.where(is_allowed, least, NEVER).min(axis=0).mean(dtype=jnp.float32).clip(1)
        is_option = (indices(self.options) < decoder.option_count[:, None]) & is_allowed.reshape(-1, 1)
        rivals = decoder.option_count * jnp.tile(decoder.home_count[decoder.job_of], decoder.factories)
        operation = indices(len(rivals))[:, None] % decoder.operations
        shares = jnp.zeros((decoder.factories * decoder.machines, decoder.operations), jnp.float32)
        own = (is_option * decoder.option_time).astype(jnp.float32) / rivals[:, None].astype(jnp.float32)
        self.shares = shares.at[decoder.option_machine, operation].add(own)

    def begin(self) -> Floor:
        decoder, zeros = self.decoder, jnp.zeros((self.decoder.jobs, self.size), jnp.int32)
        machines = Machines.idle(decoder, self.size)
        if isinstance(decoder, AppendingDecoder):
            machines = decoder.begin_machines(Sequences(zeros.T, zeros.T))
        backlog = jnp.broadcast_to(self.shares.sum(axis=1, keepdims=True), machines.free.shape)
        return Floor(zeros, zeros, zeros, zeros + DEPOT, machines, backlog)

    def _pending(self, job: Array, factory: Array, done: Array, end: Array, origin: Array) -> Pending:
        decoder = self.decoder
        operation = jnp.minimum(inside(decoder.first, job) + done, inside(decoder.first, job + 1) - 1)
        genes = genes_at(decoder, self.genes, job, operation) if decoder.is_timed_by_variant else {}
        row = factory * decoder.operations + operation
        return Pending(operation, row, end + decoder.job_lag(operation), origin, None, done, genes)

    def candidates(self, floor: Floor) -> Candidates:
        decoder = self.decoder
        job, way = indices(decoder.jobs).reshape(-1, 1, 1), indices(self.ways).reshape(-1, 1)
        factory, option = way // self.options, way % self.options
        done, home, end, origin = (by_job[:, None] for by_job in floor[:4])
        pending = self._pending(job, factory, done, end, origin)
        machine, time = (
            inside(table, (pending.row, option)) for table in (decoder.option_machine, decoder.option_time)
        )
        left = jnp.diff(decoder.first)[job] - done
        is_open = (left > 0) & jnp.where(done == 0, decoder.allowed[job, factory], factory == home)
        is_open &= option < inside(decoder.option_count, pending.row)
        if isinstance(decoder, AppendingDecoder):
            is_open = self._decoders_picks(decoder, floor, pending, is_open, machine, time)
        starts, ends = floor.machines.after_last(decoder, pending, machine, time)
        free, work_left = own_entries(floor.machines.free, machine), inside(self.work_left, pending.row)
        return of_jobs(
            is_open,
            available=starts,
            job=job,
            factory=factory,
            machine=machine - factory * decoder.machines,
            time=time,
            ready=pending.ready,
            start=starts,
            end=ends,
            idle=starts - free,
            operations_left=left,
            work_left=work_left,
            first_share=inside(decoder.option_time.min(axis=1), pending.row) / work_left.clip(1),
            load=free + own_entries(floor.backlog, machine),
            due=decoder.due[job],
            weight=decoder.weights[job],
            mean_time=self.mean_time,
        )

    def _decoders_picks(
        self, decoder: AppendingDecoder, floor: Floor, pending: Pending, is_open: Array, machine: Array, time: Array
    ) -> Array:
        """If the individuals have no choice of machines, only the decoder's own pick in each factory is open."""

        def by_option(values: Array) -> Array:
            by_factory = jnp.broadcast_to(values, is_open.shape).reshape(-1, self.options, self.size)
            return by_factory.swapaxes(0, 1)

        keys = decoder.keys(floor.machines, *jax.tree.map(by_option, (pending, machine, time))).swapaxes(0, 1)
        return first_of_least(is_open.reshape(keys.shape), keys).reshape(is_open.shape)

    def advance(self, floor: Floor, job: Array, way: Array) -> tuple[Floor, Tree]:
        """With what `population` needs of this decision."""
        factory, option = way // self.options, way % self.options
        done, _, end, origin = (own_entries(by_job, job) for by_job in floor[:4])
        pending = self._pending(job, factory, done, end, origin)
        machines, placed = floor.machines.append(self.decoder, pending, option)
        by_job = (
            with_entries(old, job, new) for old, new in zip(floor[:4], (done + 1, factory, placed.end, placed.machine))
        )
        backlog = floor.backlog - inside(self.shares, (slice(None), pending.operation))
        return Floor._make([*by_job, machines, backlog]), (job, pending.operation, option)

    def population(self, floor: Floor, decisions: Tree) -> Population:
        job, operation, option = (column.T for column in decisions)
        if isinstance(self.decoder, AppendingDecoder):
            return Sequences(job, floor.factory.T)
        return Choices(job, floor.factory.T, jax.vmap(lambda at, own: (0 * own).at[at].set(own))(operation, option))
