"""A report's tables in LaTeX, as papers set them."""

import itertools
import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd

from dsched_jax.studies.render import cell, cells
from dsched_jax.studies.tables import CASE, Table
from dsched_jax.support import text

LONGEST = 30
"""Rows of a table that floats. A longer one breaks over pages."""
WIDEST = 8
"""Columns of results side by side. Further variants go to another table."""
HEADING = 10
"""Characters in a line of a heading, unless one word has more."""
_MORE_IS_BETTER = ("hypervolume",)
_MEASURES = ("best RPD", "mean RPD", "hypervolume", "IGD")


def _escaped(words: str) -> str:
    return text.latex(words).replace("±", r"$\pm$")


def _line(row: Sequence[str]) -> str:
    return " & ".join(row) + r" \\"


def _heading(words: str) -> str:
    """Long headings are stacked, so that the figures set the width of their columns."""
    lines = [_escaped(line) for line in textwrap.wrap(words, HEADING, break_long_words=False, break_on_hyphens=False)]
    return r"\shortstack{" + r"\\".join(lines) + "}" if len(lines) > 1 else "".join(lines)


def _set(label: str, caption: str, alignment: str, head: list[str], body: list[str]) -> str:
    title = rf"\caption{{{_escaped(caption.strip())}}}\label{{tab:{label.replace('_', '-')}}}"
    head = [r"\toprule", *head, r"\midrule"]
    size = r"\small" if len(alignment) <= WIDEST else r"\footnotesize\setlength{\tabcolsep}{3pt}"
    if len(body) <= LONGEST:
        # A table that is still wider than the text shrinks to fit.
        fitted = (
            rf"\resizebox{{\ifdim\width>\linewidth\linewidth\else\width\fi}}{{!}}{{\begin{{tabular}}{{{alignment}}}"
        )
        tabular = [fitted, *head, *body, r"\bottomrule", r"\end{tabular}}"]
        start = [r"\begin{table}[htbp]", rf"\centering{size}", title + r"\smallskip"]
        return "\n".join([*start, *tabular, r"\end{table}", ""])
    first, later = [title + r" \\", *head, r"\endfirsthead"], [r"\caption[]{Continued.} \\", *head, r"\endhead"]
    start = [rf"{{{size}\begin{{longtable}}{{{alignment}}}"]
    return "\n".join([*start, *first, *later, r"\bottomrule", r"\endfoot", *body, r"\end{longtable}}", ""])


def _rivals(values: Sequence[float], measure: str) -> list[str]:
    """Values that compete, with the best in bold. Those that print alike count as equal."""
    printed = [cell(value, measure, _escaped) for value in values]
    present = [one for one in printed if one]
    if len(present) < 2:
        return printed
    best = (max if measure in _MORE_IS_BETTER else min)(present, key=float)
    return [rf"\textbf{{{one}}}" if one == best else one for one in printed]


def _plain(table: Table, variants: int) -> str:
    (_, *rows), is_text = cells(table, _escaped)
    frame = table.frame
    heading = [_heading(str(column)) for column in frame.columns]
    if table.name == "summary":
        for measure in frame.columns.intersection(_MEASURES):
            for row, printed in zip(rows, _rivals(list(frame[measure]), measure)):
                row[list(frame.columns).index(measure)] = printed
    elif table.name.startswith("by_"):
        for row, values in zip(rows, frame.itertuples(index=False)):
            row[1 : 1 + variants] = _rivals(values[1 : 1 + variants], "RPD")
    alignment = "".join("l" if left else "r" for left in is_text)
    return _set(table.name, f"{table.title}. {table.note}", alignment, [_line(heading)], list(map(_line, rows)))


def _grouped_head(columns: list[tuple[str, str]]) -> list[str]:
    """Two rows of headings from each column's group and name. Neighbours of one group share its heading."""
    groups, rules, start = [], [], 1
    for group, members in itertools.groupby(group for group, _ in columns):
        span = len(list(members))
        groups.append(rf"\multicolumn{{{span}}}{{c}}{{{_heading(group)}}}")
        rules += [rf"\cmidrule(lr){{{start}-{start + span - 1}}}"] if group else []
        start += span
    return [_line(groups), "".join(rules), _line([_escaped(name) for _, name in columns])]


def _group_and_name(fact: str) -> tuple[str, str]:
    """A paper's best and mean stand under one heading, as a variant's do."""
    group, _, name = fact.rpartition(" ")
    return (group, name) if name in ("reference", "best", "mean") else (fact, "")


def _by_instance(table: Table, variants: list[str]) -> Iterator[str]:
    """An instance a row: first what is published on it, and then the variants side by side."""
    frame = table.frame
    if "hypervolume" in frame:
        measures, facts = ["hypervolume", "IGD"], []
    else:
        measures = ["best", "mean"] if frame["runs"].max() > 1 else ["best"]
        facts = ["reference", *frame.columns[list(frame.columns).index("mean RPD") + 1 :]]
    rows = []
    for _, case in frame.groupby(CASE, sort=False):
        own = case.astype(object).set_index("variant").reindex(variants)
        compared = zip(*(_rivals(list(own[measure]), measure) for measure in measures))
        rows.append(([cell(case[fact].iloc[0], fact, _escaped) for fact in (*CASE, *facts)], list(compared)))

    left, span = [("", "instance"), ("", "F"), *map(_group_and_name, facts)], len(measures)
    caption = f"{' and '.join(measures)} by instance. F is the number of factories."
    caption = caption[0].upper() + caption[1:] + " The best variant is in bold." * (len(variants) > 1)
    sources = table.note.partition("Published")[1:]
    for number, first in enumerate(range(0, len(variants), WIDEST // span), 1):
        part = slice(first, first + WIDEST // span)
        columns = [*left, *itertools.product(variants[part], measures)]
        body = [_line([*known, *itertools.chain(*compared[part])]) for known, compared in rows]
        label, alignment = table.name + f"_{number}" * (number > 1), "l" + "r" * (len(columns) - 1)
        yield _set(label, f"{caption} {''.join(sources)}", alignment, _grouped_head(columns), body)


def document(status: str, tables: list[Table]) -> str:
    """The tables, to be pasted or read with `\\input`."""
    summary = next((table.frame for table in tables if table.name == "summary"), pd.DataFrame({"variant": []}))
    variants = list(summary["variant"])
    parts = [f"% {status}\n% Needs the packages booktabs, graphicx and longtable.\n"]
    for table in tables:
        parts += _by_instance(table, variants) if table.name == "instances" else [_plain(table, len(variants))]
    return "\n".join(parts)
