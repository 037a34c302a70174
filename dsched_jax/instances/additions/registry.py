"""Every addition. To add one, write its module, list it here, and give the shop a field of its name."""

from collections.abc import Mapping

from dsched_jax.instances.additions.base import Addition
from dsched_jax.instances.additions.begun import Begun
from dsched_jax.instances.additions.blocking import Blocking
from dsched_jax.instances.additions.different_factories import DifferentFactories
from dsched_jax.instances.additions.downtime import Downtime
from dsched_jax.instances.additions.no_idle import NoIdle
from dsched_jax.instances.additions.no_wait import NoWait
from dsched_jax.instances.additions.products import AssemblyTimes, Products
from dsched_jax.instances.additions.rates import Due, IdlePower, Power, Weights
from dsched_jax.instances.additions.release import Release
from dsched_jax.instances.additions.setups import Setups
from dsched_jax.instances.additions.speeds import SpeedPower, Speeds
from dsched_jax.instances.additions.transport import Transport
from dsched_jax.instances.additions.variant import OwnVariant

# A digest counts them in this order, so new ones go last. Of two timing rules, the later one must imply the earlier.
_KINDS = (
    *(Release, Due, Weights, Power, IdlePower, Setups, DifferentFactories, Blocking, NoWait, NoIdle),
    *(Transport, Downtime, Speeds, SpeedPower, Products, AssemblyTimes, Begun, OwnVariant),
)
EVERY_ADDITION: list[Addition] = [kind() for kind in _KINDS]
ADDITIONS = {addition.name: addition for addition in EVERY_ADDITION if addition.is_public}
"""Those that users give, by name."""


def timing_rules_in(about: Mapping[str, object]) -> dict[str, object]:
    """Those that a result names when it describes its instance."""
    return {name: about[name] for name, addition in ADDITIONS.items() if addition.is_timing_rule and name in about}


def additions_in(about: Mapping[str, object]) -> dict[str, object]:
    """Those and the others that it lists, which are True here, since only the instance itself has their values."""
    listed = about.get("additions")
    return timing_rules_in(about) | {name: True for name in ADDITIONS if isinstance(listed, list) and name in listed}
