"""Pareto fronts."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.plots import line_style, new_axes
from dsched_jax.plots.finish import finished, legend_beside
from dsched_jax.plots.results import Results, labelled
from dsched_jax.support.text import plot_label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

SIZE = 5.6, 4.2


def _two(ax: "Axes", fronts: list[np.ndarray], names: list[str]) -> list["Artist"]:
    ax.set(xlabel=names[0], ylabel=names[1])
    return [ax.step(*front.T, where="post", linewidth=0.8, **line_style(at))[0] for at, front in enumerate(fronts)]


def _parallel(ax: "Axes", fronts: list[np.ndarray], names: list[str]) -> list["Artist"]:
    """An axis for each objective, and a line for each point."""
    every = np.concatenate(fronts)
    low, high = every.min(axis=0), every.max(axis=0)
    ax.set_xticks(range(len(names)), [f"{name}\n{a:.10g} to {b:.10g}" for name, a, b in zip(names, low, high)])
    ax.set_yticks([0, 1], ["best", "worst"])
    scaled = [((front - low) / np.where(high > low, high - low, 1)).T for front in fronts]
    return [ax.plot(front, linewidth=0.7, alpha=0.6, **line_style(at))[0] for at, front in enumerate(scaled)]


def plot_front(results: Results, *, ax: "Axes | None" = None) -> "Axes":
    """Draw fronts, as steps for two objectives and in parallel coordinates for more, and return the axes.

    Args:
        results: One result with a front, a list of them, or several by label.
        ax: Matplotlib axes to draw on; by default new ones.
    """
    labels, listed = labelled(results)
    if not listed or not all(result.front for result in listed) or len({result.objectives for result in listed}) > 1:
        raise DschedError("A plot of fronts needs results with the same two or more objectives.")
    first, ax = listed[0], new_axes(*SIZE, managed=True) if ax is None else ax
    fronts = [np.array([point.values for point in result.front], float) for result in listed]
    lines = (_two if len(first.objectives) == 2 else _parallel)(ax, fronts, list(map(plot_label, first.objectives)))
    scale = first.about.get("time_scale", 1)
    unit = f", with times in units of 1/{scale}" * (scale != 1)
    ax.set_title(plot_label(f"{first.about.get('name', '')}{unit}"), loc="left")
    legend_beside(ax, lines, labels)
    finished(ax)
    return ax
