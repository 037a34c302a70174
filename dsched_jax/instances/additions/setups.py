"""Sequence-dependent setups, `[machine, previous, next]`. A setup may run before its job arrives.

The CP-SAT models have them in their circuits, since they change how a machine's order is stated.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Addition, Lag, Need
from dsched_jax.instances.arrays import Ints, integers
from dsched_jax.schedule import Queues, name_of

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance


class Setups(Addition):
    name, words, is_in_times = "setups", "setups", True

    def checked(self, shop: "Instance") -> Ints | None:
        setups = integers("setups", shop.setups, (3,), 0)
        sizes = [shop.jobs] if shop.family == "flowshop" else [shop.operations, shop.jobs]
        shapes = [(max(shop.machines), size, size) for size in sizes]
        if setups.shape not in shapes:
            raise DschedError(f"setups must have the shape {' or '.join(map(str, shapes))}, not {setups.shape}.")
        limits.require_setups(*setups.shape[:2])
        return setups if setups.any() else None

    def meets(self, shop: "Instance") -> Need:
        return Need.PLAIN if shop.family == "flowshop" else Need.PATHS

    def horizon(self, shop: "Instance") -> int:
        """A longest path has at most one setup before each operation, and in a flow shop before each job."""
        assert shop.setups is not None
        if shop.family == "flowshop":
            return int(shop.setups.max(axis=(0, 1)).sum())
        # Files put huge numbers where an operation cannot use the machine.
        usable = np.zeros(shop.setups.shape[:2], bool)
        np.logical_or.at(usable.T, shop.setup_rows, (shop.times >= 0).any(axis=0))
        longest = shop.setups.max(axis=(0, 1), where=usable[:, :, None] & usable[:, None], initial=0)
        return int(longest[shop.setup_rows].sum())

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        for queue in queues.values():
            for at, after in enumerate(queue):
                before = queue[max(at - 1, 0)]
                prepared = (before.end if at else 0) + shop.setup(after.machine, before[:2], after[:2])
                if after.start < prepared:
                    yield (
                        f"Setup too short: {name_of(after)} starts at {after.start} on machine {after.machine} of "
                        f"factory {after.factory}, but its setup cannot end before {prepared}."
                    )

    def lags(self, shop: "Instance", queues: Queues) -> Iterator[Lag]:
        """Those between two operations are part of every machine's order."""
        return (Lag(None, first, shop.setup(first.machine, first[:2], first[:2])) for first, *_ in queues.values())
