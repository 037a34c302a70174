"""Our own versioned JSON, which holds any instance."""

import warnings
from typing import Any

import numpy as np

from dsched_jax.errors import DschedError, DschedWarning, unknown, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.additions.registry import ADDITIONS
from dsched_jax.instances.shops import FlowShop, Instance, JobShop
from dsched_jax.stored.versions import require_known

KIND = "dsched-jax instance"
_LABELS = ("name", "job_names", "machine_names", "factory_names", "time_scale")
_OTHER_KEYS = ("kind", "format", "family", "factories", "machines", "jobs", *ADDITIONS)


def format_for(shop: Instance) -> int:
    """The oldest version that holds the shop."""
    return max([1 if shop.is_plain else 2, *(addition.file_format for addition in shop.named_additions)])


def to_document(shop: Instance) -> dict[str, Any]:
    """A job shop's `jobs[factory][job][operation]` is a list of `[machine, time]`."""
    document = {"kind": KIND, "format": format_for(shop), "family": shop.family}
    document |= {label: getattr(shop, label) for label in _LABELS if getattr(shop, label) is not None}
    document |= {one.name: one.stored(shop) for one in shop.named_additions}
    setups = None if shop.setups is None else shop.setups.tolist()
    if isinstance(shop, FlowShop):
        return document | {"factories": shop.factories, "times": shop.times.tolist(), "setups": setups}
    jobs = [
        [
            [[[m, t] for m, t in enumerate(row) if t >= 0] for row in job.tolist()]
            for job in np.split(times, shop.first[1:])
        ]
        for times in shop.times
    ]
    return document | {"machines": list(shop.machines), "jobs": jobs} | ({"setups": setups} if setups else {})


def _job_shop(document: dict[str, Any], labels: dict[str, Any]) -> JobShop:
    machines, factories = [whole_number("A machine count", m, 1) for m in document["machines"]], document["jobs"]
    lengths = [len(job) for job in factories[0]]
    limits.require_size(jobs=len(lengths), machines=max(machines), factories=len(factories), operations=sum(lengths))
    if len(machines) != len(factories) or any([len(job) for job in jobs] != lengths for jobs in factories):
        raise DschedError("Every factory must have a machine count and the same jobs and operations.")
    times = np.full((len(factories), sum(lengths), max(machines)), -1)
    for table, count, jobs in zip(times, machines, factories):
        for row, options in zip(table, (options for job in jobs for options in job)):
            for machine, time in options:
                if row[whole_number("A machine", machine, 0, count - 1)] >= 0:
                    raise DschedError(f"An operation lists machine {machine} twice.")
                row[machine] = whole_number("A time", time, 0, limits.HORIZON)
    return JobShop(times, np.array(lengths), tuple(machines), document.get("setups"), **labels)


def from_document(document: dict[str, Any]) -> Instance:
    try:
        require_known(document["format"])
        for key in document.keys() - {*_LABELS, *_OTHER_KEYS}:
            warnings.warn(f"{unknown('key', key, ADDITIONS)} It is ignored.", DschedWarning, stacklevel=2)
        named = [name for name, addition in ADDITIONS.items() if not addition.is_in_times]
        labels = {label: document[label] for label in (*_LABELS, *named) if label in document}
        if document["family"] == "flowshop":
            return FlowShop(document["times"], document["factories"], document["setups"], **labels)
        if document["family"] == "jobshop":
            return _job_shop(document, labels)
        raise DschedError(f"The family is jobshop or flowshop, not {document['family']!r}.")
    except DschedError:
        raise
    except KeyError as error:
        raise DschedError(f"The key {error} is missing.") from error
    except (TypeError, ValueError, IndexError) as error:
        raise DschedError(f"A value has the wrong shape or type: {error}.") from error
