"""The timing rules by name."""

from dsched_jax.instances.shops import FlowShop
from dsched_jax.kernels.flowshop.timing.blocking import BLOCKING
from dsched_jax.kernels.flowshop.timing.buffered import BUFFERED
from dsched_jax.kernels.flowshop.timing.no_idle import NO_IDLE
from dsched_jax.kernels.flowshop.timing.no_wait import NO_WAIT
from dsched_jax.kernels.flowshop.timing.rule import TimingRule

RULES = {rule.name: rule for rule in (BUFFERED, BLOCKING, NO_WAIT, NO_IDLE)}


def rule_of(shop: FlowShop) -> TimingRule:
    return BUFFERED if shop.timing_rule is None else RULES[shop.timing_rule.name]
