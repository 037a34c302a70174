"""How code written for one individual, or one tile of them, runs on a whole population.

On an accelerator a lane is a `vmap` axis. On the CPU, XLA would dispatch every operation of every loop trip on its
own, so there a whole loop nest is marked to be compiled into one native function instead. Both forms are the same JAX
source and give the same numbers. Inside the engine's `shard_map`, each device takes a share of the lanes.
"""

import contextlib
import contextvars
import functools
import inspect
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import sequential_vmap
from jax.experimental.xla_metadata import set_xla_metadata

P = ParamSpec("P")
T = TypeVar("T")

ACCELERATOR_TILE = 32_768


class Mode(NamedTuple):
    """What the code that is being traced is meant for."""

    native: bool
    """Whether to write loops for the CPU."""
    axis: str | None = None
    """The mesh axis whose devices share the lanes."""
    devices: int = 1
    fused: bool = False
    """Whether this is the inside of a native function."""


_MODE: contextvars.ContextVar[Mode | None] = contextvars.ContextVar("mode", default=None)


def is_native(platform: str) -> bool:
    """`DSCHED_NATIVE=0` runs the accelerator's form on the CPU."""
    return platform == "cpu" and os.environ.get("DSCHED_NATIVE") != "0"


_default_platform = functools.cache(jax.default_backend)


def mode() -> Mode:
    return _MODE.get() or Mode(is_native(_default_platform()))


@contextlib.contextmanager
def using(chosen: Mode) -> Iterator[None]:
    token = _MODE.set(chosen)
    try:
        yield
    finally:
        _MODE.reset(token)


def kernel(*static: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`jax.jit` with the named arguments static, and a compiled program for each `Mode`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        names = list(inspect.signature(function).parameters)
        positions = [1 + names.index(name) for name in static]

        @functools.partial(jax.jit, static_argnums=(0, *positions), static_argnames=static, inline=True)
        def run(chosen: Mode, *args: Any, **kwargs: Any) -> T:
            with using(chosen):
                return function(*args, **kwargs)

        @functools.wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> T:
            return run(mode(), *args, **kwargs)

        return call

    return decorate


def _call(function: Callable[..., T], arguments: list[Any], **attributes: str) -> T:
    """`function(*arguments)` as a call that XLA keeps as one, with these attributes."""
    # With several cores XLA splits large operations among threads. If one is all that a call returns, the native
    # function around it fails to link. An empty second result prevents that, and the barrier keeps it in the program.
    results, spare = jax.jit(lambda *inner: (function(*inner), jnp.zeros(0, jnp.int32)))(*arguments)

    def marked(x: jax.Array) -> jax.Array:
        # An argument that is handed straight back was made by some other operation, which must not be marked.
        if any(x is a for a in arguments):
            return x
        return lax.optimization_barrier((set_xla_metadata(x, inlineable="false", **attributes), spare))[0]

    return jax.tree.map(marked, results)


def _closed(function: Callable[[], T]) -> tuple[Callable[..., list[Any]], list[Any], Any]:
    """Turn all that `function` closes over into arguments."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)()
    return (
        lambda *captured: jax.core.eval_jaxpr(traced.jaxpr, captured),
        [jnp.asarray(constant) for constant in traced.consts],
        jax.tree.structure(shapes),
    )


def settled(function: Callable[[], T]) -> T:
    """Compute `function()` once, here.

    XLA likes to repeat a cheap computation inside each of its users. A read of an array then moves past the write that
    follows it, and the whole array is copied on every trip of the loop to keep the old value.
    """
    if not mode().native:
        return function()
    run, captured, tree = _closed(function)
    return jax.tree.unflatten(tree, _call(run, captured))


def opaque(arrays: T) -> T:
    """The same arrays, computed before what uses them. On the CPU, a gather fused into a loop keeps it from
    vectorising.
    """
    return settled(lambda: lax.optimization_barrier(arrays))


def fused(function: Callable[[], T]) -> T:
    """Compile `function()` into one native function on the CPU. It may not sort, scatter or draw from `jax.random`."""
    current = mode()
    with using(Mode(current.native, fused=current.native)):
        if current.fused or not current.native:
            return function()
        run, captured, tree = _closed(function)

    # A batched body would hold scatters, so an outer vmap becomes a loop around the call.
    @sequential_vmap
    def native(*arguments: Any) -> list[Any]:
        # XLA aborts on a native function with a parameter that nothing reads. The inner call reads them all, and the
        # barrier keeps XLA from replacing one by a constant.
        opaque = lax.optimization_barrier(list(arguments))
        return _call(lambda *inner: _call(run, list(inner)), opaque, xla_cpu_small_call="true")

    return jax.tree.unflatten(tree, native(*captured))


def count(population: Any) -> int:
    """The number of individuals."""
    return jax.tree.leaves(population)[0].shape[0]


def _window(lanes: T, start: Any, size: int) -> T:
    return jax.tree.map(lambda x: lax.dynamic_slice_in_dim(x, start, size, allow_negative_indices=False), lanes)


def shared(function: Callable[..., T], *lanes: Any) -> T:
    """`function(*lanes)`, each device computing its share of the first axis and receiving the others'."""
    current, total = mode(), count(lanes)
    if current.axis is None or current.devices == 1:
        return function(*lanes)
    share = -(-total // current.devices)
    # A window that would overrun is moved back, so the last shares overlap in place of padding.
    with using(Mode(current.native)):
        part = function(*_window(lanes, lax.axis_index(current.axis) * share, share))

    def gather(x: jax.Array) -> jax.Array:
        whole = lax.all_gather(x, current.axis, tiled=True)
        return whole if len(whole) == total else jnp.concatenate([whole[: total - share], whole[-share:]])

    return jax.tree.map(gather, part)


def in_turns(function: Callable[..., T], *lanes: Any) -> T:
    """As `shared`, but the lanes are dealt round the devices, for work that falls mostly on the first ones."""
    if mode().devices == 1:
        return function(*lanes)
    order = np.argsort(np.arange(count(lanes)) % mode().devices, kind="stable")
    return jax.tree.map(lambda x: x[np.argsort(order)], shared(function, *jax.tree.map(lambda x: x[order], lanes)))


def tiled(function: Callable[..., T], *lanes: Any, tile: int) -> T:
    """`function(*lanes)` on tiles of about `tile` individuals, whose state then stays in the CPU's cache."""

    def run(*lanes: Any) -> T:
        total = count(lanes)
        tiles = -(-total // (tile if mode().native else ACCELERATOR_TILE))
        if tiles == 1:
            return function(*lanes)
        size = min(total, -(-total // (16 * tiles)) * 16)
        # One trace serves both the shapes and the loop.
        body = jax.jit(lambda *part: function(*part), inline=True)
        shapes = jax.eval_shape(lambda: body(*_window(lanes, 0, size)))

        def one(index: jax.Array, results: T) -> T:
            part = body(*_window(lanes, index * size, size))
            return jax.tree.map(
                lambda x, y: lax.dynamic_update_slice_in_dim(x, y, index * size, 0, allow_negative_indices=False),
                results,
                part,
            )

        empty = jax.tree.map(lambda x: jnp.zeros((total, *x.shape[1:]), x.dtype), shapes)
        return lax.fori_loop(0, -(-total // size), one, empty)

    return shared(lambda *part: fused(lambda: run(*part)), *lanes)


def each(function: Callable[..., T], *lanes: Any) -> T:
    """`function` on every individual, like `jax.vmap(function)(*lanes)`, under the rules of `fused`."""
    if not mode().native:
        return tiled(jax.vmap(function), *lanes, tile=ACCELERATOR_TILE)
    return shared(lambda *part: fused(lambda: lax.map(lambda lane: function(*lane), part)), *lanes)
