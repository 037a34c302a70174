"""The figures that compare a study's variants."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from dsched_jax.plots import COLOURS, line_style, new_axes
from dsched_jax.plots.finish import finished, legend_beside, shortened

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CHARACTER = 0.068
"""About the inches that one takes in a label."""


def _room_for(names: Iterable[str]) -> float:
    return CHARACTER * max(len(shortened(name)) for name in names)


def _rows(names: Sequence[str], label: str) -> "Axes":
    """Axes with a row for each variant."""
    ax = new_axes(4.6 + _room_for(names), min(60, 1 + 0.24 * len(names)))
    ax.set_yticks(range(len(names)), list(map(shortened, names)), fontsize=8)
    ax.set(xlabel=label, ylim=(len(names) - 0.5, -0.5), axisbelow=True)
    ax.grid(color="#E8E8E8", linewidth=0.6)
    return ax


def intervals(estimates: "pd.DataFrame", measure: str) -> "Figure":
    """`estimates` has a row for each variant, with `mean`, `low` and `high`."""
    ax = _rows(list(estimates.index), f"mean {measure}, with its 95 % confidence interval")
    mean = estimates["mean"]
    spans = (mean - estimates["low"]).fillna(0), (estimates["high"] - mean).fillna(0)
    ax.errorbar(mean, range(len(mean)), xerr=spans, fmt="o", markersize=4, color=COLOURS[0], capsize=3)
    return finished(ax)


def boxes(values: Mapping[str, list[float]], measure: str) -> "Figure":
    """Quartiles, with whiskers to the last value within one and a half boxes."""
    ax = _rows(list(values), measure)
    ax.boxplot(
        list(values.values()),
        positions=range(len(values)),
        orientation="horizontal",
        manage_ticks=False,
        widths=0.6,
        patch_artist=True,
        boxprops={"facecolor": "#CFE5F3"},
        medianprops={"color": "black", "linewidth": 1.6},
        flierprops={"markersize": 3},
    )
    return finished(ax)


def critical_difference(ranks: "pd.Series", p_values: "pd.DataFrame", difference: float) -> "Figure":
    """Demšar's diagram: the mean ranks on a line, and a bar under each group that the test cannot tell apart."""
    from scikit_posthocs import critical_difference_diagram

    names = dict(zip(ranks.index, map(shortened, ranks.index)))
    if len(set(names.values())) < len(names):
        names = {name: f"{short} [{at}]" for at, (name, short) in enumerate(names.items(), 1)}
    ax = new_axes(4.5 + 2 * (_room_for(names) + 0.5), min(60, 1.3 + 0.2 * len(ranks)))
    critical_difference_diagram(
        ranks.rename(names),
        p_values.rename(index=names, columns=names),
        ax=ax,
        label_fmt_left="{label} ({rank:.2f})  ",
        label_fmt_right="  ({rank:.2f}) {label}",
        label_props={"fontsize": 8},
        elbow_props={"linewidth": 0.7},
        marker_props={"s": 14},
        crossbar_props={"color": COLOURS[5], "linewidth": 2.2},
        color_palette=["#222222"] * len(ranks),
    )
    ax.set_title(f"mean rank; the critical difference is {difference:.2f}", fontsize=10)
    figure = finished(ax)
    ax.spines["top"].set_visible(True)
    return figure


def by_budget(means: "pd.DataFrame", measure: str) -> "Figure":
    """`means` has the budgets in its first column, and then a column per variant."""
    ax, budgets, variants = new_axes(max(4.8, 0.9 * len(means)), 3.6), means.iloc[:, 0], means.iloc[:, 1:]
    lines = [ax.plot(own.to_numpy(), **line_style(at))[0] for at, (_, own) in enumerate(variants.items())]
    ax.set_xticks(range(len(budgets)), [shortened(budget).replace(" ", "\n") for budget in budgets], fontsize=8)
    ax.set(xlabel="budget", ylabel=measure)
    legend_beside(ax, lines, variants.columns)
    return finished(ax)
