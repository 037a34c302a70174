"""The public array operators. Each takes whole populations and works inside `jit`, `vmap` and `scan`."""

from dsched_jax.kernels.flowshop.exchange import block_swap_search
from dsched_jax.kernels.flowshop.insertion import best_insertion
from dsched_jax.kernels.flowshop.reactions import flow_shop_collision
from dsched_jax.kernels.fronts import crowding_distances, pareto_ranks
from dsched_jax.kernels.jobshop.reactions import job_shop_collision, refine_critical_factory
from dsched_jax.kernels.jobshop.swarms import neighbourhood_mutation
from dsched_jax.kernels.jobshop.variation import critical_move, reassign_factory, reassign_machine
from dsched_jax.kernels.operators import (
    cyclic_shift,
    insertion,
    mutate_genes,
    order_crossover,
    pox,
    reversal,
    swap,
    switch,
    two_point_crossover,
    uniform_crossover,
    with_probability,
)
from dsched_jax.kernels.rebuilding import destroy, rebuild
from dsched_jax.kernels.selection import elite, select, tournament

__all__ = [
    "best_insertion",
    "block_swap_search",
    "critical_move",
    "crowding_distances",
    "cyclic_shift",
    "destroy",
    "elite",
    "flow_shop_collision",
    "insertion",
    "job_shop_collision",
    "mutate_genes",
    "neighbourhood_mutation",
    "order_crossover",
    "pareto_ranks",
    "pox",
    "reassign_factory",
    "reassign_machine",
    "rebuild",
    "refine_critical_factory",
    "reversal",
    "select",
    "swap",
    "switch",
    "tournament",
    "two_point_crossover",
    "uniform_crossover",
    "with_probability",
]
