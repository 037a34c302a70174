"""Names and defaults of parameters that the first release had, and that its users' scripts and files still hold."""

from collections.abc import Collection, Mapping

from dsched_jax.algorithms.base import Value

FORMER_NAMES = {"work_weight": "thrift", "setup_weight": "thrift"}
FORMER_DEFAULTS: dict[str, dict[str, Value]] = {"hcro": {"decoder": "workload"}, "mscga": {"best_partner": 0.8}}
"""A checkpoint or a study that began with these goes on with them."""
UNSTORED: dict[str, dict[str, Value]] = {
    "hcro": {"decoder": "workload"},
    "anneal": {"line_width": 0},
    "auto": {"line_width": 0},
}
"""What that release did without a parameter for it."""


def present_name(name: str, known: Collection[str]) -> str:
    """The one of the known parameters that a name means, or else the name itself."""
    return next((new for new, old in FORMER_NAMES.items() if old == name and name not in known and new in known), name)


class Parameters(dict[str, Value]):
    """A run's parameters, which can be looked up by their former names too."""

    def __missing__(self, name: str) -> Value:
        if present_name(name, self) == name:
            raise KeyError(name)
        return self[present_name(name, self)]


def as_present(algo: str, stored: Mapping[str, Value], known: Collection[str]) -> dict[str, Value]:
    """Stored parameters under the known names."""
    return UNSTORED.get(algo, {}) | {present_name(name, known): value for name, value in stored.items()}


def as_released(algo: str, values: Mapping[str, Value]) -> dict[str, Value]:
    """The parameters of one of our methods as the first release wrote them, so that a run keeps its key in a study."""
    unstored = UNSTORED.get(algo, {})
    return {FORMER_NAMES.get(name, name): value for name, value in values.items() if unstored.get(name) != value}
