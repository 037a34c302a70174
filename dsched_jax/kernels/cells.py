"""Running traced code with each entry of its small arrays as a number of its own.

In a flow shop the machine of each step is known before the run. A variant's `state[machine + 1]` and
`state.at[machine].set(start)` then only pick and rename entries, and cost nothing. Under `vmap` they would be a gather
and a scatter, which take twenty times as long as the placement itself.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from dsched_jax.kernels.arrays import Tree

MOST_CELLS = 1024
"""Of one array."""
_FIRST_NUMBER = 2**20
"""Cells are numbered from here on, so that no fill value of a gather is taken for one."""
_CALLS = {"jit": "jaxpr", "pjit": "jaxpr", "closed_call": "call_jaxpr", "custom_jvp_call": "call_jaxpr"}
_REARRANGING = "broadcast_in_dim concatenate copy pad reshape rev slice split squeeze stack transpose unstack".split()  # noqa: SIM905
_INDEXING = {"gather": (0,), "dynamic_slice": (0,), "dynamic_update_slice": (0, 1), "scatter": (0, 2)}
"""With the operands that hold data. The others are indices."""
_UPDATING = {"scatter-add": lax.add, "scatter-sub": lax.sub, "scatter-max": lax.max, "scatter-min": lax.min}
_ENTRYWISE = "add and convert_element_type eq ge gt le lt max min mul ne neg not or select_n sub".split()  # noqa: SIM905


class Cells(NamedTuple):
    """An array whose entries are traced numbers or known ones. Any other value is a NumPy array, or traced whole."""

    shape: tuple[int, ...]
    entries: list[Tree]


def _is_known(value: Tree) -> bool:
    return isinstance(value, np.ndarray)


def _is_loose(value: Tree) -> bool:
    """Whether its entries can be had for nothing."""
    return isinstance(value, Cells) or value.ndim == 0 or (_is_known(value) and value.size <= MOST_CELLS)


def entries_of(value: Tree) -> list[Tree]:
    if isinstance(value, Cells):
        return value.entries
    if not _is_loose(value):
        raise TypeError("The array is traced whole.")
    return [np.asarray(entry) for entry in value.ravel()] if _is_known(value) else [value]


def of_entries(shape: tuple[int, ...], entries: list[Tree]) -> Tree:
    if entries and all(map(_is_known, entries)):
        return np.stack(entries).reshape(shape)
    return Cells(shape, entries) if shape else entries[0]


def _whole(value: Tree) -> Tree:
    return jnp.stack(value.entries).reshape(value.shape) if isinstance(value, Cells) else value


def _bound(equation: JaxprEqn, values: Sequence[Tree]) -> list[Tree]:
    found = equation.primitive.bind(*map(_whole, values), **equation.params)
    return list(found) if equation.primitive.multiple_results else [found]


def _computed(equation: JaxprEqn, values: Sequence[Tree]) -> list[np.ndarray]:
    with jax.ensure_compile_time_eval():
        return [np.asarray(value) for value in _bound(equation, values)]


def _numbered(values: Sequence[Tree], data: Sequence[int]) -> tuple[list[Tree], dict[int, Tree]]:
    """The operands with a number in place of each entry of the data, and those entries by their numbers."""
    operands, entries = list(values), dict[int, Tree]()
    for at in data:
        numbers = _FIRST_NUMBER + len(entries) + np.arange(math.prod(values[at].shape), dtype=np.int32)
        entries |= zip(numbers.tolist(), entries_of(values[at]))
        operands[at] = numbers.reshape(values[at].shape)
    return operands, entries


def _moved(equation: JaxprEqn, values: Sequence[Tree], data: Sequence[int]) -> list[Tree]:
    """Where the entries go is seen by moving their numbers."""
    operands, entries = _numbered(values, data)
    moved = _computed(equation, operands)
    return [of_entries(numbers.shape, [entries[number] for number in numbers.ravel().tolist()]) for numbers in moved]


def _updated(equation: JaxprEqn, values: Sequence[Tree]) -> Tree:
    """With one update, whose number is the greatest."""
    operands, entries = _numbered(values, (0, 2))
    with jax.ensure_compile_time_eval():
        hit = lax.scatter_max(
            operands[0], operands[1], operands[2], equation.params["dimension_numbers"], mode=equation.params["mode"]
        )
    combine, update = _UPDATING[equation.primitive.name], max(entries)
    pairs = zip(entries_of(values[0]), np.asarray(hit).ravel().tolist())
    return of_entries(values[0].shape, [combine(old, entries[update]) if new == update else old for old, new in pairs])


def _applied(equation: JaxprEqn, values: Sequence[Tree]) -> list[Tree]:
    name = equation.primitive.name
    if name in _CALLS:
        return evaluate(equation.params[_CALLS[name]], values)
    if all(map(_is_known, values)):
        return _computed(equation, values)
    if name == "select_n" and _is_known(values[0]) and values[0].ndim == 0:
        return [values[1 + int(values[0])]]
    if name == "and" and (never := [x for x in values if _is_known(x) and x.ndim == 0 and not x]):
        return [np.broadcast_to(never[0], equation.outvars[0].aval.shape)]  # type: ignore[attr-defined]
    shape = getattr(equation.outvars[0].aval, "shape", ()) if equation.outvars else ()
    if not all(map(_is_loose, values)) or math.prod(shape) > MOST_CELLS:
        return _bound(equation, values)
    if name in _REARRANGING:
        return _moved(equation, values, range(len(values)))
    if name in _INDEXING and all(_is_known(value) for at, value in enumerate(values) if at not in _INDEXING[name]):
        return _moved(equation, values, _INDEXING[name])
    if name in _UPDATING and _is_known(values[1]) and len(entries_of(values[2])) == 1:
        return [_updated(equation, values)]
    if name in _ENTRYWISE and shape and all(value.shape in ((), shape) for value in values):
        columns = [entries_of(value) * (1 if value.shape else math.prod(shape)) for value in values]
        return [of_entries(shape, [_applied(equation, row)[0] for row in zip(*columns)])]
    return _bound(equation, values)


def evaluate(traced: ClosedJaxpr, arguments: Sequence[Tree]) -> list[Tree]:
    """The results of traced code, with all that is known worked out at once."""
    jaxpr = traced.jaxpr
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*map(np.asarray, traced.consts), *arguments]))

    def read(atom: Tree) -> Tree:
        return np.asarray(atom.val, atom.aval.dtype) if isinstance(atom, Literal) else values[atom]  # type: ignore[attr-defined]

    for equation in jaxpr.eqns:
        values |= zip(equation.outvars, _applied(equation, [read(atom) for atom in equation.invars]))
    return [read(atom) for atom in jaxpr.outvars]
