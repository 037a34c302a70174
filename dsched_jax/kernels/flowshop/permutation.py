"""The `permutation` decoder."""

from dataclasses import dataclass
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.errors import DschedError
from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, indices, running_count, scan
from dsched_jax.kernels.compiled.vector_tables import decoder_rows, path_rows
from dsched_jax.kernels.decoder import Decoder, Output, Timetable, release_table
from dsched_jax.kernels.populations import Orders, Population
from dsched_jax.kernels.rng import Rng
from dsched_jax.schedule import Schedule


def padded_setups(setups: np.ndarray) -> np.ndarray:
    """An instance's setups as `PermutationDecoder.setups`."""
    machines, jobs, _ = setups.shape
    padded = np.zeros((jobs + 1, jobs + 1, machines), np.int32)
    padded[:jobs, :jobs] = setups.transpose(1, 2, 0)
    padded[jobs, :jobs] = setups.diagonal(axis1=1, axis2=2).T
    return padded


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PermutationDecoder(Decoder[Orders]):
    """Each factory runs its jobs in the given order, each operation as early as it can."""

    name: ClassVar[str] = "permutation"
    family: ClassVar[str] = "flowshop"
    population_type: ClassVar[type[Population]] = Orders
    timetable_columns: ClassVar[int] = 1

    times: Array
    """`[jobs + 1, machines]`. The last row, of zeros, stands for no job."""
    setups: Array | None
    """`[jobs + 1, jobs + 1, machines]` by previous and next job. After no job comes the first job's setup."""
    decoder_rows: tuple[Array, Array]
    """This and the next are the same tables for the compiled twins."""
    path_rows: tuple[Array, Array]
    factory_times: Array | None = None
    """`[factories, jobs + 1, machines]`, if the factories differ. `times` are then the first one's."""

    @property
    def length(self) -> int:
        """Of an order: the jobs and the separators."""
        return self.jobs + self.factories - 1

    @classmethod
    def build(cls, instance: Instance) -> Self:
        assert isinstance(instance, FlowShop)
        jobs, machines = instance.jobs, instance.machines[0]
        by_factory = np.pad(instance.times.reshape(-1, jobs, machines), ((0, 0), (0, 1), (0, 0))).astype(np.int32)
        times, no_rows = by_factory[0], (np.zeros(0, np.uint16),) * 2
        setups = None if instance.setups is None else padded_setups(instance.setups)
        arrays = {
            "first": np.arange(jobs + 1, dtype=np.int32) * machines,
            "job_of": np.repeat(np.arange(jobs, dtype=np.int32), machines),
            "times": times,
            "setups": setups,
            "decoder_rows": no_rows if instance.rules else decoder_rows(times, setups, instance.horizon),
            "path_rows": no_rows if instance.rules else path_rows(instance, setups),
            "factory_times": None if instance.identical else by_factory,
            "release": release_table(instance),
        }
        return cls(
            jobs=jobs,
            factories=instance.factories,
            machines=machines,
            operations=instance.operations,
            **jax.device_put(arrays),
        )

    def widths(self) -> dict[str, int]:
        return {"order": self.length}

    def draw(self, rng: Rng) -> Orders:
        return Orders(genes.shuffle(self.builds, rng.bits(), indices(self.length)))

    def encode(self, schedule: Schedule) -> Orders:
        order: list[int] = []
        for factory, jobs in enumerate(schedule.job_orders(self.factories)):
            order += [*jobs, self.jobs + factory]
        return self.population(order=order[:-1])

    def as_schedule(self, timetable: Timetable, individual: Orders) -> Schedule:
        # Listed as they run, since times alone cannot order jobs that take none.
        position = np.argsort(individual.order)
        return Schedule(sorted(super().as_schedule(timetable, individual), key=lambda o: position[o.job]))

    def _faults(self, population: Orders) -> dict[str, Array]:
        length = population.order.shape[1]
        return {
            f"order is not a permutation of 0 to {length - 1}": (population.order.sort() != jnp.arange(length)).any(1)
        }

    def shop_tables(self) -> Tree:
        """As `kernels/src/flowshop/shop.h` reads them."""
        return self.times, np.zeros(0, np.int32) if self.setups is None else self.setups

    def path_tables(self) -> Tree:
        """As `kernels/src/flowshop/paths.h` reads them."""
        if self.is_general:
            raise DschedError(
                "This operator prices moves by Taillard's acceleration, which takes neither release dates nor "
                "different factories. Use `insertion` or `swap` with `decoder.cost`."
            )
        return self.shop_tables(), self.path_rows

    @property
    def is_general(self) -> bool:
        return self.release is not None or self.factory_times is not None

    def general_tables(self) -> Tree:
        release = np.zeros(self.jobs + 1, np.int32) if self.release is None else self.release
        return self.shop_tables(), release, np.zeros(0, np.int32) if self.factory_times is None else self.factory_times

    def _times_in(self, factory: Array) -> Array:
        """Each operation's time, given the jobs' factories in one individual or many."""
        if self.factory_times is None:
            return self.times[:-1].ravel()
        return self.factory_times[factory, indices(self.jobs)].reshape(*factory.shape[:-1], -1)

    def _placed(self, individual: Orders, columns: tuple[Array, ...]) -> tuple[Array, Array]:
        factory = self._by_job(individual.order, self.factory_at(individual.order))
        machine = factory[:, None] * self.machines + indices(self.machines)
        return columns[0] - self._times_in(factory), machine.ravel()

    def _twin_tables(self) -> Tree:
        return self.shop_tables(), self.decoder_rows

    def factory_at(self, orders: Array) -> Array:
        """The factory of each position, in one order or many. A separator counts to the factory that it ends."""
        separator = orders >= self.jobs
        return running_count(separator) - separator

    def lines(self, orders: Array) -> tuple[Array, Array]:
        """The position at which each factory's line of jobs begins, and its length, in one order or many."""
        inside = self.factory_at(orders)[..., None, :] == indices(self.factories)[:, None]
        lengths = (inside & (orders < self.jobs)[..., None, :]).sum(axis=-1, dtype=jnp.int32)
        return running_count(lengths + 1) - (lengths + 1), lengths

    def last_ends(self, order: Array) -> Array:
        """For one order, when the job at each position leaves the last machine; -1 where there is no job."""
        return jnp.where(order < self.jobs, self.ends(order)[:, -1], -1)

    def ends(self, order: Array, backwards: bool = False) -> Array:
        """`[positions, machines]` for one order. Backwards, it is the longest path from each operation's start."""
        job = jnp.minimum(order, self.jobs)
        times = self.times[job] if self.factory_times is None else self.factory_times[self.factory_at(order), job]
        release = None if self.release is None or backwards else self.release[job]
        setups = jnp.zeros_like(times)
        if self.setups is not None:
            setups = self.setups[jnp.pad(job[:-1], (1, 0), constant_values=self.jobs), job]
        if backwards:
            times, setups = times[:, ::-1], jnp.concatenate([setups[1:], jnp.zeros_like(setups[:1])])[:, ::-1]

        def step(free: Array, row: tuple[Array, Array, Array, Array | None]) -> tuple[Array, Array]:
            time, setup, real, released = row
            total = jnp.cumsum(time, dtype=jnp.int32)
            starts = free + setup if released is None else jnp.maximum(free + setup, released)
            ends = jnp.where(real, total + lax.cummax(starts - (total - time)), 0)
            return ends, ends

        ends = scan(step, jnp.zeros_like(times[0]), (times, setups, job < self.jobs, release), reverse=backwards)
        return ends[:, ::-1] if backwards else ends

    def _by_job(self, order: Array, values: Array) -> Array:
        """One individual's values by position as values by job."""
        return jnp.zeros_like(values).at[order].set(values)[: self.jobs]

    def _decode_one(self, individual: Orders) -> tuple[Array, ...]:
        return (self._by_job(individual.order, self.ends(individual.order)).ravel(),)

    def _factory_of(self, population: Orders) -> Array:
        return jax.vmap(self._by_job)(population.order, self.factory_at(population.order))

    def _timetable(self, population: Orders) -> Timetable:
        (end,) = self.decode(population, Output.TIMETABLE)
        machine = jnp.broadcast_to(indices(self.operations) % self.machines, end.shape)
        factory = self._factory_of(population)
        return Timetable(factory[:, self.job_of], machine, end - self._times_in(factory), end)

    def _tails(self, population: Orders, timetable: Timetable) -> Array:
        paths = jax.vmap(lambda order: self._by_job(order, self.ends(order, True)))(population.order)
        return paths.reshape(-1, self.operations) - (timetable.end - timetable.start)
