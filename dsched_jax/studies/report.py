"""`report`: a study folder as a paper's tables and figures."""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from dsched_jax.errors import DschedError, unknown
from dsched_jax.plots import save_figure
from dsched_jax.studies import indicators, latex, references, render, tables
from dsched_jax.studies.caveats import caveats
from dsched_jax.studies.figures import pictures
from dsched_jax.studies.rows import Row
from dsched_jax.studies.sections import joined, overview, sections
from dsched_jax.studies.store import Store
from dsched_jax.support import text
from dsched_jax.support.files import PathLike, write_atomic

_OURS = re.compile(
    r"(summary|instances|by_(size|factories|budget)|tests(_hypervolume|_igd)?|missing|flagged|mixed|calibration"
    r"|friedman|anova|coverage|parameters|intervals|boxes|critical_difference"
    r"|(main_effects|interactions|parameter|convergence|front|metrics)_\d+)(_calibration)?(_budget_\d+)?\.(csv|png|pdf)"
)


class Report(NamedTuple):
    """A report's tables by name, all of them as Markdown, and the folder that holds its files."""

    tables: dict[str, pd.DataFrame]
    markdown: str
    folder: Path

    def __repr__(self) -> str:
        return self.markdown

    def _repr_markdown_(self) -> str:
        return self.markdown


def _measured(rows: list[Row], best_known: PathLike | None) -> pd.DataFrame:
    """The runs with what says how good each is. All budgets share the references and the scale of fronts."""
    rows = [{"part": "", "budget": {}} | row for row in rows]
    own = {} if best_known is None else references.users_table(best_known)
    if "front" not in rows[0]:
        return tables.with_deviations(rows, own, Path(best_known or "").name)
    if own:
        raise DschedError("This study has fronts, which are compared with each other. Leave out --best-known.")
    return indicators.with_indicators(rows)


def _emptied(out: Path) -> Path:
    """The report's folder, without the files of an earlier report."""
    try:
        out.mkdir(exist_ok=True)
        for outdated in filter(lambda path: _OURS.fullmatch(path.name), list(out.iterdir())):
            outdated.unlink()
    except OSError as error:
        raise DschedError(f"Cannot write to {out}: {error.strerror}.") from error
    return out


def report(
    folder: PathLike,
    *,
    best_known: PathLike | None = None,
    plots: bool = True,
    approximate: bool = False,
    control: str | None = None,
) -> Report:
    """Write a study's tables in Markdown, CSV and LaTeX, and its figures, to `folder/report`.

    Args:
        folder: A study's folder. The study may be unfinished.
        best_known: A CSV of `instance`, `factories` and `best_known` that goes before the shipped values.
        plots: Whether to draw the figures.
        approximate: Whether Wilcoxon's test takes the normal approximation for small samples too, as in Li 2022.
        control: The variant that the others are tested against after Friedman's test; by default the best.
    """
    store = Store(folder)
    manifest, rows = store.manifest(), store.split_rows()[0]
    names = [variant["name"] for variant in manifest["variants"] if not variant.get("part")]
    if control is not None and control not in names:
        raise unknown("variant", control, names)
    sentences, warnings = caveats(store, manifest["runs"], rows)
    searched = [row for row in rows if row["searched"]]
    found = (
        list(sections(_measured(searched, best_known), manifest["variants"], approximate, control)) if searched else []
    )
    by_budget = list(overview(found))
    first = [table for table in warnings if table.name != "missing"] + by_budget
    printed = [(first, "")] + [
        ([table._replace(title=section.titled(table.title)) for table in section.tables], section.suffix)
        for section in found
    ]
    top = [f"{text.markdown(sentence)}\n" for sentence in sentences]
    markdown = "\n".join(["# Report\n", *top, *(render.markdown(table) for own, _ in printed for table in own)])
    frames = joined(found) | {table.name: table.frame for table in by_budget + warnings}

    out = _emptied(store.folder / "report")
    write_atomic(out / "report.md", markdown)
    write_atomic(out / "report.tex", latex.document(sentences, printed))
    for name, frame in frames.items():
        write_atomic(out / f"{name}.csv", render.csv(frame))
    captions = {}
    for name, caption, figure in pictures(store, found, by_budget) if plots else ():
        captions[name] = caption
        for suffix in (".png", ".pdf"):
            save_figure(figure, out / f"{name}{suffix}")
    write_atomic(out / "figures.tex", latex.figures(captions))
    write_atomic(out / "main.tex", latex.main(sentences))
    return Report(frames, markdown, out)
