"""`report`: a study folder as a paper's tables and plots."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from dsched_jax import plots as pictures
from dsched_jax.errors import DschedError
from dsched_jax.plots import convergence, front, metrics
from dsched_jax.plots import study as study_plots
from dsched_jax.result import Result
from dsched_jax.studies import indicators, latex, references, render, tables
from dsched_jax.studies.store import Store
from dsched_jax.studies.tables import CASE, Table
from dsched_jax.support.files import PathLike, write_atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CURVES = 24
"""Instances that get a convergence plot."""
_NOT_RUN = "not run yet"
_OURS = re.compile(
    r"(summary|instances|by_size|by_factories|tests(_hypervolume|_igd)?|missing|intervals"
    r"|(main_effects|convergence|front|metrics)_\d+)\.(csv|png|pdf)"
)


class Report(NamedTuple):
    tables: dict[str, pd.DataFrame]
    markdown: str
    folder: Path

    def __repr__(self) -> str:
        return self.markdown

    def _repr_markdown_(self) -> str:
        return self.markdown


def _missing(store: Store, planned: dict[str, dict[str, Any]], done: set[str]) -> Iterator[Table]:
    rows = [facts | {"why": store.failure(key) or _NOT_RUN} for key, facts in planned.items() if key not in done]
    if rows:
        groups = pd.DataFrame(rows).groupby([*CASE, "variant", "why"], sort=False)["seed"]
        frame = groups.agg(runs="size", seeds=lambda seeds: " ".join(map(str, seeds))).reset_index()
        yield Table("missing", "Missing runs", frame)


def _status(finished: int, missing: list[Table]) -> str:
    if not missing:
        return f"{finished} of {finished} runs are finished."
    frame = missing[0].frame
    absent, failed = frame["runs"].sum(), frame["runs"][frame["why"] != _NOT_RUN].sum()
    return (
        f"{finished} of {finished + absent} runs are finished; {absent} are missing"
        + f", of which {failed} failed" * bool(failed)
        + ". Means may be over different instances; missing.csv has the list."
    )


def _figures(store: Store, runs: pd.DataFrame, made: list[Table]) -> Iterator[tuple[str, "Figure"]]:
    fronts = "hypervolume" in runs
    for table in made:
        if table.name == "summary" and not fronts:
            yield "intervals", study_plots.intervals(table.frame)
        elif table.name.startswith("main_effects"):
            response = tables.response_of(runs)[1]
            yield table.name, study_plots.main_effects(table.frame, table.title.partition(": ")[2], response)
    for number, ((instance, factories), case) in enumerate(list(runs.groupby(CASE, sort=False))[:MOST_CURVES], 1):
        medians = {
            name: part.sort_values("hypervolume" if fronts else "value").iloc[len(part) // 2]["key"]
            for name, part in case.groupby("variant", sort=False)
        }
        timed = case["limits"].str.contains("time").any()
        results = {str(name): Result.load(store.path(key)) for name, key in medians.items()}
        if fronts:
            ax = front.plot_front(results, ax=pictures.new_axes(*front.SIZE))
        else:
            x = "seconds" if timed else "generation"
            ax = convergence.plot_convergence(results, x=x, ax=pictures.new_axes(*convergence.SIZE))
        ax.set_title(
            f"{factories} factor{'y' if factories == 1 else 'ies'}, each variant's median run", loc="right", fontsize=9
        )
        yield f"{'front' if fronts else 'convergence'}_{number}", pictures.figure_of(ax)
        if any(result.metrics for result in results.values()):
            title = f"{instance} ×{factories}, each variant's median run"
            yield f"metrics_{number}", metrics.metrics_figure(results, title)


def report(
    folder: PathLike, *, best_known: PathLike | None = None, plots: bool = True, approximate: bool = False
) -> Report:
    """Write `report.md`, `report.tex`, a CSV per table and the plots to `folder/report`.

    Args:
        folder: A study's folder. The study may be unfinished.
        best_known: A CSV of `instance`, `factories` and `best_known` that goes before the shipped values.
        plots: Whether to draw the plots.
        approximate: Whether Wilcoxon's test takes the normal approximation for small samples too, as in Li 2022.
    """
    store = Store(folder)
    manifest, rows = store.manifest(), store.split_rows()[0]
    own = {} if best_known is None else references.users_table(best_known)
    made: list[Table] = []
    designed = {variant["name"] for variant in manifest["variants"] if variant["design"] != "grid"}
    if rows and "front" in rows[0]:
        if own:
            raise DschedError("This study has fronts, which are compared with each other. Leave out --best-known.")
        runs = indicators.with_indicators(rows)
        made += [indicators.summary(runs), indicators.by_instance(runs)]
        made += [table for name in indicators.INDICATORS for table in tables.tests(runs, designed, approximate, name)]
    elif rows:
        runs = tables.with_deviations(rows, own, Path(best_known or "").name)
        made += [tables.summary(runs), tables.by_instance(runs)]
        made += [tables.grouped(runs, "size"), tables.grouped(runs, "factories")]
        made += tables.tests(runs, designed, approximate)
    made += tables.effects(runs, manifest["variants"]) if rows else ()
    missing = list(_missing(store, manifest["runs"], {row["key"] for row in rows}))
    status = _status(len(rows), missing)
    markdown = "\n".join([f"# Report\n\n{status}\n", *map(render.markdown, made)])

    out = store.folder / "report"
    try:
        out.mkdir(exist_ok=True)
        for outdated in filter(lambda path: _OURS.fullmatch(path.name), list(out.iterdir())):
            outdated.unlink()
    except OSError as error:
        raise DschedError(f"Cannot write to {out}: {error.strerror}.") from error
    write_atomic(out / "report.md", markdown)
    write_atomic(out / "report.tex", latex.document(status, made))
    for table in made + missing:
        write_atomic(out / f"{table.name}.csv", render.csv(table))
    for name, figure in _figures(store, runs, made) if plots and rows else ():
        for suffix in (".png", ".pdf"):
            pictures.save_figure(figure, out / f"{name}{suffix}")
    return Report({table.name: table.frame for table in made + missing}, markdown, out)
