"""Both families as mixed-integer linear programs. The big M is the starting schedule's makespan."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise, permutations

from dsched_jax.exact.linear import LinearModel
from dsched_jax.exact.task import Task
from dsched_jax.instances.shops import FlowShop, JobShop
from dsched_jax.schedule import Schedule


class ShopProgram(LinearModel):
    def __init__(self, task: Task) -> None:
        super().__init__()
        self.big = task.start.makespan
        self.makespan = self.column("Cmax", self.big, self.big, min(task.bound, self.big), integer=True)
        self.at = {operation[:2]: operation for operation in sorted(task.start)}
        self.begin = {key: self.column("B_{}_{}".format(*key), o.start, self.big) for key, o in self.at.items()}

    def schedule(self, values: Sequence[float]) -> Schedule:
        """Only the decisions are read. Times are recomputed in integers, free of the solver's tolerances."""
        raise NotImplementedError


class JobShopProgram(ShopProgram):
    """Meng 2024, Section 3.2, where each factory has its own machines and times. Numbers are its constraints'."""

    def __init__(self, task: Task, shop: JobShop) -> None:
        super().__init__(task)
        self.options: dict[tuple[int, int], list[tuple[int, int, int, int]]] = defaultdict(list)
        local, queues = {}, defaultdict(list)
        ends = [
            self.column(f"C_{f}", max((o.end for o in task.start if o.factory == f), default=0), self.big)
            for f in range(shop.factories)
        ]
        for end in ends:
            self.at_least([(self.makespan, 1), (end, -1)], 0)  # 9
        for job in range(shop.jobs):
            homes = {
                f: self.binary(f"Z_{job}_{f}", self.at[job, 0].factory == f)
                for f in range(shop.factories)
                if shop.allowed[job, f]
            }
            self.equal([(home, 1) for home in homes.values()], 1)  # 2
            for index in range(shop.lengths[job]):
                key, last = (job, index), index == shop.lengths[job] - 1
                hinted, options = self.at[key], self.options[key]
                for f, home in homes.items():
                    times = enumerate(shop.times[f, shop.first[job] + index].tolist())
                    here = [
                        (f, m, t, self.binary(f"X_{job}_{index}_{f}_{m}", hinted[2:4] == (f, m)))
                        for m, t in times
                        if t >= 0
                    ]
                    options += here
                    local[key, f] = self.column(f"Bf_{job}_{index}_{f}", hinted.start * (hinted.factory == f), self.big)
                    self.equal([(home, -1), *((x, 1) for *_, x in here)], 0)  # 3
                    self.at_least([(home, self.big), (local[key, f], -1)], 0)  # 11
                    if last:
                        self.at_least([(ends[f], 1), (local[key, f], -1), *((x, -t) for *_, t, x in here)], 0)  # 8
                self.equal([(self.begin[key], -1), *((local[key, f], 1) for f in homes)], 0)  # 7
                if not last:
                    self.at_least(
                        [(self.begin[job, index + 1], 1), (self.begin[key], -1), *((x, -t) for *_, t, x in options)], 0
                    )  # 4
                for f, machine, time, chosen in options:
                    queues[f, machine].append((key, time, chosen))
        first: dict[tuple[object, ...], int] = {}
        for (f, _), queue in queues.items():
            for (a, a_time, a_here), (b, b_time, b_here) in combinations(queue, 2):
                if a[0] == b[0]:
                    continue
                if (a, b) not in first:
                    first[a, b] = self.binary("Y_{}_{}_{}_{}".format(*a, *b), self.at[a][4:] <= self.at[b][4:])
                big = self.big + max(a_time, b_time)
                both = [(a_here, -big), (b_here, -big)]
                self.at_least([(local[b, f], 1), (local[a, f], -1), (first[a, b], -big), *both], a_time - 3 * big)  # 5
                self.at_least([(local[a, f], 1), (local[b, f], -1), (first[a, b], big), *both], b_time - 2 * big)  # 6

    def schedule(self, values: Sequence[float]) -> Schedule:
        chosen = {key: max(options, key=lambda option: values[option[3]]) for key, options in self.options.items()}
        following: dict[int, int] = defaultdict(int)
        free: dict[object, int] = defaultdict(int)
        rows = []
        for job, _ in sorted(chosen, key=lambda key: values[self.begin[key]] + chosen[key][2] / 2):
            factory, machine, time, _ = chosen[job, following[job]]
            free[job] = free[factory, machine] = end = max(free[job], free[factory, machine]) + time
            rows.append((job, following[job], factory, machine, end - time, end))
            following[job] += 1
        return Schedule(sorted(rows))


class FlowShopProgram(ShopProgram):
    """Each job has one direct predecessor, or opens a factory. Job number `jobs` stands for a factory's two ends."""

    def __init__(self, task: Task, shop: FlowShop) -> None:
        super().__init__(task)
        self.shop, jobs, times = shop, shop.jobs, shop.times.tolist()
        orders = task.start.job_orders(shop.factories)
        hinted = {pair for order in orders for pair in pairwise([jobs, *order, jobs])}
        self.arcs = arcs = {
            pair: self.binary("X_{}_{}".format(*pair), pair in hinted) for pair in permutations(range(jobs + 1), 2)
        }
        self.at_least([(arcs[jobs, job], 1) for job in range(jobs)], 1, shop.factories)
        rank = {job: self.column(f"R_{job}", at, jobs) for order in orders for at, job in enumerate(order)}
        for job in range(jobs):
            others = [other for other in range(jobs + 1) if other != job]
            self.equal([(arcs[other, job], 1) for other in others], 1)
            self.equal([(arcs[job, other], 1) for other in others], 1)
            for machine, time in enumerate(times[job]):
                begin = self.begin[job, machine]
                self.at_least([(self.begin.get((job, machine + 1), self.makespan), 1), (begin, -1)], time)
                self.at_least([(begin, 1), (arcs[jobs, job], -self._setup(machine, job, job))], 0)
                for other in others[:-1]:
                    gap = time + self._setup(machine, job, other)
                    self.at_least(
                        [(self.begin[other, machine], 1), (begin, -1), (arcs[job, other], -self.big - gap)], -self.big
                    )
            # Times rule out a cycle, unless its jobs take none.
            for other in others[:-1] if not any(times[job]) else ():
                self.at_least([(rank[other], 1), (rank[job], -1), (arcs[job, other], -jobs - 1)], -jobs)
        for machine, work in enumerate(shop.times.sum(axis=0).tolist()):
            setups = [
                (arc, -self._setup(machine, b if a == jobs else a, b)) for (a, b), arc in arcs.items() if b < jobs
            ]
            self.at_least([(self.makespan, shop.factories), *setups], work)

    def _setup(self, machine: int, previous: int, job: int) -> int:
        return 0 if self.shop.setups is None else int(self.shop.setups[machine, previous, job])

    def schedule(self, values: Sequence[float]) -> Schedule:
        taken = [pair for pair, arc in self.arcs.items() if values[arc] > 0.5]
        following, rows = dict(taken), []
        for factory, job in enumerate(b for a, b in taken if a == self.shop.jobs):
            free, previous = [0] * self.shop.machines[0], job
            while job != self.shop.jobs:
                end = 0
                for machine, time in enumerate(self.shop.times[job].tolist()):
                    end = free[machine] = max(end, free[machine] + self._setup(machine, previous, job)) + time
                    rows.append((job, machine, factory, machine, end - time, end))
                previous, job = job, following[job]
        return Schedule(rows)


def build(task: Task) -> ShopProgram:
    shop = task.instance
    return FlowShopProgram(task, shop) if isinstance(shop, FlowShop) else JobShopProgram(task, shop)
