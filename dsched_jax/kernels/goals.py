"""What an objective is that needs more of an individual than its completion times."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol

from jax import Array

from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.populations import Population
from dsched_jax.kernels.timetable import Timetable
from dsched_jax.objectives.base import Decoded
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from dsched_jax.kernels.decoder import Decoder


class Individuals(NamedTuple):
    """Those that are being valued. Each decoding is made once, and only if an objective asks for it."""

    decoder: "Decoder"
    population: Population
    decoded: Callable[[], Decoded]
    timetable: Callable[[], Timetable]


class Evaluator(Protocol):
    """Such an objective on the device. It is a pytree."""

    def values(self, individuals: Individuals) -> Array: ...


class OfSchedules:
    """Such an objective as a run holds it."""

    name: str

    @property
    def identity(self) -> str:
        """By which a checkpoint or a study knows it again."""
        raise NotImplementedError

    def require_fit(self, shop: Instance) -> None:
        """Raise if it is not for this shop."""

    def evaluator(self, decoder: "Decoder") -> Evaluator:
        raise NotImplementedError

    def value(self, shop: Instance, schedule: Schedule) -> float:
        raise NotImplementedError
