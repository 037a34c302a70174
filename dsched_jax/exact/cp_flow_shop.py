"""A flow shop as a CP-SAT model."""

from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np

from dsched_jax.exact.cp_models import Expression, ShopModel, Value
from dsched_jax.exact.task import Task
from dsched_jax.instances.shops import FlowShop
from dsched_jax.schedule import Schedule


class FlowShopModel(ShopModel):
    """With setups, a circuit through each factory's jobs; without, an order for each pair of jobs."""

    shop: FlowShop

    def __init__(self, task: Task, shop: FlowShop) -> None:
        super().__init__(task, shop.identical, np.ones((shop.jobs, shop.factories), bool))
        self.times = list(map(self._lengths_of, range(shop.jobs)))
        self.least_times = shop.quickest.least_times
        model, machines = self.model, range(shop.machines[0])
        for job, times in enumerate(self.times):
            for machine, following in enumerate([*(self.start[job, m] for m in machines[1:]), self.makespan]):
                self.end[job, machine] = self.start[job, machine] + times[machine]
                model.add(following >= self.end[job, machine])
            self.ends.append(self.end[job, machines[-1]])
        orders = self.hint.job_orders(shop.factories)
        self.factory = [self.integer(self.at[job, 0].factory, high=shop.factories - 1) for job in range(shop.jobs)]
        for factory_of, homes in zip(self.factory, self.home):
            model.add(factory_of == self.sum([factory * home for factory, home in homes.items()]))
        self.rank = [
            self.integer(orders[self.at[job, 0].factory].index(job), high=shop.jobs) for job in range(shop.jobs)
        ]
        if shop.setups is None:
            self._pairs(orders)
        else:
            self._routes(orders, shop.setups.tolist())
        self._loads()

    def _lengths_of(self, job: int) -> list[Expression]:
        """For each machine a number, or a variable if factories or speeds make a difference."""
        lengths = []
        for machine, times in enumerate(self.shop.times_by_factory[:, job].T.tolist()):
            homes = self.home[job].items()
            uses = [use for f, home in homes for use in self.place((job, machine), (f, machine), times[f], home)]
            lengths.append(self.length_of(uses))
        return lengths

    def _after(self, before: int, after: int, setups: Any, follows: Expression) -> None:
        self.orders.append((before, after, follows))
        for machine, time in enumerate(self.times[before]):
            gap = time + (setups[machine][before][after] if setups else 0)
            self.model.add(self.start[after, machine] >= self.start[before, machine] + gap).only_enforce_if(follows)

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
            self._after(one, two, None, first)
            self._after(two, one, None, second)

    def _routes(self, orders: list[list[int]], setups: Any) -> None:
        model, jobs = self.model, self.shop.jobs
        hinted = {pair for order in orders for pair in pairwise([jobs, *order, jobs])}
        arcs = {pair: self.boolean(pair in hinted) for pair in permutations(range(jobs + 1), 2)}
        model.add_multiple_circuit([((a + 1) % (jobs + 1), (b + 1) % (jobs + 1), arc) for (a, b), arc in arcs.items()])
        model.add(self.sum([arcs[jobs, job] for job in range(jobs)]) <= self.shop.factories)
        for one, two in combinations(range(jobs), 2):
            model.add(self.factory[one] != self.factory[two]).only_enforce_if([arcs[jobs, one], arcs[jobs, two]])
        for (before, after), arc in arcs.items():
            if before == jobs:
                for machine, setup in enumerate(setups):
                    model.add(self.start[after, machine] >= setup[after][after]).only_enforce_if(arc)
            elif after < jobs:
                self._after(before, after, setups, arc)
                model.add(self.factory[before] == self.factory[after]).only_enforce_if(arc)
                if not self.least_times[before].any():
                    model.add(self.rank[after] > self.rank[before]).only_enforce_if(arc)
        for machine, setup in enumerate(setups):
            for (a, b), arc in arcs.items():
                if b < jobs:
                    self.setups[b, machine].append(setup[b if a == jobs else a][b] * arc)
            total = self.sum([term for job in range(jobs) for term in self.setups[job, machine]])
            model.add(total + int(self.least_times[:, machine].sum()) <= self.shop.factories * self.makespan)

    def _loads(self) -> None:
        least = self.least_times
        ends = least.cumsum(axis=1)
        for (factory, machine), uses in self.uses.items():
            idle = int((ends - least)[:, machine].min() + (ends[:, -1] - ends[:, machine]).min())
            self.model.add_no_overlap(map(self.interval, uses))
            self.model.add(self.work((factory, machine)) + min(idle, int(ends[:, -1].max())) <= self.makespan)

    def schedule(self, value: Value) -> Schedule:
        return Schedule(
            (
                job,
                machine,
                value(self.factory[job]),
                machine,
                value(self.start[job, machine]),
                value(self.end[job, machine]),
            )
            for job in sorted(range(self.shop.jobs), key=lambda job: value(self.rank[job]))
            for machine in range(self.shop.machines[0])
        )
