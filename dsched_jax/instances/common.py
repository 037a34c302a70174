"""What the two problem types have in common: names, additions and the digest."""

import dataclasses
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError, unknown, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Addition, Need
from dsched_jax.instances.additions.begun import Past
from dsched_jax.instances.additions.downtime import Windows, windows_of
from dsched_jax.instances.additions.registry import EVERY_ADDITION
from dsched_jax.instances.arrays import Ints, Rates, names
from dsched_jax.instances.speed_table import SpeedTable
from dsched_jax.instances.variants.base import Variant
from dsched_jax.instances.variants.naming import about, has
from dsched_jax.schedule import Operation, Queues
from dsched_jax.support.text import html_table

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shop:
    """What both families share. A stored time is the user's time multiplied by `time_scale`."""

    family: ClassVar[str]

    name: str = "unnamed"
    job_names: Sequence[str] | None = None
    machine_names: Sequence[Sequence[str]] | None = None
    """One list per factory."""
    factory_names: Sequence[str] | None = None
    time_scale: int = 1
    read_as: str | None = None
    release: Ints | None = None
    due: Ints | None = None
    weights: Rates | None = None
    power: Rates | None = None
    idle_power: Rates | None = None
    blocking: bool = False
    no_wait: bool = False
    no_idle: bool | Sequence[int] = False
    transport: Ints | None = None
    downtime: Ints | None = None
    speeds: Rates | None = None
    speed_power: Rates | None = None
    products: Ints | None = None
    assembly_times: Ints | None = None
    variant: Variant | None = None
    _begun: Past | None = None

    @property
    def _whole(self) -> "Instance":
        """This shop as the job shop or flow shop that it is, which has the times and sizes."""
        return cast("Instance", self)

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _check_additions(self) -> None:
        for addition in self.additions:
            if self.family not in addition.families:
                raise DschedError(
                    f"{addition.name} is for the {addition.families[0]} family, and {self.name} is a {self.family}."
                )
            self._set(**{addition.name: addition.checked(self._whole)})
        present = [addition.name for addition in self.additions]
        for addition in self.additions:
            if clash := next((name for name in addition.excludes if name in present), None):
                raise DschedError(f"{addition.name} cannot be combined with {clash}. Leave out one of them.")

    def _finish(self) -> None:
        shop = self._whole
        self._check_additions()
        limits.require_horizon(self.horizon)
        machine_names = self.machine_names
        if machine_names is not None:
            if len(machine_names) != shop.factories:
                raise DschedError(f"machine_names must hold one list for each of the {shop.factories} factories.")
            machine_names = tuple(names("machine_names", *pair) or () for pair in zip(machine_names, shop.machines))
        self._set(
            name=str(self.name),
            job_names=names("job_names", self.job_names, shop.jobs),
            factory_names=names("factory_names", self.factory_names, shop.factories),
            machine_names=machine_names,
            time_scale=whole_number("time_scale", self.time_scale, 1, limits.HORIZON),
        )

    @property
    def additions(self) -> list[Addition]:
        """Those that it has."""
        return [addition for addition in EVERY_ADDITION if addition.is_in(self._whole)]

    @property
    def named_additions(self) -> list[Addition]:
        """Those of them that files and the digest hold under their names."""
        return [addition for addition in self.additions if not addition.is_in_times]

    def lacking(self, need: Need) -> list[str]:
        """In words, its additions that do not meet a method's need."""
        return [addition.words for addition in self.additions if addition.meets(self._whole) < need]

    @property
    def is_plain(self) -> bool:
        """Whether it is a problem as the papers state it."""
        return not self.lacking(Need.PLAIN)

    @property
    def is_timed_by_variant(self) -> bool:
        """Whether a variant places its operations. No bound and no horizon is then known to hold."""
        return has(self.variant, "place")

    @cached_property
    def horizon(self) -> int:
        """No schedule without needless waiting ends later."""
        return self._whole.plain_horizon + sum(addition.horizon(self._whole) for addition in self.additions)

    def replace(self, **changes: object) -> Self:
        """A changed copy.

        Args:
            changes: Any arguments of the constructor, such as `release=[0, 5]` or `name="mine"`.
        """
        known = [field.name for field in dataclasses.fields(self)]
        if wrong := next((name for name in changes if name not in known), None):
            raise unknown("addition", wrong, [name for name in known if not name.startswith("_")])
        return dataclasses.replace(self, **cast(dict[str, Any], changes))

    def setup(self, machine: int, previous: tuple[int, int], following: tuple[int, int]) -> int:
        """The setup between two operations.

        Args:
            machine: Within its factory.
            previous: A job, and its operation from 0. Before a machine's first operation it is that one itself.
            following: The same of the next.
        """
        shop = self._whole
        if shop.setups is None:
            return 0
        rows = (shop.setup_rows[shop.first[job] + index] for job, index in (previous, following))
        return int(shop.setups[machine, *rows])

    def setups_before(self, queues: Queues) -> Iterator[tuple[Operation, int]]:
        """Each operation with its setup.

        Args:
            queues: Each machine's operations in order.
        """
        for queue in queues.values():
            for before, after in zip(queue[:1] + queue, queue):
                yield after, self.setup(after.machine, before[:2], after[:2])

    @cached_property
    def windows(self) -> Windows:
        """`downtime` by machine."""
        return windows_of(self.downtime)

    @cached_property
    def speed_table(self) -> SpeedTable:
        """`speeds` and `speed_power`, or the one speed 1."""
        return SpeedTable() if self.speeds is None else SpeedTable.of(self.speeds, self.speed_power)

    @cached_property
    def quickest(self) -> "Instance":
        """This shop at its top speed, and with no other machine or length left to the operations that have begun.

        It has the same best schedules for every objective but the energy.
        """
        if self.speeds is None and self._begun is None:
            return self._whole
        times = self.speed_table._replace(speeds=self.speed_table.speeds[:1]).lengths(self._whole.times)[..., 0]
        for operation in self._begun.operations if self._begun else ():
            self._whole._pin(times, operation)
        return self._whole.replace(times=times, speeds=None, speed_power=None)

    @cached_property
    def first(self) -> Ints:
        """The number of each job's first operation."""
        return np.cumsum(self._whole.lengths) - self._whole.lengths

    @cached_property
    def job_of(self) -> Ints:
        """The job of each operation."""
        return np.repeat(np.arange(self._whole.jobs), self._whole.lengths)

    @cached_property
    def setup_rows(self) -> Ints:
        """Each operation's row and column in a matrix of setups."""
        shop = self._whole
        by_job = shop.setups is not None and shop.setups.shape[1] != shop.operations
        return self.job_of if by_job else np.arange(shop.operations)

    def job_name(self, job: int) -> str:
        return self.job_names[job] if self.job_names else str(job)

    def machine_name(self, factory: int, machine: int) -> str:
        return self.machine_names[factory][machine] if self.machine_names else str(machine)

    def factory_name(self, factory: int) -> str:
        return self.factory_names[factory] if self.factory_names else str(factory)

    @property
    def digest(self) -> str:
        """SHA-256 of the problem itself: names and the file's format do not count, and a variant's code does."""
        if self.variant is None:
            return self._digest_of_numbers
        # It is read anew each time, since a notebook may have changed a constant that the code names.
        return hashlib.sha256((self._digest_of_numbers + about(self.variant).digest).encode()).hexdigest()

    @cached_property
    def _digest_of_numbers(self) -> str:
        digest = hashlib.sha256(self.family.encode())
        for array in self._whole._content():
            digest.update(repr(np.shape(array)).encode())
            digest.update(np.asarray(array, dtype="<i8").tobytes())
        for addition in self.named_additions:
            if addition.name != "variant":
                digest.update(addition.name.encode() + addition.numbers(self._whole).astype("<f8").tobytes())
        return digest.hexdigest()

    def with_factories(self, factories: int) -> "Instance":
        """This one-factory instance in `factories` identical factories."""
        shop, factories = self._whole, whole_number("factories", factories, 1, limits.FACTORIES)
        if factories == shop.factories:
            return shop
        if shop.factories != 1:
            raise DschedError(
                f"{self.name} already has {shop.factories} factories; only a one-factory instance can be copied. "
                "Leave out --factories."
            )
        added = {addition.name: addition.copied(shop, factories) for addition in self.named_additions}
        machine_names = self.machine_names and list(self.machine_names) * factories
        return shop.replace(**added, machine_names=machine_names, factory_names=None, **shop._copies(factories))

    def with_power(self, power: ArrayLike, idle_power: ArrayLike | None = None) -> "Instance":
        """This instance with these powers.

        Args:
            power: While a machine works: one number, one for each machine, or `[factory, machine]`.
            idle_power: The same for the other time between its first start and its last end; by default 0.
        """
        return self._whole.replace(power=power, idle_power=idle_power)

    @property
    def release_dates(self) -> Ints:
        """`release`, or zeros."""
        return np.zeros(self._whole.jobs, np.int64) if self.release is None else self.release

    @property
    def job_weights(self) -> Rates:
        """`weights`, or ones."""
        return np.ones(self._whole.jobs, np.int64) if self.weights is None else self.weights

    @property
    def powers(self) -> tuple[Rates, Rates]:
        """`power` and `idle_power`, or zeros."""
        zeros = np.zeros((self._whole.factories, max(self._whole.machines)), np.int64)
        return zeros if self.power is None else self.power, zeros if self.idle_power is None else self.idle_power

    def info(self) -> dict[str, Any]:
        """Sizes and checksums."""
        shop, added = self._whole, dict[str, object]()
        for addition in self.named_additions:
            added |= addition.facts(shop)
        if listed := [addition.name for addition in self.additions if addition.is_listed]:
            added["additions"] = listed
        sums = shop._sums()
        return {
            "name": self.name,
            "family": self.family,
            "factories": shop.factories,
            "jobs": shop.jobs,
            "machines": list(shop.machines),
            "operations": shop.operations,
            "sum_of_times": sum(sums["sum_of_times_by_factory"]),
            **sums,
            **added,
            "time_scale": self.time_scale,
            "digest": self.digest,
        } | ({"read_as": self.read_as} if self.read_as else {})

    def __repr__(self) -> str:
        shop = self._whole
        machines = shop.machines[0] if len(set(shop.machines)) == 1 else list(shop.machines)
        return (
            f"{type(self).__name__}({self.name!r}: {shop.jobs} jobs, {shop.operations} operations, "
            f"{shop.factories} x {machines} machines)"
        )

    def _repr_html_(self) -> str:
        return html_table({key: value for key, value in self.info().items() if key != "digest"})
