"""Timing given machine orders on the host, under all of a shop's additions."""

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from dsched_jax.instances.additions.base import Addition, Lag
from dsched_jax.instances.shops import Instance
from dsched_jax.schedule import Operation, Queues, Schedule, in_running_order, queues_of

MOST_OPERATIONS = 5000
"""Past this, the linear program for the idle energy would take seconds."""


class NoTiming(Exception):
    """The lags cannot all be kept, or only by a search."""

    def __init__(self, late: Operation | None = None) -> None:
        self.late = late
        """An operation that cannot start at its fixed time, if that is the cause."""


def machine_lags(shop: Instance, queues: Queues) -> list[Lag]:
    """Each operation follows the one before it on its machine, and their setup."""
    pairs = (pair for queue in queues.values() for pair in pairwise(queue))
    return [Lag(a, b, a.end - a.start + shop.setup(b.machine, a[:2], b[:2])) for a, b in pairs]


def lags_of(shop: Instance, operations: Sequence[Operation]) -> list[Lag]:
    """All that the starts must keep, if each machine runs its operations in this order."""
    queues = queues_of(operations)
    lags = machine_lags(shop, queues)
    lags += [Lag(a, b, a.end - a.start) for a, b in pairwise(sorted(operations)) if a.job == b.job]
    return lags + [lag for addition in shop.additions for lag in addition.lags(shop, queues)]


def _rigid_groups(operations: Sequence[Operation], lags: Iterable[Lag]) -> dict[Operation, tuple[Operation, int]]:
    """Exact lags tie operations into groups. Gives each one's leader, and how long after that one it starts."""
    ties = defaultdict(list)
    for before, after, least, exact in lags:
        if exact and before is not None:
            ties[before].append((after, least))
            ties[after].append((before, -least))
    places: dict[Operation, tuple[Operation, int]] = {}
    for leader in operations:
        waiting = [(leader, 0)]
        while waiting:
            operation, offset = waiting.pop()
            if operation not in places:
                places[operation] = leader, offset
                waiting += [(other, offset + lag) for other, lag in ties.get(operation, ())]
    return places


class _Member(NamedTuple):
    """Of a rigid group."""

    operation: Operation
    offset: int
    setup: int


def _fitted(shop: Instance, additions: list[Addition], group: list[_Member], start: int) -> int:
    """The first start of a rigid group, from this one on, at which every addition lets all its members run."""
    while True:
        tried = start
        for (operation, offset, setup), addition in product(group, additions):
            start = addition.fit(shop, operation.starting_at(start + offset), setup) - offset
        if start == tried:
            return start


def retimed(shop: Instance, operations: Sequence[Operation], further: Iterable[Lag] = ()) -> Schedule:
    """The operations with their lengths and in this order on each machine, each as early as it can be."""
    lags = [*lags_of(shop, operations), *further]
    places = _rigid_groups(operations, lags)
    starts = {leader: 0 for leader, _ in places.values()}
    for leader, offset in places.values():
        starts[leader] = max(starts[leader], -offset)
    waits: dict[Operation, dict[Operation, int]] = {leader: {} for leader in starts}
    for before, after, least, exact in lags:
        (earlier, behind), (leader, offset) = (None, 0) if before is None else places[before], places[after]
        wait = behind + least - offset
        if earlier is None:
            starts[leader] = max(starts[leader], wait)
        elif earlier != leader:
            waits[leader][earlier] = max(wait, waits[leader].get(earlier, wait))
        elif wait > 0 or (exact and wait < 0):
            raise NoTiming
    groups: dict[Operation, list[_Member]] = defaultdict(list)
    additions = [addition for addition in shop.additions if type(addition).fit is not Addition.fit]
    for operation, setup in shop.setups_before(queues_of(operations)) if additions else ():
        groups[places[operation][0]].append(_Member(operation, places[operation][1], setup))
    try:
        for leader in graphlib.TopologicalSorter(waits).static_order():
            start = max([starts[leader], *(starts[other] + wait for other, wait in waits[leader].items())])
            starts[leader] = _fitted(shop, additions, groups[leader], start) if additions else start
    except graphlib.CycleError as error:
        raise NoTiming from error
    timed = {operation: starts[leader] + offset for operation, (leader, offset) in places.items()}
    for before, after, least, exact in lags:
        if exact and before is None and timed[after] != least:
            raise NoTiming(after)
    return Schedule(operation.starting_at(timed[operation]) for operation in operations)


def _best_openings(shop: Instance, operations: Sequence[Operation]) -> list[Lag]:
    """Each machine's first start, by a linear program. Its constraints are differences, so its corners are whole."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    place, queues = {operation: at for at, operation in enumerate(operations)}, queues_of(operations)
    earliest, latest, price, arcs = np.zeros(len(place)), np.full(len(place), np.inf), np.zeros(len(place)), []
    for before, after, least, exact in lags_of(shop, operations):
        if before is None:
            earliest[place[after]] = max(earliest[place[after]], least)
            latest[place[after]] = least if exact else latest[place[after]]
        else:
            arcs.append((place[before], place[after], least))
            arcs += [(place[after], place[before], -least)] if exact else []
    for machine, queue in queues.items():
        price[place[queue[0]]] -= shop.powers[1][machine]
        price[place[queue[-1]]] += shop.powers[1][machine]
    if not price.any():
        return []
    tails, heads, lags = np.array(arcs).T
    entries = np.repeat([1, -1], len(arcs)), (np.tile(np.arange(len(arcs)), 2), np.append(tails, heads))
    matrix, bounds = coo_array(entries, (len(arcs), len(place))), np.stack([earliest, latest], axis=1)
    solved = linprog(price, matrix, -lags, bounds=bounds, method="highs-ds")
    return [Lag(None, first, round(solved.x[place[first]])) for first, *_ in queues.values()] if solved.success else []


def can_postpone(shop: Instance) -> bool:
    """Whether later starts may save energy. A job shop hardly ever finds them without the linear program."""
    if shop.variant is not None:
        return False
    return shop.idle_power is not None and (shop.family == "flowshop" or shop.operations <= MOST_OPERATIONS)


def postponed(shop: Instance, schedule: Schedule) -> Schedule:
    """The schedule with the least idle energy among those with the same orders on the machines."""
    operations = in_running_order(schedule, shop.family)
    try:
        # Where no machine need wait at all, as in a plain flow shop, no linear program is needed.
        return retimed(
            shop, operations, [lag._replace(exact=True) for lag in machine_lags(shop, queues_of(operations))]
        )
    except NoTiming:
        pass
    try:
        return (
            retimed(shop, operations, _best_openings(shop, operations))
            if len(schedule) <= MOST_OPERATIONS
            else schedule
        )
    except NoTiming:  # Operations of no length may be listed against their job's order.
        return schedule
