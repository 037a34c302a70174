"""MSCGA, the multi-swarm collaborative genetic algorithm of Wang 2021.

Swarm `j` holds machine choices for job `j`. The swarm of sequences comes after those, and then, if there are several
factories, the swarm of factory assignments.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from dsched_jax.algorithms.base import JOB_SHOPS, RATE, SOME, Algorithm, share_of
from dsched_jax.kernels import genes
from dsched_jax.kernels.jobshop import swarms
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.jobshop.variation import reassigned
from dsched_jax.kernels.lanes import settled
from dsched_jax.kernels.operators import randomly
from dsched_jax.kernels.scalar import Dice, choose, get, row, take
from dsched_jax.kernels.selection import replace_worst, select


class Params(NamedTuple):
    sequence_crossover_rate: float = 0.8
    machine_crossover_rate: float = 0.8
    sequence_mutation_rate: float = 0.2
    machine_mutation_rate: float = 0.2
    elite_share: float = 0.5
    mutated_genes: int = 1
    best_partner: float = 0.8
    """The probability that a partner is that swarm's part of the best solution, and not a random member."""


class Swarms(NamedTuple):
    population: Choices
    """The best solution so far, as a population of one."""
    cost: Array
    members: Choices
    fitness: Array
    """`[swarms, members]`."""
    evaluations: Any


def _swarm_count(decoder: ActiveDecoder) -> int:
    return decoder.jobs + 1 + (decoder.factories > 1)


def _with_partners(
    key: Array, state: Swarms, decoder: ActiveDecoder, params: Params, swarm: Any, index: Array
) -> Choices:
    """Whole solutions made of these members of one swarm and a partner from every other."""
    jobs, best = decoder.jobs, row(state.population, 0)

    def assemble(dice: Dice, index: Array) -> Choices:
        own = jnp.arange(jobs + 2) == swarm
        member = settled(lambda: jnp.where(own, index, dice.below(len(state.members.choice), jobs + 2)))
        from_best = settled(lambda: ~own & dice.chance(params.best_partner, jobs + 2))
        return Choices(
            jnp.where(from_best[jobs], best.sequence, get(state.members.sequence, member[jobs])),
            jnp.where(from_best[jobs + 1], best.factory, get(state.members.factory, member[jobs + 1])),
            jnp.where(
                take(from_best, decoder.job_of), best.choice, swarms.members(decoder, state.members.choice, member)
            ),
        )

    return randomly(assemble, key, index)


def _evaluate(key: Array, state: Swarms, decoder: ActiveDecoder, params: Params) -> Swarms:
    """Step 3, swarm by swarm. A solution as good as the best replaces it."""

    def evaluate(state: Swarms, swarm: Array) -> tuple[Swarms, Array]:
        solutions = _with_partners(
            jax.random.fold_in(key, swarm), state, decoder, params, swarm, jnp.arange(len(state.members.choice))
        )
        cost = decoder.cost(solutions)
        # The last of equals, since the first is the elite that the best solution already holds.
        last = len(cost) - 1 - cost[::-1].argmin()
        found = select((solutions, cost), last[None])
        population, best = choose(found[1] <= state.cost, found, (state.population, state.cost))
        return state._replace(population=population, cost=best), cost

    state, fitness = lax.scan(evaluate, state, jnp.arange(_swarm_count(decoder)))
    return state._replace(fitness=fitness, evaluations=state.evaluations + fitness.size)


def init(key: Array, decoder: ActiveDecoder, pop: int, params: Params) -> Swarms:
    sample_key, evaluate_key = jax.random.split(key)
    members = decoder.sample(sample_key, pop)
    first = select(members, slice(1))
    cost = decoder.cost(first)
    return _evaluate(
        evaluate_key,
        Swarms(first, cost, members, jnp.zeros((_swarm_count(decoder), pop), cost.dtype), 1),
        decoder,
        params,
    )


def step(key: Array, state: Swarms, decoder: ActiveDecoder, params: Params) -> Swarms:
    """In every swarm the elites stay and the others are bred from random parents; then all are evaluated."""
    breed_key, partner_key, neighbour_key, evaluate_key = jax.random.split(key, 4)
    jobs, (count, pop), old = decoder.jobs, state.fitness.shape, state.members
    elites = min(share_of(pop, params.elite_share), pop - 1)
    counts = decoder.option_count.reshape(decoder.factories, -1).max(axis=0)
    # Half of the sequence mutations search a neighbourhood; they fall on the last members, whose parents are random.
    searched = min(pop - elites, round((pop - elites) * params.sequence_mutation_rate / 2))

    def breed(dice: Dice, place: Array, ranked: Array) -> Choices:
        bred = place >= elites
        mother, father = settled(lambda: (jnp.where(bred, dice.below(pop, count), ranked), dice.below(pop, count)))
        parents = swarms.members(decoder, old.choice, mother), swarms.members(decoder, old.choice, father)
        choice = swarms.cross_by_job(dice, decoder, *parents, bred * params.machine_crossover_rate)
        choice = swarms.mutate_by_job(
            dice, decoder, choice, counts, bred * params.machine_mutation_rate, params.mutated_genes
        )

        sequence, factory = get(old.sequence, mother[jobs]), get(old.factory, mother[-1])
        kept = dice.chance(0.5, jobs) | ~dice.chance(bred * params.sequence_crossover_rate)
        sequence = genes.pox(sequence, get(old.sequence, father[jobs]), kept)
        swaps = (
            bred
            & (place < pop - searched)
            & dice.chance(params.sequence_mutation_rate / (2 - params.sequence_mutation_rate))
        )
        sequence = jnp.where(swaps, genes.swap(sequence, *dice.pair(decoder.operations)), sequence)

        crossed = genes.two_point(factory, get(old.factory, father[-1]), *dice.pair(jobs))
        factory = jnp.where(dice.chance(bred * params.machine_crossover_rate), crossed, factory)
        moved = reassigned(dice, decoder, factory, dice.below(jobs))
        return Choices(sequence, jnp.where(dice.chance(bred * params.machine_mutation_rate), moved, factory), choice)

    members = randomly(breed, breed_key, jnp.arange(pop), jnp.argsort(state.fitness, axis=1).T.astype(jnp.int32))
    state = state._replace(members=members, evaluations=jnp.int32(searched * swarms.NEIGHBOURS))
    if searched:
        mutants = _with_partners(partner_key, state, decoder, params, jobs, jnp.arange(pop - searched, pop))
        sequence = members.sequence.at[pop - searched :].set(
            swarms.neighbourhood_mutation(neighbour_key, decoder, mutants).sequence
        )
        state = state._replace(members=members._replace(sequence=sequence))
    return _evaluate(evaluate_key, state, decoder, params)


def adopt(state: Swarms, individual: Choices, cost: Array, decoder: ActiveDecoder) -> Swarms:
    """The newcomer's parts join the swarms with its cost as their fitness."""
    population, best = replace_worst(state.population, state.cost, individual, cost)
    members = jax.tree.map(lambda swarm, part: swarm.at[-1].set(part), state.members, individual)
    return state._replace(population=population, cost=best, members=members, fitness=state.fitness.at[:, -1].set(cost))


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
)
