"""A study file, validated whole and expanded into runs."""

import contextlib
import fnmatch
import functools
import glob
import hashlib
import json
import tomllib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dsched_jax.engine.limits import Limits
from dsched_jax.engine.methods import NAMES, AlgorithmLike, parameters
from dsched_jax.engine.plan import Plan, plan
from dsched_jax.errors import DschedError, DschedWarning, unknown, whole_number
from dsched_jax.instances import catalogue
from dsched_jax.instances.additions import given
from dsched_jax.instances.formats.hints import column_roles
from dsched_jax.instances.formats.source import read_text
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import Variant
from dsched_jax.instances.variants.naming import about
from dsched_jax.kernels.objectives import Goals, goals_of, identify, name_of
from dsched_jax.stored.migrations import FORMER_AUTO, Past, as_keyed, as_stored, with_former_defaults
from dsched_jax.studies import budget
from dsched_jax.studies.designs import combinations
from dsched_jax.support.files import PathLike

FORMAT = 1
MOST_RUNS = 1_000_000
_FILE_OPTIONS = ("format", "index", "time_scale", "encoding", "columns", "cannot")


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


@dataclass(frozen=True)
class RunSpec:
    key: str
    """A digest of all that decides the run, and the name of its file."""
    source: Source
    facts: dict[str, Any]
    """The columns that say which run it is."""
    algo: AlgorithmLike
    pop: int | None
    params: dict[str, Any]
    limits: Limits
    shape: str
    """Equal for runs that share a compiled program; empty for an exact solver."""
    goals: Goals = ()

    def plan(self, instance: Instance, platform: str) -> Plan:
        settings: dict[str, Any] = {"pop": self.pop, "params": self.params, "seed": self.facts["seed"]}
        return plan(instance, self.algo, platform, limits=self.limits, objective=self.goals or "makespan", **settings)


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


class Study(NamedTuple):
    runs: list[RunSpec]
    variants: list[Entry]
    former_defaults: list[str]
    """The labels that keep the defaults of the first release."""
    undated: list[str]
    """The digests of the instances that stay as that release read them."""


def _table(what: str, value: object, keys: tuple[str, ...] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise DschedError(f"{what} must be a table, not {value!r}.")
    for key in value:
        if keys is not None and key not in keys:
            raise unknown(f"key of {what}", key, keys)
    return dict(value)


def _listed(what: str, value: Any) -> list[Any]:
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


def _sources(document: dict[str, Any], folder: Path) -> Iterator[tuple[Source, dict[str, Any]]]:
    for entry in _listed("instances", document.get("instances")):
        entry = _table(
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
        for table in (document, entry):
            added |= given.from_table(_table("with", table.get("with", {})), folder)
        variant = added.get("variant")
        held = _Held(variant) if isinstance(variant, Variant) else None
        as_json = given.as_json(added | ({"variant": about(held.variant).digest} if held else {}))
        for name, where in _matches(entry.get("name"), folder):
            # A table of best-known values must not be taken for a shop that only keeps its name.
            is_changed = isinstance(where, Instance) and where.variant is not None and not catalogue.in_catalogue(where)
            named = {"variant": where.variant} | added if is_changed and isinstance(where, Instance) else added
            for count in [None] if counts is None else _listed("factories", counts):
                shown = f"{name}#{entry['index']}" if "index" in entry else name
                source = Source(given.label(shown, named), where, count, options, power, as_json, held)
                yield source, _table("stop", entry.get("stop", {}), Limits._fields)


def _variants(document: dict[str, Any]) -> Iterator[Entry]:
    for entry in _listed("[[algorithms]]", document.get("algorithms")):
        entry = _table("an algorithm", {"name": entry} if isinstance(entry, str) else entry)
        if "name" not in entry:
            raise DschedError("Each of the [[algorithms]] needs a name.")
        algo, design = entry.pop("name"), entry.pop("design", "grid")
        label = entry.pop("label", algo if isinstance(algo, str) else getattr(algo, "name", "custom"))
        if not isinstance(label, str) or not label.strip():
            raise DschedError(f"A label must be some text, not {label!r}.")
        stop, nested = _table("stop", entry.pop("stop", {}), Limits._fields), _table("params", entry.pop("params", {}))
        entry |= nested
        axes = {name: list(values) for name, values in entry.items() if isinstance(values, list | tuple | range)}
        for values in combinations(axes, design):
            name = " ".join([label, *(f"{key}={value}" for key, value in values.items())])
            yield Entry(name, label, algo, entry | values, stop, design, list(axes))


def _distinct(variants: list[Entry]) -> list[Entry]:
    """Entries of one algorithm without labels are told apart by their values."""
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


def _runs(
    source: Source, instance: Instance, variant: Entry, stop: dict[str, Any], seeds: list[int], goals: Goals
) -> Iterator[RunSpec]:
    timed: dict[str, Any] = {
        key: budget.seconds(v, instance)
        for key, v in stop.items()
        if isinstance(v, str) and key.endswith(("time", "limit"))
    }
    params = dict(variant.values)
    pop = params.pop("pop", None)
    limits = Limits(**stop | timed)
    checked = plan(instance, variant.algo, "cpu", pop=pop, params=params, limits=limits, objective=goals or "makespan")
    search, values = checked.method.search, parameters(checked.method, params)
    # What the worker sizes for its own device stays out of the key, so that any machine finds the same runs.
    size = None if pop is None and search and search.sized else checked.pop
    sizes = {"factories": instance.factories, "jobs": instance.jobs, "machines": max(instance.machines)}
    facts = {
        "instance": source.name,
        **sizes,
        "algo": checked.method.name,
        "label": variant.label,
        "variant": variant.name,
    }
    values = as_keyed(checked.method.name, values) if checked.method.name in NAMES else values
    identity = [source.name, instance.digest, facts["algo"], variant.label, size, values, checked.limits]
    if goals:
        identity.append(identify(goals, instance))
        facts["objective"] = ", ".join(map(name_of, goals))
    if added := json.loads(source.added):
        facts["with"] = sorted(added)
    shape = (
        ""
        if search is None
        else repr((facts["algo"], sizes, instance.operations, checked.pop, checked.split_params()[0]))
    )
    for seed in seeds:
        key = hashlib.sha256(json.dumps([*identity, seed], sort_keys=True).encode()).hexdigest()[:24]
        yield RunSpec(
            key,
            source,
            facts | {"seed": seed, "digest": instance.digest},
            variant.algo,
            pop,
            params,
            checked.limits,
            shape,
            goals,
        )


def _keyed_runs(runs_of: Callable[[Entry], Iterator[RunSpec]], variant: Entry, past: Past) -> dict[str, RunSpec]:
    """A folder that has runs of `auto` with the search that it used to choose goes on with that search."""
    runs = {run.key: run for run in runs_of(variant)}
    is_new = past.keys and str(variant.algo).lower() == "auto" and not any(key in past.keys for key in runs)
    for asking in FORMER_AUTO if is_new else ():
        with contextlib.suppress(DschedError):
            former = {run.key: run for run in runs_of(variant._replace(values=asking | variant.values))}
            if any(key in past.keys for key in former):
                return former
    return runs


def _expand(document: Mapping[str, Any], folder: Path, past: Past) -> Study:
    keys = "format", "instances", "factories", "power", "with", "objective", "seeds", "stop", "algorithms"
    document = _table("the study", document, keys)
    if document.get("format", FORMAT) != FORMAT:
        raise DschedError(f"It has format {document['format']!r}, and this release reads {FORMAT}. Upgrade dsched-jax.")
    seeds = document.get("seeds", 1)
    seeds = seeds if isinstance(seeds, list | tuple | range) else range(whole_number("seeds", seeds, 1, MOST_RUNS))
    seeds = [whole_number("A seed", seed, 0, 2**32 - 1) for seed in _listed("seeds", seeds)]
    stop = _table("stop", document.get("stop", {}), Limits._fields)
    variants, sources = _distinct(list(_variants(document))), list(_sources(document, folder))
    kept = [
        variant._replace(values=with_former_defaults(variant.algo, variant.values, variant.name))
        if variant.label in past.former_defaults
        else variant
        for variant in variants
    ]
    former, variants = sorted({new.label for new, old in zip(kept, variants) if new.values != old.values}), kept
    if (total := len(sources) * len(variants) * len(seeds)) > MOST_RUNS:
        raise DschedError(f"{total:,} runs are more than the limit of {MOST_RUNS:,}.")
    runs: dict[str, RunSpec] = {}
    undated = set()
    for source, own_stop in sources:
        instance = whole = source.load()
        if not (goals := goals_of(document.get("objective"), whole)):
            instance = as_stored(whole, past.undated, "This study folder")
        undated |= {instance.digest} - {whole.digest}
        for variant in variants:
            limits = stop | variant.stop | own_stop
            runs_of = functools.partial(_runs, source, instance, stop=limits, seeds=seeds, goals=goals)
            runs |= _keyed_runs(runs_of, variant, past)
    return Study(list(runs.values()), variants, former, sorted(undated))


def read_study(study: PathLike | Mapping[str, Any], past: Past = Past()) -> Study:  # noqa: B008 (immutable)
    """Every run of a study file, or of a dict with the same content."""
    if isinstance(study, Mapping):
        return _expand(study, Path(), past)
    text = read_text(study)
    try:
        return _expand(tomllib.loads(text), Path(study).parent, past)
    except (tomllib.TOMLDecodeError, DschedError, RecursionError) as error:
        raise DschedError(f"{study}: {error}") from error


@functools.lru_cache(maxsize=1)
def reloaded(source: Source, digest: str) -> Instance:
    """The instance as it was when the study was read."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DschedWarning)
        instance = as_stored(source.load(), [digest], "The study")
    if instance.digest != digest:
        raise DschedError(f"{source.name} has changed since the sweep began.")
    return instance
