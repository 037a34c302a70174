"""The `earliest` and `workload` decoders: each operation goes last on the machine that a rule picks."""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels.decoder import pack, static, unpack
from dsched_jax.kernels.jobshop.base import JobShopDecoder, Placed, Sequences
from dsched_jax.kernels.lanes import mode, settled, tiled
from dsched_jax.kernels.scalar import NEVER, choose, get, put, put_many, repeat, take, unrolled

TILE = 128
# The packed path reads every machine of every factory at each step; past this the options alone are cheaper.
MOST_DENSE_MACHINES = 128


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AppendingDecoder(JobShopDecoder):
    by_workload: ClassVar[bool]

    time_words: Array | None
    """`[words, rows]`: each used machine's time, all ones if it is not eligible. None if a key would not fit."""
    used: int = static()
    """How many machine numbers some operation uses."""
    time_bits: int = static()

    @classmethod
    def _own_fields(cls, instance: JobShop, tables: dict[str, np.ndarray]) -> dict[str, Any]:
        times = instance.times.reshape(-1, instance.times.shape[2])
        times = times[:, (times >= 0).any(axis=0)]
        used, time_bits = times.shape[1], max(7, int(times.max() + 1).bit_length())
        low_bits = max(len(times).bit_length(), time_bits + (used - 1).bit_length())
        fits = time_bits <= 16 and instance.horizon + 1 < 2 ** (32 - low_bits)
        words = None
        if fits and instance.factories * used <= MOST_DENSE_MACHINES:
            bits = 8 if time_bits <= 8 else 16
            # Rows are padded to a power of two, so that a masked index needs no bounds check.
            padded = np.pad(times, ((0, 2 ** len(times).bit_length() - len(times)), (0, 0)))
            words = jax.device_put(pack(padded & (2**bits - 1), bits).T)
        return {"time_words": words, "used": used, "time_bits": time_bits}

    def place(self, individual: Sequences) -> Placed:
        def step(at: Array, carry: Any) -> Any:
            rows, ready, free, load, placed = carry

            def read() -> Any:
                job = get(individual.sequence, at)
                row = get(rows, job)

                def consider(option: Any, best: Any) -> Any:
                    machine, time = get(self.option_machine, row, option), get(self.option_time, row, option)
                    end = jnp.maximum(get(ready, job), get(free, machine)) + time
                    if self.by_workload:
                        score = get(load, machine) + time
                        return choose(score < best[0], (score, machine, time, end), best)
                    better = (end < best[0]) | ((end == best[0]) & (time < best[2]))
                    return choose(better, (end, machine, time, end), best)

                return job, row, unrolled(self.option_time.shape[1], consider, (jnp.int32(NEVER),) * 4)

            job, row, (score, machine, time, end) = settled(read)
            placed = Placed(*(put(x, at, y) for x, y in zip(placed, (row, machine, time, end))))
            load = put(load, machine, score) if self.by_workload else load
            return put(rows, job, row + 1), put(ready, job, end), put(free, machine, end), load, placed

        idle = jnp.zeros(self.factories * self.machines, jnp.int32)
        rows = individual.factory * self.operations + self.first[:-1]
        empty = Placed(*[jnp.zeros(self.operations, jnp.int32)] * 4)
        placed = repeat(self.operations, step, (rows, jnp.zeros_like(rows), idle, idle, empty))[-1]
        return placed._replace(operation=placed.operation % self.operations)

    def _sweep(self, population: Sequences) -> Array:
        """A tile's completion times as `[jobs, individuals]`.

        The individuals are the last axis. All machines are priced at once with elementwise operations, which costs
        less than gathering the eligible ones. A job's end and its next row share a word, to be fetched together.
        """
        words = self.time_words
        assert words is not None
        size = len(population.sequence)
        lane = jnp.arange(size, dtype=jnp.uint32)
        columns = population.sequence.T.astype(jnp.uint32)
        row_bits, machine_bits = (self.factories * self.operations).bit_length(), (self.used - 1).bit_length()
        bits, low_bits = 8 if self.time_bits <= 8 else 16, self.time_bits + machine_bits
        # The tie goes to the shorter time for `earliest` and to the lower machine for `workload`.
        time_at, machine_at = (0, self.time_bits) if self.by_workload else (machine_bits, 0)

        def price(job: Array, state: Array, times: list[Array]) -> tuple[Array, Array]:
            row, state = job & (2**row_bits - 1), state.reshape(self.factories, self.used, size)
            later = [row >= factory * self.operations for factory in range(1, self.factories)]
            best = jnp.full(size, 2**32 - 1, jnp.uint32)
            for machine in range(self.used):
                value = state[0, machine]
                for factory, inside in enumerate(later, 1):
                    value = jnp.where(inside, state[factory, machine], value)
                time = unpack(times[machine * bits // 32], machine, bits)
                score = (value if self.by_workload else jnp.maximum(value, job >> row_bits)) + time
                # One minimum over packed keys picks the score, the time and the machine together.
                key = (score << low_bits) | (time << time_at) | (machine << machine_at)
                best = jnp.minimum(best, jnp.where(time == 2**bits - 1, best, key))
            return best, lane + sum(inside * jnp.uint32(self.used * size) for inside in later)

        def gather(word: int, job: Array) -> Array:
            return settled(lambda: take(words[word], job & (2**row_bits - 1)))

        def step(at: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            jobs, free, load = carry
            job_index = settled(lambda: get(columns, at) * size + lane)
            job = settled(lambda: take(jobs, job_index))
            times = [gather(word, job) for word in range(len(words))]
            best, base = settled(lambda: price(job, load if self.by_workload else free, times))
            index = settled(lambda: base + ((best >> machine_at) & (2**machine_bits - 1)) * size)
            end = best >> low_bits
            if self.by_workload:
                waiting = settled(lambda: take(free, index))
                end = jnp.maximum(waiting, job >> row_bits) + (best & (2**self.time_bits - 1))
            advanced = (end << row_bits) | ((job & (2**row_bits - 1)) + 1)
            if self.by_workload:
                return put_many(carry, (job_index, index, index), (advanced, end, best >> low_bits))
            return *put_many((jobs, free), (job_index, index), (advanced, end)), load

        jobs = (population.factory * self.operations + self.first[:-1]).T.ravel().astype(jnp.uint32)
        idle = jnp.zeros(self.factories * self.used * size, jnp.uint32)
        jobs = repeat(self.operations, step, (jobs, idle, idle), unroll=1 if mode().native else 4)[0]
        return (jobs >> row_bits).astype(np.int32).reshape(self.jobs, size)

    def _makespan(self, population: Sequences) -> Array:
        if self.time_words is None:
            return super()._makespan(population)
        return tiled(lambda tile: self._sweep(tile).max(axis=0), population, tile=TILE)

    def _completion_times(self, population: Sequences) -> Array:
        if self.time_words is None:
            return super()._completion_times(population)
        return tiled(lambda tile: self._sweep(tile).T, population, tile=TILE)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EarliestDecoder(AppendingDecoder):
    """Meng 2024: the machine where the operation ends first; ties go to the shorter time, then the lower machine."""

    name: ClassVar[str] = "earliest"
    by_workload: ClassVar[bool] = False


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WorkloadDecoder(AppendingDecoder):
    """Li 2022: the machine with the least work, this operation included; ties go to the lower machine."""

    name: ClassVar[str] = "workload"
    by_workload: ClassVar[bool] = True
