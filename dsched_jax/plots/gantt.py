"""Gantt charts."""

import contextlib
from typing import TYPE_CHECKING, Any

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.registry import timing_rules_in
from dsched_jax.instances.catalogue import canonical, load
from dsched_jax.instances.shops import Instance
from dsched_jax.objectives.registry import NAMES
from dsched_jax.plots import figure_of, new_axes
from dsched_jax.plots.fonts import cover_labels
from dsched_jax.plots.paths import blocked_until, critical_path, setups_before
from dsched_jax.result import Result
from dsched_jax.schedule import Operation, Schedule
from dsched_jax.support.text import plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Paul Tol's light scheme, which stays apart for colour-blind readers and takes black text. Colours repeat, so jobs are
# also labelled where there is room, and the critical path is marked by a line, not by a colour.
JOB_COLOURS = ("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00")
BAR = 0.36
MOST_ROWS_LABELLED = 150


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
    if result.instance is None and is_named and (rules or about.get("setups") or about.get("dates")):
        with contextlib.suppress(DschedError):
            found = load(about["name"], about["factories"]).replace(**rules)
            return found if found.digest == about["digest"] else None
    return result.instance


def _short(name: str) -> str:
    return plot_label(name if len(name) <= 24 else name[:23] + "…")


def _box(left: float, right: float, row: float, half: float = BAR) -> list[tuple[float, float]]:
    return [(left, row - half), (right, row - half), (right, row + half), (left, row + half)]


def _panels(ax: "Axes", schedule: Schedule, instance: Instance | None, scale: int) -> dict[tuple[int, int], float]:
    """Draw a band for each factory, and return the row of each machine."""
    counts = dict(enumerate(instance.machines)) if instance else {}
    for operation in schedule:
        counts[operation.factory] = max(counts.get(operation.factory, 0), operation.machine + 1)
    rows: dict[tuple[int, int], float] = {}
    top = 0.0
    for factory, count in sorted(counts.items()):
        rows |= {(factory, machine): top + machine for machine in range(count)}
        ax.axhspan(top - 0.6, top + count - 0.4, color="#F4F4F4", zorder=0, linewidth=0)
        end = max((o.end for o in schedule if o.factory == factory), default=0) / scale
        name = _short(instance.factory_name(factory)) if instance and instance.factory_names else f"factory {factory}"
        ax.annotate(
            f"{name}, ends at {end:.10g}",
            (0, top - 0.6),
            xytext=(2, 2),
            textcoords="offset points",
            fontsize=8,
            weight="bold",
        )
        top += count + 1.3
    shown = list(rows)[:: -(-len(rows) // MOST_ROWS_LABELLED)]
    ax.set_yticks(
        [rows[key] for key in shown],
        [_short(instance.machine_name(*key)) if instance else str(key[1]) for key in shown],
        fontsize=7,
    )
    ax.set_ylim(top - 1.5, -1.7)
    return rows


def _values(result: Result) -> dict[str, float]:
    """Those of the objectives that were asked for. A named one is in the user's unit, as the chart is."""
    pairs = zip(result.objectives, result.front[0].values) if result.front else ()
    values = dict(pairs) or ({result.objective["name"]: result.value} if result.objective else {})
    scale = result.about.get("time_scale", 1) if result.front or result.is_bounded else 1
    return {plot_label(name): value / (scale if name in NAMES else 1) for name, value in values.items()}


def _dates(ax: "Axes", schedule: Schedule, instance: Instance, rows: dict[tuple[int, int], float]) -> None:
    """A mark above each job's first operation at its release, and a line to a late job's end from its due date."""
    scale, ordered = instance.time_scale, sorted(schedule)
    if instance.release is not None:
        first = [o for o in ordered if o.operation == 0 and instance.release[o.job]]
        at = [instance.release[o.job] / scale for o in first], [rows[o[2:4]] - BAR for o in first]
        ax.scatter(*at, marker="v", s=14, color="#117733", label="release", zorder=3)
    if instance.due is not None:
        late = [o for o in {o.job: o for o in ordered}.values() if o.end > instance.due[o.job]]
        heights = [rows[o[2:4]] - BAR - 0.04 - 0.06 * (at % 3) for at, o in enumerate(late)]
        spans = [instance.due[o.job] / scale for o in late], [o.end / scale for o in late]
        if late:
            ax.hlines(heights, *spans, colors="#CC3311", linewidths=1.1, label="late")


def plot_gantt(schedule: Result | Schedule, instance: Instance | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Draw a panel per factory, with setups, blocked time and a critical path, and return the axes.

    Args:
        schedule: A result or a schedule.
        instance: For names and additions. A result brings its own.
        ax: Matplotlib axes to draw on; by default new ones.
    """
    from matplotlib.collections import LineCollection, PolyCollection

    title, values = "", dict[str, float]()
    if isinstance(schedule, Result):
        instance, values = instance or _instance_of(schedule), _values(schedule)
        title = f"{plot_label(str(schedule.about.get('name', '')))}, {plot_label(schedule.algo)}: "
        schedule = schedule.schedule
    if not (schedule := Schedule(schedule)):
        raise DschedError("The schedule is empty.")
    ax = new_axes(*size_for(schedule), managed=True) if ax is None else ax
    scale = instance.time_scale if instance else 1
    rows, span = _panels(ax, schedule, instance, scale), max(schedule.makespan, 1) / scale
    points_per_unit = ax.get_position().width * figure_of(ax).get_figwidth() * 72 / span

    def box(operation: Operation, left: int, right: int, half: float = BAR) -> list[tuple[float, float]]:
        return _box(left / scale, right / scale, rows[operation[2:4]], half)

    roomy = len(schedule) / len(rows) < 60
    # Jobs take their colours in the order in which they start, factory by factory, so that neighbours differ.
    turn = {
        job: at
        for at, job in enumerate(dict.fromkeys(o.job for o in sorted(schedule, key=lambda o: (o.factory, o.start))))
    }
    colours = [JOB_COLOURS[turn[operation.job] % len(JOB_COLOURS)] for operation in schedule]
    ax.add_collection(
        PolyCollection(
            [box(o, o.start, o.end) for o in schedule], facecolors=colours, edgecolors="white", linewidths=0.4 * roomy
        )
    )
    lengths = setups_before(schedule, instance) if instance else {}
    setups = [box(o, o.start - setup, o.start, BAR / 2) for o, setup in lengths.items() if setup]
    if setups:
        style: dict[str, Any] = (
            {"facecolors": "white", "hatch": "//////", "linewidths": 0.3}
            if roomy
            else {"facecolors": "#BBBBBB", "linewidths": 0}
        )
        ax.add_collection(PolyCollection(setups, edgecolors="#555555", label="setup", **style))
    if blocked := blocked_until(schedule, instance) if instance else {}:
        boxes = [box(o, o.end, until, BAR / 2) for o, until in blocked.items()]
        ax.add_collection(PolyCollection(boxes, facecolors="#882255", linewidths=0, label="blocked"))
    underlines = [box(o, o.start, o.end)[2:] for o in critical_path(schedule, instance)]
    ax.add_collection(LineCollection(underlines, colors="black", linewidths=2.2, label="critical path"))
    for operation in schedule if roomy else ():
        name = instance.job_name(operation.job) if instance else str(operation.job)
        if (operation.end - operation.start) / scale * points_per_unit >= 4.2 * min(len(name), 24) + 1:
            centre = (operation.start + operation.end) / 2 / scale
            ax.text(centre, rows[operation[2:4]], _short(name), ha="center", va="center", fontsize=7, in_layout=False)
    if instance is not None:
        _dates(ax, schedule, instance, rows)
    ax.axvline(schedule.makespan / scale, color="black", linewidth=0.8, linestyle=":")
    ax.set(xlim=(0, span * 1.01), xlabel="time", ylabel="machine")
    shown = ", ".join(
        f"{name} {value:.10g}" for name, value in (values | {"makespan": schedule.makespan / scale}).items()
    )
    ax.set_title(title + shown, loc="left", fontsize=11)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, fontsize=8, borderpad=0)
    ax.spines[["top", "right"]].set_visible(False)
    cover_labels(figure_of(ax))
    return ax
