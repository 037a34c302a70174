"""A study's `stop`: its axes of budgets, and its formulas in an instance's sizes.

A formula is parsed and walked, never evaluated as Python.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from dsched_jax.engine.limits import TIMES, Limits
from dsched_jax.errors import DschedError, unknown
from dsched_jax.instances.shops import Instance
from dsched_jax.studies.designs import combinations

PAPERS = {
    "meng2024": "2 * operations",
    "bargaoui2017": "jobs * machines * factories * 3 ms",
    "han2021-5": "jobs * machines * 5 ms",
    "han2021-10": "jobs * machines * 10 ms",
}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_UNITS = {"ms": 0.001, "s": 1.0, "seconds": 1.0, "min": 60.0}
_LONGEST = 200
_SIZES = ("jobs", "machines", "factories", "operations", "N")
Stop = Mapping[str, Any]


def seconds(formula: str, instance: Instance, variables: Mapping[str, float] | None = None) -> float:
    """The budget of `formula`: a paper's name, or arithmetic on `jobs`, `machines`, `factories` and `operations`
    (or `N`) and the `variables`, with a unit at the end unless it is seconds.

    >>> from dsched_jax import load
    >>> seconds("jobs * machines * factories * 3 ms", load("ta001", 2)), seconds("2N", load("ta001"))
    (0.6, 200.0)
    """
    counts = instance.jobs, max(instance.machines), instance.factories, instance.operations, instance.operations
    sizes: dict[str, float] = {**dict(zip(_SIZES, counts)), **(variables or {})}

    def value(node: ast.AST) -> float:
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](value(node.left), value(node.right))
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            return float(node.value)  # type: ignore[arg-type]
        if isinstance(node, ast.Name) and node.id in sizes:
            return sizes[node.id]
        raise ValueError(ast.unparse(node))

    text = PAPERS.get(formula.lower(), formula).replace("×", "*").strip()
    unit = re.search(r"(?<=[\d\s)])(ms|s|seconds|min)$", text)
    text = re.sub(r"(?<=\d)\s*N\b", "*N", text[: unit.start()] if unit else text)
    try:
        if len(text) > _LONGEST:
            raise ValueError("it is too long")
        return round(value(ast.parse(text, mode="eval").body) * (_UNITS[unit.group()] if unit else 1), 6)
    except (SyntaxError, ValueError, ArithmeticError) as error:
        raise DschedError(
            f"Cannot read the budget {formula[:_LONGEST]!r} ({error}). Use numbers, + - * / and {', '.join(sizes)}, "
            f"or one of {', '.join(PAPERS)}."
        ) from error


class Budget(NamedTuple):
    limits: Limits
    levels: dict[str, float | str]
    """Its place on the study's axes of budgets."""


def _is_axis(value: object) -> bool:
    return isinstance(value, list | tuple | range)


def _formulas(stop: Stop) -> list[str]:
    values = (value if _is_axis(value) else [value] for name, value in stop.items() if name in Limits._fields)
    return [one for several in values for one in several if isinstance(one, str)]


def _variables(stops: Iterable[Stop]) -> set[str]:
    """The words in their formulas that a key may give a value."""
    words = {word for stop in stops for formula in _formulas(stop) for word in re.findall(r"[^\W\d]\w*", formula)}
    return words - {*_SIZES, *_UNITS}


def axes_of(stops: list[Stop]) -> list[str]:
    """The keys that have a list in any of a study's `stop` tables, once all their keys are known to mean something."""
    variables = _variables(stops)
    for name, value in (pair for stop in stops for pair in stop.items() if pair[0] not in Limits._fields):
        if name not in variables:
            raise unknown("key of stop", name, [*Limits._fields, *sorted(variables)])
        if not all(type(one) in (int, float) for one in (value if _is_axis(value) else [value])):
            raise DschedError(f"{name} in stop must be a number or a list of numbers, not {value!r}.")
    return list(dict.fromkeys(name for stop in stops for name, value in stop.items() if _is_axis(value)))


def budgets(stop: Stop, axes: list[str], instance: Instance) -> Iterator[Budget]:
    """One for each combination of the lists that this `stop` uses."""
    used = {name: value for name, value in stop.items() if name in Limits._fields or name in _variables([stop])}
    for chosen in combinations({name: list(value) for name, value in used.items() if _is_axis(value)}):
        values = used | chosen
        variables = {name: value for name, value in values.items() if name not in Limits._fields}
        rules = {name: value for name, value in values.items() if name in Limits._fields}
        for name, value in rules.items():
            if isinstance(value, str) and name in (*TIMES, "evaluations"):
                amount = seconds(value, instance, variables)
                rules[name] = amount if name in TIMES else round(amount, 0)
        yield Budget(Limits(**rules).checked(), {name: values[name] for name in axes if name in values})
