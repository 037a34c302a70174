"""A variant's `place` written out for each machine of a flow shop, with its state as single numbers."""

import functools
import math
from collections.abc import Callable, Hashable
from itertools import islice

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from dsched_jax.instances.variants.base import Step
from dsched_jax.kernels import cells
from dsched_jax.kernels.arrays import Tree, usual_promotion
from dsched_jax.kernels.flowshop.timing.rule import MOST_UNROLLED
from dsched_jax.kernels.hook import Code, Hook, tracing_context

MOST_FACTORIES = 8
"""For a state that is indexed by the factory, `place` is written out for each of so many."""
MOST_EQUATIONS = 6000
"""Of a whole job. More would take too long to compile."""
Place = Callable[[list[Array], Step], tuple[list[Array], Array, Array]]


def _specialised(code: Code, state: list[Array], tables: list[Array], step: Step) -> list[Tree]:
    """The state's numbers, the start and the end. It raises if an index into the state is traced."""
    numbers, shared = iter(state), iter(tables)
    leaves = [
        cells.of_entries(leaf.shape, list(islice(numbers, math.prod(leaf.shape)))) if changes else next(shared)
        for leaf, changes in zip(code.leaves, code.changes)
    ]
    found = cells.evaluate(code.traced, [*leaves, *jax.tree.leaves(step)])
    changed = [value for value, changes in zip(found, [*code.changes, True, True]) if changes]
    return [entry for value in changed for entry in cells.entries_of(value)]


def _by_factory(factory: Array, *values: Tree) -> Tree:
    """The value of this factory. Most of them are the same one."""
    chosen = usual = max(values, key=lambda value: sum(value is other for other in values))
    for number, value in enumerate(values):
        chosen = chosen if value is usual else jnp.where(factory == number, value, chosen)
    return chosen


def _traced_for(code: Code, machine: int, factories: int | None) -> ClosedJaxpr:
    """With a count of factories, the factory too is known in each of so many cases."""
    known: Tree = {"operation": machine, "machine": machine, "previous_machine": machine - 1}

    def place(state: list[Array], tables: list[Array], step: Step) -> list[Tree]:
        cases = [known] if factories is None else [known | {"factory": factory} for factory in range(factories)]
        steps = [step._replace(**jax.tree.map(lambda x: np.asarray(x, np.int32), case)) for case in cases]
        found = [_specialised(code, state, tables, one) for one in steps]
        return [_by_factory(step.factory, *values) for values in zip(*found)]

    parts = list(zip(code.leaves, code.changes))
    state = [jax.ShapeDtypeStruct((), leaf.dtype) for leaf, changes in parts if changes for _ in range(leaf.size)]
    return jax.make_jaxpr(place)(state, [leaf for leaf, changes in parts if not changes], code.abstract_step)


@functools.lru_cache(16)
def programs(code: Code, machines: int, factories: int, context: Hashable) -> list[ClosedJaxpr] | None:
    """One for each machine; None if the state must stay in arrays."""
    size = sum(leaf.size for leaf, changes in zip(code.leaves, code.changes) if changes)
    if machines > MOST_UNROLLED or size > cells.MOST_CELLS:
        return None
    for cases in [1] if factories == 1 else [None, factories] if factories <= MOST_FACTORIES else [None]:
        try:
            with usual_promotion():
                found = [_traced_for(code, machine, cases) for machine in range(machines)]
        except Exception:  # Whatever cannot be written out runs as the user wrote it.
            continue
        return found if sum(len(one.eqns) for one in found) <= MOST_EQUATIONS else None
    return None


def unrolled(hook: Hook, machines: int, factories: int) -> tuple[list[Array], list[Place]] | None:
    """The first state, and a `place` for each machine."""
    if (found := programs(hook.code, machines, factories, tracing_context())) is None:
        return None

    def place(program: ClosedJaxpr, state: list[Array], step: Step) -> tuple[list[Array], Array, Array]:
        *state, start, end = jaxpr_as_fun(program)(*state, *hook.tables, *jax.tree.leaves(step))
        return state, start, end

    first = [number for leaf in hook.first_state for number in leaf.ravel()]
    return first, [functools.partial(place, program) for program in found]
