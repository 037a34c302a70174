"""The plots of a study's report."""

from typing import TYPE_CHECKING

from dsched_jax.plots import COLOURS, figure_of, new_axes
from dsched_jax.plots.fonts import cover_labels
from dsched_jax.support.text import plot_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def intervals(table: "pd.DataFrame") -> "Figure":
    """Each variant's mean RPD with its 95 % confidence interval; `table` has `variant`, `mean RPD` and `±`."""
    ax = new_axes(7, min(20, 1.2 + 0.32 * len(table)))
    ax.errorbar(table["mean RPD"], range(len(table)), xerr=table["±"].fillna(0), fmt="o", color=COLOURS[0], capsize=3)
    ax.set_yticks(range(len(table)), [plot_label(name[:70]) for name in table["variant"]], fontsize=8)
    ax.set(xlabel="mean RPD in %, with its 95 % confidence interval", ylim=(len(table) - 0.5, -0.5))
    ax.spines[["top", "right"]].set_visible(False)
    cover_labels(figure_of(ax))
    return figure_of(ax)


def main_effects(table: "pd.DataFrame", label: str, response: str) -> "Figure":
    """A panel per parameter; `table` has `parameter`, `value` and `mean`."""
    groups = list(table.groupby("parameter", sort=False))
    figure = figure_of(new_axes(1 + 2.1 * len(groups), 3.2))
    figure.clear()
    axes = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
    for ax, (parameter, levels) in zip(axes, groups):
        ax.plot(range(len(levels)), levels["mean"], "o-", color=COLOURS[0])
        ax.set_xticks(range(len(levels)), [plot_label(str(value)) for value in levels["value"]], fontsize=8)
        ax.set_xlabel(plot_label(parameter))
    axes[0].set_ylabel(f"mean {response}")
    figure.suptitle(f"Main effects: {plot_label(label)}")
    cover_labels(figure)
    return figure
