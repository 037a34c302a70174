"""From a name or a path to an instance."""

import dataclasses
import os
import re
import weakref
from functools import cache
from typing import Literal

from dsched_jax.errors import DschedError, unknown
from dsched_jax.instances import generators
from dsched_jax.instances.download import downloads, fetch
from dsched_jax.instances.formats import hints_of, read
from dsched_jax.instances.formats.hints import Columns, Hints
from dsched_jax.instances.formats.reading import parse
from dsched_jax.instances.formats.source import read_bytes
from dsched_jax.instances.shops import Instance
from dsched_jax.support.files import PathLike
from dsched_jax.variants import Vehicles

_HAN = re.compile(r"han-(\d{1,9})x(\d{1,9})x(\d{1,9})-(\d{1,9})(?::(\d{1,10}))?")
_SL = re.compile(r"sl(\d{1,9})-(\d{1,9})(?::(\d{1,10}))?")


@cache
def names() -> tuple[str, ...]:
    """Every listed name. The `han` generator takes other sizes too, and `sl` and `han` take a seed."""
    han = [
        f"han-{jobs}x{machines}x{factories}-{factor}"
        for jobs in range(100, 501, 100)
        for machines in (5, 8, 10)
        for factories in range(2, 8)
        for factor in (25, 50, 100)
    ]
    sl = [f"sl{jobs}-{factories}" for jobs in generators.SL_RANGES for factories in generators.SL_FACTORIES]
    return (*generators.EXAMPLES, *(f"ta{number:03d}" for number in range(1, 121)), *sl, *han, *downloads())


def _loose(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", name)


@cache
def _spellings() -> dict[str, str]:
    spellings = {}
    for name in names():
        spellings[_loose(name)] = spellings[_loose(name.removeprefix("dpp").replace("data/ft", "data/mt"))] = name
    for number in range(1, 11):
        spellings[f"sfjs{number}"], spellings[f"mfjs{number}"] = f"fattahi{number}", f"fattahi{number + 10}"
    return spellings


def canonical(name: str) -> str | None:
    """The catalogue's spelling of a name, or None if it has no such instance."""
    name = name.strip().lower()
    return _spellings().get(_loose(name)) or (name if _HAN.fullmatch(name) or _SL.fullmatch(name) else None)


_LOADED: weakref.WeakSet[Instance] = weakref.WeakSet()


def in_catalogue(instance: Instance) -> bool:
    """Whether `load` made this very instance from a name, so that the name and the factory count bring it back."""
    return instance in _LOADED


def _named(name: str) -> Instance:
    if name in generators.EXAMPLES:
        return generators.example(name)
    if name in downloads():
        path, (_, _, format, vehicles) = fetch(name), downloads()[name]
        # The catalogue knows its files, so the reader's doubts do not apply.
        instance = parse(read_bytes(path), path, hints_of(format, cannot="none"))[0]
        return dataclasses.replace(instance, name=name, read_as=None, variant=Vehicles(vehicles) if vehicles else None)
    if match := _HAN.fullmatch(name):
        return generators.han(*map(int, match.groups("0")))
    if match := _SL.fullmatch(name):
        return generators.li(*map(int, match.groups("0")))
    return generators.taillard(int(name[2:]))


def load(
    source: PathLike,
    factories: int | None = None,
    *,
    format: str | None = None,
    index: int | None = None,
    time_scale: int | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    cannot: str | float | None = None,
    rows: Literal["jobs", "machines"] | None = None,
    diagonal: Literal["keep", "drop"] | None = None,
    decimals: int | None = None,
    thousands: Literal["comma", "point", "none"] | None = None,
) -> Instance:
    """An instance by name or from a file.

    Args:
        source: A name from the catalogue, or a path. A file of that very name wins.
        factories: Copies a one-factory instance into so many factories.
        format: Overrides the detection of a file's format.
        index: Picks one of several instances in a file.
        time_scale: Multiplies every time, to make decimals whole.
        encoding: The file's code page, if it is not Unicode.
        columns: Settles a table: the heading, or the number from 1, or a list of those, for the roles `job`,
            `operation`, `machine`, `machines` (for lists), `time`, `factory`, `release`, `due`, `weight` and `ignore`.
            For example, `{"time": "Hours"}`.
        cannot: The number or word that marks a machine as not eligible, or `"none"` if every number is a time.
        rows: What the rows of a block of times without labels are. A hybrid flow shop's stages count as machines.
        diagonal: Whether the diagonal of the setups is each machine's first setup, or filler to drop.
        decimals: Rounds the times and dates to so many decimals.
        thousands: The sign that groups the digits in a number such as `1,100`.

    >>> load("TA1", factories=2)
    FlowShop('ta001': 20 jobs, 100 operations, 2 x 5 machines)
    """
    if not isinstance(source, str | os.PathLike):
        raise DschedError(f"An instance is a name or a path, not {type(source).__name__}.")
    text = os.fspath(source)
    name = None if os.path.isfile(text) else canonical(text)
    hints = hints_of(
        format,
        index,
        time_scale,
        encoding,
        columns,
        cannot,
        decimals,
        rows=rows,
        diagonal=diagonal,
        thousands=thousands,
    )
    if name is not None:
        if hints != Hints():
            raise DschedError(
                f"{name} is a name from the catalogue; --format and the other reading options are for files."
            )
        instance = _named(name)
    elif os.path.exists(text) or os.path.splitext(text)[1] or os.path.isabs(text):
        instance = read(text, hints)
    else:
        raise DschedError(f"{unknown('instance', text, names())} It is no file either; `dsched list` shows all names.")
    instance = instance if factories is None else instance.with_factories(factories)
    if name is not None:
        _LOADED.add(instance)
    return instance
