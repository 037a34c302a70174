"""Where a run goes when its search has no kernels for the devices that were found."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax

from dsched_jax.algorithms.auto import array_search
from dsched_jax.engine import devices as hardware
from dsched_jax.engine.methods import SEARCHES, Method
from dsched_jax.engine.plan import Plan
from dsched_jax.errors import DschedError
from dsched_jax.kernels.compiled.choice import why_no_build


class Placement(NamedTuple):
    plan: Plan
    devices: list[jax.Device]
    note: str | None
    """What had to change, and why."""


def _without_host(run: Plan, found: list[jax.Device], reason: str) -> Placement:
    """JAX has started without its CPU backend, so only `auto` can go on: with a method that has an array form."""
    cause = f"{reason} The host's cores cannot stand in, since JAX started without them; add cpu to JAX_PLATFORMS."
    if run.method.name != "auto":
        raise DschedError(f"{run.method.name} cannot run on the {found[0].platform.upper()}. {cause}")
    search = SEARCHES["nig" if run.instance.family == "flowshop" else "ga-vns"]
    search = array_search(run.goals) if run.goals or run.instance.lacking(search.need) else search
    method = Method("auto", search)
    note = f"auto ran {search.name}, which is weaker than its own searches. {cause}"
    return Placement(dataclasses.replace(run, method=method, params=method.defaults), found, note)


def place(plan_for: Callable[[str], Plan], found: list[jax.Device]) -> Placement:
    """`plan_for(platform)` plans the run with that platform's default sizes."""
    platform = found[0].platform
    run = plan_for(platform)
    search = run.method.search
    if search is None or search.platforms is None:
        return Placement(run, found, None)
    if platform == "gpu" and platform not in search.platforms(run.params):
        reason: str | None = "Its beam search has no CUDA form; `auto` with its default `width` stays on a GPU."
    else:
        reason = why_no_build(platform)
    if reason is None:
        return Placement(run, found, None)
    if not hardware.has_cpu_backend():
        return _without_host(run, found, reason)
    note = f"{run.method.name} ran on the host's cores, not on the {platform.upper()}. {reason}"
    return Placement(plan_for("cpu"), hardware.available("cpu"), note)
