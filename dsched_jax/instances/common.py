"""What the two problem types have in common: names, dates, weights, powers and the digest."""

import dataclasses
import hashlib
import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.arrays import Ints, Rates, integers, names, per_job, per_machine, rates
from dsched_jax.text import printable

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance

ADDITIONS = ("release", "due", "weights", "power", "idle_power")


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

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def _check_additions(self: Any) -> None:
        """One that only says what holds anyway becomes None, so that a problem has one digest."""
        if self.release is not None:
            release = per_job("release", integers("release", self.release, (1,), 0), self.jobs)
            self._set(release=release if release.any() else None)
        if self.due is not None:
            self._set(due=per_job("due", integers("due", self.due, (1,), -limits.HORIZON), self.jobs))
        if self.weights is not None:
            weights = per_job("weights", rates("weights", self.weights, (1,)), self.jobs)
            self._set(weights=weights if (weights != 1).any() else None)
        if self.power is not None:
            self._set(power=per_machine("power", self.power, self.machines))
        if self.idle_power is not None:
            if self.power is None:
                raise DschedError("idle_power needs power too.")
            idle_power = per_machine("idle_power", self.idle_power, self.machines)
            self._set(idle_power=idle_power if idle_power.any() else None)

    def _finish(self: Any) -> None:
        self._check_additions()
        limits.require_horizon(self.horizon)
        machine_names = self.machine_names
        if machine_names is not None:
            if len(machine_names) != self.factories:
                raise DschedError(f"machine_names must hold one list for each of the {self.factories} factories.")
            machine_names = tuple(names("machine_names", *pair) for pair in zip(machine_names, self.machines))
        self._set(
            name=str(self.name),
            job_names=names("job_names", self.job_names, self.jobs),
            factory_names=names("factory_names", self.factory_names, self.factories),
            machine_names=machine_names,
            time_scale=whole_number("time_scale", self.time_scale, 1, limits.HORIZON),
        )

    def setup(self: Any, machine: int, previous: tuple[int, int], following: tuple[int, int]) -> int:
        """The setup between two operations.

        Args:
            machine: Within its factory.
            previous: A job, and its operation from 0. Before a machine's first operation it is that one itself.
            following: The same of the next.
        """
        return self._setup(machine, previous, following)

    def job_name(self, job: int) -> str:
        return self.job_names[job] if self.job_names else str(job)

    def machine_name(self, factory: int, machine: int) -> str:
        return self.machine_names[factory][machine] if self.machine_names else str(machine)

    def factory_name(self, factory: int) -> str:
        return self.factory_names[factory] if self.factory_names else str(factory)

    @cached_property
    def digest(self: Any) -> str:
        """SHA-256 of the problem itself: names and the file's format do not count."""
        digest = hashlib.sha256(self.family.encode())
        for array in self._content():
            digest.update(repr(np.shape(array)).encode())
            digest.update(np.asarray(array, dtype="<i8").tobytes())
        for name in ADDITIONS:
            if (array := getattr(self, name)) is not None:
                digest.update(name.encode() + np.asarray(array, dtype="<f8").tobytes())
        return digest.hexdigest()

    def with_factories(self: Any, factories: int) -> "Instance":
        """This one-factory instance in `factories` identical factories."""
        factories = whole_number("factories", factories, 1, limits.FACTORIES)
        if factories == self.factories:
            return self
        if self.factories != 1:
            raise DschedError(
                f"{self.name} already has {self.factories} factories; only a one-factory instance can be copied. "
                "Leave out --factories."
            )
        copies = {name: row[0] for name in ("power", "idle_power") if (row := getattr(self, name)) is not None}
        copies |= {"machine_names": self.machine_names and self.machine_names * factories, "factory_names": None}
        return dataclasses.replace(self, **copies, **self._copies(factories))

    def with_power(self: Any, power: ArrayLike, idle_power: ArrayLike | None = None) -> "Instance":
        """This instance with these powers.

        Args:
            power: While a machine works: one number, one for each machine, or `[factory, machine]`.
            idle_power: The same for the other time between its first start and its last end; by default 0.
        """
        return dataclasses.replace(self, power=power, idle_power=idle_power)

    @property
    def release_dates(self: Any) -> Ints:
        """`release`, or zeros."""
        return np.zeros(self.jobs, np.int64) if self.release is None else self.release

    @property
    def job_weights(self: Any) -> Rates:
        """`weights`, or ones."""
        return np.ones(self.jobs, np.int64) if self.weights is None else self.weights

    @property
    def powers(self: Any) -> tuple[Rates, Rates]:
        """`power` and `idle_power`, or zeros."""
        zeros = np.zeros((self.factories, max(self.machines)), np.int64)
        return zeros if self.power is None else self.power, zeros if self.idle_power is None else self.idle_power

    @property
    def rules(self: Any) -> tuple[str, ...]:
        """What it has that changes which schedules are valid, beyond the problems of the published methods."""
        return ("release dates",) * (self.release is not None) + self._rules()

    def info(self: Any) -> dict[str, Any]:
        """Sizes and checksums."""
        sums = self._sums()
        return {
            "name": self.name,
            "family": self.family,
            "factories": self.factories,
            "jobs": self.jobs,
            "machines": list(self.machines),
            "operations": self.operations,
            "sum_of_times": sum(sums["sum_of_times_by_factory"]),
            **sums,
            **{f"sum_of_{name}": a.sum().item() for name in ADDITIONS if (a := getattr(self, name)) is not None},
            "time_scale": self.time_scale,
            "digest": self.digest,
        } | ({"read_as": self.read_as} if self.read_as else {})

    def __repr__(self: Any) -> str:
        machines = self.machines[0] if len(set(self.machines)) == 1 else list(self.machines)
        return (
            f"{type(self).__name__}({self.name!r}: {self.jobs} jobs, {self.operations} operations, "
            f"{self.factories} x {machines} machines)"
        )

    def _repr_html_(self) -> str:
        return html_table({key: value for key, value in self.info().items() if key != "digest"})


def html_table(facts: Mapping[str, object]) -> str:
    """Names and values as a table for a notebook."""
    rows = (
        f'<tr><th>{key.replace("_", " ")}</th><td class="tex2jax_ignore mathjax_ignore">'
        f"{html.escape(printable(str(value)))}</td></tr>"
        for key, value in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"
