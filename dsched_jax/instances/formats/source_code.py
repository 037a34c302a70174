"""Instances that are written as programs. They are not read, but named, with the way in."""

import re
from pathlib import Path

from dsched_jax.instances.formats.source import Misfit
from dsched_jax.support.files import PathLike

_ASSIGNMENT = re.compile(
    r"^[ \t]*(?:[A-Za-z_][\w.{}()\[\]:, ]{0,60}=\s{0,200}(?:[\w.]{0,30}\(|[\[{])|\[\s{0,200}\[\s{0,200}[(\[]{1,2}\d)",
    re.M,
)
_TABLE = "or write a CSV with the columns job, operation, machine and time"
_WAYS_IN = {
    "MiniZinc or OPL data": f"Copy its matrices of times and of machines into two sheets of a workbook, {_TABLE}",
    "MATLAB source": f"In MATLAB, save the numeric matrices of times and of machines to a .mat file, {_TABLE}",
    "Python source": f"In Python, pass the data to JobShop.from_jobs or FlowShop and call dsched_jax.save, {_TABLE}",
}


def _language(text: str, suffix: str) -> str:
    minizinc, matlab, python = _WAYS_IN
    if known := {".dzn": minizinc, ".mzn": minizinc, ".m": matlab, ".py": python}.get(suffix):
        return known
    if re.search(r"array\dd\s*\(|\[\||\[\s*<", text):
        return minizinc
    return matlab if re.search(r"[\]}\d][ \t]*;", text) else python


def refuse(text: str, path: PathLike) -> None:
    """Raise if the text assigns arrays to names."""
    head = text[:100_000]
    if found := _ASSIGNMENT.search(head):
        language = _language(head, Path(path).suffix.lower())
        line = head.count("\n", 0, found.start()) + 1
        raise Misfit(f"this is {language}, which is not read. {_WAYS_IN[language]}.", line)
