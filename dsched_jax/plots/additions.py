"""What a Gantt chart shows of a shop's additions."""

import itertools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from dsched_jax.instances.additions.products import assemblies
from dsched_jax.instances.additions.transport import arrivals
from dsched_jax.instances.shops import Instance
from dsched_jax.plots.paths import blocked_until, setups_before
from dsched_jax.schedule import Machine, Operation, Schedule, queues_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Twenty colours that take black text. The first eight are Paul Tol's light scheme, which stays apart for colour-blind
# readers. Bars are also labelled where there is room, and the critical path is marked by a line, not by a colour.
JOB_COLOURS = (
    *("#77AADD", "#EE8866", "#EEDD88", "#FFAABB", "#99DDFF", "#44BB99", "#BBCC33", "#AAAA00", "#B388FF", "#FFB000"),
    *("#B0B0B0", "#5FE05F", "#F062C0", "#00E0E0", "#B8864B", "#FFF030", "#D9C8F5", "#B5EFC0", "#F85858", "#5C9CA8"),
)
BAR = 0.36
"""Half the height of a bar, in rows."""
Box = list[tuple[float, float]]


class Chart(NamedTuple):
    ax: "Axes"
    rows: dict[Machine, float]
    scale: int
    """The chart is in the user's unit of time."""
    is_roomy: bool
    """Whether the bars are wide enough for hatches and labels."""
    first: int = 0
    """The number from which labels count."""

    def box(self, machine: Machine, left: int, right: int, half: float = BAR) -> Box:
        row, start, end = self.rows[machine], left / self.scale, right / self.scale
        return [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]

    def draw(self, boxes: list[Box], **style: Any) -> None:
        from matplotlib.collections import PolyCollection

        if boxes:
            self.ax.add_collection(PolyCollection(boxes, **style))


def place_of(operation: Operation) -> Machine:
    return operation.factory, operation.machine


def assembly_machine(instance: Instance) -> Machine:
    """It is drawn as a factory after the others."""
    return instance.factories, 0


def _in_turn(items: Iterable[int]) -> dict[int, str]:
    return dict(zip(dict.fromkeys(items), itertools.cycle(JOB_COLOURS)))


def job_colours(schedule: Schedule, instance: Instance | None) -> dict[int, str]:
    """In the order in which the jobs start, factory by factory, so that neighbours differ; or else their products'."""
    if instance is None or instance.products is None:
        return _in_turn(operation.job for operation in sorted(schedule, key=lambda o: (o.factory, o.start)))
    colours = _in_turn(one.product for one in assemblies(instance, schedule.completion_times()))
    return {job: colours[product] for job, product in enumerate(instance.products.tolist())}


def bar_heights(schedule: Schedule, instance: Instance | None) -> dict[Operation, float]:
    """Half of each. With speeds, it goes with the cheapest speed that gives the operation's length."""
    if instance is None or instance.speeds is None:
        return dict.fromkeys(schedule, BAR)
    table, heights = instance.speed_table, {}
    for one in schedule:
        factor = table.options(instance.time_of(one)).get(one.end - one.start, table.factors[0])
        heights[one] = BAR * max(0.25, float(table.speeds[table.factors.index(factor)] / table.speeds[0]))
    return heights


def _setups(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    lengths = setups_before(schedule, instance) if instance.setups is not None else {}
    boxes = [chart.box(place_of(o), o.start - setup, o.start, BAR / 2) for o, setup in lengths.items() if setup]
    hatched = {"facecolors": "white", "hatch": "//////", "linewidths": 0.3}
    style = hatched if chart.is_roomy else {"facecolors": "#BBBBBB", "linewidths": 0}
    chart.draw(boxes, edgecolors="#555555", label="setup", **style)


def _blocking(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    boxes = [chart.box(place_of(o), o.end, until, BAR / 2) for o, until in blocked_until(schedule, instance).items()]
    chart.draw(boxes, facecolors="#882255", linewidths=0, label="blocked")


def _dates(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    """A mark above each job's first operation at its release, and a line to a late job's end from its due date."""
    ax, rows, scale = chart[:3]
    ordered = sorted(schedule)
    if instance.release is not None:
        first = [o for o in ordered if o.operation == 0 and instance.release[o.job]]
        at = [instance.release[o.job] / scale for o in first], [rows[place_of(o)] - BAR for o in first]
        ax.scatter(*at, marker="v", s=14, color="#117733", label="release", zorder=3)
    if instance.due is not None:
        late = [o for o in {o.job: o for o in ordered}.values() if o.end > instance.due[o.job]]
        heights = [rows[place_of(o)] - BAR - 0.04 - 0.06 * (at % 3) for at, o in enumerate(late)]
        spans = [instance.due[o.job] / scale for o in late], [o.end / scale for o in late]
        if late:
            ax.hlines(heights, *spans, colors="#CC3311", linewidths=1.1, label="late")


def _downtime(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    windows = [(machine, *window) for machine, own in instance.windows.items() for window in own]
    boxes = [chart.box(*window) for window in windows if window[1] <= schedule.makespan]
    chart.draw(boxes, facecolors="#555555", edgecolors="white", hatch="xxxx", linewidths=0, label="downtime")


def _trips(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    """A line from where and when a job leaves to where and when it arrives. From the depot it comes from above."""
    from matplotlib.collections import LineCollection

    if instance.transport is None:
        return
    lines = []
    for before, after, trip in arrivals(instance, queues_of(schedule)):
        leaves = int(instance.release_dates[after.job]) if before is None else before.end
        # A variant may keep a job waiting for its trip, which is then drawn as late as it can be.
        leaves = max(leaves, after.start - trip) if instance.is_timed_by_variant else leaves
        origin = chart.rows[place_of(after)] - 0.5 if before is None else chart.rows[place_of(before)]
        if trip:
            lines.append([(leaves / chart.scale, origin), ((leaves + trip) / chart.scale, chart.rows[place_of(after)])])
    width = 0.7 if chart.is_roomy else 0.3
    chart.ax.add_collection(LineCollection(lines, colors="#332288", linewidths=width, alpha=0.6, label="trip"))


def _speeds(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    if instance.speeds is not None:
        low, high = instance.speeds.min(), instance.speeds.max()
        chart.ax.plot([], [], "k|", markersize=8, label=f"height: speed {low:.3g} to {high:.3g}")


def _assemblies(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    if instance.products is None:
        return
    machine, done = assembly_machine(instance), assemblies(instance, schedule.completion_times())
    boxes, colours = [chart.box(machine, start, end) for _, start, end in done], _in_turn(one.product for one in done)
    chart.draw(
        boxes, facecolors=[colours[one.product] for one in done], edgecolors="#555555", linewidths=0.6, label="assembly"
    )
    for product, start, end in done:
        if end - start >= done[-1].end / 60:
            at = (start + end) / 2 / chart.scale, chart.rows[machine]
            chart.ax.text(*at, f"P{product + chart.first}", ha="center", va="center", fontsize=7, in_layout=False)


def draw_additions(chart: Chart, schedule: Schedule, instance: Instance) -> None:
    for draw in (_setups, _blocking, _downtime, _trips, _speeds, _assemblies, _dates):
        draw(chart, schedule, instance)
