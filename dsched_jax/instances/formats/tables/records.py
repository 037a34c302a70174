"""From a list of operations on machines, by their labels, to a draft."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from dsched_jax.instances import limits
from dsched_jax.instances.formats.draft import FlowDraft, JobDraft, Number
from dsched_jax.instances.formats.tables import labels

NO_FLOW_SHOP = "the jobs do not all visit each machine once in one order, so this is no flow shop."


class Record(NamedTuple):
    line: int
    factory: str
    job: str
    step: str
    """The operation's label within its job."""
    machine: str
    time: Number | None
    """None if the machine is not eligible."""


Names = Mapping[str, Mapping[tuple[str, ...], str]]
"""For each role, the name of a label; a machine's is found by its factory too."""


def steps_of(records: Sequence[Record]) -> dict[str, dict[str, None]]:
    steps: dict[str, dict[str, None]] = defaultdict(dict)
    for record in records:
        steps[record.job][record.step] = None
    return steps


def job_shop(records: Sequence[Record], names: Names, all_machines: Sequence[str] = ()) -> JobDraft:
    """`all_machines` lists them in order, if some may be unused."""
    steps, seen = steps_of(records), defaultdict(list)
    for record in records:
        seen[record.factory].append(record.machine)
    jobs, factories = labels.naturally(steps), {factory: at for at, factory in enumerate(labels.naturally(seen))}
    machines = {f: {m: at for at, m in enumerate(all_machines or labels.naturally(seen[f]))} for f in factories}
    draft = JobDraft(machines=tuple(map(len, machines.values())), lengths=[len(steps[job]) for job in jobs])
    limits.require_size(
        jobs=len(jobs), machines=max(draft.machines), factories=len(factories), operations=sum(draft.lengths)
    )
    first = dict(zip(jobs, accumulate([0, *draft.lengths])))
    operations = {(job, step): first[job] + at for job in jobs for at, step in enumerate(labels.naturally(steps[job]))}
    for line, factory, job, step, machine, time in records:
        if time is not None:
            draft.add((factories[factory], operations[job, step], machines[factory][machine]), time, line, line)

    def name(role: str, *key: str) -> str:
        return names.get(role, {}).get(key, key[-1])

    machine_names = [[name("machine", factory, machine) for machine in machines[factory]] for factory in factories]
    draft.labels = {
        "job_names": labels.as_names([name("job", job) for job in jobs]),
        "factory_names": labels.as_names([name("factory", factory) for factory in factories]),
        "machine_names": machine_names if any(map(labels.as_names, machine_names)) else None,
    }
    return draft


def flow_shop(draft: JobDraft) -> FlowDraft | None:
    """The draft as a flow shop, if in each factory all jobs visit every machine once, in one order."""
    width, factories = draft.machines[0], len(draft.machines)
    keys, size = sorted(draft.options), sum(draft.lengths)
    if set(draft.lengths) != {width} or set(draft.machines) != {width} or len(keys) != factories * size:
        return None
    routes = [[machine for _, _, machine in keys[start : start + width]] for start in range(0, len(keys), size)]
    in_line = [(factory, at, route[at % width]) for factory, route in enumerate(routes) for at in range(size)]
    if keys != in_line or any(len(set(route)) < width for route in routes):
        return None
    rows = [[draft.options[key] for key in keys[at : at + width]] for at in range(0, len(keys), width)]
    names = draft.labels.get("machine_names")
    named = draft.labels | {"machine_names": names and [[own[m] for m in route] for own, route in zip(names, routes)]}
    return FlowDraft(draft.warnings, draft.notes, named, rows=rows, factories=factories, different=True)
