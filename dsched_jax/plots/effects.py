"""The figures of what a study's parameters do."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from dsched_jax.plots import COLOURS, figure_of, line_style, new_panels
from dsched_jax.plots.finish import finished, legend_beside, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_INTERACTIONS = 15
WIDE = 16
"""From this ratio of the greatest value to the least, an axis is logarithmic."""


def _mark_levels(ax: "Axes", parameter: object, levels: Iterable[object]) -> None:
    labels = list(map(shortened, levels))
    is_crowded = len(labels) * max(map(len, labels)) > 24
    ax.set_xticks(
        range(len(labels)), labels, fontsize=8, rotation=45 * is_crowded, ha="right" if is_crowded else "center"
    )
    ax.set_xlabel(shortened(parameter))


def _titled(panels: list["Axes"], title: str, response: str) -> "Figure":
    figure_of(panels[0]).suptitle(shortened(title), fontsize=11)
    figure_of(panels[0]).supylabel(f"mean {shortened(response)}", fontsize=10)
    return finished(*panels)


def main_effects(table: "pd.DataFrame", label: str, response: str) -> "Figure":
    """A panel per parameter; `table` has `parameter`, `value` and `mean`."""
    groups = list(table.groupby("parameter", sort=False))
    panels = new_panels(len(groups), 2.1 if len(groups) > 1 else 3.4, 2.6, columns=5, sharey=True)
    for ax, (parameter, levels) in zip(panels, groups):
        ax.plot(range(len(levels)), levels["mean"], "o-", color=COLOURS[0])
        _mark_levels(ax, parameter, levels["value"])
    return _titled(panels, f"Main effects: {label}", response)


def interactions(tables: list["pd.DataFrame"], label: str, response: str) -> "Figure":
    """A panel per table of means: its rows go along the axis, and each of its columns is a line."""
    panels = new_panels(min(len(tables), MOST_INTERACTIONS), 2.2 if len(tables) > 1 else 3.4, 2.6, sharey=True)
    for ax, means in zip(panels, tables):
        lines = [ax.plot(own.to_numpy(), **line_style(at))[0] for at, (_, own) in enumerate(means.items())]
        _mark_levels(ax, means.index.name, means.index)
        legend_beside(ax, lines, means.columns, str(means.columns.name))
    return _titled(panels, f"Interactions: {label}", response)


def _is_wide(values: "pd.Series") -> bool:
    return bool(values.min() > 0 and values.max() >= WIDE * values.min())


def quality_and_throughput(rows: "pd.DataFrame", parameter: str, quality: str) -> "Figure":
    """Against one parameter, with a line per label; `rows` are its rows of a report's table `parameters`."""
    speeds = [name for name in ("evaluations per second", "moves per second") if rows[name].any()]
    panels, labels = new_panels(1 + len(speeds), 3.1, 2.9, sharex=True), dict(list(rows.groupby("label", sort=False)))
    values, lines = rows["value"].astype(float), []
    for at, own in enumerate(labels.values()):
        x, style = values[own.index], line_style(at)
        lines += panels[0].plot(x, own["mean RPD" if "mean RPD" in own else "hypervolume"], **style)
        panels[0].fill_between(x, own["low"], own["high"], color=style["color"], alpha=0.15, linewidth=0)
        for ax, name in zip(panels[1:], speeds):
            ax.plot(x, own[name].where(own[name] > 0), **style)
    for ax, name in zip(panels, [quality, *speeds]):
        ax.set(xlabel=shortened(parameter), ylabel=name, xscale="log" if _is_wide(values) else "linear")
        if name in speeds and _is_wide(rows[name][rows[name] > 0]):
            ax.set_yscale("log")
        elif name in speeds:
            ax.set_ylim(0, 1.08 * rows[name].max())
    if len(ticks := values.unique()) <= 7:
        panels[0].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        panels[0].set_xticks([], minor=True)
    legend_beside(panels[-1], lines, labels)
    return finished(*panels)
