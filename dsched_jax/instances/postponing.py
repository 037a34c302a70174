"""Starting machines later, so that they idle less. The orders on the machines stay as they are."""

from itertools import pairwise

import numpy as np

from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.schedule import Machine, Operation, Queues, Schedule, queues_of

MOST_OPERATIONS = 5000
"""Of a job shop. Past this its linear program would take seconds."""


def _lag(shop: Instance, before: Operation, after: Operation) -> int:
    """The least time between the starts of two operations that follow each other on a machine."""
    return before.end - before.start + shop.setup(after.machine, before[:2], after[:2])


def _earliest(shop: Instance, queue: list[Operation]) -> int:
    return shop.setup(queue[0].machine, queue[0][:2], queue[0][:2])


def _flow_shop_openings(shop: FlowShop, queues: Queues) -> dict[Machine, int]:
    """Each machine in turn starts so late that it never waits."""
    ready, openings = shop.release_dates.copy(), {}
    for machine, queue in sorted(queues.items()):
        jobs, offsets = [o.job for o in queue], np.cumsum([0, *(_lag(shop, *pair) for pair in pairwise(queue))])
        openings[machine] = max(_earliest(shop, queue), int((ready[jobs] - offsets).max()))
        ready[jobs] = openings[machine] + offsets + [o.end - o.start for o in queue]
    return openings


def _job_shop_openings(shop: Instance, in_time: list[Operation], queues: Queues) -> dict[Machine, int]:
    """By a linear program over the starts. Its constraints are differences, so its corners are whole."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    place = {operation: at for at, operation in enumerate(in_time)}
    arcs = [(place[a], place[b], a.end - a.start) for a, b in pairwise(sorted(in_time)) if a.job == b.job]
    arcs += [(place[a], place[b], _lag(shop, a, b)) for queue in queues.values() for a, b in pairwise(queue)]
    least, price = shop.release_dates[[o.job for o in in_time]], np.zeros(len(in_time))
    for machine, queue in queues.items():
        least[place[queue[0]]] = max(least[place[queue[0]]], _earliest(shop, queue))
        price[place[queue[0]]] -= shop.powers[1][machine]
        price[place[queue[-1]]] += shop.powers[1][machine]
    if not price.any():
        return {}
    before, after, lags = np.array(arcs).T
    entries = np.repeat([1, -1], len(arcs)), (np.tile(np.arange(len(arcs)), 2), np.append(before, after))
    matrix, bounds = coo_array(entries, (len(arcs), len(in_time))), [(low, None) for low in least]
    solved = linprog(price, matrix, -lags, bounds=bounds, method="highs-ds")
    return {machine: round(solved.x[place[queue[0]]]) for machine, queue in queues.items()} if solved.success else {}


def postponed(shop: Instance, schedule: Schedule) -> Schedule:
    """The schedule with the least idle energy among those with the same orders on the machines."""
    in_time, queues = sorted(schedule, key=lambda o: (o.start, o.end)), queues_of(schedule)
    # Operations of no length may be listed against their job's order, and a linear program may be too large.
    by_job = [operation[:2] for operation in sorted(in_time, key=lambda o: o.job)]
    if by_job != sorted(by_job) or (len(in_time) > MOST_OPERATIONS and not isinstance(shop, FlowShop)):
        return schedule
    if isinstance(shop, FlowShop):
        openings = _flow_shop_openings(shop, queues)
    else:
        openings = _job_shop_openings(shop, in_time, queues)
    # Once its machine's first start is set, each operation is as early as it can be.
    ready, last, moved = shop.release_dates.tolist(), dict[Machine, Operation](), []
    for operation in in_time:
        machine = operation[2:4]
        if before := last.get(machine):
            free = before.start + _lag(shop, before, operation)
        else:
            free = max(openings.get(machine, 0), _earliest(shop, queues[machine]))
        start = max(free, ready[operation.job])
        ready[operation.job] = start + operation.end - operation.start
        last[machine] = operation._replace(start=start, end=ready[operation.job])
        moved.append(last[machine])
    return Schedule(moved)
