"""A digest of what a JAX function computes, by which checkpoints and studies know an objective again."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from dsched_jax.instances.variants import fingerprint as of_python
from dsched_jax.kernels.arrays import is_key

_CALLS = ("jit", "pjit", "closed_call", "core_call", "custom_jvp_call", "custom_vjp_call", "remat2", "checkpoint")
"""These only wrap their body. Their other parameters hold names and placements, which change no value."""
_PLACEMENTS = ("sharding", "out_sharding")


def _steps(jaxpr: Jaxpr) -> Iterator[object]:
    """Each step with its parameters and where its operands come from."""
    numbers = {variable: at for at, variable in enumerate([*jaxpr.constvars, *jaxpr.invars])}

    def operands(variables: list) -> Iterator[object]:
        for variable in variables:
            yield from _parts(variable.val) if isinstance(variable, Literal) else [numbers[variable]]

    for step in jaxpr.eqns:
        is_call = step.primitive.name in _CALLS
        yield "call" if is_call else step.primitive.name
        yield from operands(list(step.invars))
        for name, value in sorted(step.params.items()):
            if isinstance(value, Jaxpr | ClosedJaxpr) or not (is_call or value is None or name in _PLACEMENTS):
                yield from _parts(value if is_call else (name, value))
        numbers |= {variable: at for at, variable in enumerate(step.outvars, len(numbers))}
    yield "returns"
    yield from operands(list(jaxpr.outvars))


def _parts(value: object) -> Iterator[object]:
    if isinstance(value, ClosedJaxpr | Jaxpr):
        yield from _parts([*getattr(value, "consts", ())])
        yield from _steps(value.jaxpr if isinstance(value, ClosedJaxpr) else value)
    elif isinstance(value, list | tuple | Mapping):
        yield len(value)
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _parts(item)
    elif is_key(value):
        yield from _parts(jax.random.key_data(cast(Array, value)))
    else:  # A number, an array, a setting, or the Python function of a callback.
        yield of_python.fingerprint(getattr(value, "callback_func", value))


def fingerprint(objective: Callable[[Array], Array], jobs: int) -> str:
    """It covers the functions that this one calls, compiled or not, and all their constants."""
    traced = jax.make_jaxpr(objective)(jax.ShapeDtypeStruct((jobs,), jnp.int32))
    return hashlib.sha256(repr(list(_parts(traced))).encode()).hexdigest()


def former_fingerprint(objective: Callable[[Array], Array], jobs: int) -> str:
    """As files up to format 5 have it. It misses what is inside a compiled function or a loop, so it proves nothing."""
    traced = jax.make_jaxpr(objective)(jax.ShapeDtypeStruct((jobs,), jnp.int32))
    steps = " ".join(f"{e.primitive}{[getattr(v, 'val', '') for v in e.invars]}" for e in traced.eqns)
    probe = objective(jnp.arange(jobs, dtype=jnp.int32) * 37 + 1000)
    arrays = [np.asarray(one) for one in [probe, *traced.consts] if not is_key(one)]
    return hashlib.sha256(b"".join([steps.encode(), *(array.tobytes() for array in arrays)])).hexdigest()
