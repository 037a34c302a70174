"""The last touches that every figure gets: legends that cover nothing, and fonts for its labels."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from dsched_jax.plots import OURS, figure_of
from dsched_jax.plots.fonts import cover_labels
from dsched_jax.support.text import plot_label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LONGEST_LABEL = 90
MOST_ROWS = 40
"""In one column of a legend."""


def shortened(label: object) -> str:
    """A long label loses its middle, since the variants of a grid differ at their end."""
    words, half = str(label), LONGEST_LABEL // 2
    return plot_label(words if len(words) <= LONGEST_LABEL else f"{words[:half]}…{words[-half:]}")


def legend_beside(ax: "Axes", handles: Sequence["Artist"], labels: Iterable[object], title: str | None = None) -> None:
    """To the right of the axes. A figure of ours grows to hold it; in any other the axes give way."""
    # Labels are passed apart and after a space, since Matplotlib hides one that starts with an underscore.
    legend = ax.legend(
        handles,
        [" " + shortened(label) for label in labels],
        title=title and shortened(title),
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + (len(handles) - 1) // MOST_ROWS,
        frameon=False,
        fontsize=8,
        title_fontsize=8,
        handlelength=3,
    )
    figure = figure_of(ax)
    cover_labels(figure)
    width, height = (length / figure.dpi for length in legend.get_window_extent().size)
    if figure.get_gid() == OURS:
        spec = ax.get_subplotspec()
        if spec is None or spec.is_first_row():
            figure.set_size_inches(figure.get_figwidth() + width, max(figure.get_figheight(), height + 1))
    elif figure.get_layout_engine() is None:
        left, bottom, room, tall = ax.get_position().bounds
        ax.set_position((left, bottom, max(room / 3, room - width / figure.get_figwidth()), tall))


def finished(*panels: "Axes") -> "Figure":
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)
    cover_labels(figure_of(panels[0]))
    return figure_of(panels[0])
