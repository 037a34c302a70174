"""The `permutation` decoder."""

from dataclasses import dataclass, field
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, indices, running_count
from dsched_jax.kernels.compiled.calls import FLAG
from dsched_jax.kernels.compiled.vector_tables import padded_setups, padded_times
from dsched_jax.kernels.decoder import STATIC, Decoder, Output, Timetable
from dsched_jax.kernels.flowshop import lines
from dsched_jax.kernels.flowshop.timing.registry import rule_of
from dsched_jax.kernels.flowshop.timing.rule import TimingRule
from dsched_jax.kernels.populations import Orders, Population
from dsched_jax.kernels.rng import Rng
from dsched_jax.schedule import Schedule


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PermutationDecoder(Decoder[Orders]):
    """Each factory runs its jobs in the given order, each operation as early as the timing rule lets it."""

    name: ClassVar[str] = "permutation"
    family: ClassVar[str] = "flowshop"
    population_type: ClassVar[type[Population]] = Orders

    rule: TimingRule = field(metadata=STATIC)
    marks: Array | None
    """`[machines]`: those that the timing rule is about."""
    times: Array
    """`[jobs + 1, machines]`, or if the factories differ those rows for each in turn. Job number `jobs` is no job."""
    setups: Array | None
    """`[jobs + 1, jobs + 1, machines]` by previous and next job. After no job comes the first job's setup."""
    release: Array | None
    """`[jobs + 1]`."""
    decoder_tables: dict[str, Array]
    """This and the next are what the rule has laid out for the fast paths, and whether times fit 16 bits."""
    fast_paths: dict[str, Array]
    decoder_option: int = field(metadata=STATIC)

    @property
    def length(self) -> int:
        """Of an order: the jobs and the separators."""
        return self.jobs + self.factories - 1

    @classmethod
    def build(cls, instance: Instance) -> Self:
        assert isinstance(instance, FlowShop)
        jobs, machines = instance.jobs, instance.machines[0]
        rule, addition = rule_of(instance), instance.timing_rule
        decoder_tables, option = rule.decoder_tables(instance)
        narrow = {"narrow": FLAG} if instance.horizon < 2**16 else {}
        arrays = {
            "first": np.arange(jobs + 1, dtype=np.int32) * machines,
            "job_of": instance.job_of.astype(np.int32),
            "marks": None if addition is None else addition.numbers(instance),
            "times": padded_times(instance),
            "setups": None if instance.setups is None else padded_setups(instance.setups),
            "release": None if instance.release is None else np.append(instance.release, 0).astype(np.int32),
            "decoder_tables": decoder_tables | narrow,
            "fast_paths": rule.path_tables(instance) | narrow,
        }
        return cls(
            jobs=jobs,
            factories=instance.factories,
            machines=machines,
            operations=instance.operations,
            rule=rule,
            decoder_option=option,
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

    def shop_tables(self) -> dict[str, Tree]:
        counts = {"first": self.first, "factories": np.zeros((self.factories, 0), np.int32)}
        return counts | {
            "times": self.times,
            "setups": self.setups,
            "release": self.release,
            self.rule.name: self.marks,
        }

    def path_tables(self) -> dict[str, Tree]:
        """As `PathTables` in `kernels/src/flowshop/lines.h` reads them."""
        return self.shop_tables() | self.fast_paths

    def _twin_tables(self) -> tuple[dict[str, Tree], int]:
        return self.shop_tables() | self.decoder_tables, self.decoder_option

    def total_times(self) -> Array:
        """Each job's, summed over the factories if they differ."""
        by_factory = self.times.sum(axis=1, dtype=jnp.int32).reshape(-1, self.jobs + 1)[:, :-1]
        return by_factory[0] if len(by_factory) == 1 else by_factory.sum(axis=0, dtype=jnp.float32)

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
        """For one order, the makespan of each position's line up to that position; -1 where there is no job."""
        return jnp.where(order < self.jobs, lines.walk(self, order, lambda job: job.ends[-1]), -1)

    def _by_job(self, orders: Array, values: Array) -> Array:
        """Values `[positions, …, individuals]` as `[individuals, jobs, …]`."""
        by_position = jnp.moveaxis(values, -1, 0)
        return jax.vmap(lambda order, own: jnp.zeros_like(own).at[order].set(own)[: self.jobs])(orders, by_position)

    def _factory_of(self, population: Orders) -> Array:
        return self._by_job(population.order, self.factory_at(population.order).T)

    def _array_form(self, population: Orders, output: Output) -> dict[str, Array]:
        orders = population.order
        if output == Output.MAKESPAN:
            return {"makespan": jax.vmap(jnp.max, 1)(lines.walk(self, orders, lambda job: job.ends[-1]))}
        if output == Output.COMPLETION_TIMES:
            return {"completion": self._by_job(orders, lines.settled(self, orders, "ends", -1))}
        end, factory = self._by_job(orders, lines.settled(self, orders, "ends")), self._factory_of(population)
        start = end - self.times[lines.time_rows(self, factory, indices(self.jobs))]
        machine = factory[..., None] * self.machines + indices(self.machines)
        return {
            name: x.reshape(len(orders), -1) for name, x in {"start": start, "end": end, "machine": machine}.items()
        }

    def _tails(self, population: Orders, timetable: Timetable) -> Array:
        paths = self._by_job(population.order, lines.settled(self, population.order, "head", backwards=True))
        return paths[..., ::-1].reshape(-1, self.operations) - (timetable.end - timetable.start)
