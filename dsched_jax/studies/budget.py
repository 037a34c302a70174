"""Time budgets as formulas in an instance's sizes. A formula is parsed and walked, never evaluated as Python."""

import ast
import operator
import re
from collections.abc import Callable

from dsched_jax.errors import DschedError
from dsched_jax.instances.shops import Instance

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


def seconds(formula: str, instance: Instance) -> float:
    """The budget of `formula`: a paper's name, or arithmetic on `jobs`, `machines`, `factories` and `operations`
    (or `N`), with a unit at the end unless it is seconds.

    >>> from dsched_jax import load
    >>> seconds("jobs * machines * factories * 3 ms", load("ta001", 2)), seconds("2N", load("ta001"))
    (0.6, 200.0)
    """
    sizes = {"jobs": instance.jobs, "machines": max(instance.machines), "factories": instance.factories}
    sizes |= dict.fromkeys(("operations", "N"), instance.operations)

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
