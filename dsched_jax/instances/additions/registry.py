"""Every addition. To add one, write its module, list it here, and give the shop a field of its name."""

from collections.abc import Mapping

from dsched_jax.instances.additions.base import Addition
from dsched_jax.instances.additions.blocking import Blocking
from dsched_jax.instances.additions.different_factories import DifferentFactories
from dsched_jax.instances.additions.no_idle import NoIdle
from dsched_jax.instances.additions.no_wait import NoWait
from dsched_jax.instances.additions.rates import Due, IdlePower, Power, Weights
from dsched_jax.instances.additions.release import Release
from dsched_jax.instances.additions.setups import Setups

# A digest counts them in this order, so new ones go last. Of two timing rules, the later one must imply the earlier.
_KINDS = Release, Due, Weights, Power, IdlePower, Setups, DifferentFactories, Blocking, NoWait, NoIdle
ADDITIONS: dict[str, Addition] = {kind.name: kind() for kind in _KINDS}


def timing_rules_in(about: Mapping[str, object]) -> dict[str, object]:
    """Those that a result names when it describes its instance."""
    return {name: about[name] for name, addition in ADDITIONS.items() if addition.is_timing_rule and name in about}
