"""The `permutation` decoder."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.compiled.calls import Tree
from dsched_jax.kernels.decoder import Decoder, Output, Timetable, pack, static
from dsched_jax.kernels.scalar import Dice, scan
from dsched_jax.schedule import Schedule

MOST_SHORTS = 2**26
"""The most entries of a 16-bit table for a vector path. A larger shop takes the 32-bit path."""


def padded_setups(setups: np.ndarray) -> np.ndarray:
    """An instance's setups as `PermutationDecoder.setups`."""
    machines, jobs, _ = setups.shape
    padded = np.zeros((jobs + 1, jobs + 1, machines), np.int32)
    padded[:jobs, :jobs] = setups.transpose(1, 2, 0)
    padded[jobs, :jobs] = setups.diagonal(axis1=1, axis2=2).T
    return padded


def _vector_rows(times: np.ndarray, setups: np.ndarray | None, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """The table of `kernels/src/flowshop/decode_vector.h` with fields of 8 bits, and of 16. At most one is filled."""
    none, machines = np.zeros(0, np.uint16), times.shape[1]
    in_bytes = times.max() < 255 and (setups is None or setups.max() <= 255)
    kind, fields = np.dtype(np.uint8 if in_bytes else np.uint16), 1 if setups is None else 2
    width = machines * fields + -machines * fields % (16 // kind.itemsize)
    if max(horizon, times.max() + 1) >= 2**16 or len(times) ** fields * width * kind.itemsize > 2 * MOST_SHORTS:
        return none, none
    rows = np.zeros((len(times),) * fields + (width,), kind)
    rows[..., fields - 1 : machines * fields : fields] = times
    rows[..., -1, fields - 1] = 256**kind.itemsize - 1
    if setups is not None:
        rows[..., 0 : 2 * machines : 2] = setups
    rows = rows.reshape(-1, width)
    return (rows[:, ::2] | rows[:, 1::2].astype(np.uint16) << 8, none) if in_bytes else (none, rows)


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
    timetable_columns: ClassVar[int] = 1

    times: Array
    """`[jobs + 1, machines]`. The last row, of zeros, stands for no job."""
    setups: Array | None
    """`[jobs + 1, jobs + 1, machines]` by previous and next job. After no job comes the first job's setup."""
    vector_rows: tuple[Array, Array]
    """For the compiled twin."""
    times_by_machine: Array
    """This and the next three serve the insertions of `lines.py`."""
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
        setups = None if instance.setups is None else padded_setups(instance.setups)
        largest = max(times.max(), 0 if setups is None else setups.max())
        bits = 8 if largest < 2**8 else 16 if largest < 2**16 else 32
        arrays: dict[str, Any] = {
            "first": np.arange(jobs + 1, dtype=np.int32) * machines,
            "job_of": np.repeat(np.arange(jobs, dtype=np.int32), machines),
            "times": times,
            "setups": setups,
            "vector_rows": _vector_rows(times, setups, instance.horizon),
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

    def shop_tables(self) -> Tree:
        """As `kernels/src/flowshop/shop.h` reads them."""
        return self.times, np.zeros(0, np.int32) if self.setups is None else self.setups

    def _twin_tables(self) -> Tree:
        return self.shop_tables(), self.vector_rows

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

        ends = scan(step, jnp.zeros_like(times[0]), (times, setups, job < self.jobs), reverse=backwards)
        return ends[:, ::-1] if backwards else ends

    def _by_job(self, order: Array, values: Array) -> Array:
        """One individual's values by position as values by job."""
        return jnp.zeros_like(values).at[order].set(values)[: self.jobs]

    def _decode_one(self, individual: Orders) -> tuple[Array, ...]:
        return (self._by_job(individual.order, self._ends(individual.order)).ravel(),)

    def _factory_of(self, population: Orders) -> Array:
        separators = jnp.cumsum(population.order >= self.jobs, axis=1, dtype=jnp.int32)
        return jax.vmap(self._by_job)(population.order, separators)

    def _timetable(self, population: Orders) -> Timetable:
        (end,) = self.decode(population, Output.TIMETABLE)
        machine = jnp.broadcast_to(jnp.arange(self.operations, dtype=jnp.int32) % self.machines, end.shape)
        return Timetable(self._factory_of(population)[:, self.job_of], machine, end - self.times[:-1].ravel(), end)

    def _tails(self, population: Orders, timetable: Timetable) -> Array:
        paths = jax.vmap(lambda order: self._by_job(order, self._ends(order, True)))(population.order)
        return (paths - self.times[:-1]).reshape(-1, self.operations)
