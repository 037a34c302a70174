"""The `permutation` decoder."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.decoder import Decoder, Timetable, pack, static, unpack
from dsched_jax.kernels.lanes import mode, settled, shared, tiled
from dsched_jax.kernels.scalar import Dice, get, put, repeat, take
from dsched_jax.schedule import Schedule

TILE = 256
MOST_MACHINES_UNROLLED = 64


class Orders(NamedTuple):
    order: Array
    """`[individuals, jobs + factories - 1]`: a permutation; a value of `jobs` or more starts the next factory."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PermutationDecoder(Decoder):
    """Each factory runs its jobs in the given order, each operation as early as it can."""

    name: ClassVar[str] = "permutation"
    family: ClassVar[str] = "flowshop"
    population_type: ClassVar[Any] = Orders

    times: Array
    """`[jobs + 1, machines]`. The last row, of zeros, stands for no job."""
    setups: Array | None
    """`[jobs + 1, jobs + 1, machines]` by previous and next job. After no job comes the first job's setup."""
    times_by_machine: Array
    time_words: Array
    setup_words: Array | None
    bits: int = static()
    """The width of a time in those words."""

    @property
    def time_type(self) -> Any:
        """16 bits if every makespan fits, which doubles the numbers in a vector register."""
        return self.times_by_machine.dtype

    @classmethod
    def build(cls, instance: FlowShop) -> Self:
        jobs, machines = instance.times.shape
        times = np.pad(instance.times, ((0, 1), (0, 0))).astype(np.int32)
        setups = None
        if instance.setups is not None:
            setups = np.zeros((jobs + 1, jobs + 1, machines), np.int32)
            setups[:jobs, :jobs] = instance.setups.transpose(1, 2, 0)
            setups[jobs, :jobs] = instance.setups.diagonal(axis1=1, axis2=2).T
        largest = max(times.max(), 0 if setups is None else setups.max())
        bits = 8 if largest < 2**8 else 16 if largest < 2**16 else 32
        arrays: dict[str, Any] = {
            "first": np.arange(jobs + 1, dtype=np.int32) * machines,
            "job_of": np.repeat(np.arange(jobs, dtype=np.int32), machines),
            "times": times,
            "setups": setups,
            "times_by_machine": times.T.astype(np.uint16 if instance.horizon < 2**16 else np.uint32),
            "time_words": pack(times, bits).T,
            "setup_words": None if setups is None else pack(setups, bits).ravel(),
        }
        return cls(
            jobs=jobs,
            factories=instance.factories,
            machines=machines,
            operations=instance.operations,
            bits=bits,
            **jax.device_put(arrays),
        )

    def widths(self) -> dict[str, int]:
        return {"order": self.jobs + self.factories - 1}

    def draw(self, dice: Dice) -> Orders:
        return Orders(genes.shuffle(dice, jnp.arange(self.jobs + self.factories - 1, dtype=jnp.int32)))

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

    def _sweep(self, order: Array, record: bool) -> Array:
        """A tile's makespans, or with `record` the end at each position.

        The individuals are the last axis and each machine has a vector of its own, so a step is a chain of
        elementwise operations; only the words of times are gathered.
        """
        dtype = self.time_type
        columns = order.T.astype(jnp.uint32)
        zero = jnp.zeros(len(order), dtype)
        per_word, words = 32 // self.bits, len(self.time_words)

        def advance(machine: int, free: Array, ready: Array, keep: Array, time: Array, setup: Array | None) -> Array:
            def end() -> Array:
                start = free if setup is None else free + unpack(setup, machine, self.bits).astype(dtype)
                return (jnp.maximum(start, ready) + unpack(time, machine, self.bits).astype(dtype)) & keep

            return settled(end)

        def gather(word: int, job: Array, pair: Array) -> tuple[Array, Array | None]:
            time = settled(lambda: take(self.time_words[word], job))
            setups = self.setup_words
            return time, None if setups is None else settled(lambda: take(setups, pair + word))

        def step(position: Array, carry: Any) -> Any:
            free, previous, result = carry
            job = settled(lambda: jnp.minimum(get(columns, position), self.jobs))
            # A separator clears every machine through this mask, so that factories need no branch.
            keep = settled(lambda: jnp.where(job < self.jobs, ~zero, zero))
            pair = job if self.setups is None else settled(lambda: (previous * (self.jobs + 1) + job) * words)
            ready, ends = zero, []
            for machine in range(self.machines):
                if machine % per_word == 0:
                    gathered = gather(machine // per_word, job, pair)
                ready = advance(machine, free[machine], ready, keep, *gathered)
                ends.append(ready)
            result = put(result, position, ready) if record else jnp.maximum(result, ready)
            return ends, previous if self.setups is None else job, result

        start = [zero] * self.machines, jnp.full(len(order), self.jobs, jnp.uint32)
        result = jnp.zeros(columns.shape, dtype) if record else zero
        return repeat(len(columns), step, (*start, result), unroll=1 if mode().native else 2)[2].T.astype(jnp.int32)

    def _ends(self, order: Array, backwards: bool = False) -> Array:
        """`[positions, machines]` for one individual. Backwards, it is the longest path from each operation's start."""
        job = jnp.minimum(order, self.jobs)
        times = self.times[job]
        setups = jnp.zeros_like(times)
        if self.setups is not None:
            setups = self.setups[jnp.concatenate([jnp.array([self.jobs]), job[:-1]]), job]
        if backwards:
            times, setups = times[:, ::-1], jnp.concatenate([setups[1:], jnp.zeros_like(setups[:1])])[:, ::-1]

        def step(free: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            time, setup, real = row
            total = jnp.cumsum(time)
            ends = jnp.where(real, total + lax.cummax(free + setup - (total - time)), 0)
            return ends, ends

        ends = lax.scan(step, jnp.zeros_like(times[0]), (times, setups, job < self.jobs), reverse=backwards)[1]
        return ends[:, ::-1] if backwards else ends

    def _by_job(self, order: Array, values: Array) -> Array:
        """Values by position as values by job."""
        return jax.vmap(lambda o, v: jnp.zeros_like(v).at[o].set(v, unique_indices=True)[: self.jobs])(order, values)

    def _makespan(self, population: Orders) -> Array:
        if self.machines > MOST_MACHINES_UNROLLED:
            return super()._makespan(population)
        return tiled(lambda order: self._sweep(order, False), population.order, tile=TILE)

    def _completion_times(self, population: Orders) -> Array:
        if self.machines > MOST_MACHINES_UNROLLED:
            ends = shared(jax.vmap(lambda order: self._ends(order)[:, -1]), population.order)
        else:
            ends = tiled(lambda order: self._sweep(order, True), population.order, tile=TILE)
        return shared(self._by_job, population.order, ends)

    def _factory_of(self, population: Orders) -> Array:
        return self._by_job(population.order, jnp.cumsum(population.order >= self.jobs, axis=1, dtype=jnp.int32))

    def _timetable(self, population: Orders) -> Timetable:
        end = self._by_job(population.order, jax.vmap(self._ends)(population.order)).reshape(-1, self.operations)
        machine = jnp.broadcast_to(jnp.arange(self.operations, dtype=jnp.int32) % self.machines, end.shape)
        return Timetable(self._factory_of(population)[:, self.job_of], machine, end - self.times[:-1].ravel(), end)

    def _tails(self, population: Orders, timetable: Timetable) -> Array:
        paths = self._by_job(population.order, jax.vmap(lambda order: self._ends(order, True))(population.order))
        return (paths - self.times[:-1]).reshape(-1, self.operations)
