"""Both families as CP-SAT models, with load constraints, broken symmetry and a complete hint."""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, pairwise, permutations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from dsched_jax.exact.task import Task, by_first_job
from dsched_jax.instances.arrays import whole_rates
from dsched_jax.instances.bounds import forced_idle
from dsched_jax.instances.shops import FlowShop, JobShop
from dsched_jax.objectives.registry import OBJECTIVES
from dsched_jax.schedule import Machine, Schedule

Value = Callable[[Any], int]
Expression: TypeAlias = Any
"""A variable, a sum of them or a number. The stubs of OR-Tools give their arithmetic no common type."""
_sum = cp_model.LinearExpr.sum


class Use(NamedTuple):
    """An operation that may run on a machine."""

    key: tuple[int, int]
    start: cp_model.IntVar
    time: int
    chosen: cp_model.IntVar


def _horizon(task: Task) -> int:
    """Some best schedule ends by then. For the energy, a flow shop's machines may work one after another."""
    shop = task.instance
    if task.objective == "makespan":
        return task.start.makespan
    extra = 0
    if isinstance(shop, FlowShop) and task.objective == "energy":
        extra = int(shop.times.sum() + (0 if shop.setups is None else shop.setups.max(axis=1).sum()))
    return max(task.start.makespan, shop.horizon + extra)


class ShopModel:
    """The variables that both families have. Every variable is made with its value in the starting schedule."""

    def __init__(self, task: Task, identical: bool, allowed: np.ndarray) -> None:
        shop = self.shop = task.instance
        self.model: Any = cp_model.CpModel()
        self.add, self.sum = self.model.add, _sum
        identical = identical and (
            task.objective != "energy" or all((rates == rates[0]).all() for rates in shop.powers)
        )
        self.hint = by_first_job(task) if identical else task.start
        self.at = {operation[:2]: operation for operation in self.hint}
        self.horizon = _horizon(task)
        least = int(min(task.bound, self.horizon)) if task.objective == "makespan" else 0
        self.makespan = self.integer(self.hint.makespan, least)
        self.start = {key: self.integer(operation.start) for key, operation in self.at.items()}
        self.end: dict[tuple[int, int], Expression] = {}
        self.orders: list[tuple[int, int, Expression]] = []
        """In a flow shop: two jobs, and a literal that is true if the second follows the first in its factory."""
        self.ends: list[Any] = []
        """Of each job."""
        self.uses: dict[Machine, list[Use]] = defaultdict(list)
        self.per_unit = 1
        """The model's objective is so many times the real one."""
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

    def work(self, machine: Machine) -> Expression:
        return _sum([use.time * use.chosen for use in self.uses[machine]])

    def idle_time(self, machine: Machine) -> Expression:
        """At least the time between the machine's first start and its last end in which it does not work."""
        hinted = [operation for operation in self.hint if operation[2:4] == machine]
        opens, closes = min((o.start for o in hinted), default=0), max((o.end for o in hinted), default=0)
        first, last = self.integer(opens), self.integer(closes)
        for use in self.uses[machine]:
            self.add(first <= use.start).only_enforce_if(use.chosen)
            self.add(last >= use.start + use.time).only_enforce_if(use.chosen)
        idle = self.integer(closes - opens - sum(o.end - o.start for o in hinted))
        self.add(idle == last - first - self.work(machine))
        return idle

    def schedule(self, value: Value) -> Schedule:
        raise NotImplementedError


class JobShopModel(ShopModel):
    def __init__(self, task: Task, shop: JobShop) -> None:
        super().__init__(task, shop.identical, shop.allowed)
        self.options: dict[tuple[int, int], list[tuple[int, int, int, Any]]] = defaultdict(list)
        self.rank: dict[tuple[int, int], Any] = {}
        model, queues = self.model, defaultdict(list)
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
                    self.uses[factory, machine].append(Use((job, index), start, time, chosen))
                model.add(start >= ready)
                ready = self.end[job, index] = start + length
            model.add(self.makespan >= ready)
            self.ends.append(ready)
        idle = forced_idle(shop)
        for place, queue in queues.items():
            model.add_no_overlap(queue)
            work = self.work(place)
            model.add(work + int(idle[place]) <= self.makespan)
            if shop.setups is not None:
                model.add(work + self._circuit(shop, place) <= self.makespan)

    def _rank(self, key: tuple[int, int], hinted: dict[tuple[int, int], int]) -> Any:
        if key not in self.rank:
            self.rank[key] = self.integer(hinted[key], high=len(hinted))
        return self.rank[key]

    def _circuit(self, shop: JobShop, place: Machine) -> Any:
        """The order of a machine's operations, with their setups. Returns the sum of those."""
        model, uses = self.model, self.uses[place]
        in_time = [o[:2] for o in sorted(self.hint, key=lambda o: (o.start, o.end))]
        hinted = set(pairwise([None, *(key for key in in_time if self.at[key][2:4] == place), None]))
        ranks = {key: at for at, key in enumerate(in_time)}
        arcs, setups = [(0, 0, self.boolean((None, None) in hinted))], []
        for node, after in enumerate(uses, 1):
            arcs += [(node, node, ~after.chosen), (node, 0, self.boolean((after.key, None) in hinted))]
            for origin, before in enumerate([None, *uses]):
                if before and before.key[0] == after.key[0] and before.key >= after.key:
                    continue
                arc = self.boolean((before and before.key, after.key) in hinted)
                setup = shop.setup(place[1], (before or after).key, after.key)
                model.add(after.start >= (before.start + before.time if before else 0) + setup).only_enforce_if(arc)
                if before and before.time == after.time == setup == 0:
                    model.add(self._rank(after.key, ranks) > self._rank(before.key, ranks)).only_enforce_if(arc)
                arcs.append((origin, node, arc))
                setups.append(setup * arc)
        model.add_circuit(arcs)
        return _sum(setups)

    def schedule(self, value: Value) -> Schedule:
        """Operations of no length that share an instant are listed in their order on the machine."""
        return Schedule(
            (*key, factory, machine, value(self.start[key]), value(self.start[key]) + time)
            for key in sorted(self.options, key=lambda key: value(self.rank[key]) if key in self.rank else 0)
            for factory, machine, time, chosen in self.options[key]
            if value(chosen)
        )


class FlowShopModel(ShopModel):
    """With setups, a circuit through each factory's jobs; without, an order for each pair of jobs."""

    shop: FlowShop

    def __init__(self, task: Task, shop: FlowShop) -> None:
        super().__init__(task, shop.identical, np.ones((shop.jobs, shop.factories), bool))
        self.times = shop.times.tolist() if shop.identical else list(map(self._times_of, range(shop.jobs)))
        model, machines = self.model, range(shop.machines[0])
        for job, times in enumerate(self.times):
            for machine, following in enumerate([*(self.start[job, m] for m in machines[1:]), self.makespan]):
                self.end[job, machine] = self.start[job, machine] + times[machine]
                model.add(following >= self.end[job, machine])
            self.ends.append(self.end[job, machines[-1]])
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

    def _times_of(self, job: int) -> list[Any]:
        """In different factories, a variable for each machine."""
        lengths = []
        for machine, times in enumerate(self.shop.times[:, job].T.tolist()):
            lengths.append(self.integer(times[self.at[job, machine].factory], min(times), max(times)))
            self.model.add(lengths[-1] == _sum([times[factory] * home for factory, home in self.home[job].items()]))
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
        model.add(_sum([arcs[jobs, job] for job in range(jobs)]) <= self.shop.factories)
        for one, two in combinations(range(jobs), 2):
            model.add(self.factory[one] != self.factory[two]).only_enforce_if([arcs[jobs, one], arcs[jobs, two]])
        for (before, after), arc in arcs.items():
            if before == jobs:
                for machine, setup in enumerate(setups):
                    model.add(self.start[after, machine] >= setup[after][after]).only_enforce_if(arc)
            elif after < jobs:
                self._after(before, after, setups, arc)
                model.add(self.factory[before] == self.factory[after]).only_enforce_if(arc)
                if not self.shop.least_times[before].any():
                    model.add(self.rank[after] > self.rank[before]).only_enforce_if(arc)
        for machine, setup in enumerate(setups):
            total = _sum([setup[b if a == jobs else a][b] * arc for (a, b), arc in arcs.items() if b < jobs])
            model.add(total + int(self.shop.least_times[:, machine].sum()) <= self.shop.factories * self.makespan)

    def _loads(self) -> None:
        least = self.shop.least_times
        ends = least.cumsum(axis=1)
        for machine in range(self.shop.machines[0]):
            idle = int((ends - least)[:, machine].min() + (ends[:, -1] - ends[:, machine]).min())
            for factory in sorted({factory for homes in self.home for factory in homes}):
                times = self.shop.times_by_factory[factory, :, machine].tolist()
                uses = self.uses[factory, machine] = [
                    Use((job, machine), self.start[job, machine], times[job], homes[factory])
                    for job, homes in enumerate(self.home)
                    if factory in homes
                ]
                self.model.add_no_overlap([self.model.new_optional_fixed_size_interval_var(*u[1:], "") for u in uses])
                self.model.add(self.work((factory, machine)) + min(idle, int(ends[:, -1].max())) <= self.makespan)

    def schedule(self, value: Value) -> Schedule:
        return Schedule(
            (job, machine, value(self.factory[job]), machine, start := value(self.start[job, machine]), start + time)
            for job in sorted(range(self.shop.jobs), key=lambda job: value(self.rank[job]))
            for machine, time in enumerate(self.shop.times_by_factory[value(self.factory[job]), job].tolist())
        )


def build(task: Task) -> ShopModel:
    shop = task.instance
    built = FlowShopModel(task, shop) if isinstance(shop, FlowShop) else JobShopModel(task, shop)
    for addition in shop.additions:
        addition.constrain(built)
    objective = OBJECTIVES[task.objective]
    built.model.minimize(objective.expression(built))
    built.per_unit = whole_rates(*objective.rates(shop))[1]
    return built
