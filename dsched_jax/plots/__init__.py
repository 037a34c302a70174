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
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#999999")


def save_figure(figure: "Figure", path: PathLike) -> None:
    require_writable(path, SUFFIXES)
    content = io.BytesIO()
    figure.savefig(content, format=Path(path).suffix[1:].lower(), dpi=130)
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
    return Figure(figsize=(width, height), layout="constrained").add_subplot()


def save_chart(results: "Result | dict[str, Result]", path: PathLike, kind: str = "gantt") -> None:
    """Draw into a file, without a window."""
    from dsched_jax.plots import convergence, front, gantt

    if kind == "gantt":
        assert not isinstance(results, dict)
        ax = gantt.plot_gantt(results, ax=new_axes(*gantt.size_for(results.schedule)))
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
