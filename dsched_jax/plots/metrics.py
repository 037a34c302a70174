"""A search's own metrics over its generations."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.plots import figure_of, line_style, new_panels
from dsched_jax.plots.finish import finished, legend_beside
from dsched_jax.result import Result
from dsched_jax.support.text import plot_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS, MOST_ENTRIES, COLUMNS = 24, 12, 3


def _curves(results: Mapping[str, Result]) -> dict[str, dict[str, tuple[tuple[int, ...], np.ndarray]]]:
    """By panel and label. A number has one panel for all results, and an array one for each, with a curve an entry."""
    panels: dict[str, dict[str, tuple[tuple[int, ...], np.ndarray]]] = {}
    for label, result in results.items():
        for name, values in result.metrics.items():
            rows, at = np.array(values, float), result.metric_generations
            if rows.ndim == 1:
                panels.setdefault(name, {})[label] = at, rows
            elif rows.size:
                entries = enumerate(rows.reshape(len(rows), -1).T[:MOST_ENTRIES])
                panels[f"{name}: {label}"] = {f"[{index}]": (at, column) for index, column in entries}
    return dict(list(panels.items())[:MOST_PANELS])


def metrics_figure(results: Mapping[str, Result], title: str) -> "Figure":
    curves_by_name = _curves(results)
    panels = new_panels(max(1, len(curves_by_name)), 3.4, 3, COLUMNS)
    for ax, (name, curves) in zip(panels, curves_by_name.items()):
        lines = [ax.plot(*curve, markevery=[-1], **line_style(at))[0] for at, curve in enumerate(curves.values())]
        ax.set_title(plot_label(name[:60]), loc="left", fontsize=10)
        ax.set_xlabel("generation")
        legend_beside(ax, lines, curves)
    figure_of(panels[0]).suptitle(plot_label(title), fontsize=10, wrap=True)
    return finished(*panels)
