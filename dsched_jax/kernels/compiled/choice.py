"""The one place that chooses between the array form and the compiled builds."""

import functools
import os
import warnings
from contextlib import AbstractContextManager

import jax

from dsched_jax.errors import DschedError, DschedWarning, unknown, warn_once
from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.cuda import cards, compiler

FORMS = ("array", "compiled")
# `jax.jit` keeps a program for each value of this context.
_IN_USE = jax.make_user_context(None)


@functools.cache
def cuda_fault() -> str | None:
    """Why no CUDA kernel can be used, if none can. Each is compiled and checked only when it is first called."""
    try:
        library.load("cuda")
        compiler.require_compiler(cards.present())
    except DschedError as error:
        return str(error)
    return None


def why_no_build(platform: str) -> str | None:
    """Why a platform has no compiled kernels, and how to get them; None if it has."""
    try:
        library.load("portable")
    except DschedError as error:
        return str(error)
    if platform == "cpu":
        return None
    return cuda_fault() if platform == "gpu" else "There are compiled kernels for CPUs and NVIDIA GPUs only."


def choose_builds(kernels: str | None, platform: str, required: bool = False) -> Builds:
    """The builds for work on this platform. `required` says that some kernel of it has no array form."""
    if kernels is not None and kernels not in FORMS:
        raise unknown("form of kernels", kernels, FORMS)
    twins = kernels == "compiled" or (kernels is None and os.environ.get("DSCHED_NATIVE") != "0")
    if not twins and not required:
        return Builds()
    try:
        cpu = library.cpu_build()
    except DschedError as error:
        if required or kernels == "compiled":
            raise
        warnings.warn(f"{error} Going on with the slower array kernels.", DschedWarning, stacklevel=1)
        return Builds()
    if (reason := why_no_build(platform)) is None:
        return Builds(cpu, cards.present() if platform == "gpu" else None, twins)
    if kernels == "compiled":
        raise DschedError(f"Compiled kernels were asked for, but the {platform.upper()} has none. {reason}")
    if platform == "gpu":
        warn_once(f"{reason} Going on with the slower array kernels.")
    return Builds(cpu, None, twins)


def using(builds: Builds) -> AbstractContextManager[object]:
    """In this context, the operators that take no decoder call these builds."""
    return _IN_USE(builds)


def builds_in_use() -> Builds:
    """Those of the run that is being traced, or else the default device's."""
    return _IN_USE.value or choose_builds(None, jax.default_backend())
