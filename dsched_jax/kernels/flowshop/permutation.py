"""The `permutation` decoder."""

from dataclasses import dataclass, field
from typing import ClassVar, Self, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, indices, running_count
from dsched_jax.kernels.compiled.calls import FLAG
from dsched_jax.kernels.compiled.vector_tables import bits_if, padded_rows, padded_setups, padded_times, vector_rows
from dsched_jax.kernels.decoder import STATIC, Begun, Decoder, Output, Timetable
from dsched_jax.kernels.flowshop import lines
from dsched_jax.kernels.flowshop.clocks import clocks_of
from dsched_jax.kernels.flowshop.timing.registry import rule_of
from dsched_jax.kernels.flowshop.timing.rule import TimingRule
from dsched_jax.kernels.populations import Orders, Population
from dsched_jax.kernels.rng import Rng
from dsched_jax.schedule import Schedule


def _begun(shop: FlowShop) -> Begun | None:
    """Each factory's keys take a range of twice the order's length. Those of the begun jobs lie in its first half."""
    if shop._begun is None:
        return None
    length = shop.jobs + shop.factories - 1
    keys, counts = np.full(length, -1, np.int32), np.zeros(shop.factories, np.int32)
    for job, factory in {operation.job: operation.factory for operation in shop._begun.operations}.items():
        keys[job] = 2 * length * factory + counts[factory]
        counts[factory] += 1
    return Begun._make((keys, counts))


@jax.tree_util.register_dataclass
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PermutationDecoder(Decoder[Orders]):
    """Each factory runs its jobs in the given order, each operation as early as the timing rule lets it."""

    name: ClassVar[str] = "permutation"
    family: ClassVar[str] = "flowshop"
    population_type: ClassVar[type[Population]] = Orders

    rule: TimingRule = field(metadata=STATIC)
    has_tails: bool = field(default=True, metadata=STATIC)
    """Whether the timing rule's `append`, run backwards, gives the tails."""
    marks: Array | None
    """`[machines]`: those that the timing rule is about."""
    times: Array
    """`[jobs + 1, machines]`, or if the factories differ those rows for each in turn. Job number `jobs` is no job."""
    setups: Array | None
    """`[jobs + 1, jobs + 1, machines]` by previous and next job. After no job comes the first job's setup."""
    release: Array | None
    """`[jobs + 1]`."""
    decoder_tables: dict[str, Array]
    """This and the next are what the rule has laid out for the CPU's fast paths."""
    fast_paths: dict[str, Array]
    narrow: Array | None = None
    """There if all times fit 16 bits, for which a card's kernels are then compiled."""
    leads: Array | None = None
    """With transport, this and the next are as `Clocks` has them, and the other tables are on those clocks."""
    openings: Array | None = None
    speed_times: Array | None = None
    """With speeds, `[jobs, machines × speeds]`, or if the factories differ those rows for each in turn."""

    @property
    def has_paths(self) -> bool:
        """Whether heads and tails can price its moves. If not, its kernels take it as a `FullShop`."""
        return self.has_tails and self.calendar is None and self.openings is None and self.speed_times is None

    @property
    def length(self) -> int:
        """Of an order: the jobs and the separators."""
        return self.jobs + self.factories - 1

    @classmethod
    def build(cls, instance: Instance) -> Self:
        instance, calendar, leads, openings = clocks_of(cast(FlowShop, instance.quickest))
        jobs, machines = instance.jobs, instance.machines[0]
        rule, addition = rule_of(instance), instance.timing_rule
        arrays: dict[str, Tree] = {
            "first": np.arange(jobs + 1, dtype=np.int32) * machines,
            "job_of": instance.job_of.astype(np.int32),
            "marks": None if addition is None else addition.numbers(instance),
            "times": padded_times(instance),
            "setups": None if instance.setups is None else padded_setups(instance.setups),
            "release": None if instance.release is None else np.append(instance.release, 0).astype(np.int32),
            "fast_paths": rule.path_tables(instance),
            "narrow": FLAG if instance.horizon < 2**16 else None,
            **{"calendar": calendar, "leads": leads, "openings": openings, "begun": _begun(instance)},
        }
        arrays["decoder_tables"] = (
            vector_rows(np, jobs, arrays["times"], arrays["setups"], arrays["release"])
            if rule.decoder_tables is None
            else rule.decoder_tables(instance)
        )
        return cls(
            jobs=jobs,
            factories=instance.factories,
            machines=machines,
            operations=instance.operations,
            rule=rule,
            has_tails=addition is None or addition.meets(instance) >= Need.PATHS,
            **jax.device_put(arrays),
        )

    def stackable(self) -> Self:
        return self.replace(narrow=None)

    def _time_shapes(self) -> list[tuple[int, ...]]:
        alike = self.jobs, self.machines
        return [alike, (self.factories, *alike)]

    def _lengths_in(self, times: np.ndarray) -> np.ndarray:
        return times.reshape(-1, self.operations).T

    def _longest_path(self, lengths: np.ndarray) -> int:
        """It has at most one operation for each job and two for each machine, unless later ones hold back earlier."""
        most = self.jobs + 2 * self.machines if self.rule.name in ("buffered", "blocking") else self.operations
        return int(np.sort(lengths)[-most:].sum())

    def time_tables(self, times: Array) -> dict[str, Tree]:
        """Only the vector decoder's rows are laid out anew. The other fast paths are told to stand back."""
        rows = padded_rows(jnp, times)
        decoder_tables, fast_paths = (own and own | bits_if(False) for own in (self.decoder_tables, self.fast_paths))
        if decoder_tables and self.rule.decoder_tables is None:
            decoder_tables = vector_rows(jnp, self.jobs, rows, self.setups, self.release)
        return {"times": rows, "decoder_tables": decoder_tables, "fast_paths": fast_paths, "narrow": None}

    def _widths(self) -> dict[str, int]:
        return {"order": self.length}

    def _draw(self, rng: Rng) -> Orders:
        return Orders(genes.shuffle(self.builds, rng.bits(), indices(self.length)))

    def _encoded(self, schedule: Schedule) -> dict[str, ArrayLike]:
        order: list[int] = []
        for factory, jobs in enumerate(schedule.job_orders(self.factories)):
            order += [*jobs, self.jobs + factory]
        return {"order": order[:-1]}

    def with_speed(self, population: Population, speed: Array | int) -> Orders:
        return cast(Orders, population)

    def arranged(self, population: Orders) -> Orders:
        if self.begun is None:
            return population
        order = population.order
        xp = np if isinstance(order, np.ndarray) else jnp
        factory = xp.cumsum(order >= self.jobs, axis=-1) - (order >= self.jobs)
        keys = xp.take(self.begun.keys, order, mode="clip")
        keys = xp.where(keys < 0, self.length * (2 * factory + 1), keys)
        return population._replace(order=xp.take_along_axis(order, xp.argsort(keys, stable=True), axis=-1))

    def _listing(self, individual: Orders) -> np.ndarray:
        """As they run."""
        order = np.asarray(individual.order)
        return (order[order < self.jobs, None] * self.machines + np.arange(self.machines)).ravel()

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
        if self.variant is not None:
            raise DschedError(
                "This operator prices its moves from heads and tails, which cannot follow a variant. "
                "Use one that only decodes, such as `insertion` or `rebuild`."
            )
        if not self.has_paths:
            raise DschedError(
                "This operator prices its moves from heads and tails, which cannot follow downtime, begun operations, "
                "speeds as genes, or transport times that differ between the factories. Use one that only decodes, "
                "such as `insertion`."
            )
        return self.shop_tables() | self.fast_paths | {"narrow": self.narrow}

    def full_tables(self) -> dict[str, Tree]:
        """As `FullShop` in `kernels/src/flowshop/full_shop.h` reads them."""
        calendar = self.calendar._asdict() if self.calendar else {}
        return self.shop_tables() | calendar | {"openings": self.openings, "speed_times": self.speed_times}

    def _twin(self) -> tuple[str, dict[str, Tree]]:
        if not self.has_paths:
            return "full-permutation", self.full_tables()
        return self.name, self.shop_tables() | self.decoder_tables | {"narrow": self.narrow}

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
        orders, speeds = population.order, getattr(population, "speed", None)
        if output == Output.MAKESPAN:
            return {"makespan": jax.vmap(jnp.max, 1)(lines.walk(self, orders, lambda job: job.ends[-1], speeds=speeds))}
        if output == Output.COMPLETION_TIMES:
            return {"completion": self._by_job(orders, lines.settled(self, orders, "ends", -1, speeds=speeds))}
        end, factory = (
            self._by_job(orders, lines.settled(self, orders, "ends", speeds=speeds)),
            self._factory_of(population),
        )
        start = end - lines.lengths_by_job(self, factory, speeds)
        machine = factory[..., None] * self.machines + indices(self.machines)
        return {
            name: x.reshape(len(orders), -1) for name, x in {"start": start, "end": end, "machine": machine}.items()
        }

    def _lead(self, timetable: Timetable) -> Array | int:
        return 0 if self.leads is None else self.leads[timetable.factory, timetable.machine]

    def _timetable(self, population: Orders) -> Timetable:
        ahead = super()._timetable(population)
        return ahead._replace(start=ahead.start - self._lead(ahead), end=ahead.end - self._lead(ahead))

    def _tails(self, population: Orders, timetable: Timetable) -> Array:
        if self.is_timed_by_variant:
            raise DschedError("A flow shop's critical operations cannot follow a variant's `place`.")
        if not self.has_tails:
            raise DschedError(f"Tails and critical operations cannot follow {self.rule.name}.")
        heads = lines.settled(self, population.order, "head", backwards=True, speeds=getattr(population, "speed", None))
        paths = self._by_job(population.order, heads)[..., ::-1].reshape(-1, self.operations)
        return paths - (timetable.end - timetable.start) + self._lead(timetable)
