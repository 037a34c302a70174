"""Obviously right counterparts of the kernels, brute force, and seeded random shops."""

import itertools
from collections import defaultdict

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


def lines(shop, order):
    result = [[]]
    for gene in map(int, order):
        result.append([]) if gene >= shop.jobs else result[-1].append(gene)
    return result


def run_lines(shop, jobs_by_factory):
    rows = []
    for factory, jobs in enumerate(jobs_by_factory):
        free = [0] * shop.machines[0]
        for previous, job in zip(jobs[:1] + jobs, jobs):
            end = 0
            for machine, time in enumerate(shop.times[job]):
                start = max(end, free[machine] + (0 if shop.setups is None else shop.setups[machine, previous, job]))
                end = free[machine] = start + time
                rows.append((job, machine, factory, machine, start, end))
    return ds.Schedule(rows)


def decode(shop, name, individual):
    if name == "permutation":
        return run_lines(shop, lines(shop, individual.order))
    done, ready, busy, rows = defaultdict(int), defaultdict(int), defaultdict(list), []
    for job in map(int, individual.sequence):
        operation, factory = shop.first[job] + done[job], int(individual.factory[job])
        options = []
        for machine, time in enumerate(shop.times[factory, operation]):
            if time >= 0:
                taken = busy[factory, machine]
                starts = sorted({ready[job]} | {end for _, end in taken if end >= ready[job]})
                if name == "active":
                    starts = [s for s in starts if all(s + time <= a or s >= b for a, b in taken)][:1]
                load = sum(end - start for start, end in taken) + time
                options.append(
                    ((load,) if name == "workload" else (starts[-1] + time, time), machine, starts[-1], time)
                )
        _, machine, start, time = (
            options[individual.choice[operation] % len(options)] if name == "active" else min(options)
        )
        ready[job] = start + time
        busy[factory, machine].append((start, start + time))
        rows.append((job, done[job], factory, machine, start, start + time))
        done[job] += 1
    return ds.Schedule(rows)


def tails(shop, schedule):
    """The longest path after each operation, for a schedule whose times are all above 0."""
    after = {}
    for one in sorted(schedule, key=lambda o: -o.start):
        paths = [after[o] + o.end - o.start for o in after if o[:2] == (one.job, one.operation + 1)]
        if following := min((o for o in after if o[2:4] == one[2:4]), key=lambda o: o.start, default=None):
            setup = 0 if getattr(shop, "setups", None) is None else shop.setups[one.machine, one.job, following.job]
            paths.append(setup + after[following] + following.end - following.start)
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
