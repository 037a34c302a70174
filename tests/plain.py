"""Obviously right counterparts of the kernels, brute force, and seeded random shops."""

import dataclasses
import itertools
import math
from collections import defaultdict
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

import dsched_jax as ds


def job_shop(seed, lengths=(3, 1, 4, 2, 3), machines=(3, 2), most=9, least=0, flexible=True, identical=False):
    """Shops of one shape have tables of one shape, and so share compiled programs."""
    random = np.random.RandomState(seed)
    times = np.full((len(machines), sum(lengths), max(machines)), -1)
    for factory, count in enumerate(machines):
        for row in times[factory]:
            eligible = random.permutation(count)[: random.randint(1, count + 1) if flexible else 1]
            row[eligible] = random.randint(least, most + 1, len(eligible))
    if flexible:
        times[0, -1, : machines[0]] = most
    if identical:
        times[:] = times[0]
    elif len(machines) > 1 and len(lengths) > 1:
        times[1, 0] = -1  # The first job is barred from the second factory.
    return ds.JobShop(times, lengths, machines)


def flow_shop(seed, jobs=6, machines=3, factories=2, setups=True, most=9, least=0):
    random = np.random.RandomState(seed)
    times = random.randint(least, most + 1, (jobs, machines))
    matrices = random.randint(0, most + 1, (machines, jobs, jobs))
    times[0, 0] = matrices[0, 0, 0] = most
    return ds.FlowShop(times, factories, matrices if setups else None)


def hybrid_shop(seed, jobs, machines, most=20):
    """`machines` are those of each stage."""
    times, first = np.random.RandomState(seed).randint(1, most, (jobs, len(machines))), np.cumsum([0, *machines])
    return ds.JobShop.from_jobs(
        [[dict.fromkeys(range(first[s], first[s + 1]), t) for s, t in enumerate(row)] for row in times]
    )


def tiny_shops(seed):
    """One of each class, small enough for brute force."""
    sizes = {"lengths": (2, 2, 2, 1), "most": 12}
    return {
        "jsp": job_shop(seed, machines=(3,), flexible=False, **sizes),
        "fjsp": job_shop(seed, machines=(2,), **sizes),
        "identical": job_shop(seed, machines=(2, 2), identical=True, **sizes),
        "different": job_shop(seed, machines=(2, 1), **sizes),
        **{
            f"flow x{factories}{' setups' * setups}": flow_shop(seed, 5, 3, factories, setups, most=12)
            for factories in (1, 2)
            for setups in (False, True)
        },
    }


def with_everything(shop, seed, release=True, setups=None, decimals=False):
    """The shop with dates, weights, powers and products. `setups` is "job" or "operation", for a job shop."""
    random = np.random.RandomState(seed)
    span, machines = ds.lower_bound(shop) + 1, (shop.factories, max(shop.machines))
    added = {
        "release": 1 + random.randint(0, span // 2 + 1, shop.jobs) if release else None,
        "due": random.randint(0, span, shop.jobs),
        "weights": random.randint(2, 6, shop.jobs) / (4 if decimals else 1),
        "power": random.randint(2, 6, machines) / (10 if decimals else 1),
        "idle_power": random.randint(1, 3, machines),
    }
    if setups:
        size = shop.jobs if setups == "job" else shop.operations
        added["setups"] = random.randint(0, 6, (machines[1], size, size))
    added |= {"products": random.permutation(np.arange(shop.jobs) % 2), "assembly_times": random.randint(1, 9, 2)}
    return dataclasses.replace(shop, **added)


def different_flow_shop(seed, jobs=4, least=0, setups=True):
    alike = flow_shop(seed, jobs, setups=setups, least=least)
    return ds.FlowShop([alike.times, flow_shop(seed + 1000, jobs, least=least).times], setups=alike.setups)


def tiny_variants(seed, least=0):
    """One of each class that has dates, weights and powers, small enough to list every schedule."""
    sizes = {"lengths": (2, 2, 1), "least": least}
    return {
        "job shop": with_everything(job_shop(seed, machines=(2, 2), identical=True, **sizes), seed, release=False),
        "setups by job": with_everything(job_shop(seed, machines=(2, 1), **sizes), seed, setups="job"),
        "setups by operation": with_everything(job_shop(seed, machines=(2,), **sizes), seed, False, "operation", True),
        "flow shop": with_everything(flow_shop(seed, 4, setups=False, least=least), seed, release=False),
        "different flow shops": with_everything(different_flow_shop(seed, least=least), seed),
    }


def setup(shop, machine, previous, following):
    """Between two rows of a schedule; `previous` is None before a machine's first."""
    if shop.setups is None:
        return 0
    by_job = shop.setups.shape[1] == shop.jobs
    return shop.setups[
        machine, *(o[0] if by_job else shop.first[o[0]] + o[1] for o in (previous or following, following))
    ]


def release(shop, job):
    return 0 if shop.release is None else shop.release[job]


def trip(shop, factory, origin, machine):
    """`origin` is None before a job's first operation."""
    if shop.transport is None:
        return 0
    matrix = shop.transport if shop.transport.ndim == 2 else shop.transport[factory]
    if len(matrix) == max(shop.machines):
        return 0 if origin is None else matrix[origin, machine]
    return matrix[0 if origin is None else origin + 1, machine + 1]


def _downtimes_met(shop, factory, machine, begin, end):
    """The ends of those that overlap the span."""
    if shop.downtime is None:
        return []
    own = shop.downtime[(shop.downtime[:, 0] == factory) & (shop.downtime[:, 1] == machine), 2:].tolist()
    return [until for since, until in own if begin < until and since < end]


def is_clear(shop, factory, machine, begin, end):
    return not _downtimes_met(shop, factory, machine, begin, end)


def clear_start(shop, factory, machine, start, setup, time):
    while met := _downtimes_met(shop, factory, machine, start - setup, start + time):
        start = max(met) + setup
    return start


def lengths(shop, time):
    """At each speed, the fastest first."""
    speeds = [1] if shop.speeds is None else sorted(shop.speeds.tolist(), reverse=True)
    return [math.ceil(int(time) / Fraction(str(speed))) for speed in speeds]


def at_top_speed(shop):
    if shop.speeds is None:
        return shop
    times = np.vectorize(lambda time: -1 if time < 0 else lengths(shop, time)[0])(shop.times)
    return shop.replace(times=times, speeds=None, speed_power=None)


def _power_factor(shop, one):
    if shop.speeds is None:
        return 1
    time = (
        shop.times_by_factory[one.factory, one.job, one.machine]
        if shop.family == "flowshop"
        else shop.times[one.factory, shop.first[one.job] + one.operation, one.machine]
    )
    factors = (shop.speeds**2 if shop.speed_power is None else shop.speed_power)[np.argsort(-shop.speeds)]
    return min(factor for factor, length in zip(factors, lengths(shop, time)) if length == one.end - one.start)


def _assembly_makespan(shop, ends):
    """Over every order of the products."""

    def end_of(order):
        end = 0
        for product in order:
            end = max(end, ends[shop.products == product].max()) + shop.assembly_times[product]
        return end

    return min(map(end_of, itertools.permutations(range(len(shop.assembly_times)))))


def value(shop, name, schedule):
    ends = np.array(schedule.completion_times())
    queues = [list(own) for _, own in itertools.groupby(sorted(schedule, key=lambda o: o[2:4]), lambda o: o[2:4])]
    work = np.array([sum(o.end - o.start for o in queue) for queue in queues])
    if name == "energy":
        spans = np.array([max(o.end for o in queue) - min(o.start for o in queue) for queue in queues])
        power, idle = (np.array([rates[queue[0][2:4]] for queue in queues]) for rates in shop.powers)
        efforts = np.array([sum((o.end - o.start) * _power_factor(shop, o) for o in queue) for queue in queues])
        return round(float(power @ efforts + idle @ (spans - work)), 6)
    formulas = {
        "makespan": ends.max,
        "flow-time": lambda: (ends - shop.release_dates).sum(),
        "weighted-flow-time": lambda: shop.job_weights @ (ends - shop.release_dates),
        "tardiness": lambda: shop.job_weights @ np.maximum(ends - shop.due, 0),
        "tardy-jobs": lambda: shop.job_weights @ (ends > shop.due),
        "max-tardiness": lambda: max(0, (ends - shop.due).max()),
        "max-workload": work.max,
        "total-workload": work.sum,
        "assembly-makespan": lambda: _assembly_makespan(shop, ends),
    }
    return round(np.asarray(formulas[name]()).item(), 6)


def lines(shop, order):
    result = [[]]
    for gene in map(int, order):
        result.append([]) if gene >= shop.jobs else result[-1].append(gene)
    return result


def _least_starts(shop, factory, times, jobs, starts, at, machine):
    """Every bound on one start, given the others."""
    job, previous, last = jobs[at], jobs[max(at - 1, 0)], len(times[0]) - 1
    setup = 0 if shop.setups is None else shop.setups[machine, previous, job]
    leaves = starts[at][machine - 1] + times[job][machine - 1] if machine else release(shop, job)
    yield leaves + trip(shop, factory, machine - 1 if machine else None, machine)
    yield clear_start(shop, factory, machine, starts[at][machine], setup, times[job][machine])
    yield setup + (starts[at - 1][machine] + times[previous][machine] if at else 0)
    if shop.blocking and at and machine < last:
        yield starts[at - 1][machine + 1] + setup
    if shop.no_wait and machine < last:
        yield starts[at][machine + 1] - times[job][machine]
    if (shop.no_idle is True or machine in (shop.no_idle or ())) and at + 1 < len(jobs):
        yield starts[at + 1][machine] - times[job][machine]


def run_lines(shop, jobs_by_factory, speeds=None):
    """Each start is raised until it breaks no rule."""
    rows = []
    for factory, jobs in enumerate(jobs_by_factory):
        times = shop.times_by_factory[factory].tolist()
        if shop.speeds is not None:
            chosen = np.zeros(shop.operations, int) if speeds is None else speeds
            times = np.reshape(
                [lengths(shop, time)[speed] for time, speed in zip(np.ravel(times), chosen)], (shop.jobs, -1)
            ).tolist()
        places = list(itertools.product(range(len(jobs)), range(shop.machines[0])))
        starts, before = [[0] * shop.machines[0] for _ in jobs], None
        while before != starts:
            before = [list(row) for row in starts]
            for at, machine in places + places[::-1]:
                starts[at][machine] = max(_least_starts(shop, factory, times, jobs, starts, at, machine))
        rows += [(jobs[at], m, factory, m, starts[at][m], starts[at][m] + times[jobs[at]][m]) for at, m in places]
    return ds.Schedule(rows)


def _start(shop, name, queue, place, key, ready, time):
    """The start, and the place in the machine's queue of rows."""
    for at in range(0 if name == "active" else len(queue), len(queue) + 1):
        previous = queue[at - 1] if at else None
        before = setup(shop, place[1], previous, key)
        start = clear_start(shop, *place, max(ready, (previous[5] if at else 0) + before), before, time)
        if at == len(queue):
            return start, at
        following, after = queue[at][4], setup(shop, place[1], key, queue[at])
        suits_next = shop.setups is None or (start < following and is_clear(shop, *place, following - after, following))
        if suits_next and start + time + after <= following:
            return start, at


def decode(shop, name, individual):
    """With speeds, as a decoder does whose objectives include the energy."""
    if name == "permutation":
        return run_lines(shop, lines(shop, individual.order), getattr(individual, "speed", None))
    done, queues, rows, origin = defaultdict(int), defaultdict(list), [], {}
    ready = [release(shop, job) for job in range(shop.jobs)]
    for job in map(int, individual.sequence):
        operation, factory = shop.first[job] + done[job], int(individual.factory[job])
        options = []
        for machine, nominal in enumerate(shop.times[factory, operation]):
            for time in lengths(shop, nominal)[: None if name.endswith("active") else 1] if nominal >= 0 else ():
                queue, arrival = queues[factory, machine], ready[job] + trip(shop, factory, origin.get(job), machine)
                start, at = _start(shop, name, queue, (factory, machine), (job, done[job]), arrival, time)
                load = sum(row[5] - row[4] for row in queue) + time
                options.append(((load,) if name == "workload" else (start + time, time), machine, start, time, at))
        _, machine, start, time, at = (
            options[individual.choice[operation] % len(options)] if name.endswith("active") else min(options)
        )
        ready[job], origin[job] = start + time, machine
        rows.append((job, done[job], factory, machine, start, start + time))
        queues[factory, machine].insert(at, rows[-1])
        done[job] += 1
    return ds.Schedule(rows)


def every_schedule(shop):
    """All at the top speed in which no operation could start earlier without passing another."""
    shop = at_top_speed(shop)
    if shop.family == "flowshop":
        orders = itertools.permutations(range(shop.jobs + shop.factories - 1))
        return [run_lines(shop, lines(shop, order)) for order in orders]
    found = {}
    for factory in itertools.product(*map(np.flatnonzero, shop.allowed)):
        counts = (shop.times[np.array(factory)[shop.job_of], range(shop.operations)] >= 0).sum(axis=1)
        for sequence in sorted(set(itertools.permutations(shop.job_of))):
            for choice in itertools.product(*map(range, counts)):
                schedule = decode(
                    shop, "semi-active", SimpleNamespace(sequence=sequence, factory=factory, choice=choice)
                )
                found[frozenset(schedule)] = schedule
    return list(found.values())


def tails(shop, schedule):
    """The longest path after each operation, for a schedule whose times are all above 0."""
    after = {}
    for one in sorted(schedule, key=lambda o: -o.start):
        in_job = [o for o in after if o[:2] == (one.job, one.operation + 1)]
        paths = [trip(shop, o.factory, one.machine, o.machine) + after[o] + o.end - o.start for o in in_job]
        if following := min((o for o in after if o[2:4] == one[2:4]), key=lambda o: o.start, default=None):
            paths.append(setup(shop, one.machine, one, following) + after[following] + following.end - following.start)
        after[one] = max(paths, default=0)
    return [after[operation] for operation in sorted(schedule)]


def individuals(population):
    arrays = [np.asarray(field) for field in population]
    return [type(population)(*fields) for fields in zip(*arrays)]


def _best_in_factory(shop, factory, jobs):
    """Over every order of the operations and every choice of machines."""
    if shop.family == "flowshop":
        return min(run_lines(shop, [list(order)]).makespan for order in itertools.permutations(jobs))
    if not shop.allowed[list(jobs), factory].all():
        return float("inf")
    states = {(tuple((shop.first[job], 0) for job in jobs), (0,) * shop.machines[factory])}
    for _ in range(sum(shop.lengths[job] for job in jobs)):
        states = {
            ((*progress[:at], (operation + 1, end), *progress[at + 1 :]), (*free[:machine], end, *free[machine + 1 :]))
            for progress, free in states
            for at, (operation, ready) in enumerate(progress)
            if operation < shop.first[jobs[at]] + shop.lengths[jobs[at]]
            for machine, time in enumerate(shop.times[factory, operation])
            if time >= 0 and (end := max(ready, free[machine]) + time) >= 0
        }
    return min(max(free) for _, free in states)


def optimum(shop):
    subsets = [s for size in range(shop.jobs + 1) for s in itertools.combinations(range(shop.jobs), size)]
    best = {(f, jobs): _best_in_factory(shop, f, jobs) for f in range(shop.factories) for jobs in subsets}
    return min(
        max(best[f, tuple(job for job, home in enumerate(homes) if home == f)] for f in range(shop.factories))
        for homes in itertools.product(range(shop.factories), repeat=shop.jobs)
    )
