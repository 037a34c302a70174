"""What had begun when a shop is scheduled anew: those operations stay, and no other starts before that moment."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dsched_jax.instances.additions.base import Addition, Lag
from dsched_jax.schedule import Operation, Queues, name_of

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import Instance


class Past(NamedTuple):
    moment: int
    operations: tuple[Operation, ...]
    """In the order in which they run. A job's are its first ones."""

    def by_number(self) -> dict[tuple[int, int], Operation]:
        return {(one.job, one.operation): one for one in self.operations}


def _past(shop: "Instance") -> Past:
    assert shop._begun is not None
    return shop._begun


class Begun(Addition):
    """Only `reschedule` gives it, to the shop that it searches."""

    name, words, is_public = "_begun", "operations that have begun", False

    def checked(self, shop: "Instance") -> Past:
        return _past(shop)

    def numbers(self, shop: "Instance") -> np.ndarray:
        return np.append(np.ravel(_past(shop).operations), _past(shop).moment)

    def tells_factories_apart(self, shop: "Instance") -> bool:
        return True

    def horizon(self, shop: "Instance") -> int:
        return max([_past(shop).moment, *(operation.end for operation in _past(shop).operations)])

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        moment, begun = _past(shop).moment, _past(shop).by_number()
        for operation in (operation for queue in queues.values() for operation in queue):
            if begun.get(operation[:2], operation) != operation:
                yield f"Moved: {name_of(operation)} had begun at {begun[operation[:2]].start}, and must stay as it was."
            if operation[:2] not in begun and operation.start < moment:
                yield f"In the past: {name_of(operation)} starts at {operation.start}, before the moment {moment}."

    def lags(self, shop: "Instance", queues: Queues) -> Iterator[Lag]:
        moment, begun = _past(shop).moment, _past(shop).by_number()
        for operation in (operation for queue in queues.values() for operation in queue):
            old = begun.get(operation[:2])
            yield Lag(None, operation, moment) if old is None else Lag(None, operation, old.start, exact=True)

    def constrain(self, model: "ShopModel") -> None:
        begun = _past(model.shop).by_number()
        for key, start in model.start.items():
            if (old := begun.get(key)) is None:
                model.add(start >= _past(model.shop).moment)
                continue
            model.add(start == old.start)
            model.add(model.end[key] == old.end)
            model.add(model.places[key][old.factory, old.machine] == 1)

    def bound(self, shop: "Instance") -> int:
        """A job goes on from the moment, or from its last begun operation, with the least of its other work."""
        ends, is_open = np.zeros(shop.jobs, np.int64), np.ones(shop.operations, bool)
        for operation in _past(shop).operations:
            ends[operation.job], is_open[shop.first[operation.job] + operation.operation] = operation.end, False
        left = np.add.reduceat(shop.least_times.ravel() * is_open, shop.first)
        goes_on = np.logical_or.reduceat(is_open, shop.first)
        return int((np.maximum(ends, goes_on * _past(shop).moment) + left).max())
