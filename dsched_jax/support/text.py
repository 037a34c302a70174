"""Keeping a user's text as text in each kind of output."""

import csv
import html
import io
import re
from collections.abc import Iterable, Mapping

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {character: "\\" + character for character in "&%$#_{}"}


def printable(text: str) -> str:
    """Control characters spelled out, so that they cannot steer a terminal or break XML."""
    return _CONTROL.sub(lambda match: match.group().encode("unicode_escape").decode(), text)


def csv_cell(value: object) -> object:
    """Text that a spreadsheet would take for a formula gets the apostrophe that marks it as text."""
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def from_csv_cell(text: str) -> str:
    """The inverse of `csv_cell`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV, every text cell guarded."""
    out = io.StringIO()
    csv.writer(out).writerows([csv_cell(cell) for cell in row] for row in rows)
    return out.getvalue()


def markdown(text: str) -> str:
    plain = printable(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", plain)


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def plot_label(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def html_table(facts: Mapping[str, object]) -> str:
    """Names and values as a table for a notebook."""
    rows = (
        f'<tr><th>{key.replace("_", " ")}</th><td class="tex2jax_ignore mathjax_ignore">'
        f"{html.escape(printable(str(value)))}</td></tr>"
        for key, value in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"
