"""A greedy schedule made on the host, for when nothing better is ready in time."""

import numpy as np

from dsched_jax.instances.bounds import shortest_times
from dsched_jax.instances.retiming import retimed
from dsched_jax.instances.shops import FlowShop, Instance, JobShop
from dsched_jax.schedule import Operation, Schedule, in_running_order


def _begun(shop: Instance) -> tuple[Operation, ...]:
    return shop._begun.operations if shop._begun else ()


def _flow_shop(shop: FlowShop) -> Schedule:
    """Each job in turn, the longest first, goes last in the factory that has the least work."""
    work, load = shop.times_by_factory.sum(axis=2), np.zeros(shop.factories, int)
    homes, operations = {operation.job: operation.factory for operation in _begun(shop)}, []
    for job in dict.fromkeys([*homes, *np.lexsort((-shop.least_times.sum(axis=1), shop.release_dates)).tolist()]):
        factory = homes.get(job, int(load.argmin()))
        load[factory] += work[factory, job]
        times = shop.times_by_factory[factory, job].tolist()
        operations += [Operation(job, machine, factory, machine, 0, time) for machine, time in enumerate(times)]
    return retimed(shop, operations)


def _homes(shop: JobShop) -> list[int]:
    """The jobs, the longest first, go to the factory with the least work per machine."""
    work = np.add.reduceat(shortest_times(shop), shop.first, axis=1).T / shop.machines
    load, home = np.zeros(shop.factories), np.zeros(shop.jobs, int)
    for job in np.argsort(-work.mean(axis=1), kind="stable") if shop.factories > 1 else ():
        home[job] = np.where(shop.allowed[job], load + work[job], np.inf).argmin()
        load[home[job]] += work[job, home[job]]
    return home.tolist()


def _job_shop(shop: JobShop) -> Schedule:
    """All first operations are placed, all second ones, and so on, each where it ends first."""
    home, ready, first = _homes(shop), shop.release_dates.tolist(), shop.first.tolist()
    times = shop.times[np.array(home)[shop.job_of], np.arange(shop.operations)]
    options: list[list[tuple[int, int]]] = [[] for _ in range(shop.operations)]
    for number, machine, time in zip(*(axis.tolist() for axis in np.nonzero(times >= 0)), times[times >= 0].tolist()):
        options[number].append((machine, time))
    by_level = np.argsort(np.arange(shop.operations) - shop.first[shop.job_of], kind="stable").tolist()
    last: dict[tuple[int, int], Operation] = {}
    placed, job_of = [], shop.job_of.tolist()

    def after_last(job: int, index: int, machine: int, time: int) -> Operation:
        before = last.get((home[job], machine))
        setup = shop.setup(machine, (job, index) if before is None else before[:2], (job, index))
        start = max(ready[job], setup if before is None else before.end + setup)
        return Operation(job, index, home[job], machine, start, start + time)

    for number in dict.fromkeys([*(first[one.job] + one.operation for one in _begun(shop)), *by_level]):
        job = job_of[number]
        chosen = min([after_last(job, number - first[job], *one) for one in options[number]], key=lambda o: o.end)
        ready[job], last[chosen.factory, chosen.machine] = chosen.end, chosen
        placed.append(chosen)
    # The loop knows release dates and setups. Any other addition may delay what it has placed.
    is_timed = shop.replace(release=None, setups=None).is_plain
    timed = placed if is_timed else retimed(shop, placed)
    # With setups they are listed as they run, since times alone cannot order operations that take none.
    return Schedule(sorted(timed) if shop.setups is None else timed)


def first_schedule(instance: Instance) -> Schedule:
    if instance.variant is not None:
        from dsched_jax.instances.variants.replay import timed  # It needs JAX.

        return timed(instance, in_running_order(first_schedule(instance.replace(variant=None)), instance.family))
    shop = instance.quickest
    return _flow_shop(shop) if isinstance(shop, FlowShop) else _job_shop(shop)
