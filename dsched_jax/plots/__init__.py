"""Pictures. Matplotlib loads on first use; a plot takes `ax=` and never calls `show`."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from dsched_jax.support.files import PathLike, require_writable, write_atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from dsched_jax.result import Result

SUFFIXES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999")
OURS = "dsched-jax"
"""Marks the figures that we have made, and so may resize."""


def save_figure(figure: "Figure", path: PathLike) -> None:
    import matplotlib

    require_writable(path, SUFFIXES)
    content = io.BytesIO()
    # Publishers refuse the Type 3 fonts that Matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=150)
    write_atomic(path, content.getvalue())


def figure_of(ax: "Axes") -> "Figure":
    """The whole figure, also of axes in a subfigure."""
    return cast("Figure", ax.figure.figure)


def new_axes(width: float, height: float, managed: bool = False) -> "Axes":
    """A new figure's axes. Only a `managed` one is known to pyplot, and so shown by a notebook."""
    if managed:
        from matplotlib.pyplot import figure as Figure
    else:
        from matplotlib.figure import Figure  # type: ignore[assignment]
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.set_gid(OURS)
    return figure.add_subplot()


def new_panels(count: int, width: float, height: float, columns: int = 3, **shared: Any) -> list["Axes"]:
    """So many axes of one new figure, each of this size."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = figure_of(new_axes(0.6 + width * columns, 0.4 + height * rows))
    figure.clear()
    panels = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def save_chart(results: "Result | dict[str, Result]", path: PathLike, kind: str = "gantt", **style: Any) -> None:
    """Draw into a file, without a window. `style` is for a Gantt chart."""
    from dsched_jax.plots import convergence, front, gantt

    if kind == "gantt":
        assert not isinstance(results, dict)
        ax = gantt.plot_gantt(results, ax=new_axes(*gantt.size_for(results.schedule)), **style)
    elif kind == "front":
        ax = front.plot_front(results, ax=new_axes(*front.SIZE))
    else:
        ax = convergence.plot_convergence(results, ax=new_axes(*convergence.SIZE))
    save_figure(figure_of(ax), path)


def line_style(index: int) -> dict[str, Any]:
    """Lines differ in dashes and markers too, not in colour alone."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": ("-", "--", "-.")[index % 3],
        "marker": "osD^v"[index % 5],
        "markersize": 4,
    }
