"""Where a run goes when its search has no kernels for the devices that were found."""

from collections.abc import Callable
from typing import NamedTuple

import jax

from dsched_jax.engine import devices as hardware
from dsched_jax.engine.plan import Plan
from dsched_jax.kernels.compiled.choice import why_no_build


class Placement(NamedTuple):
    plan: Plan
    devices: list[jax.Device]
    note: str | None
    """Why the run is on the host's cores, if it had to move there."""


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
    note = f"{run.method.name} ran on the host's cores, not on the {platform.upper()}. {reason}"
    return Placement(plan_for("cpu"), hardware.available("cpu"), note)
