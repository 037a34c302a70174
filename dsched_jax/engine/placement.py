"""Where a run goes when its search has no kernels for the devices that were found, or would do better on the host."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax

from dsched_jax.algorithms.auto import array_search
from dsched_jax.algorithms.base import Algorithm
from dsched_jax.algorithms.card_or_host import why_host_wins
from dsched_jax.engine import devices as hardware
from dsched_jax.engine.methods import SEARCHES, Method
from dsched_jax.engine.plan import Plan
from dsched_jax.errors import DschedError, warn_once
from dsched_jax.kernels.compiled.choice import why_no_build
from dsched_jax.kernels.cuda.cards import CardFault
from dsched_jax.stored.migrations import FORMER_STAND_INS

T = TypeVar("T")
PlanFor = Callable[[str], Plan]
"""Plans a run with a platform's default sizes."""


class Placement(NamedTuple):
    plan: Plan
    devices: list[jax.Device]
    note: str | None
    """What had to change, and why."""


def _stand_in(run: Plan, platform: str) -> Algorithm:
    """A checkpoint goes on with the search that began it, which its parameters show.

    On a CPU, `nig` beats annealing where it can price a flow shop's insertions.
    """
    for search in (SEARCHES[name] for name in FORMER_STAND_INS):
        if set(run.resumed_parameters) == set(search.params._fields):
            return search
    can_price = run.instance.family == "flowshop" and not (run.goals or run.instance.lacking(SEARCHES["nig"].need))
    if can_price and platform == "cpu" and not run.resumed_parameters:
        return SEARCHES["nig"]
    return array_search(run.instance, run.goals, run.resumed_parameters)


def _in_array_form(run: Plan, found: list[jax.Device], cause: str) -> Placement:
    """No device can run the search's kernels, so only `auto` can go on: with a method that has an array form."""
    own = run.method.search
    if run.method.name != "auto":
        raise DschedError(f"{run.method.name} cannot run on the {found[0].platform.upper()}. {cause}")
    assert own is not None and own.sized is not None
    search = _stand_in(run, found[0].platform)
    method, sizes = Method("auto", search), dict(search.sized(run.instance, found[0].platform)) if search.sized else {}
    is_default = run.start is None and run.pop == own.sized(run.instance, found[0].platform)["pop"]
    pop = int(sizes.pop("pop", search.pop))
    run = dataclasses.replace(run, method=method, params=method.defaults | sizes, pop=pop if is_default else run.pop)
    return Placement(run, found, f"auto ran {search.name}, which is weaker than its compiled searches. {cause}")


def _on_host(plan_for: PlanFor, found: list[jax.Device], reason: str) -> Placement:
    platform = found[0].platform
    if not hardware.has_cpu_backend():
        cause = f"{reason} The host's cores cannot stand in, since JAX started without them; add cpu to JAX_PLATFORMS."
        return _in_array_form(plan_for(platform), found, cause)
    run = plan_for("cpu")
    note = f"{run.method.name} ran on the host's cores, not on the {platform.upper()}. {reason}"
    return Placement(run, hardware.available("cpu"), note)


def place(plan_for: PlanFor, found: list[jax.Device], insists: bool = False) -> Placement:
    """If the user `insists` on these devices, the run leaves them only if it cannot run there."""
    platform = found[0].platform
    run = plan_for(platform)
    search = run.method.search
    if search is None or search.platforms is None:
        return Placement(run, found, None)
    if reason := why_no_build("cpu"):
        return _in_array_form(run, found, reason)
    if platform == "gpu" and platform not in search.platforms(run.params):
        reason = "Its beam search has no CUDA form; `auto` with its default `width` stays on a GPU."
    else:
        reason = why_no_build(platform)
    if platform == "tpu" and reason is not None and run.method.name == "auto":
        if insists:
            return _in_array_form(run, found, reason)
        reason += " With --device tpu, auto runs its array search there."
    may_choose = platform == "gpu" and run.method.name == "auto" and not insists and hardware.has_cpu_backend()
    if reason is None and may_choose and (advantage := why_host_wins(run.instance, run.goals)):
        reason = f"{advantage} --device gpu insists on the GPU."
    return Placement(run, found, None) if reason is None else _on_host(plan_for, found, reason)


def carry_out(work: Callable[[Callable[[PlanFor], Placement]], T], found: list[jax.Device], insists: bool) -> T:
    """`work(placed)`, where `placed(plan_for)` places each run. If the card fails, the work starts anew on the host."""
    try:
        return work(lambda plan_for: place(plan_for, found, insists or jax.process_count() > 1))
    except CardFault as fault:
        if jax.process_count() > 1:  # The other hosts would wait for this one.
            raise
        reason = str(fault)
    warn_once(f"{reason} Going on without the GPU's kernels.")
    return work(lambda plan_for: _on_host(plan_for, found, reason))
