"""What the CP-SAT models of both families share: their variables, broken symmetry and a complete hint."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from ortools.sat.python import cp_model

from dsched_jax.exact.task import Task, by_first_job
from dsched_jax.instances.shops import FlowShop
from dsched_jax.objectives.registry import OBJECTIVES
from dsched_jax.schedule import Machine, Operation, Schedule, in_running_order, queues_of

Value = Callable[[Any], int]
Expression: TypeAlias = Any
"""A variable, a sum of them or a number. The stubs of OR-Tools give their arithmetic no common type."""
_sum = cp_model.LinearExpr.sum


class Use(NamedTuple):
    """An operation that may run on a machine, with one of its lengths."""

    key: tuple[int, int]
    start: cp_model.IntVar
    time: int
    chosen: cp_model.IntVar
    factor: int
    """Of its speed, as the shop's `speed_table` has it."""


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
        self._may_slow = OBJECTIVES[task.objective].gains_by_slowing
        identical = (
            identical
            and (task.objective != "energy" or all((rates == rates[0]).all() for rates in shop.powers))
            and not any(addition.tells_factories_apart(shop) for addition in shop.additions)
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
        self.places: dict[tuple[int, int], dict[Machine, Expression]] = defaultdict(dict)
        """For each operation, a literal for each machine that it may run on."""
        self.setups: dict[tuple[int, int], list[Expression]] = defaultdict(list)
        """The terms of each operation's setup."""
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

    def place(self, key: tuple[int, int], machine: Machine, time: int, is_there: Expression) -> list[Use]:
        """Let an operation run on a machine. Unless slowing pays, it has its top speed or that of the hint."""
        options, hinted = self.shop.speed_table.options(time), self.at[key]
        hinted_length = hinted.end - hinted.start if hinted[2:4] == machine else None
        lengths = [length for length in options if self._may_slow or length in (min(options), hinted_length)]
        literals = [is_there] if len(lengths) == 1 else [self.boolean(length == hinted_length) for length in lengths]
        if len(lengths) > 1:
            self.add(_sum(literals) == is_there)
        uses = [Use(key, self.start[key], length, chosen, options[length]) for length, chosen in zip(lengths, literals)]
        self.places[key][machine] = is_there
        self.uses[machine] += uses
        return uses

    def length_of(self, uses: list[Use]) -> Expression:
        """Of the one operation that these are all the uses of."""
        hinted, lengths = self.at[uses[0].key], sorted({use.time for use in uses})
        if len(lengths) == 1:
            return lengths[0]
        length = self.model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
        self.model.add_hint(length, hinted.end - hinted.start)
        self.add(length == _sum([use.time * use.chosen for use in uses]))
        return length

    def interval(self, use: Use) -> cp_model.IntervalVar:
        return self.model.new_optional_fixed_size_interval_var(use.start, use.time, use.chosen, "")

    @cached_property
    def _hinted_setups(self) -> dict[Operation, int]:
        return dict(self.shop.setups_before(queues_of(in_running_order(self.hint, self.shop.family))))

    def with_setup(self, use: Use) -> cp_model.IntervalVar:
        """The interval of a use and of the setup right before it."""
        if self.shop.setups is None:
            return self.interval(use)
        hinted = self.at[use.key]
        setup, begin = (
            self.integer(self._hinted_setups[hinted]),
            self.integer(hinted.start - self._hinted_setups[hinted]),
        )
        self.add(setup == _sum(self.setups[use.key]))
        return self.model.new_optional_interval_var(begin, setup + use.time, use.start + use.time, use.chosen, "")

    def effort(self, machine: Machine) -> Expression:
        """Its work, with each operation's multiplied by the factor of its speed."""
        return _sum([use.time * use.factor * use.chosen for use in self.uses[machine]])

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
