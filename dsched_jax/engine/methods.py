"""The algorithms by name, and their parameters."""

import functools
import importlib
import importlib.util
import math
import os
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from dsched_jax.algorithms import auto, ga, nsga2
from dsched_jax.algorithms.base import FLOW_SHOPS, JOB_SHOPS, Algorithm, NoParams, SearchState, Value
from dsched_jax.algorithms.dispatch import DISPATCH
from dsched_jax.algorithms.flowshop.cro import CRO
from dsched_jax.algorithms.flowshop.iterated_greedy import IG
from dsched_jax.algorithms.flowshop.neh import NEH2, NEH2_EN
from dsched_jax.algorithms.flowshop.nig import NIG
from dsched_jax.algorithms.jobshop.ga_vns import GA_VNS
from dsched_jax.algorithms.jobshop.hcro import HCRO
from dsched_jax.algorithms.jobshop.mscga import MSCGA
from dsched_jax.algorithms.moead import MOEAD
from dsched_jax.algorithms.policy import POLICY
from dsched_jax.errors import DschedError, unknown
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.objectives import Goals, has_own
from dsched_jax.stored.migrations import present_name

SEARCHES = {
    search.name: search
    for search in (
        ga.GA,
        nsga2.NSGA2,
        MOEAD,
        HCRO,
        GA_VNS,
        MSCGA,
        NIG,
        CRO,
        NEH2,
        NEH2_EN,
        IG,
        DISPATCH,
        POLICY,
        *auto.SEARCHES,
    )
}


class HasSteps(Protocol):
    """A module or object with the `init` and `step` of an `Algorithm`, and perhaps a class `Params`."""

    @property
    def init(self) -> Callable[..., SearchState]: ...

    @property
    def step(self) -> Callable[..., SearchState]: ...


AlgorithmLike: TypeAlias = str | Algorithm | HasSteps


@dataclass(frozen=True)
class Method:
    """A search on the device, an exact solver on the host, or the one and then the other."""

    name: str
    search: Algorithm | None = None
    solver: str | None = None
    solver_params: Mapping[str, Value] = field(default_factory=dict)

    @property
    def families(self) -> tuple[str, ...]:
        return self.search.families if self.search else JOB_SHOPS + FLOW_SHOPS

    @property
    def need(self) -> Need:
        """What it asks of a shop's additions."""
        of_solver = Need.DECODING if self.solver is None else Need.PLAIN if self.solver == "milp" else Need.TIMING
        return max(of_solver, self.search.need if self.search else Need.DECODING)

    @property
    def defaults(self) -> dict[str, Value]:
        return (self.search.params._asdict() if self.search else {}) | dict(self.solver_params)


METHODS = {name: Method(name, search) for name, search in SEARCHES.items()} | {
    "ga-vns-cp": Method("ga-vns-cp", GA_VNS, "cpsat-by-factory", {"cp_share": 0.5, "cp_effort": 5.0, "workers": 0}),
    "cpsat": Method("cpsat", None, "cpsat", {"workers": 0}),
    "milp": Method("milp", None, "milp", {"workers": 0}),
}
NAMES = ("auto", *METHODS)
_SOLVER_RANGES = {"cp_share": (0.0, 0.99), "workers": (0, 1024)}


@functools.cache
def _wrapped(
    init: Callable[..., SearchState], step: Callable[..., SearchState], name: str, params: NamedTuple, metrics: Tree
) -> Algorithm:
    return Algorithm(init, step, name, params, metrics=metrics)


def as_algorithm(thing: Algorithm | HasSteps, name: str | None = None) -> Algorithm:
    """An `Algorithm`, or one made of a module or object with `init`, `step`, and perhaps `Params` and `metrics`."""
    if not isinstance(thing, Algorithm):
        name = name or getattr(thing, "__name__", "custom")
        if not all(callable(getattr(thing, part, None)) for part in ("init", "step")):
            raise DschedError(f"{name} is no algorithm: give a name, an Algorithm, or something with init and step.")
        params, metrics = getattr(thing, "Params", NoParams)(), getattr(thing, "metrics", None)
        thing = _wrapped(thing.init, thing.step, name, params, metrics if callable(metrics) else None)
    if not hasattr(thing.params, "_asdict") or not all(isinstance(v, bool | int | float | str) for v in thing.params):
        raise DschedError(f"The params of {thing.name} must be a named tuple of numbers, booleans and strings.")
    return thing


def _imported(name: str) -> Algorithm:
    module, _, attribute = name.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = importlib.import_module(module)
        thing = getattr(found, attribute) if attribute else found
    except Exception as error:  # The user's module may raise anything.
        raise DschedError(f"Cannot import the algorithm {name}: {type(error).__name__}: {error}") from error
    return as_algorithm(thing, name)


def _require_able(method: Method, instance: Instance, goals: Goals) -> None:
    search, own = method.search, has_own(goals)
    general = method.name == "cpsat" and search is None
    if lacking := instance.lacking(method.need):
        able = "auto, ga or another search that only decodes" if instance.lacking(Need.TIMING) else "auto, ga or cpsat"
        raise DschedError(f"{method.name} cannot take {' or '.join(lacking)}, which {instance.name} has. Use {able}.")
    if len(goals) > 1 and not (search and search.fronts):
        raise DschedError(f"{method.name} minimises one objective. For a Pareto front use auto, nsga2 or moead.")
    if own and (general or (search and not search.functions)):
        raise DschedError(
            f"{method.name} can only minimise the makespan and the other objectives that have a name. "
            "For a function, scenarios or a variant's cost use auto, ga, mscga or nsga2."
        )
    if goals and not (general or (search and search.any_objective and not method.solver)):
        raise DschedError(
            f"{method.name} can only minimise the makespan. For another objective use auto, ga or mscga"
            + ("." if own else ", or cpsat.")
            + (
                " A shop with products has the assembly-makespan unless you name one."
                * (goals == ("assembly-makespan",))
            )
        )


def resolve(algo: AlgorithmLike, instance: Instance, goals: Goals = (), parameters: Collection[str] = ()) -> Method:
    """The method that `algo` means for this instance: a name, `module:name`, or an algorithm itself."""
    if not isinstance(algo, str):
        search = as_algorithm(algo)
        method = Method(search.name, search)
    elif ":" in algo:
        method = Method(algo, _imported(algo))
    elif algo.lower() == "auto":
        method = Method("auto", auto.choose(instance, goals, parameters))
    elif algo.lower() in ("nsga2", "moead"):
        method = Method(algo.lower(), nsga2.for_goals(goals, SEARCHES[algo.lower()]))
    elif algo.lower() == "ga":
        method = Method("ga", ga.for_run(instance, goals))
    elif algo.lower() in METHODS:
        method = METHODS[algo.lower()]
    else:
        raise unknown("algorithm", algo, NAMES)
    if instance.family not in method.families:
        fitting = ", ".join(["auto", *(name for name, m in METHODS.items() if instance.family in m.families)])
        raise DschedError(
            f"{method.name} is for the {method.families[0]} family, "
            f"and {instance.name} is a {instance.family}. Use one of: {fitting}."
        )
    _require_able(method, instance, goals)
    if method.solver and method.solver.startswith("cpsat") and importlib.util.find_spec("ortools") is None:
        raise DschedError(
            f'{method.name} needs OR-Tools: pip install ortools, or install this project with the extra "exact".'
        )
    return method


def _typed(name: str, value: Value, default: Value) -> Value:
    """The value in the type of the default, from text too."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(default, str):
        return str(value)
    if isinstance(default, bool):
        truth = {
            "true": True,
            "on": True,
            "yes": True,
            "1": True,
            "false": False,
            "off": False,
            "no": False,
            "0": False,
        }
        if str(value).lower() not in truth:
            raise DschedError(f"{name} must be true or false, not {value!r}.")
        return truth[str(value).lower()]
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (isinstance(default, int) and not number.is_integer()):
        raise DschedError(f"{name} must be a {'whole ' * isinstance(default, int)}number, not {value!r}.")
    return type(default)(number)


def parameters(method: Method, given: Mapping[str, Value]) -> dict[str, Value]:
    """Every parameter of the method: the defaults, with those given checked and put in."""
    values = method.defaults
    ranges: dict[str, tuple[float, float]] = dict(_SOLVER_RANGES if method.solver else {})
    ranges |= method.search.ranges if method.search else {}
    # A user's own algorithm may want negative values; none of ours does.
    least = 0 if method.name in NAMES else -(2**31)
    for given_name, value in given.items():
        name = present_name(given_name, values)
        if name not in values:
            raise unknown(f"parameter of {method.name}", name, values)
        value = values[name] = _typed(given_name, value, values[name])
        low, high = ranges.get(name, (least, 2**31 - 1))
        if not isinstance(value, bool | str) and not low <= value <= high:
            raise DschedError(f"{given_name} must be from {low} to {high}, not {value}.")
    if method.search is not None:
        method.search.decoder_name(values)
    return values
