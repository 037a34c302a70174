"""The one place that chooses between the array form and the compiled builds."""

import functools
import os
import warnings
from contextlib import AbstractContextManager

import jax

from dsched_jax.errors import DschedError, DschedWarning, unknown
from dsched_jax.kernels.compiled import comparison, library
from dsched_jax.kernels.compiled.library import Builds

FORMS = ("array", "compiled")
# `jax.jit` keeps a program for each value of this context.
_IN_USE = jax.make_user_context(None)


@functools.cache
def cuda_fault() -> str | None:
    """Why the CUDA kernels cannot be used, if they cannot. The first call checks a small case against the CPU."""
    try:
        library.load("cuda")
    except DschedError as error:
        if (library.folder() / "cuda.so").exists():
            warnings.warn(f"{error} Going on without them.", DschedWarning, stacklevel=1)
        return str(error)
    try:
        builds = Builds(library.cpu_build(), cuda=True, twins=True)
        on_gpu = comparison.results_on(jax.local_devices(backend="cuda")[0], builds)
        wrong = comparison.differing(on_gpu, comparison.results_on_cpu(builds))
        cause = wrong and f"{', '.join(wrong)} gave other results than on the CPU"
    except Exception as error:  # A driver, a plugin and XLA each fail in their own way.
        cause = f"{type(error).__name__}: {error}"
    if not cause:
        return None
    fault = f"The CUDA kernels failed their check ({cause}). {library.REBUILD}, with an nvcc that the driver supports."
    warnings.warn(f"{fault} Going on without them.", DschedWarning, stacklevel=1)
    return fault


def why_no_build(platform: str) -> str | None:
    """Why a platform has no compiled kernels, and how to get them; None if it has."""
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
    if kernels == "compiled" and (reason := why_no_build(platform)):
        raise DschedError(f"Compiled kernels were asked for, but the {platform.upper()} has none. {reason}")
    return Builds(cpu, platform == "gpu" and cuda_fault() is None, twins)


def using(builds: Builds) -> AbstractContextManager[object]:
    """In this context, the operators that take no decoder call these builds."""
    return _IN_USE(builds)


def builds_in_use() -> Builds:
    """Those of the run that is being traced, or else the default device's."""
    return _IN_USE.value or choose_builds(None, jax.default_backend())
