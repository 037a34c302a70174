"""The best value over time."""

import bisect
from typing import TYPE_CHECKING

from dsched_jax.errors import DschedError
from dsched_jax.plots import line_style, new_axes
from dsched_jax.plots.finish import finished, legend_beside
from dsched_jax.plots.results import Results, labelled
from dsched_jax.result import Result
from dsched_jax.support.text import plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = 5.6, 3.8


def _curve(result: Result, x: str) -> tuple[list[float], list[float]]:
    """Where the best value fell and to what, and then the end of the run."""
    end = result.seconds.get("search", 0) if x == "seconds" else result.generations
    at, best = [getattr(point, x) for point in result.history], [point.best for point in result.history]
    return [*at, max(end, at[-1])], [*best, best[-1]]


def _under_way(at: list[float], best: list[float]) -> float:
    """The value from which a search is shown: the one held after a hundredth of the run.

    That is never the first point, unless only one follows; and at least the last improvement is shown.
    """
    held = max(1, bisect.bisect_right(at, at[-1] / 100) - 1)
    return best[max(0, min(held, len(best) - 3))]


def plot_convergence(results: Results, *, x: str = "seconds", ax: "Axes | None" = None) -> "Axes":
    """Draw the best cost over time, with the lower bound if that is near, and return the axes.

    Args:
        results: One result, a list of them, or several by label.
        x: `"seconds"` of search, or `"generation"`.
        ax: Matplotlib axes to draw on; by default new ones.
    """
    labels, listed = labelled(results)
    if x not in ("seconds", "generation") or not listed or not all(result.history for result in listed):
        raise DschedError("A convergence plot needs results with a history, and x is 'seconds' or 'generation'.")
    ax = new_axes(*SIZE, managed=True) if ax is None else ax
    curves = [_curve(result, x) for result in listed]
    lines = [ax.step(*curve, where="post", markevery=[-1], **line_style(at))[0] for at, curve in enumerate(curves)]
    # A search that ends its descent in one step has only its start to show, which would dwarf the others.
    gradual = [curve for curve in curves if len(curve[0]) > 3] or curves
    ends = [best[-1] for _, best in curves]
    low, high = min(ends), max(*ends, *(_under_way(*curve) for curve in gradual))
    extent, result = (high - low) or 0.01 * abs(low) or 1, listed[0]
    if result.has_bound:
        bound = max(result.lower_bound for result in listed)
        near = low - bound <= extent / 2
        low = min(low, bound) if near else low
        lines.append(ax.axhline(bound, color="black", linewidth=1, linestyle=":"))
        labels.append(f"lower bound {bound}" + ", below the plot" * (not near))
    # Most of the descent happens at the very start.
    linear, unit = (0.1, "seconds of search") if x == "seconds" else (10, x)
    if max(at[-1] for at, _ in curves) > 20 * linear:
        ax.set_xscale("symlog", linthresh=linear)
        unit += f" (linear up to {linear}, then logarithmic)"
    ax.set(
        xlabel=unit,
        ylabel=f"best {plot_label(result.objective['name'])}" if result.objective else "best makespan",
        ylim=(low - extent / 20, high + extent / 5),
    )
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlim(left=0)
    ax.set_title(plot_label(str(result.about.get("name", ""))), loc="left")
    legend_beside(ax, lines, labels)
    finished(ax)
    return ax
