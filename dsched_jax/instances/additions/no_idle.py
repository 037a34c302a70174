"""No-idle: a machine works without a break from its first start to its last end, in each factory."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.base import Lag, TimingSwitch
from dsched_jax.instances.arrays import Ints
from dsched_jax.schedule import Operation, Queues

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import Instance


def _least_lag(first: Ints, second: Ints) -> int:
    """How soon after a machine's last end the next machine can end. Johnson's order gives that."""
    order = np.lexsort((np.where(first < second, first, -second), first >= second))
    return int((first[order].cumsum() + second[order][::-1].cumsum()[::-1]).max() - first.sum())


class NoIdle(TimingSwitch):
    name, words = "no_idle", "no-idle machines"
    excludes = ("setups", "blocking", "no_wait")

    def checked(self, shop: "Instance") -> bool | tuple[int, ...]:
        """True for all machines, False for none, and else their numbers in order."""
        given, machines = np.array(shop.no_idle, object).tolist(), shop.machines[0]
        if isinstance(given, bool | np.bool_):
            return bool(given)
        if not isinstance(given, list) or not all(
            isinstance(one, int | np.integer) and not isinstance(one, bool) and 0 <= one < machines for one in given
        ):
            raise DschedError(f"no_idle must be true, or a list of machines from 0 to {machines - 1}, not {given!r}.")
        if len(set(given)) < len(given):
            raise DschedError(f"no_idle lists a machine twice: {given}. It takes the machines' numbers, not flags.")
        return tuple(sorted(map(int, given))) if 0 < len(given) < machines else bool(given)

    def numbers(self, shop: "Instance") -> np.ndarray:
        return super().numbers(shop) if shop.no_idle is True else np.isin(range(shop.machines[0]), shop.no_idle)

    def _neighbours(self, shop: "Instance", queues: Queues) -> Iterator[tuple[Operation, Operation]]:
        marked = self.numbers(shop)
        return (pair for (_, machine), queue in queues.items() if marked[machine] for pair in pairwise(queue))

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        for before, after in self._neighbours(shop, queues):
            if after.start > before.end:
                yield (
                    f"Idle machine: machine {after.machine} of factory {after.factory} stands still from {before.end} "
                    f"to {after.start}, between jobs {before.job} and {after.job}."
                )

    def lags(self, shop: "Instance", queues: Queues) -> Iterator[Lag]:
        return (Lag(a, b, a.end - a.start, exact=True) for a, b in self._neighbours(shop, queues))

    def constrain(self, model: "ShopModel") -> None:
        marked = self.numbers(model.shop)
        for factory, machine in list(model.uses):
            if marked[machine]:
                model.add(model.idle_time((factory, machine)) == 0)

    def bound(self, shop: "Instance") -> int:
        """In one line of such machines, each ends at least its least lag after the one before it."""
        if shop.factories > 1 or shop.no_idle is not True:
            return 0
        by_machine = shop.times.T
        return int(by_machine[0].sum()) + sum(_least_lag(*pair) for pair in pairwise(by_machine))
