"""Gantt charts."""

import contextlib
from typing import TYPE_CHECKING, Any

from dsched_jax.errors import DschedError, unknown, whole_number
from dsched_jax.instances.additions.registry import timing_rules_in
from dsched_jax.instances.catalogue import canonical, load
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.naming import about as about_variant
from dsched_jax.objectives.registry import OBJECTIVES, default_objective, value_of
from dsched_jax.plots import figure_of, new_axes
from dsched_jax.plots.additions import Chart, assembly_machine, bar_heights, draw_additions, job_colours, place_of
from dsched_jax.plots.finish import finished
from dsched_jax.plots.paths import critical_path
from dsched_jax.result import Result
from dsched_jax.schedule import Schedule
from dsched_jax.support.text import plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS_LABELLED = 150
MOST_ROWS = 100_000
LABELS = ("job", "operation", "none")


def size_for(schedule: Schedule) -> tuple[float, float]:
    """A figure's width and height in inches."""
    rows, factories = (
        len({operation[2:4] for operation in schedule}),
        len({operation.factory for operation in schedule}),
    )
    return 11 if len(schedule) < 40 * rows else 15, min(
        24, 1.4 + 0.35 * factories + rows * (0.3 if rows < 30 else 0.17)
    )


def _instance_of(result: Result) -> Instance | None:
    """A result file may name a catalogue instance without holding it. It is loaded if it has additions to draw."""
    about, rules = result.about, timing_rules_in(result.about)
    is_named = about.get("catalogue") or (rules and canonical(str(about.get("name"))))
    if result.instance is None and is_named and (rules or any(map(about.get, ("setups", "dates", "variant")))):
        with contextlib.suppress(DschedError):
            found = load(about["name"], about["factories"]).replace(**rules)
            return found if found.digest == about["digest"] else None
    return result.instance


def _short(name: str) -> str:
    return plot_label(name if len(name) <= 24 else name[:23] + "…")


def _require_drawable(schedule: Schedule, instance: Instance | None) -> None:
    """It need not be valid, since a chart may serve to find its fault. But its operations must be the instance's."""
    if not schedule:
        raise DschedError("The schedule is empty.")
    for one in schedule:
        fits = min(one) >= 0 and one.start <= one.end < 2**62 and (one.factory + 1) * (one.machine + 1) <= MOST_ROWS
        if fits and instance is not None:
            fits = one.job < instance.jobs and one.operation < instance.lengths[one.job]
            fits = fits and one.factory < instance.factories and one.machine < instance.machines[one.factory]
        if not fits:
            raise DschedError(f"The schedule cannot be drawn, since its shop can have no {one}.")
    distinct = len({one[:2] for one in schedule})
    if instance is not None and instance.additions and not distinct == len(schedule) == instance.operations:
        raise DschedError("The schedule cannot be drawn with its additions: an operation is missing or repeated.")


def _panels(
    ax: "Axes", schedule: Schedule, instance: Instance | None, scale: int, last_end: float, first: int
) -> dict[tuple[int, int], float]:
    """Draw a band for each factory and for any assembly, and return the row of each machine."""
    counts = dict(enumerate(instance.machines)) if instance else {}
    for operation in schedule:
        counts[operation.factory] = max(counts.get(operation.factory, 0), operation.machine + 1)
    assembly = assembly_machine(instance) if instance and instance.products is not None else None
    counts |= {} if assembly is None else {assembly[0]: 1}
    rows: dict[tuple[int, int], float] = {}
    top = 0.0
    for factory, count in sorted(counts.items()):
        rows |= {(factory, machine): top + machine for machine in range(count)}
        ax.axhspan(top - 0.6, top + count - 0.4, color="#F4F4F4", zorder=0, linewidth=0)
        if (factory, 0) == assembly:
            name, end = "assembly", last_end / scale
        else:
            name = (
                _short(instance.factory_name(factory))
                if instance and instance.factory_names
                else f"factory {factory + first}"
            )
            end = max((o.end for o in schedule if o.factory == factory), default=0) / scale
        ax.annotate(
            f"{name}, ends at {end:.10g}",
            (0, top - 0.6),
            xytext=(2, 2),
            textcoords="offset points",
            fontsize=8,
            weight="bold",
        )
        top += count + 1.3
    shown = [machine for machine in rows if machine != assembly][:: -(-len(rows) // MOST_ROWS_LABELLED)]
    ax.set_yticks(
        [rows[key] for key in shown],
        [
            _short(instance.machine_name(*key)) if instance and instance.machine_names else str(key[1] + first)
            for key in shown
        ],
        fontsize=7,
    )
    ax.set_ylim(top - 1.5, -1.7)
    return rows


def _values(result: Result) -> dict[str, float]:
    """Those of the objectives that were asked for. A named one is in the user's unit, as the chart is."""
    pairs = zip(result.objectives, result.front[0].values) if result.front else ()
    values = dict(pairs) or ({result.objective["name"]: result.value} if result.objective else {})
    scale = result.about.get("time_scale", 1) if result.front or result.is_bounded else 1
    scaled = [name for name, objective in OBJECTIVES.items() if objective.grows_with_unit]
    return {plot_label(name): value / (scale if name in scaled else 1) for name, value in values.items()}


def _operations(
    chart: Chart, schedule: Schedule, instance: Instance | None, points_per_unit: float, label: str
) -> None:
    """A bar for each, with its label where there is room. That of an operation may stand upright."""
    colours, heights = job_colours(schedule, instance), bar_heights(schedule, instance)
    boxes = [chart.box(place_of(one), one.start, one.end, heights[one]) for one in schedule]
    chart.draw(
        boxes, facecolors=[colours[one.job] for one in schedule], edgecolors="white", linewidths=0.4 * chart.is_roomy
    )
    for one in schedule if chart.is_roomy and label != "none" else ():
        job = _short(instance.job_name(one.job)) if instance and instance.job_names else str(one.job + chart.first)
        words = f"{job},{one.operation + chart.first}" if label == "operation" else job
        room, at = (one.end - one.start) / chart.scale * points_per_unit, chart.rows[place_of(one)]
        fits, fits_upright = room >= 4.2 * len(words) + 1, label == "operation" and room >= 5 and len(words) <= 5
        if fits or fits_upright:
            style: dict[str, Any] = {"fontsize": 7} if fits else {"fontsize": 5, "rotation": 90}
            middle = (one.start + one.end) / 2 / chart.scale
            chart.ax.text(middle, at, words, ha="center", va="center", in_layout=False, **style)


def plot_gantt(
    schedule: Result | Schedule,
    instance: Instance | None = None,
    *,
    ax: "Axes | None" = None,
    count_from: int = 0,
    label: str = "job",
) -> "Axes":
    """Draw a panel per factory, with a critical path and what the additions bring, and return the axes.

    Args:
        schedule: A result or a schedule.
        instance: For names and additions. A result brings its own.
        ax: Matplotlib axes to draw on; by default new ones.
        count_from: The number of the first job, operation, machine and factory: 0, or 1 as in papers.
        label: What a bar says: its `"job"`, its job and `"operation"`, or `"none"`.
    """
    from matplotlib.collections import LineCollection

    if label not in LABELS:
        raise unknown("label", label, LABELS)
    first = whole_number("count_from", count_from, 0, 1)
    title, values, moment = "", dict[str, float](), None
    if isinstance(schedule, Result):
        instance, values, moment = instance or _instance_of(schedule), _values(schedule), schedule.rescheduled_at
        title = f"{plot_label(str(schedule.about.get('name', '')))}, {plot_label(schedule.algo)}: "
        if instance is not None and instance.variant is not None:
            title = title.replace(", ", f" with {_short(about_variant(instance.variant).short_name)}, ", 1)
        schedule = schedule.schedule
    _require_drawable(schedule := Schedule(schedule), instance)
    ax = new_axes(*size_for(schedule), managed=True) if ax is None else ax
    scale = instance.time_scale if instance else 1
    last_end = value_of(default_objective(instance), instance, schedule) if instance else schedule.makespan
    rows, span = _panels(ax, schedule, instance, scale, last_end, first), max(last_end, moment or 0, 1) / scale
    chart = Chart(ax, rows, scale, is_roomy=len(schedule) / len(rows) < 60, first=first)
    _operations(chart, schedule, instance, ax.get_position().width * figure_of(ax).get_figwidth() * 72 / span, label)
    if instance is not None:
        draw_additions(chart, schedule, instance)
    # What holds an operation back under a variant's `place` is not known.
    if instance is None or not instance.is_timed_by_variant:
        underlines = [chart.box(place_of(o), o.start, o.end)[2:] for o in critical_path(schedule, instance)]
        ax.add_collection(LineCollection(underlines, colors="black", linewidths=2.2, label="critical path"))
    if moment is not None:
        ax.axvline(moment / scale, color="#CC3311", linewidth=1.2, linestyle="--", label="rescheduled")
    ax.axvline(schedule.makespan / scale, color="black", linewidth=0.8, linestyle=":")
    ax.set(xlim=(0, span * 1.01), xlabel="time", ylabel="machine")
    shown = ", ".join(
        f"{name} {value:.10g}" for name, value in (values | {"makespan": schedule.makespan / scale}).items()
    )
    # Past three entries it would run into the title, and goes on a line of its own.
    is_long = len(ax.get_legend_handles_labels()[1]) > 3
    ax.set_title(title + shown, loc="left", fontsize=11, pad=20 if is_long else None)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=10, frameon=False, fontsize=8, borderpad=0)
    finished(ax)
    return ax
