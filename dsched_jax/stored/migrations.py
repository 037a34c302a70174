"""All that older files and scripts need. Each function turns what was stored into what today's code expects."""

import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import combinations
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

from dsched_jax.engine.limits import overruns
from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.exact import SOLVING_METHODS
from dsched_jax.instances.shops import Instance

if TYPE_CHECKING:
    from dsched_jax.algorithms.base import Value

READERS_KEY, READERS = "reads_dates", 2
"""A result, checkpoint or study folder says which readers it was made with. Earlier ones dropped more of a file."""
_ONCE_DROPPED = {
    "release": "dates",
    "due": "dates",
    "weights": "weights",
    "setups": "setups",
    "transport": "travel times",
    "speeds": "speeds",
}
FORMER_NAMES = {
    "work_weight": "thrift",
    "setup_weight": "thrift",
    "load_weight": "strain",
    "idle_weight": "caution",
    "handicap": "heat",
}
"""Of parameters, and of the arrays of a state."""
FORMER_DEFAULTS: "dict[str, dict[str, Value]]" = {"hcro": {"decoder": "workload"}, "mscga": {"best_partner": 0.8}}
"""A checkpoint or a study that began with these in format 1 goes on with them."""
FORMER_AUTO: "list[dict[str, Value]]" = [{"load_weight": 1.0}, {"growth": 40}, {"crossover_rate": 0.7}]
"""Up to format 2, `auto` ran `adaptive-anneal` on every shop that is not plain, and up to format 3 `tabu` on hybrid
flow shops. Up to format 4 it ran `ga` for a function. These parameters still ask for those.
"""
FORMER_STAND_INS = ("nig", "ga-vns")
"""Up to format 4, `auto` ran these where there were no compiled kernels."""
_UNSTORED: "dict[str, dict[str, Value]]" = {
    "hcro": {"decoder": "workload"},
    "anneal": {"line_width": 0, "line_period": 12},
    "adaptive-anneal": {"trials": 0},
    "auto": {"line_width": 0, "line_period": 12, "trials": 0},
}
"""What earlier releases did without a parameter for it."""
_ADDED_TO_STATES = (".attempts.solved_sets", ".for_makespan.")
PARAMETER = "parameter "
"""Begins the key of a parameter in a checkpoint's identity."""


def flags_of(result: Mapping[str, Any]) -> dict[str, bool]:
    """`searched` and `overran` for a result that was stored without them, from its counts and times."""
    seconds = result.get("seconds", {})
    used = {"search_time": seconds.get("search", 0), "time_limit": seconds.get("search", 0) + seconds.get("compile", 0)}
    is_idle = result.get("evaluations") == 0 and result.get("stopped_by") in ("time limit", "search time", "interrupt")
    return {
        "searched": not is_idle or (result.get("algo") in SOLVING_METHODS and used["search_time"] > 0),
        "overran": bool(overruns(result.get("limits", {}), used)),
    }


def present_name(name: str, known: Collection[str]) -> str:
    """The one of the known parameters that a name means, or else the name itself."""
    return next((new for new, old in FORMER_NAMES.items() if old == name and name not in known and new in known), name)


class Parameters(dict[str, "Value"]):
    """A run's parameters, which can be looked up by their former names too."""

    def __missing__(self, name: str) -> "Value":
        if present_name(name, self) == name:
            raise KeyError(name)
        return self[present_name(name, self)]


def present_parameters(algo: str, stored: "Mapping[str, Value]", known: Collection[str]) -> "dict[str, Value]":
    """A stored run's parameters under the known names."""
    unstored = {name: value for name, value in _UNSTORED.get(algo, {}).items() if name in known}
    return unstored | {present_name(name, known): value for name, value in stored.items()}


def stored_parameters(identity: Mapping[str, Any], known: Collection[str] = ()) -> "dict[str, Value]":
    """Those in a checkpoint's identity, under the known names."""
    stored = {key.removeprefix(PARAMETER): value for key, value in identity.items() if key.startswith(PARAMETER)}
    return present_parameters(identity["algorithm"], stored, known)


def resumed_defaults(
    identity: Mapping[str, Any], sized: "Mapping[str, Value]", known: Collection[str]
) -> "dict[str, Value]":
    """A run that goes on from a checkpoint keeps its defaults, which depend on the machine and the release."""
    stored = stored_parameters(identity, known) | {"pop": identity.get("population", sized.get("pop"))}
    former = FORMER_DEFAULTS.get(identity["algorithm"], {})
    kept = {name: stored.get(name, value) for name, value in sized.items()}
    return kept | {name: value for name, value in former.items() if stored.get(name, value) == value}


def as_keyed(algo: str, values: "Mapping[str, Value]") -> "dict[str, Value]":
    """The parameters of one of our methods as a study's keys had them up to format 5."""
    unstored = _UNSTORED.get(algo, {})
    return {FORMER_NAMES.get(name, name): value for name, value in values.items() if unstored.get(name) != value}


def was_sized(name: str, stored: Collection[str], shop: Instance, platform: str) -> bool:
    """Whether a parameter's default surely came from the instance, in a run that stored these parameters.

    Then a fixed default in its place shows that the user set it. The efforts always did. On a CPU a flow shop's
    annealing did from format 2 on, which is known by its parameters, and below 20 jobs only in its `hot`.
    """
    if name in ("steps", "iterations", "makespan_steps"):
        return True
    is_later = any(mark in stored for mark in ("line_width", "strain", "load_weight"))
    is_annealing = shop.family == "flowshop" and platform == "cpu" and is_later and name != "lanes"
    return is_annealing and (shop.jobs >= 20 or name == "hot")


def former_path(path: str) -> str:
    """Under which an older checkpoint has this array of a state."""
    head, dot, name = path.rpartition(".")
    return head + dot + FORMER_NAMES.get(name, name)


def may_be_missing(path: str) -> bool:
    """Whether older checkpoints lack this array of a state. It then begins as it does in a new run."""
    return any(part in path for part in _ADDED_TO_STATES)


class Past(NamedTuple):
    """What a study folder that was begun earlier must keep."""

    former_defaults: Collection[str] = ()
    """The labels whose runs began with the defaults of format 1."""
    undated: Collection[str] = ()
    """The digests of the instances that it read without some of their files' data."""
    keys: Collection[str] = ()
    """Of the runs that it planned up to format 5."""
    pins: "Mapping[str, dict[str, Value]]" = MappingProxyType({})
    """The defaults that its runs began with."""
    read_earlier: Collection[tuple[str, str]] = ()
    """The names and digests of its instances, if earlier readers read them."""

    def digests_for(self, name: str) -> set[str]:
        """Those that the instance of this name may have had in the folder."""
        return {*self.undated, *(digest for known, digest in self.read_earlier if known == name)}


def past_of(manifest: Mapping[str, Any]) -> Past:
    """Format 1 wrote neither list, so then they hold all labels and all digests."""
    runs = manifest.get("runs", {})
    labels, digests = (
        {variant["label"] for variant in manifest.get("variants", [])},
        {facts["digest"] for facts in runs.values()},
    )
    former_defaults, undated = manifest.get("former_defaults", labels), manifest.get("undated", digests)
    earlier = runs.values() if manifest.get(READERS_KEY) != READERS else ()
    read_earlier = {(facts.get("instance"), facts["digest"]) for facts in earlier}
    keys = set(manifest.get("former_keys", runs))
    return Past(former_defaults, undated, keys, manifest.get("pins", {}), read_earlier)


def with_former_defaults(algo: object, values: "dict[str, Value]", name: str) -> "dict[str, Value]":
    """A study's parameters as format 1 ran them, so that old and new runs under one label stay comparable."""
    former = FORMER_DEFAULTS.get(algo.lower(), {}) if isinstance(algo, str) else {}
    for parameter in former.keys() - values.keys():
        warnings.warn(
            f"{name} keeps {parameter} = {former[parameter]}, the default when this folder was begun. "
            f"For today's default, set {parameter} in the study or sweep into a new folder.",
            DschedWarning,
            stacklevel=1,
        )
    return former | values


def as_stored(instance: Instance, digests: Collection[object], what: str) -> Instance:
    """The instance, or the part of its file that earlier readers kept, if one of the digests shows that part."""
    if not digests or instance.digest in digests or instance.read_as is None:
        return instance
    present = [name for name in _ONCE_DROPPED if getattr(instance, name) is not None]
    for dropped in (names for count in range(len(present)) for names in combinations(present, count + 1)):
        with suppress(DschedError):  # What is left may be no shop, as vehicles without travel times are none.
            if (former := instance.replace(**dict.fromkeys(dropped))).digest in digests:
                words = " and ".join(dict.fromkeys(_ONCE_DROPPED[name] for name in dropped))
                message = f"{what} was made for {instance.name} without its {words}, so they are left out again."
                warnings.warn(message, DschedWarning, stacklevel=2)
                return former
    return instance


def instance_for(instance: Instance, stored: Mapping[str, Any], digest: object, what: str) -> Instance:
    """The instance as a result or a checkpoint had it. `stored` is what that says of its instance or its run."""
    return instance if stored.get(READERS_KEY) == READERS else as_stored(instance, [digest], what)
