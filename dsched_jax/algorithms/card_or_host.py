"""Whether `auto` does better on the host's cores than on its card.

A chain on a card is 10 to 50 times slower than on a core, and the beams run on a core only. The limits here come from
runs of equal time on two cores and on a modelled T4; `algorithms/auto/README.md` has them.
"""

from dsched_jax.algorithms import auto, narrowing
from dsched_jax.algorithms.flowshop import anneal
from dsched_jax.instances.shops import FlowShop, Instance
from dsched_jax.kernels.compiled.annealing import kernel_for
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoders import decoder_with
from dsched_jax.kernels.objectives import Goals
from dsched_jax.support.host import cores

LONG_PLAIN_LINE = 150
"""The jobs of each of several factories from which the beams gain more than a card's chains do."""
LARGE_FACTORY = 500
"""The operations of a job shop's factory from which a few long searches beat many short ones."""
FLEXIBLE = 2
"""With fewer machines than this for the mean operation, they do so from half as many operations."""
CHAINS_FOR_A_CORE = {"anneal": 48, "tabu": 32, "flowshop-anneal": 400}
"""How many of a kernel's chains on a card find as much as one core does."""


def _needs_its_beams(shop: FlowShop) -> bool:
    if shop.is_plain and shop.factories > 1 and shop.jobs < LONG_PLAIN_LINE * shop.factories:
        return False
    return auto.choose(shop) is auto.ANNEAL_AND_BEAM or anneal.sized(shop, "cpu").get("line_width", 0) > 0


def _needs_long_searches(shop: Instance) -> bool:
    is_flexible = (shop.times >= 0).sum() >= FLEXIBLE * shop.operations * shop.factories
    return shop.operations / shop.factories >= (LARGE_FACTORY if is_flexible else LARGE_FACTORY / 2)


def why_host_wins(shop: Instance, goals: Goals) -> str | None:
    """In a sentence; None if the card is the better place."""
    search = auto.choose(shop, goals)
    weighs_objectives = search in (auto.ADAPTIVE_ANNEAL, auto.PARETO_ANNEAL)
    if isinstance(shop, FlowShop):
        if not weighs_objectives and _needs_its_beams(shop):
            return "This shop gains most from the searches for one line, which have no CUDA form."
        kernel = kernel_for(decoder_with(Builds(), shop, "permutation", goals)) if weighs_objectives else "anneal"
        if kernel not in CHAINS_FOR_A_CORE:
            return "The annealing of this shop and objective is sequential, and far faster on a core."
    elif weighs_objectives:
        return "A job shop's annealing is sequential, and far faster on a core."
    elif search is auto.STAGE_ANNEAL:
        return "A hybrid flow shop gains most from its own search, which has no CUDA form."
    elif _needs_long_searches(shop):
        return "A job shop of this size gains most from a few long searches."
    else:
        kernel = "tabu"
    chains = narrowing.default_lanes("gpu", kernel, shop)
    if chains < CHAINS_FOR_A_CORE[kernel] * cores():
        return f"The card holds {chains} chains of this shop, which find less than {cores()} cores do."
    return None
