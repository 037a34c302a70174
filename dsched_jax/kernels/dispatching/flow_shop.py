"""A flow shop while it is dispatched. Its arrays have the individuals on the last axis, unless stated."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.arrays import Tree, indices
from dsched_jax.kernels.dispatching.candidates import Candidates, of_jobs
from dsched_jax.kernels.flowshop import lines
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.flowshop.variant import Next, VariantDecoder
from dsched_jax.kernels.jobshop.walk import with_entries
from dsched_jax.kernels.populations import Orders, Population


class Line(NamedTuple):
    """One factory of one individual."""

    head: Array
    """When each machine is free."""
    last_job: Array
    end: Array
    state: Tree
    """A variant's. Each line has its own here, since the lines grow side by side."""


class Floor(NamedTuple):
    is_placed: Array
    """By job."""
    lines: Line
    """With the individuals and then the factories on the first axes."""


class FlowShopDispatcher:
    """A job's ways are the factories."""

    def __init__(self, shop: PermutationDecoder, genes: dict[str, Array], size: int) -> None:
        self.shop, self.genes, self.size, self.decisions, self.ways = shop, genes, size, shop.jobs, shop.factories
        self.job, self.factory = indices(shop.jobs).reshape(-1, 1, 1), indices(shop.factories).reshape(-1, 1)
        self.times = shop.times[lines.time_rows(shop, self.factory, self.job)]

    def begin(self) -> Floor:
        shop, zero = self.shop, jnp.int32(0)
        state = shop.hook.first_state if isinstance(shop, VariantDecoder) else None
        empty = Line(jnp.zeros(shop.machines, jnp.int32), zero + shop.jobs, zero, state)
        each = jax.tree.map(lambda x: jnp.broadcast_to(x, (self.size, shop.factories, *x.shape)), empty)
        return Floor(jnp.zeros((shop.jobs, self.size), bool), each)

    def _appended(self, line: Line, job: Array, factory: Array, genes: dict[str, Array]) -> tuple[Line, Array, Array]:
        """The longer line, the job's start, and how long the machines wait for it on average."""
        shop, state = self.shop, None
        if isinstance(shop, VariantDecoder):
            state, starts, ends = shop.append(line.state, line.head, Next(job, factory, line.last_job, genes))
            head = ends
        else:
            ends, head, _ = lines.appended(shop, line.head, line.last_job, job, factory)
            starts = ends - shop.times[lines.time_rows(shop, factory, job)]
        lead = 0 if shop.leads is None else shop.leads[factory, 0]
        return Line(head, job, ends[-1], state), starts[0] - lead, (starts - line.head).mean(dtype=jnp.float32)

    def candidates(self, floor: Floor) -> Candidates:
        shop = self.shop
        each = jax.vmap(jax.vmap(self._appended, (0, None, 0, None)), (None, 0, None, None))
        line, start, idle = jax.vmap(each, (0, None, None, 0))(
            floor.lines, self.job.ravel(), self.factory.ravel(), self.genes
        )
        start, end, idle = (jnp.moveaxis(x, 0, -1) for x in (start, line.end, idle))
        is_open, time = ~floor.is_placed[:, None] & (self.factory >= 0), self.times.sum(axis=-1, dtype=jnp.int32)
        ready = lines.release_of(shop, self.job)
        available = jnp.maximum(ready, floor.lines.head[..., 0].min(axis=1))
        if shop.leads is not None and shop.openings is None:  # The dates are on the first machine's clock.
            ready -= shop.leads[0, 0]
        backlog = (is_open * time).sum(axis=0, dtype=jnp.float32) / (shop.factories * shop.machines)
        return of_jobs(
            is_open,
            available=available,
            job=self.job,
            factory=self.factory,
            machine=0 * self.job,
            time=time,
            ready=ready,
            start=start,
            end=end,
            idle=idle,
            operations_left=0 * self.job + shop.machines,
            work_left=time,
            first_share=self.times[..., : shop.machines // 2].sum(axis=-1) / time.clip(1),
            load=floor.lines.end.T + backlog,
            due=shop.due[self.job],
            weight=shop.weights[self.job],
            mean_time=time.mean(dtype=jnp.float32).clip(1),
        )

    def advance(self, floor: Floor, job: Array, way: Array) -> tuple[Floor, Tree]:
        """With what `population` needs of this decision."""

        def of_one(own: Line, job: Array, factory: Array, genes: dict[str, Array]) -> Line:
            longer = self._appended(jax.tree.map(lambda x: x[factory], own), job, factory, genes)[0]
            return jax.tree.map(lambda old, new: old.at[factory].set(new), own, longer)

        is_placed = with_entries(floor.is_placed, job, jnp.bool(True))
        return Floor(is_placed, jax.vmap(of_one)(floor.lines, job, way, self.genes)), (job, way)

    def population(self, floor: Floor, decisions: Tree) -> Population:
        """Each separator is sorted behind the jobs of the factory that it ends."""
        shop, (job, factory) = self.shop, decisions
        ended = jnp.broadcast_to(self.factory[:-1], (shop.factories - 1, self.size))
        genes, keys = jnp.concatenate([job, shop.jobs + ended]).T, jnp.concatenate([factory, ended]).T
        return shop.with_speed(Orders(jnp.take_along_axis(genes, jnp.argsort(keys, stable=True), axis=1)), 0)
