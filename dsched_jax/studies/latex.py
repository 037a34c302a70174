"""A report's tables and figures in LaTeX, as papers set them."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from dsched_jax.studies.render import Value, columns_of, decimals, fixed, is_chance, printed_frame
from dsched_jax.studies.tables import CASE, MORE_IS_BETTER, Table
from dsched_jax.support import text

LONGEST = 30
"""Rows of a table that floats. A longer one breaks over pages."""
WIDEST = 8
"""Columns of results side by side. Further variants go to another table."""
HEADING = 10
"""Characters in a line of a heading, unless one word has more."""
MOST_FLOATS = 16
LEAST_CHANCE = 1e-4
_PACKAGES = "booktabs", "graphicx", "longtable"
_MEASURES = ("best RPD", "mean RPD", "hypervolume", "IGD")


def _escaped(words: str) -> str:
    """With real minus signs."""
    signs = text.latex(words).replace("±", r"$\pm$").replace("×", r"$\times$")
    return re.sub(r"(?<![^ =])-(?=\d)", "$-$", signs)


def _column(heading: str, values: Sequence[Value], among: Sequence[Value] | None = None) -> list[str]:
    """All its numbers have the same decimals, which suit the values `among` which it stands."""
    count = 4 if is_chance(heading) else decimals(heading, values if among is None else among)

    def cell(value: Value) -> str:
        if isinstance(value, str) or pd.isna(value):
            return _escaped(value) if isinstance(value, str) else ""
        is_tiny = is_chance(heading) and 0 <= value < LEAST_CHANCE
        return f"$<${fixed(LEAST_CHANCE, count)}" if is_tiny else _escaped(fixed(value, count))

    return list(map(cell, values))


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


def _rivals(values: Sequence[float], measure: str, among: Sequence[Value] | None = None) -> list[str]:
    """Values that compete, with the best in bold. Those that print alike count as equal."""
    printed = _column(measure, values, among)
    present = [(value, one) for value, one in zip(values, printed) if one]
    if len(present) < 2:
        return printed
    best = (max if measure in MORE_IS_BETTER else min)(present)[1]
    return [rf"\textbf{{{one}}}" if one == best else one for one in printed]


def _plain(table: Table, variants: int, suffix: str) -> str:
    (rows, is_text), frame = columns_of(table, _column), printed_frame(table)
    heading = [_heading(str(column)) for column in frame.columns]
    if table.name in ("summary", "calibration"):
        for measure in frame.columns.intersection(_MEASURES):
            for row, printed in zip(rows, _rivals(list(frame[measure]), measure)):
                row[list(frame.columns).index(measure)] = printed
    elif table.name.startswith("by_"):
        measure = next((measure for measure in MORE_IS_BETTER if measure in table.title), "RPD")
        rivals = slice(1, 1 + variants if variants else None)
        for row, values in zip(rows, frame.itertuples(index=False)):
            row[rivals] = _rivals(values[rivals], measure)
    alignment, caption = "".join("l" if left else "r" for left in is_text), f"{table.title}. {table.note}"
    return _set(table.name + suffix, caption, alignment, [_line(heading)], list(map(_line, rows)))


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


def _by_instance(table: Table, variants: list[str], suffix: str) -> Iterator[str]:
    """An instance a row: first what is published on it, and then the variants side by side."""
    frame = table.frame
    if "hypervolume" in frame:
        measures, facts = ["hypervolume", "IGD"], []
    else:
        measures = ["best", "mean"] if frame["runs"].max() > 1 else ["best"]
        facts = ["reference", *frame.columns[list(frame.columns).index("mean RPD") + 1 :]]
    rows, every = [], {measure: list(frame[measure]) for measure in measures}
    known = zip(*(_column(fact, list(frame.drop_duplicates(CASE)[fact])) for fact in (*CASE, *facts)))
    for (_, case), first in zip(frame.groupby(CASE, sort=False), known):
        own = case.astype(object).set_index("variant").reindex(variants)
        compared = zip(*(_rivals(list(own[measure]), measure, every[measure]) for measure in measures))
        rows.append((first, list(compared)))

    left, span = [("", "instance"), ("", "F"), *map(_group_and_name, facts)], len(measures)
    caption = f"{' and '.join(measures)} b{table.title[1:]}. F is the number of factories."
    caption = caption[0].upper() + caption[1:] + " The best variant is in bold." * (len(variants) > 1)
    sources = table.note.partition("Published")[1:]
    for number, start in enumerate(range(0, len(variants), WIDEST // span), 1):
        part = slice(start, start + WIDEST // span)
        columns = [*left, *itertools.product(variants[part], measures)]
        body = [_line([*first, *itertools.chain(*compared[part])]) for first, compared in rows]
        label, alignment = table.name + suffix + f"_{number}" * (number > 1), "l" + "r" * (len(columns) - 1)
        yield _set(label, f"{caption} {''.join(sources)}", alignment, _grouped_head(columns), body)


def document(caveats: list[str], sections: list[tuple[list[Table], str]]) -> str:
    """The tables, to be pasted or read with `\\input`. Each section comes with the ending of its labels."""
    parts = [
        "".join(f"% {text.printable(line)}\n" for line in [*caveats, f"Needs the packages {', '.join(_PACKAGES)}."])
    ]
    for tables, suffix in sections:
        variants = next((list(table.frame["variant"]) for table in tables if table.name == "summary"), [])
        for table in tables:
            is_wide = table.name == "instances"
            parts += _by_instance(table, variants, suffix) if is_wide else [_plain(table, len(variants), suffix)]
    return _with_page_breaks(parts)


def _with_page_breaks(floats: list[str]) -> str:
    """LaTeX gives up if too many floats wait for a place."""
    return "\n".join(one + "\\clearpage\n" * (at % MOST_FLOATS == 0) for at, one in enumerate(floats, 1))


def figures(captions: Mapping[str, str]) -> str:
    """A float for each figure, by its file's name. One that is larger than the page shrinks to fit."""
    fitted = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
    floats = [
        "\n".join(
            [
                r"\begin{figure}[htbp]\centering",
                rf"{fitted}{{\resizebox{{!}}{{\ifdim\height>0.85\textheight0.85\textheight\else\height\fi}}{{%",
                rf"\includegraphics{{{name}.pdf}}}}}}",
                rf"\caption{{{_escaped(caption)}.}}\label{{fig:{name.replace('_', '-')}}}",
                "\\end{figure}\n",
            ]
        )
        for name, caption in captions.items()
    ]
    return _with_page_breaks(["% Needs the package graphicx.\n", *floats])


def main(caveats: list[str]) -> str:
    """A whole document of the tables and the figures."""
    head = [r"\documentclass{article}", r"\usepackage[margin=2cm]{geometry}", rf"\usepackage{{{','.join(_PACKAGES)}}}"]
    body = [
        *(rf"\noindent {_escaped(line)}\par" for line in caveats),
        r"\input{report}",
        r"\clearpage",
        r"\input{figures}",
    ]
    return "\n".join([*head, r"\begin{document}", *body, r"\end{document}", ""])
