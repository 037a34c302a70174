"""Downtime: stretches in which a machine neither works nor is set up. No operation is interrupted."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Addition
from dsched_jax.instances.arrays import Ints, integers
from dsched_jax.schedule import Machine, Operation, Queues, name_of

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import Instance

Windows = dict[Machine, list[tuple[int, int]]]
"""Each machine's downtimes by their start and end, in order. No two of them overlap."""


def windows_of(rows: Ints | None) -> Windows:
    windows: Windows = defaultdict(list)
    for factory, machine, start, end in [] if rows is None else sorted(rows.tolist()):
        own = windows[factory, machine]
        if own and start < own[-1][1]:
            own[-1] = own[-1][0], max(own[-1][1], end)
        else:
            own.append((start, end))
    return dict(windows)


def overlapped(shop: "Instance", operation: Operation, setup: int) -> tuple[int, int] | None:
    """The first downtime that the operation, or the setup right before it, runs into."""
    windows = shop.windows.get((operation.factory, operation.machine), ())
    return next(
        ((start, end) for start, end in windows if operation.start - setup < end and start < operation.end), None
    )


def _require_row(shop: "Instance", at: int, row: list[int]) -> None:
    factory, machine, start, end = row
    place = f"downtime, row {at} {row}:"
    if not 0 <= factory < shop.factories:
        raise DschedError(f"{place} there is no factory {factory}; they run from 0 to {shop.factories - 1}.")
    if not 0 <= machine < shop.machines[factory]:
        raise DschedError(f"{place} there is no machine {machine}; they run from 0 to {shop.machines[factory] - 1}.")
    if start < 0:
        raise DschedError(f"{place} it starts at {start}, before time 0.")
    if end < start:
        raise DschedError(f"{place} it ends at {end}, before it starts at {start}.")


class Downtime(Addition):
    name, words, file_format = "downtime", "downtime", 4
    columns = ("factory", "machine", "start", "end")
    excludes = ("no_wait", "no_idle")

    def checked(self, shop: "Instance") -> Ints | None:
        given = shop.downtime
        if isinstance(given, list | tuple | np.ndarray) and len(np.atleast_1d(np.array(given, object))) == 0:
            return None
        rows = np.atleast_2d(integers("downtime", given, (1, 2), -limits.HORIZON))
        if rows.shape[1] != 4:
            raise DschedError(
                f"downtime must be rows of factory, machine, start and end, not of {rows.shape[1]} numbers."
            )
        limits.require_count("downtimes", len(rows), limits.DOWNTIMES)
        for at, row in enumerate(rows.tolist()):
            _require_row(shop, at, row)
        if not (lasts := rows[:, 3] > rows[:, 2]).any():
            return None
        most = max(map(len, windows_of(rows[lasts]).values()))
        limits.require_count("downtimes of one machine", most, limits.DOWNTIMES_OF_MACHINE)
        limits.require_entries("downtimes", most * shop.factories * max(shop.machines))
        return integers("downtime", rows[lasts], (2,), 0)

    def numbers(self, shop: "Instance") -> np.ndarray:
        return np.array([(*machine, *window) for machine, own in shop.windows.items() for window in own])

    def checksum(self, shop: "Instance") -> int:
        return sum(end - start for own in shop.windows.values() for start, end in own)

    def copied(self, shop: "Instance", factories: int) -> object:
        assert shop.downtime is not None
        limits.require_count("downtimes", factories * len(shop.downtime), limits.DOWNTIMES)
        return np.concatenate([shop.downtime + np.array([factory, 0, 0, 0]) for factory in range(factories)])

    def tells_factories_apart(self, shop: "Instance") -> bool:
        return any(
            shop.windows.get((f, machine)) != own
            for (_, machine), own in shop.windows.items()
            for f in range(shop.factories)
        )

    def horizon(self, shop: "Instance") -> int:
        """After the last downtime, the shop is as it would be without any."""
        return max(own[-1][1] for own in shop.windows.values())

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        for operation, setup in shop.setups_before({key: queues[key] for key in shop.windows if key in queues}):
            if window := overlapped(shop, operation, setup):
                yield (
                    f"Downtime: {name_of(operation)} runs from {operation.start} to {operation.end}"
                    + (f" after a setup of {setup}" if setup else "")
                    + f", but machine {operation.machine} of factory {operation.factory} is down from {window[0]} "
                    f"to {window[1]}."
                )

    def fit(self, shop: "Instance", operation: Operation, setup: int) -> int:
        while window := overlapped(shop, operation, setup):
            operation = operation.starting_at(window[1] + setup)
        return operation.start

    def constrain(self, model: "ShopModel") -> None:
        for machine, windows in model.shop.windows.items():
            if machine in model.uses:
                stops = [model.model.new_fixed_size_interval_var(start, end - start, "") for start, end in windows]
                model.model.add_no_overlap([*stops, *map(model.with_setup, model.uses[machine])])
