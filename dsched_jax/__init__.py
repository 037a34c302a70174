"""Distributed job shop and flow shop scheduling with whole populations on an accelerator.

This list and the modules `operators`, `generators`, `variants` and `testing` are the whole public surface.
Names load on first use, so importing the package imports no JAX, changes no setting and starts no device.
"""

import importlib

from dsched_jax._version import __version__ as __version__

# Importing `typing` would take some milliseconds, in which the command cannot yet catch a signal.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PUBLIC = {
    "algorithms.base": ["Algorithm", "State"],
    "checker": ["check"],
    "engine.evaluate": ["evaluate"],
    "engine.reschedule": ["reschedule"],
    "engine.solve": ["solve"],
    "errors": ["DschedError", "DschedWarning", "ScheduleError"],
    "exact.milp": ["export_model"],
    "instances.catalogue": ["load"],
    "instances.formats": ["save"],
    "instances.shops": ["FlowShop", "JobShop"],
    "instances.variants.base": ["Choice", "Variant"],
    "objectives.registry": ["lower_bound"],
    "kernels.decoder": ["Decoder"],
    "kernels.decoders": ["decoder"],
    "kernels.dispatching.build": ["dispatch"],
    "kernels.objectives": ["total_flow_time", "weighted_tardiness"],
    "kernels.random_keys": ["RandomKeys"],
    "kernels.scenarios": ["over_scenarios"],
    "plots.convergence": ["plot_convergence"],
    "plots.front": ["plot_front"],
    "plots.gantt": ["plot_gantt"],
    "result": ["Result"],
    "schedule": ["Operation", "Schedule"],
    "studies.report": ["report"],
    "studies.sweep": ["sweep"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
_MODULES = ["generators", "operators", "testing", "variants"]

__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> "Any":
    if name in _MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
