"""Both families as CP-SAT models, with load constraints, broken symmetry and a complete hint."""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from dsched_jax.exact.task import Task, by_first_job
from dsched_jax.instances.bounds import forced_idle
from dsched_jax.instances.shops import FlowShop, JobShop
from dsched_jax.schedule import Schedule

Value = Callable[[Any], int]
_sum = cp_model.LinearExpr.sum


class ShopModel:
    """The variables that both families have. Every variable is made with its value in the starting schedule."""

    def __init__(self, task: Task, identical: bool, allowed: np.ndarray) -> None:
        shop = task.instance
        self.model: Any = cp_model.CpModel()
        self.hint = by_first_job(task) if identical else task.start
        self.at = {operation[:2]: operation for operation in self.hint}
        self.horizon = self.hint.makespan
        self.makespan = self.integer(self.horizon, min(task.bound, self.horizon))
        self.model.minimize(self.makespan)
        self.start = {key: self.integer(operation.start) for key, operation in self.at.items()}
        self.home = [
            {
                f: self.boolean(self.at[job, 0].factory == f)
                for f in range(shop.factories)
                if allowed[job, f] and (f <= job or not identical)
            }
            for job in range(shop.jobs)
        ]
        for job, homes in enumerate(self.home):
            self.model.add_exactly_one(homes.values())
            for factory in list(homes)[1:] if identical else ():
                # A factory opens only after the one before it has a lower job.
                self.model.add_bool_or(
                    [~homes[factory], *(h[factory - 1] for h in self.home[:job] if factory - 1 in h)]
                )

    def integer(self, hint: int, low: int = 0, high: int | None = None) -> Any:
        variable = self.model.new_int_var(low, self.horizon if high is None else high, "")
        self.model.add_hint(variable, hint)
        return variable

    def boolean(self, hint: bool | int) -> Any:
        variable = self.model.new_bool_var("")
        self.model.add_hint(variable, bool(hint))
        return variable

    def schedule(self, value: Value) -> Schedule:
        raise NotImplementedError


class JobShopModel(ShopModel):
    def __init__(self, task: Task, shop: JobShop) -> None:
        super().__init__(task, shop.identical, shop.allowed)
        self.options: dict[tuple[int, int], list[tuple[int, int, int, Any]]] = defaultdict(list)
        model, queues, work = self.model, defaultdict(list), defaultdict(list)
        for job, homes in enumerate(self.home):
            ready = 0
            for index in range(shop.lengths[job]):
                start, hinted, options = self.start[job, index], self.at[job, index], self.options[job, index]
                for factory, home in homes.items():
                    times = shop.times[factory, shop.first[job] + index].tolist()
                    here = [
                        (factory, m, t, self.boolean(hinted[2:4] == (factory, m)))
                        for m, t in enumerate(times)
                        if t >= 0
                    ]
                    model.add(_sum([option[3] for option in here]) == home)
                    options += here
                lengths = sorted({option[2] for option in options})
                length = model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
                model.add_hint(length, hinted.end - hinted.start)
                model.add(length == _sum([time * chosen for _, _, time, chosen in options]))
                for factory, machine, time, chosen in options:
                    queues[factory, machine].append(model.new_optional_fixed_size_interval_var(start, time, chosen, ""))
                    work[factory, machine].append(time * chosen)
                model.add(start >= ready)
                ready = start + length
            model.add(self.makespan >= ready)
        idle = forced_idle(shop)
        for place, queue in queues.items():
            model.add_no_overlap(queue)
            model.add(_sum(work[place]) + int(idle[place]) <= self.makespan)

    def schedule(self, value: Value) -> Schedule:
        return Schedule(
            (*key, factory, machine, value(self.start[key]), value(self.start[key]) + time)
            for key, options in self.options.items()
            for factory, machine, time, chosen in options
            if value(chosen)
        )


class FlowShopModel(ShopModel):
    """With setups, a circuit through each factory's jobs; without, an order for each pair of jobs."""

    def __init__(self, task: Task, shop: FlowShop) -> None:
        super().__init__(task, True, np.ones((shop.jobs, shop.factories), bool))
        self.shop, self.times = shop, shop.times.tolist()
        model, machines = self.model, range(shop.machines[0])
        for job, times in enumerate(self.times):
            for machine, following in enumerate([*(self.start[job, m] for m in machines[1:]), self.makespan]):
                model.add(following >= self.start[job, machine] + times[machine])
        orders = self.hint.job_orders(shop.factories)
        self.factory = [self.integer(self.at[job, 0].factory, high=shop.factories - 1) for job in range(shop.jobs)]
        for factory_of, homes in zip(self.factory, self.home):
            model.add(factory_of == _sum([factory * home for factory, home in homes.items()]))
        self.rank = [
            self.integer(orders[self.at[job, 0].factory].index(job), high=shop.jobs) for job in range(shop.jobs)
        ]
        if shop.setups is None:
            self._pairs(orders)
        else:
            self._routes(orders, shop.setups.tolist())
        self._loads()

    def _after(self, before: int, after: int, setups: Any, conditions: list[Any]) -> None:
        for machine, time in enumerate(self.times[before]):
            gap = time + (setups[machine][before][after] if setups else 0)
            self.model.add(self.start[after, machine] >= self.start[before, machine] + gap).only_enforce_if(conditions)

    def _pairs(self, orders: list[list[int]]) -> None:
        rank = {job: at for order in orders for at, job in enumerate(order)}
        for one, two in combinations(range(self.shop.jobs), 2):
            together = self.at[one, 0].factory == self.at[two, 0].factory
            first, second = (
                self.boolean(together and rank[one] < rank[two]),
                self.boolean(together and rank[one] > rank[two]),
            )
            self.model.add_at_most_one([first, second])
            for factory, home in self.home[one].items():
                self.model.add_bool_or([~home, ~self.home[two][factory], first, second])
            self._after(one, two, None, [first])
            self._after(two, one, None, [second])

    def _routes(self, orders: list[list[int]], setups: Any) -> None:
        model, jobs = self.model, self.shop.jobs
        hinted = {pair for order in orders for pair in pairwise([jobs, *order, jobs])}
        arcs = {pair: self.boolean(pair in hinted) for pair in permutations(range(jobs + 1), 2)}
        model.add_multiple_circuit([((a + 1) % (jobs + 1), (b + 1) % (jobs + 1), arc) for (a, b), arc in arcs.items()])
        model.add(_sum([arcs[jobs, job] for job in range(jobs)]) <= self.shop.factories)
        for one, two in combinations(range(jobs), 2):
            model.add(self.factory[one] != self.factory[two]).only_enforce_if([arcs[jobs, one], arcs[jobs, two]])
        for (before, after), arc in arcs.items():
            if before == jobs:
                for machine, setup in enumerate(setups):
                    model.add(self.start[after, machine] >= setup[after][after]).only_enforce_if(arc)
            elif after < jobs:
                self._after(before, after, setups, [arc])
                model.add(self.factory[before] == self.factory[after]).only_enforce_if(arc)
                if not any(self.times[before]):
                    model.add(self.rank[after] > self.rank[before]).only_enforce_if(arc)
        for machine, setup in enumerate(setups):
            total = _sum([setup[b if a == jobs else a][b] * arc for (a, b), arc in arcs.items() if b < jobs])
            model.add(total + int(self.shop.times[:, machine].sum()) <= self.shop.factories * self.makespan)

    def _loads(self) -> None:
        ends = self.shop.times.cumsum(axis=1)
        for machine in range(self.shop.machines[0]):
            idle = int((ends - self.shop.times)[:, machine].min() + (ends[:, -1] - ends[:, machine]).min())
            for factory in range(min(self.shop.factories, self.shop.jobs)):
                present = [
                    (job, self.times[job][machine], h[factory]) for job, h in enumerate(self.home) if factory in h
                ]
                self.model.add_no_overlap(
                    [
                        self.model.new_optional_fixed_size_interval_var(self.start[j, machine], t, h, "")
                        for j, t, h in present
                    ]
                )
                self.model.add(
                    _sum([t * h for _, t, h in present]) + min(idle, int(ends[:, -1].max())) <= self.makespan
                )

    def schedule(self, value: Value) -> Schedule:
        return Schedule(
            (job, machine, value(self.factory[job]), machine, start := value(self.start[job, machine]), start + time)
            for job in sorted(range(self.shop.jobs), key=lambda job: value(self.rank[job]))
            for machine, time in enumerate(self.times[job])
        )


def build(task: Task) -> ShopModel:
    shop = task.instance
    return FlowShopModel(task, shop) if isinstance(shop, FlowShop) else JobShopModel(task, shop)
