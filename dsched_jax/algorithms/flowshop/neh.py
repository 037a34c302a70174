"""The constructions NEH2 and NEH2_en. They have no generations."""

from jax import Array

from dsched_jax.algorithms.base import FLOW_SHOPS, Algorithm, CountedState, best_only
from dsched_jax.instances.additions.base import Need
from dsched_jax.kernels import genes
from dsched_jax.kernels.flowshop.insertion import longest_first, neh2, neh2_en, neh_moves
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.populations import Orders
from dsched_jax.kernels.rng import seeds


def init(key: Array, shop: PermutationDecoder, pop: int, params: object) -> CountedState:
    """The first individual takes the jobs longest first; any others take them in random order."""
    jobs = longest_first(shop)
    population = Orders(neh2(shop, genes.shuffle(shop.builds, seeds(key, pop), jobs).at[0].set(jobs)))
    return CountedState(population, shop.makespan(population), pop, pop * neh_moves(shop))


def init_enhanced(key: Array, shop: PermutationDecoder, pop: int, params: object) -> CountedState:
    population = Orders(neh2_en(shop, seeds(key, pop)))
    return CountedState(population, shop.makespan(population), pop, pop * neh_moves(shop) * (1 + 1 / shop.factories))


def step(key: Array, state: CountedState, shop: PermutationDecoder, params: object) -> CountedState:
    return state


NEH2, NEH2_EN = (
    Algorithm(
        start,
        step,
        name,
        families=FLOW_SHOPS,
        pop=1,
        any_objective=False,
        needs=Need.PATHS,
        generations=0,
        grain=1,
        start_from=best_only,
    )
    for start, name in ((init, "neh2"), (init_enhanced, "neh2-en"))
)
