"""Finding, loading and registering the libraries that `pip install` built."""

import ctypes
import functools
import importlib.util
import itertools
import os
from pathlib import Path
from typing import NamedTuple

import jax

from dsched_jax.errors import DschedError
from dsched_jax.kernels.cuda.cards import Card

INTERFACE_VERSION = 8
"""Raise it with the one in `kernels/src/ffi.h` whenever the arrays of a kernel change."""
REBUILD = (
    "To build the kernels, install g++ or clang++ and run `pip install -v --force-reinstall --no-deps .` in a clone of "
    "dsched-jax"
)
_TICKETS = itertools.count(1)


class Builds(NamedTuple):
    """The libraries that a decoder, and a search with it, may call."""

    cpu: str | None = None
    """`avx2` or `portable`."""
    cuda: Card | None = None
    """The card for which kernels are compiled."""
    twins: bool = False
    """Whether they also stand in for the kernels that have an array form."""
    anywhere: bool = True
    """Whether the program may yet be compiled for a platform with no build. If not, no array form need be traced."""
    direct: bool = False
    """Whether the CPU's kernels are called at once on NumPy arrays, in place of being traced."""
    trusted: bool = False
    """Whether a card's kernels run without their check, as they must in the check itself."""
    dry: bool = False
    """Whether a call on the card only raises its plan."""

    def on(self, platform: str) -> str | None:
        """The build that runs on this platform."""
        return self.cpu if platform == "cpu" else "cuda" if platform == "gpu" and self.cuda else None

    def only_for(self, platform: str) -> "Builds":
        """These builds, in a program that is compiled for this platform alone."""
        return self._replace(anywhere=self.on(platform) is None)


def folder() -> Path:
    """The libraries are a package of their own, so that Python finds them also when it starts inside a clone."""
    if given := os.environ.get("DSCHED_KERNELS"):
        return Path(given)
    package = importlib.util.find_spec("dsched_jax_kernels")
    if package is None or not package.submodule_search_locations:
        raise DschedError(f"The compiled kernels are not installed. {REBUILD}.")
    return Path(next(iter(package.submodule_search_locations)))


@functools.cache
def load(build: str) -> ctypes.CDLL:
    path, remedy = folder() / f"{build}.so", f"{REBUILD}."
    if not path.exists():
        raise DschedError(f"The {build} kernels were not built. {remedy}")
    try:
        library = ctypes.CDLL(str(path))
        version = library.dsched_interface_version()
    except (OSError, AttributeError) as error:
        raise DschedError(f"The {build} kernels cannot be loaded ({error}). {remedy}") from error
    if version != INTERFACE_VERSION:
        raise DschedError(f"The {build} kernels in {path.parent} belong to another version of dsched-jax. {remedy}")
    return library


@functools.cache
def target(build: str) -> str:
    """The name under which XLA knows a build's one handler."""
    name, handler = f"dsched_{build}", jax.ffi.pycapsule(load(build).dsched_handler)
    jax.ffi.register_ffi_target(name, handler, platform="CUDA" if build == "cuda" else "cpu")
    return name


def cpu_builds() -> list[str]:
    """Those that this CPU can run, the fastest first."""
    return ["avx2", "portable"] if load("portable").dsched_has_avx2() else ["portable"]


def cpu_build() -> str:
    """The fastest, or the one that `DSCHED_BUILD` names."""
    build = os.environ.get("DSCHED_BUILD") or cpu_builds()[0]
    if build not in cpu_builds():
        raise DschedError(f"DSCHED_BUILD must be {' or '.join(cpu_builds())} on this CPU, not {build!r}.")
    load(build)
    return build


def new_ticket() -> int:
    """A number by which a run's kernels can be told to stop."""
    return next(_TICKETS)


def call_off(builds: Builds, ticket: int) -> None:
    """Make the searches with this ticket on the CPU return early. Their results are then of no use."""
    if builds.cpu is not None:
        load(builds.cpu).dsched_call_off(ticket)
