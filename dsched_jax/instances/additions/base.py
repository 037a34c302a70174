"""What an addition to a problem is. Readers, searches, commands and studies know additions through this class alone."""

import enum
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, NamedTuple, cast

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.schedule import Operation, Queues

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import FlowShop, Instance


class Need(enum.IntEnum):
    """What a method asks of a shop's additions. An addition that meets one need meets the lower ones too."""

    DECODING = 0
    """The method only decodes individuals, which every addition allows."""
    TIMING = 1
    """It times schedules with code of its own, which knows every addition but a user's variant."""
    PATHS = 2
    """It prices moves from heads and tails."""
    PLAIN = 3
    """It has a timing of its own, which is that of the problem as the papers state it."""


class Lag(NamedTuple):
    """`after` starts at least so long after `before` starts, or after time 0 if that is None."""

    before: Operation | None
    after: Operation
    least: int
    exact: bool = False
    """Whether it starts no later either."""


class Addition:
    """Each method but `checked` and `is_in` is called only for a shop that has the addition."""

    name: ClassVar[str]
    """The keyword of the shop, of `--with` and of the instance's JSON."""
    words: ClassVar[str]
    """For messages."""
    families: ClassVar[tuple[str, ...]] = ("jobshop", "flowshop")
    file_format: ClassVar[int] = 2
    """The first version of the stored formats that holds it."""
    excludes: ClassVar[tuple[str, ...]] = ()
    """The additions that it cannot be combined with."""
    columns: ClassVar[tuple[str, ...]] = ()
    """If its value is rows of these, a CSV's headings must name them, in any order."""
    is_in_times: ClassVar[bool] = False
    """Whether a shop's digest and JSON hold it among the times, and not under its name."""
    is_timing_rule: ClassVar[bool] = False
    """Whether the kernels of a flow shop have a recurrence of this name."""
    is_public: ClassVar[bool] = True
    """Whether users give it, and files hold it."""

    @property
    def is_listed(self) -> bool:
        """Whether a result names it under `additions`. Formats up to 3 have keys of their own for theirs."""
        return self.file_format > 3

    def checked(self, shop: "Instance") -> object:
        """The given value, validated. One that only says what holds anyway becomes None or False."""
        raise NotImplementedError

    def is_in(self, shop: "Instance") -> bool:
        value = getattr(shop, self.name)
        return value is not None and value is not False

    def numbers(self, shop: "Instance") -> np.ndarray:
        """What the digest counts. For a timing rule, it marks the machines that the rule is about."""
        return np.asarray(getattr(shop, self.name))

    def checksum(self, shop: "Instance") -> float:
        """What `info` shows."""
        return np.sum(getattr(shop, self.name)).item()

    def facts(self, shop: "Instance") -> dict[str, object]:
        """Its entries in `info`."""
        if self.is_timing_rule:
            return {self.name: self.stored(shop)}
        return {f"sum_of_{self.name}": self.checksum(shop)} if self.is_public else {}

    def stored(self, shop: "Instance") -> object:
        """Its value in our JSON."""
        return np.asarray(getattr(shop, self.name)).tolist()

    def copied(self, shop: "Instance", factories: int) -> object:
        """Its value once the shop's one factory has become so many alike."""
        return getattr(shop, self.name)

    def tells_factories_apart(self, shop: "Instance") -> bool:
        """Whether a valid schedule can become invalid if two factories with the same times swap their jobs."""
        return False

    def meets(self, shop: "Instance") -> Need:
        return Need.TIMING

    def horizon(self, shop: "Instance") -> int:
        """By how much it can lengthen a schedule without needless waiting."""
        return 0

    def violations(self, shop: "Instance", queues: Queues) -> Iterable[str]:
        """For the checker: a sentence for each breach in a schedule that is otherwise valid."""
        return ()

    def lags(self, shop: "Instance", queues: Queues) -> Iterable[Lag]:
        """What it asks of the starts, given each machine's operations in order."""
        return ()

    def fit(self, shop: "Instance", operation: Operation, setup: int) -> int:
        """The first start that it allows, from the operation's own start on, for what no lag can say."""
        return operation.start

    def holds(self, queues: Queues) -> dict[Operation, Operation]:
        """The operations that keep their machine after their end, each until another one starts."""
        return {}

    def constrain(self, model: "ShopModel") -> None:
        """Add its constraints to a CP-SAT model."""

    def bound(self, shop: "Instance") -> int:
        """A lower bound on the makespan that is its own."""
        return 0


class TimingSwitch(Addition):
    """A timing rule of flow shops that is switched on by True."""

    families, file_format, is_timing_rule = ("flowshop",), 3, True

    @staticmethod
    def flow_shop(shop: "Instance") -> "FlowShop":
        return cast("FlowShop", shop)

    def checked(self, shop: "Instance") -> object:
        if not isinstance(value := getattr(shop, self.name), bool | np.bool_):
            raise DschedError(f"{self.name} must be true or false, not {value!r}.")
        return bool(value)

    def numbers(self, shop: "Instance") -> np.ndarray:
        return np.ones(shop.machines[0], bool)

    def meets(self, shop: "Instance") -> Need:
        return Need.PATHS

    def horizon(self, shop: "Instance") -> int:
        """A longest path may take every operation."""
        return int(self.flow_shop(shop).longest_times.sum()) - shop.plain_horizon
