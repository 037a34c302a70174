"""The timing rules by name."""

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.flowshop.timing.buffered import BUFFERED
from dsched_jax.kernels.flowshop.timing.rule import TimingRule

RULES = {rule.name: rule for rule in (BUFFERED,)}


def rule_of(shop: FlowShop) -> TimingRule:
    return BUFFERED if shop.timing_rule is None else RULES[shop.timing_rule.name]
