"""Calling a compiled kernel from traced code."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.typing import DTypeLike

from dsched_jax.errors import DschedError
from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.scalar import varying_as

T = TypeVar("T")
Tree = Any
"""A pytree of arrays."""


def per_lane(*shape: int, dtype: DTypeLike = np.int32) -> Any:
    """Stands for a result in `call`: what one lane returns."""
    return jax.ShapeDtypeStruct(shape, dtype)


def _count(lanes: Tree) -> int:
    return next(len(leaf) for leaf in jax.tree.leaves(lanes) if leaf.ndim)


def _batchable(function: Callable[[Tree, Tree], T]) -> Callable[[Tree, Tree], T]:
    """Under `vmap`, the batch becomes more lanes of one call. Only a batch of instances takes a call for each."""
    batchable = custom_vmap(function)

    @batchable.def_vmap
    def rule(size: int, batched: Sequence[Tree], *arguments: Tree) -> tuple[T, Tree]:
        def member(index: Array | int) -> Tree:
            return jax.tree.map(lambda has, x: x[index] if has else x, tuple(batched), arguments)

        if any(jax.tree.leaves(batched[0])):
            results = lax.map(lambda index: batchable(*member(index)), jnp.arange(size))
            return results, jax.tree.map(lambda _: True, results)
        count = _count(jax.eval_shape(lambda: member(0)[1]))

        def folded(has: bool, x: Array) -> Array:
            if x.ndim == has:
                return jnp.repeat(x, count) if has else x
            rest = x.shape[has + 1 :]
            return jnp.broadcast_to(x, (size, count, *rest)).reshape(size * count, *rest)

        results = batchable(arguments[0], jax.tree.map(folded, batched[1], arguments[1]))
        return jax.tree.map(lambda x: x.reshape(size, count, *x.shape[1:]), results), jax.tree.map(
            lambda _: True, results
        )

    return batchable


def call(
    kernel: str,
    builds: library.Builds,
    tables: Tree,
    lanes: Tree,
    results: T,
    *,
    option: int = 0,
    array_form: Callable[[Tree], T] | None = None,
) -> T:
    """Run a kernel on every lane, with the build for whichever platform the program is compiled for.

    The kernel reads the leaves of `tables` and then those of `lanes`, in order. A leaf of `lanes` has the lanes on its
    first axis, or is one number for them all. `results` is a pytree of `per_lane`. `array_form(lanes)` gives the same
    results on a platform with no build.
    """

    def with_build(build: str, tables: Tree, lanes: Tree) -> T:
        wanted, structure = jax.tree.flatten(results)
        shapes = [jax.ShapeDtypeStruct((_count(lanes), *one.shape), one.dtype) for one in wanted]
        run = jax.ffi.ffi_call(library.target(build), shapes)
        return jax.tree.unflatten(
            structure, run(*jax.tree.leaves((tables, lanes)), kernel=kernel, option=np.int32(option))
        )

    def branch(build: str, lanes: Tree) -> T:
        found = _batchable(functools.partial(with_build, build))(*jax.tree.map(jnp.asarray, (tables, lanes)))
        return found if array_form is None else varying_as(found, lanes)

    chosen = {"cpu": builds.cpu, "cuda": builds.on("gpu")} if builds.twins or array_form is None else {}
    branches = {platform: functools.partial(branch, build) for platform, build in chosen.items() if build}
    if branches:
        return lax.platform_dependent(lanes, default=array_form if builds.anywhere else None, **branches)
    if array_form is None:
        raise DschedError(f"The kernel {kernel} has only a compiled form, and the decoder has none. {library.REBUILD}.")
    return array_form(lanes)
