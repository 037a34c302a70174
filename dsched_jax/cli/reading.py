"""The flags that say how to read a file. Every command that takes an instance gets all of them from here."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

Reading = dict[str, Any]
"""The keyword arguments for `load`."""

_ROLES = "job, operation, machine, machines (for lists), time, factory, release, due, weight or ignore"
_FLAGS = {
    "format": (str, Option(metavar="NAME", help="The file's format; detected from its content by default.")),
    "index": (int, Option(help="Which instance of a file that holds several, from 0.")),
    "columns": (list[str], Option("--column", metavar="ROLE=HEADING", help=f"What a table's column is: {_ROLES}.")),
    "rows": (str, Option(metavar="jobs|machines", help="What the rows of a block of times are; stages are machines.")),
    "cannot": (str, Option(metavar="VALUE|none", help="What marks a machine as not eligible, such as 9999.")),
    "diagonal": (
        str,
        Option(metavar="keep|drop", help="The setups' diagonal is each machine's first setup, or filler."),
    ),
    "decimals": (int, Option(metavar="N", help="Round the file's times to N decimals.")),
    "time_scale": (int, Option(help="Multiply the file's times by this.")),
    "thousands": (str, Option(metavar="comma|point|none", help="The sign that groups digits, as in 1,100.")),
    "encoding": (str, Option(help="The file's code page, such as cp1250, if it is not Unicode.")),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command with these flags in place of its parameter `reading`, in which it receives their values."""

    @functools.wraps(command)
    def flagged(**arguments: object) -> None:
        reading = {name: arguments.pop(name) for name in _FLAGS}
        command(**arguments, reading=reading)

    annotations = {name: Annotated[kind | None, option] for name, (kind, option) in _FLAGS.items()}
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "reading"]
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
    ]
    flagged.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    flagged.__annotations__ = command.__annotations__ | annotations
    return flagged
