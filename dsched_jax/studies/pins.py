"""The defaults that a study folder keeps from its beginning, so that one label never mixes settings.

They may depend on the device and the cores, so those who will make the runs are asked for them.
"""

import functools
import itertools
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor

from dsched_jax.engine import devices as hardware
from dsched_jax.engine.methods import NAMES
from dsched_jax.engine.placement import carry_out
from dsched_jax.engine.plan import Plan, default_values
from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.instances.shops import Instance
from dsched_jax.studies.entries import reloaded
from dsched_jax.studies.runs import Cell, Pins, RunSpec, Values
from dsched_jax.support.host import cores


def defaults_of(planned: Plan, platform: str) -> tuple[Values, Values]:
    """Those that a folder pins, and the others: the fixed ones of a user's own algorithm."""
    method = planned.method
    fixed, sized = default_values(method, planned.instance, platform)
    sized |= {"workers": cores()} if method.solver else {}
    return (fixed | sized, {}) if method.name in NAMES else (sized, fixed)


def _defaults_here(cells: list[Cell], instance: Instance, device: str | None, devices: int | None) -> Pins:
    """On a worker: for cells of one instance, on the devices that their runs would go to."""
    found, pins = hardware.available(device, devices), {}
    for cell in cells:
        plan_for = functools.partial(cell.plan, instance)
        placed = carry_out(lambda place, own=plan_for: place(own), found, insists=bool(device or devices))  # type: ignore[misc]
        platform = placed.devices[0].platform
        pins[cell.pin] = defaults_of(plan_for(platform), platform)[0]
    return pins


def ask(cells: Iterable[Cell], executor: Executor | None, device: str | None, devices: int | None) -> Pins:
    """The defaults of these cells. One that a worker cannot plan is left out; its runs will fail with the cause."""
    distinct = {cell.pin: cell for cell in cells}.values()
    pins = {cell.pin: cell.defaults for cell in distinct if not cell.is_sized}
    sized = [cell for cell in distinct if cell.is_sized]
    for (source, digest), own in itertools.groupby(sized, lambda cell: (cell.source, cell.facts["digest"])):
        arguments = list(own), reloaded(source, digest), device, devices
        try:
            pins |= executor.submit(_defaults_here, *arguments).result() if executor else _defaults_here(*arguments)
        except DschedError:
            continue
        except Exception as error:  # An executor fails in many ways.
            warnings.warn(
                f"No worker gave its defaults for {source.name} ({type(error).__name__}: {error}), so the folder "
                "keeps those of this process.",
                DschedWarning,
                stacklevel=1,
            )
            pins |= {cell.pin: cell.defaults for cell in arguments[0]}
    return pins


def warn_of_kept(runs: list[RunSpec], here: Pins) -> None:
    """If these runs get other defaults than they would in a new folder."""
    for run in runs:
        usual = here.get(run.cell.pin, {}) | run.cell.given
        if kept := [f"{name} = {value}" for name, value in run.values.items() if usual.get(name, value) != value]:
            warnings.warn(
                f"{run.facts['label']} keeps the defaults from when this folder was begun, such as {', '.join(kept)} "
                f"on {run.facts['instance']}. For those of this machine and release, sweep into a new folder.",
                DschedWarning,
                stacklevel=1,
            )
