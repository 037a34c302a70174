"""A call of a kernel on a card, in traced code. Tracing compiles it and, the first time, checks it."""

import ctypes
import functools
from collections.abc import Sequence

import jax
import numpy as np
from jax import Array

from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.cuda import compiler, plans, verdicts
from dsched_jax.kernels.cuda.cards import CardFault


@functools.cache
def _loaded(definitions: tuple[str, ...], architecture: int) -> int:
    """The key under which the CUDA library has the compiled kernel."""
    image, key = compiler.image_of(definitions, architecture), int(compiler.name_of(definitions, architecture), 16)
    size = ctypes.c_size_t(len(image.machine_code))
    library.load("cuda").dsched_add_image(ctypes.c_int64(key), image.machine_code, size, image.ptx)
    return key


def launch(
    builds: library.Builds,
    kernel: str,
    names: str,
    option: int,
    arguments: Sequence[Array],
    results: Sequence[jax.ShapeDtypeStruct],
) -> Sequence[Array]:
    """Raises `CardFault` if this kernel cannot run there."""
    card = builds.cuda
    assert card is not None
    plan = plans.plan(card, kernel, names, option, arguments, results)
    if builds.dry:
        raise plans.Planned(plan)
    try:
        if not builds.trusted:
            verdicts.require_passed(kernel, builds)
        key = _loaded(plan.definitions, card.architecture)
    except CardFault as fault:
        raise CardFault(f"The CUDA kernel {kernel} is turned off. {fault}") from fault
    numbers = np.array([key, plan.global_bytes, plan.shared_bytes, plan.threads, plan.blocks], np.int64)
    # XLA allocates the scratch memory, as one more result.
    scratch = jax.ShapeDtypeStruct((plan.blocks, max(1, plan.global_bytes // 4)), np.int32)
    run = jax.ffi.ffi_call(library.target("cuda"), [*results, scratch])
    return run(*arguments, kernel=kernel, names=names, option=np.int32(option), launch=numbers)[:-1]
