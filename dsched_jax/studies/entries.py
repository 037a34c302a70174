"""The entries of a study file: its instances and its algorithms."""

import fnmatch
import functools
import glob
import json
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from dsched_jax.engine.methods import AlgorithmLike
from dsched_jax.errors import DschedError, DschedWarning, unknown
from dsched_jax.instances import catalogue
from dsched_jax.instances.additions import given
from dsched_jax.instances.formats.hints import Hints, column_roles
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import Variant
from dsched_jax.instances.variants.naming import about
from dsched_jax.stored.migrations import as_stored
from dsched_jax.studies.designs import combinations

_FILE_OPTIONS = tuple(option.name for option in fields(Hints))


@dataclass(frozen=True, eq=False)
class _Held:
    """A source is a key of a cache, and a variant need not be hashable."""

    variant: Variant


class Source(NamedTuple):
    """How to get an instance again. A study holds these, so that it needs one instance in memory at a time."""

    name: str
    where: Instance | str | Path
    factories: int | None
    options: tuple[tuple[str, Any], ...] = ()
    power: tuple[float, ...] = ()
    added: str = "{}"
    """The additions, as JSON. A variant stands there by its digest."""
    variant: _Held | None = None

    def load(self) -> Instance:
        if isinstance(self.where, Instance):
            shop = self.where.with_factories(self.factories) if self.factories else self.where
        else:
            shop = catalogue.load(self.where, self.factories, **dict(self.options))
        shop = shop.with_power(*self.power) if self.power else shop
        added = json.loads(self.added) | ({"variant": self.variant.variant} if self.variant else {})
        return shop.replace(**added) if added else shop


class Entry(NamedTuple):
    """One of the [[algorithms]], at one point of its grid. The tables call it a variant."""

    name: str
    """The label, and the values that tell it from the rest of its grid."""
    label: str
    algo: AlgorithmLike
    values: dict[str, Any]
    stop: dict[str, Any]
    design: str
    axes: list[str]


def varying(variants: Sequence[Entry]) -> list[str]:
    """The parameters that these do not all set alike."""
    names = dict.fromkeys(name for variant in variants for name in variant.values)
    return [name for name in names if len({repr(variant.values.get(name)) for variant in variants}) > 1]


def table(what: str, value: object, keys: tuple[str, ...] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise DschedError(f"{what} must be a table, not {value!r}.")
    for key in value:
        if keys is not None and key not in keys:
            raise unknown(f"key of {what}", key, keys)
    return dict(value)


def listed(what: str, value: Any) -> list[Any]:
    values = list(value) if isinstance(value, list | tuple | range) else [] if value is None else [value]
    if not values:
        raise DschedError(f"The study needs one or more {what}.")
    return values


def _matches(pattern: object, folder: Path) -> Sequence[tuple[str, Instance | str | Path]]:
    """Names and places. Paths count from the study file's folder, or else from the working folder."""
    if isinstance(pattern, Instance):
        return [(pattern.name, pattern)]
    if not isinstance(pattern, str | Path):
        raise DschedError(f"An instance is a name, a path or a glob, not {pattern!r}.")
    pattern = str(pattern)
    for root in (folder, Path()):
        paths = [pattern] if (root / pattern).is_file() else sorted(glob.glob(pattern, root_dir=root, recursive=True))
        if found := [(path, root / path) for path in paths if (root / path).is_file()]:
            return found
    if not glob.has_magic(pattern):
        return [(catalogue.canonical(pattern) or pattern, pattern)]
    if names := fnmatch.filter(catalogue.names(), pattern.lower()):
        return [(name, name) for name in names]
    raise DschedError(f"No instance name and no file matches {pattern!r}.")


def _power(value: object) -> tuple[float, ...]:
    rates = tuple(value) if isinstance(value, list | tuple) else () if value is None else (value,)
    if len(rates) > 2 or not all(isinstance(rate, int | float) for rate in rates):
        raise DschedError(f"power is the power at work and perhaps when idle, such as [4, 1]; not {value!r}.")
    return rates


def sources_in(document: dict[str, Any], folder: Path) -> Iterator[tuple[Source, dict[str, Any]]]:
    for entry in listed("instances", document.get("instances")):
        entry = table(
            "an instance",
            entry if isinstance(entry, Mapping) else {"name": entry},
            ("name", "factories", "stop", "power", "with", *_FILE_OPTIONS),
        )
        counts = entry.get("factories", document.get("factories"))
        if "columns" in entry:  # As a tuple, since a source is a key of a cache.
            entry["columns"] = tuple(map("=".join, column_roles(entry["columns"])))
        options = tuple((key, entry[key]) for key in _FILE_OPTIONS if key in entry)
        power = _power(entry.get("power", document.get("power")))
        added: dict[str, object] = {}
        for holder in (document, entry):
            added |= given.from_table(table("with", holder.get("with", {})), folder)
        variant = added.get("variant")
        held = _Held(variant) if isinstance(variant, Variant) else None
        as_json = given.as_json(added | ({"variant": about(held.variant).digest} if held else {}))
        for name, where in _matches(entry.get("name"), folder):
            # A table of best-known values must not be taken for a shop that only keeps its name.
            is_changed = isinstance(where, Instance) and where.variant is not None and not catalogue.in_catalogue(where)
            named = {"variant": where.variant} | added if is_changed and isinstance(where, Instance) else added
            for count in [None] if counts is None else listed("factories", counts):
                shown = f"{name}#{entry['index']}" if "index" in entry else name
                source = Source(given.label(shown, named), where, count, options, power, as_json, held)
                yield source, table("stop", entry.get("stop", {}))


def _variants(document: dict[str, Any]) -> Iterator[Entry]:
    for entry in listed("[[algorithms]]", document.get("algorithms")):
        entry = table("an algorithm", {"name": entry} if isinstance(entry, str) else entry)
        if "name" not in entry:
            raise DschedError("Each of the [[algorithms]] needs a name.")
        algo, design = entry.pop("name"), entry.pop("design", "grid")
        label = entry.pop("label", algo if isinstance(algo, str) else getattr(algo, "name", "custom"))
        if not isinstance(label, str) or not label.strip():
            raise DschedError(f"A label must be some text, not {label!r}.")
        stop, nested = table("stop", entry.pop("stop", {})), table("params", entry.pop("params", {}))
        entry |= nested
        axes = {name: list(values) for name, values in entry.items() if isinstance(values, list | tuple | range)}
        for values in combinations(axes, design):
            name = " ".join([label, *(f"{key}={value}" for key, value in values.items())])
            yield Entry(name, label, algo, entry | values, stop, design, list(axes))


def variants_in(document: dict[str, Any]) -> list[Entry]:
    """Entries of one algorithm without labels are told apart by their values."""
    variants = list(_variants(document))
    names = [variant.name for variant in variants]
    variants = [
        v._replace(name=" ".join([v.label, *(f"{key}={value}" for key, value in (v.values | v.stop).items())]))
        if names.count(v.name) > 1
        else v
        for v in variants
    ]
    if len({variant.name for variant in variants}) < len(variants):
        raise DschedError("Two of the [[algorithms]] are alike. Give each its own label.")
    return variants


@functools.lru_cache(maxsize=1)
def reloaded(source: Source, digest: str) -> Instance:
    """The instance as it was when the study was read."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DschedWarning)
        instance = as_stored(source.load(), [digest], "The study")
    if instance.digest != digest:
        raise DschedError(f"{source.name} has changed since the sweep began.")
    return instance
