"""The individuals that dispatching rules give. Our searches start from the best of them, which spares a long descent.

All of it runs traced, or on NumPy arrays if the decoder calls its kernels directly.
"""

from collections.abc import Iterator

import numpy as np
from jax import Array

from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.rules import Policy, Rule, by_rules
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Choices, Orders, Population
from dsched_jax.kernels.sharing import shared
from dsched_jax.objectives.base import ObjectiveTables

THRIFT = 4.0
"""What an operation's time counts beside its end, in the second way to choose its machine."""
SLIGHT = 1e-7
"""A haste that only breaks ties."""
WEIGHING = Rule.SPT, Rule.LWKR, Rule.ATC
"""The rules that read the jobs' weights."""


def _product_turns(decoder: Decoder, tables: ObjectiveTables, work: Array) -> Array:
    """For each job, its product's place in Johnson's order, with all factories as the first of two machines."""
    xp, assembly = decoder.array_module, tables.assembly_times
    by_product = xp.bincount(tables.products, work, **{"minlength" if xp is np else "length": len(assembly)})
    making = by_product / (decoder.factories * decoder.machines)
    order = xp.lexsort((xp.where(making < assembly, making, -assembly), making >= assembly))
    return xp.argsort(order)[tables.products]


def _flow_shop(shop: PermutationDecoder, tables: ObjectiveTables, names: list[str]) -> Orders:
    """The jobs in the order of each rule, dealt round the factories."""
    xp, work = shop.array_module, shop.times[: shop.jobs].sum(axis=1).astype(np.float32)
    urgencies = [work + tables.release]
    if names:
        urgencies += [tables.due + tables.release, work / (tables.job_weights + 1e-9) + tables.release]
    orders = [xp.argsort(urgency, stable=True) for urgency in urgencies]
    if "assembly-makespan" in names:
        orders.append(xp.lexsort((-work, _product_turns(shop, tables, work))))
    lines = [[*range(factory, shop.jobs, shop.factories), shop.jobs + factory] for factory in range(shop.factories)]
    genes = xp.stack([xp.concatenate([order, shop.jobs + np.arange(shop.factories)]) for order in orders])
    return Orders(genes[:, np.concatenate(lines)[:-1]].astype(np.int32))


def _policies(decoder: Tree, tables: ObjectiveTables, names: list[str], of_machines: bool) -> Iterator[Policy]:
    xp, even = decoder.array_module, np.ones(decoder.factories * decoder.machines)
    plain = Policy(Rule.SPT, tables.due, np.ones(decoder.jobs), 1, 0, 0 * even)
    # Without another objective than the makespan, the device has no due dates.
    rules = [plain._replace(rule=rule) for rule in Rule if names or rule not in (Rule.EDD, Rule.ATC)]
    if {"tardiness", "weighted-flow-time", "tardy-jobs"} & set(names):
        rules += [plain._replace(rule=rule, weights=tables.job_weights) for rule in WEIGHING]
    if "assembly-makespan" in names:
        so_far = xp.cumsum(xp.pad(decoder.option_time[: decoder.operations].min(axis=1), (1, 0)))
        rules.append(plain._replace(rule=Rule.EDD, due=_product_turns(decoder, tables, xp.diff(so_far[decoder.first]))))
    yield from rules
    if decoder.option_time.shape[1] == decoder.factories == 1:
        return
    yield from (rule._replace(prices=THRIFT * even) for rule in rules)
    if of_machines:
        frugal = plain._replace(rule=Rule.MWKR, haste=SLIGHT)
        yield from (frugal._replace(prices=prices) for prices in (even, tables.power))
        yield from (frugal._replace(balance=1, prices=thrift * even) for thrift in (0, THRIFT, THRIFT**2))


def _as_lanes(decoder: Decoder, policies: list[Policy]) -> Policy:
    xp, kinds = decoder.array_module, Policy(np.int32, np.int32, *[np.float32] * 4)  # type: ignore[arg-type]
    return Policy(*(xp.stack([xp.asarray(x, kind) for x in column]) for kind, column in zip(kinds, zip(*policies))))


def weighing_policies(decoder: Decoder) -> Policy:
    """Those of a job shop's starts whose rule reads the jobs' weights, as lanes."""
    tables = decoder.objectives.or_zeros(decoder.jobs, decoder.factories * decoder.machines)
    policies = _policies(decoder, tables, decoder.objectives.names, of_machines=False)
    return _as_lanes(decoder, [policy for policy in policies if policy.rule in WEIGHING])


def _job_shop(decoder: Decoder, policies: list[Policy]) -> Choices:
    lanes = _as_lanes(decoder, policies)
    return by_rules(decoder, lanes) if decoder.builds.direct else shared(lambda part: by_rules(decoder, part), lanes)


def rule_starts(decoder: Decoder) -> Population:
    """One individual for each rule that suits the decoder's objectives, as `decoder.at_top_speed()` takes them."""
    objectives, quickest = decoder.objectives, decoder.at_top_speed()
    tables = objectives.or_zeros(decoder.jobs, decoder.factories * decoder.machines)
    if isinstance(quickest, PermutationDecoder):
        return _flow_shop(quickest, tables, objectives.names)
    return _job_shop(quickest, list(_policies(quickest, tables, objectives.names, objectives.of_machines)))


def best_rule_start(decoder: Decoder) -> Population:
    """As a population of one. It must be traced."""
    starts = decoder.with_speed(rule_starts(decoder), 0)
    best = decoder.cost(starts).argmin()[None]
    return starts._make(genes[best] for genes in starts)
