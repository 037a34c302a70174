"""Calling a compiled kernel from traced code."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.typing import ArrayLike, DTypeLike

from dsched_jax.errors import DschedError, warn_once
from dsched_jax.kernels.arrays import Tree, count, typed_as, varying_as
from dsched_jax.kernels.compiled import direct, library
from dsched_jax.kernels.cuda import launches
from dsched_jax.kernels.cuda.cards import CardFault
from dsched_jax.kernels.sharing import shared

T = TypeVar("T")

FLAG = np.zeros(0, bool)
"""A table with no entries. That a call has it says something that must be known at compilation."""


def per_lane(*shape: int, dtype: DTypeLike = np.int32) -> Array:
    """Stands for a result in `call`: the shape and type of what one lane returns."""
    return cast(Array, jax.ShapeDtypeStruct(shape, dtype))


def _typed(kind: DTypeLike, settings: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
    """Numbers of the host stay there, so that a direct call compiles nothing."""
    return {name: x.astype(kind) if isinstance(x, Array) else np.asarray(x, kind) for name, x in settings.items()}


def whole(**settings: ArrayLike) -> dict[str, ArrayLike]:
    return _typed(np.int32, settings)


def real(**settings: ArrayLike) -> dict[str, ArrayLike]:
    return _typed(np.float32, settings)


def _names(*trees: Tree) -> str:
    """Each array's keys and fields, joined by dots, in the order of the leaves. A bare array is the `result`."""
    paths = (path for tree in trees for path, _ in jax.tree.leaves_with_path(tree))
    return " ".join(jax.tree_util.keystr(path, simple=True, separator=".") or "result" for path in paths)


def _in_32_bits(array: Array) -> Array:
    """No kernel reads the 64-bit numbers that `jax_enable_x64` brings."""
    return array.astype(f"{array.dtype.kind}4") if array.dtype.itemsize == 8 else array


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
        lanes = _count(jax.eval_shape(lambda: member(0)[1]))

        def folded(has: bool, x: Array) -> Array:
            if x.ndim == has:
                return jnp.repeat(x, lanes) if has else x
            rest = x.shape[has + 1 :]
            return jnp.broadcast_to(x, (size, lanes, *rest)).reshape(size * lanes, *rest)

        results = batchable(arguments[0], jax.tree.map(folded, batched[1], arguments[1]))
        return jax.tree.map(lambda x: x.reshape(size, lanes, *x.shape[1:]), results), jax.tree.map(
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

    `tables`, `lanes` and `results` are dicts or named tuples, whose keys are the names by which the kernel takes the
    arrays; None stands for none. An array of `lanes` has the lanes on its first axis, or is one number for them all.
    `results` holds `per_lane`s. `array_form(lanes)` gives the same results on a platform with no build.
    """
    names, (wanted, structure) = _names(tables, lanes, results), jax.tree.flatten(results)
    if builds.direct:
        empty = [np.empty((_count(lanes), *one.shape), one.dtype) for one in wanted]
        direct.run(builds, kernel, names, option, jax.tree.leaves((tables, lanes)), empty)
        return jax.tree.unflatten(structure, empty)

    def with_build(build: str, tables: Tree, lanes: Tree) -> T:
        shapes = [jax.ShapeDtypeStruct((_count(lanes), *one.shape), one.dtype) for one in wanted]
        arrays = [*map(_in_32_bits, jax.tree.leaves((tables, lanes)))]
        if build == "cuda":
            return jax.tree.unflatten(structure, launches.launch(builds, kernel, names, option, arrays, shapes))
        run = jax.ffi.ffi_call(library.target(build), shapes)
        return jax.tree.unflatten(structure, run(*arrays, kernel=kernel, names=names, option=np.int32(option)))

    def branch(build: str, lanes: Tree) -> T:
        try:
            found = _batchable(functools.partial(with_build, build))(*jax.tree.map(jnp.asarray, (tables, lanes)))
        except CardFault as fault:
            if array_form is None or builds.trusted:
                raise
            warn_once(f"{fault} Going on with its slower array form.")
            return array_form(lanes)
        return found if array_form is None else varying_as(found, lanes)

    chosen = {"cpu": builds.cpu, "cuda": builds.on("gpu")} if builds.twins or array_form is None else {}
    branches = {platform: functools.partial(branch, build) for platform, build in chosen.items() if build}
    if branches:
        return lax.platform_dependent(lanes, default=array_form if builds.anywhere else None, **branches)
    if array_form is None:
        raise DschedError(f"The kernel {kernel} has only a compiled form, and the decoder has none. {library.REBUILD}.")
    return array_form(lanes)


def twin(
    kernel: str,
    builds: library.Builds,
    of_one: Callable[..., T],
    lanes: dict[str, Tree],
    results: T,
    *,
    tables: Tree = None,
    option: int = 0,
) -> T:
    """`jax.vmap(of_one)(**lanes)`, by the compiled twin of that name where there is a build, shared among the devices.

    The first of `lanes` has the individuals on its first axis. Any later one may be one number for them all.
    """

    def array_form(lanes: dict[str, Tree]) -> T:
        return typed_as(jax.vmap(of_one)(**lanes), results)

    size = count(next(iter(lanes.values())))
    lanes = jax.tree.map(lambda x: x if jnp.ndim(x) else jnp.broadcast_to(x, size), lanes)
    return shared(lambda part: call(kernel, builds, tables, part, results, option=option, array_form=array_form), lanes)
