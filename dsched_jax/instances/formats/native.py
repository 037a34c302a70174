"""Our own versioned JSON, which holds any instance."""

from typing import Any

import numpy as np

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.common import ADDITIONS
from dsched_jax.instances.shops import FlowShop, Instance, JobShop

FORMATS = (1, 2)
"""The first is written unless the instance has what only the second holds."""
KIND = "dsched-jax instance"
_LABELS = ("name", "job_names", "machine_names", "factory_names", "time_scale")


def to_document(shop: Instance) -> dict[str, Any]:
    """A job shop's `jobs[factory][job][operation]` is a list of `[machine, time]`."""
    additions = {name: array.tolist() for name in ADDITIONS if (array := getattr(shop, name)) is not None}
    document = {"kind": KIND, "format": 2 if additions or shop.rules else 1, "family": shop.family}
    document |= {label: getattr(shop, label) for label in _LABELS if getattr(shop, label) is not None}
    document |= additions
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
        if document["format"] not in FORMATS:
            raise DschedError(
                f"It has format {document['format']!r}, and this release reads 1 and 2. Upgrade dsched-jax."
            )
        labels = {label: document[label] for label in (*_LABELS, *ADDITIONS) if label in document}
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
