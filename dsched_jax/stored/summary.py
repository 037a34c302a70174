"""The facts of a result that a terminal or a notebook shows."""

from collections.abc import Mapping

from dsched_jax.instances.additions.registry import additions_in
from dsched_jax.instances.variants.checks import in_words
from dsched_jax.instances.variants.naming import About
from dsched_jax.objectives.registry import OBJECTIVES
from dsched_jax.result import Result
from dsched_jax.studies.references import best_known_for


def _best_known(result: Result) -> dict[str, str]:
    known = best_known_for(result.about, result.bound_of) if result.is_bounded else None
    if known is None:
        return {}
    value, source = known
    if value < result.lower_bound:
        return {"best known": f"{value} ({source}), which is below the lower bound and so cannot be right"}
    ours = f"{abs(result.value - value) / max(value, 1):.2%} {'above' if result.value > value else 'below'}"
    return {"best known": f"{value} ({source}); this run is {'equal' if result.value == value else ours}"}


def additions_in_words(about: Mapping[str, object]) -> str:
    values = additions_in(about)
    if "variant" in about:
        values["variant"] = About.from_json(about["variant"]).short_name
    return "".join(f", with {name}" if value is True else f", with {name}={value}" for name, value in values.items())


def device_in_words(device: Mapping[str, object]) -> str:
    kernels = f", {device['kernels']} kernels" if device.get("kernels") else ""
    return f"{device.get('count')} x {device.get('platform')} ({device.get('kind')}){kernels}"


def summary(result: Result) -> dict[str, str]:
    about, device, scale = result.about, result.device, result.about.get("time_scale", 1)
    unit = f" in units of 1/{scale}" if scale != 1 else ""
    values = {"makespan": f"{result.makespan}{unit}"}
    if result.objective:
        has_unit = result.is_bounded and result.bound_of in OBJECTIVES and OBJECTIVES[result.bound_of].grows_with_unit
        values = {"objective": "{name} = {value}".format(**result.objective) + unit * has_unit} | values
    if result.front:
        ranges = zip(result.objectives, zip(*(point.values for point in result.front)))
        spans = ", ".join(f"{name} {min(column)} to {max(column)}" for name, column in ranges)
        values = {"front": f"{len(result.front)} point{'s' * (len(result.front) > 1)}: {spans}"} | values
    bound = f"{result.lower_bound}{f' on {result.bound_of}' * bool(result.objective)}, gap {result.gap:.2%}"
    return {
        "instance": f"{about.get('name')}: {about.get('jobs')} jobs, {len(result.schedule)} operations, "
        f"{about.get('factories')} factor{'y' if about.get('factories') == 1 else 'ies'}"
        + additions_in_words(about)
        + ("" if result.rescheduled_at is None else f"; scheduled anew from {result.rescheduled_at}"),
        "algorithm": f"{result.algo}, population {result.pop}, seed {result.seed}"
        + ("" if result.searching is None else f"; {result.searching} still searched"),
        "device": device_in_words(device),
        **({"note": device["note"]} if "note" in device else {}),
        **values,
        **_best_known(result),
        "lower bound": bound
        if result.has_bound
        else "none under this variant"
        if "variant" in about
        else "none for a function",
        "status": f"{result.status}, checked; stopped by {result.stopped_by}"
        + "; a stand-in, since the algorithm gave no schedule in time" * (not result.searched)
        + "; over its budget" * result.overran,
        **({"checked": in_words(About.from_json(about["variant"]))} if "variant" in about else {}),
        "work": f"{result.generations:,} generations, {result.evaluations:,} evaluations"
        + (f", {result.moves:,} moves priced" if result.moves else ""),
        "time": (
            f"{result.seconds.get('search', 0):.2f} s of search, "
            f"{result.seconds.get('compile', 0):.2f} s of compilation"
        ),
    }
