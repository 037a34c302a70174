"""MSCGA, the multi-swarm collaborative genetic algorithm of Wang 2021.

Swarm `j` holds machine choices for job `j`. The swarm of sequences comes after those, and then, if there are several
factories, the swarm of factory assignments. A variant's genes belong to the swarm of their job.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, best_only, share_of
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import choose, count, indices
from dsched_jax.kernels.jobshop import swarms
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.variation import reassigned
from dsched_jax.kernels.populations import Choices, Gene
from dsched_jax.kernels.rng import Rng
from dsched_jax.kernels.selection import assign, replace_worst, select
from dsched_jax.kernels.sharing import shared


class Params(NamedTuple):
    sequence_crossover_rate: float = 0.8
    machine_crossover_rate: float = 0.8
    sequence_mutation_rate: float = 0.2
    machine_mutation_rate: float = 0.2
    elite_share: float = 0.5
    mutated_genes: int = 1
    best_partner: float = 0.0
    """The probability that a partner is that swarm's part of the best solution, and not a random member."""


class Swarms(NamedTuple):
    population: Choices
    """The best solution so far, as a population of one."""
    cost: Array
    members: Choices
    fitness: Array
    """`[swarms, members]`."""
    evaluations: ArrayLike


def _swarm_count(decoder: ActiveDecoder) -> int:
    return decoder.jobs + 1 + (decoder.factories > 1)


def _owners(decoder: ActiveDecoder, gene: Gene) -> Array:
    """The swarm of each entry."""
    return decoder.job_of if gene.per == "operation" else indices(decoder.jobs)


def _with_partners(
    rng: Rng, state: Swarms, decoder: ActiveDecoder, params: Params, swarm: ArrayLike, index: Array
) -> Choices:
    """Whole solutions made of these members of one swarm and a partner from every other."""
    jobs, members, best = decoder.jobs, state.members, state.population
    own = indices(jobs + 2) == swarm
    member = jnp.where(own, index[:, None], rng.below(count(members), jobs + 2))
    from_best = ~own & rng.chance(params.best_partner, jobs + 2)
    whole = Choices(
        choose(from_best[:, jobs], best.sequence, members.sequence[member[:, jobs]]),
        choose(from_best[:, jobs + 1], best.factory, members.factory[member[:, jobs + 1]]),
        jnp.where(from_best[:, decoder.job_of], best.choice, swarms.members(decoder, members.choice, member)),
    )

    def genes_of(gene: Gene) -> Array:
        owner = _owners(decoder, gene)
        own = jnp.take_along_axis(getattr(members, gene.name), member[:, owner], axis=0)
        return jnp.where(from_best[:, owner], getattr(best, gene.name), own)

    return decoder.with_genes(whole, {gene.name: genes_of(gene) for gene in decoder.extra_genes})


def _evaluate(rng: Rng, state: Swarms, decoder: ActiveDecoder, params: Params) -> Swarms:
    """Step 3, swarm by swarm. A solution as good as the best replaces it."""
    pop = count(state.members)

    def evaluate(state: Swarms, swarm: Array) -> tuple[Swarms, Array]:
        def solutions(seeds: Array, index: Array) -> tuple[Choices, Array]:
            whole = _with_partners(Rng(seeds), state, decoder, params, swarm, index)
            return whole, decoder.cost(whole)

        whole, cost = shared(solutions, rng.at(swarm).bits(pop), indices(pop))
        # The last of equals, since the first is the elite that the best solution already holds.
        found = select((whole, cost), (pop - 1 - cost[::-1].argmin())[None])
        population, best = choose(found[1] <= state.cost, found, (state.population, state.cost))
        return state._replace(population=population, cost=best), cost

    state, fitness = lax.scan(evaluate, state, indices(_swarm_count(decoder)))
    return state._replace(fitness=fitness, evaluations=state.evaluations + fitness.size)


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> Swarms:
    rng = Rng.of(key)
    members = decoder.draw(Rng(rng.bits(pop)))
    first = select(members, slice(1))
    cost = decoder.cost(first)
    unknown = jnp.zeros((_swarm_count(decoder), pop), cost.dtype)
    return _evaluate(rng, Swarms(first, cost, members, unknown, 1), decoder, params)


def _breed(
    rng: Rng, old: Choices, decoder: ActiveDecoder, params: Params, mother: Array, bred: Array, may_swap: Array
) -> Choices:
    """A child of `mother[row, swarm]` and a random father in every swarm. A row that is not bred copies its mother."""
    jobs, father = decoder.jobs, rng.below(count(old), mother.shape[1])
    crossover_rate, mutation_rate = bred * params.machine_crossover_rate, bred * params.machine_mutation_rate
    parents = swarms.members(decoder, old.choice, mother), swarms.members(decoder, old.choice, father)
    choice = swarms.cross_by_job(rng, decoder, *parents, crossover_rate)
    choice = swarms.mutate_by_job(rng, decoder, choice, mutation_rate, params.mutated_genes)

    kept = rng.chance(0.5, jobs) | ~rng.chance(bred * params.sequence_crossover_rate)[:, None]
    sequence = genes.pox(decoder.builds, old.sequence[mother[:, jobs]], old.sequence[father[:, jobs]], kept)
    swaps = bred & may_swap & rng.chance(params.sequence_mutation_rate / (2 - params.sequence_mutation_rate))
    first, second = rng.pair(decoder.operations)
    sequence = genes.rearrange(decoder.builds, sequence, genes.SWAP, first, jnp.where(swaps, second, first))

    factory = old.factory[mother[:, -1]]
    crossed = genes.two_point(factory, old.factory[father[:, -1]], *rng.pair(jobs))
    factory = choose(rng.chance(crossover_rate), crossed, factory)
    factory = choose(rng.chance(mutation_rate), reassigned(rng, decoder, factory, rng.below(jobs)), factory)

    def genes_of(gene: Gene) -> Array:
        """Each swarm's entries cross uniformly, and a mutation draws one of them anew on average."""
        owner, rows = _owners(decoder, gene), getattr(old, gene.name)
        crosses = rng.chance(crossover_rate[:, None], jobs)[:, owner] & rng.chance(0.5, gene.width)
        child = jnp.take_along_axis(rows, jnp.where(crosses, father[:, owner], mother[:, owner]), axis=0)
        mutates = rng.chance(mutation_rate[:, None] * jobs / gene.width, gene.width)
        return jnp.where(mutates, rng.below(gene.values, gene.width), child)

    return decoder.with_genes(
        Choices(sequence, factory, choice), {one.name: genes_of(one) for one in decoder.extra_genes}
    )


def step(key: Array, state: Swarms, decoder: ActiveDecoder, params: Params) -> Swarms:
    """In every swarm the elites stay and the others are bred from random parents; then all are evaluated."""
    rng, (swarm_count, pop) = Rng.of(key), state.fitness.shape
    place, elites = indices(pop), min(share_of(pop, params.elite_share), pop - 1)
    # Half of the sequence mutations search a neighbourhood; they fall on the last members, whose parents are random.
    searched = min(pop - elites, round((pop - elites) * params.sequence_mutation_rate / 2))

    bred, ranked = place >= elites, jnp.argsort(state.fitness, axis=1).T
    mother = choose(bred, rng.below(pop, pop, swarm_count), ranked)
    members = shared(
        lambda seeds, *rows: _breed(Rng(seeds), state.members, decoder, params, *rows),
        *(rng.bits(pop), mother, bred, place < pop - searched),
    )
    state = state._replace(members=members, evaluations=jnp.int32(searched * swarms.NEIGHBOURS))
    if searched:
        each = Rng(rng.bits(searched))
        mutants = _with_partners(each, state, decoder, params, decoder.jobs, place[-searched:])
        sequence = members.sequence.at[-searched:].set(swarms.best_neighbours(each, decoder, mutants))
        state = state._replace(members=members._replace(sequence=sequence))
    return _evaluate(rng, state, decoder, params)


def adopt(state: Swarms, individual: Choices, cost: Array, decoder: ActiveDecoder) -> Swarms:
    """The newcomer's parts join the swarms with its cost as their fitness."""
    population, best = replace_worst(state.population, state.cost, individual, cost)
    members = assign(state.members, -1, individual)
    return state._replace(population=population, cost=best, members=members, fitness=state.fitness.at[:, -1].set(cost))


def start_from(state: Swarms, population: Choices, cost: Array, decoder: ActiveDecoder) -> Swarms:
    """The given individuals' parts take the first places of the swarms, with their costs as fitness."""
    members, fitness = assign(state.members, slice(len(cost)), population), state.fitness.at[:, : len(cost)].set(cost)
    return best_only(state, population, cost, decoder)._replace(members=members, fitness=fitness)


MSCGA = Algorithm(
    init,
    step,
    "mscga",
    Params(),
    static=("elite_share", "sequence_mutation_rate"),
    ranges=dict.fromkeys(Params._fields, RATE) | {"mutated_genes": SOME},
    decoder="active",
    families=JOB_SHOPS,
    pop=300,
    adopt=adopt,
    start_from=start_from,
)
