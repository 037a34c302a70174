"""Giving jobs to factories and operations to machines so that the machines' loads are low and even."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.bounds import load_bound, shortest_times
from dsched_jax.instances.shops import JobShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.jobshop.active import ActiveDecoder, Choices
from dsched_jax.kernels.lanes import settled
from dsched_jax.kernels.scalar import Dice, get, least, pick, put, repeat, take

PASSES = 12
TRANSFERS = 16
"""How many random transfers are compared, at most, to make one."""


class Loads(NamedTuple):
    """An instance's tables for balancing."""

    bound: Array
    """The load bound, the unit in which loads are weighed."""
    work: Array
    """`[jobs, factories]`: a job's least work there, per machine."""
    levels: Array
    """A sequence in which jobs with more operations left come first."""
    level_start: Array
    """The position at which each position's level starts."""


def loads_of(shop: JobShop) -> Loads:
    left = (shop.first + shop.lengths)[shop.job_of] - np.arange(shop.operations)
    order = np.argsort(-left, kind="stable")
    work = np.add.reduceat(shortest_times(shop), shop.first, axis=1).T / shop.machines
    arrays: Any = np.float32(max(1, load_bound(shop))), work.astype(np.float32), shop.job_of[order].astype(np.int32)
    return Loads(*arrays, np.searchsorted(-left[order], -left[order]).astype(np.int32))  # type: ignore[arg-type,call-arg]


def _machine_loads(decoder: ActiveDecoder, individual: Choices) -> Array:
    machine, time = decoder.chosen(individual)
    empty = jnp.zeros(decoder.factories * decoder.machines, jnp.float32)
    return repeat(
        decoder.operations, lambda o, load: put(load, get(machine, o), get(load, get(machine, o)) + get(time, o)), empty
    )


def _replace_job(
    decoder: ActiveDecoder, carry: tuple[Choices, Array], job: Array, target: Array, steepness: Array
) -> tuple[Choices, Array]:
    """Take a job off its machines and put it where the sum of `exp(steepness * load)` grows least.

    It goes to the factory `target`, or to the best one if that is negative.
    """
    individual, load = carry
    first, stop = get(decoder.first, job), get(decoder.first, job + 1)

    def lift(operation: Array, load: Array) -> Array:
        row = get(individual.factory, job) * decoder.operations + operation
        option = lax.rem(get(individual.choice, operation), get(decoder.option_count, row))
        machine = get(decoder.option_machine, row, option)
        return put(load, machine, get(load, machine) - get(decoder.option_time, row, option))

    load = lax.fori_loop(first, stop, lift, load)
    top = load.max()

    def attempt(trip: Array, carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        """Try each factory in turn, and then the best one again for good."""
        choice, _, lowest, best = carry
        factory = jnp.where(trip < decoder.factories, trip, best)

        def place(operation: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            choice, load, total = carry
            machines, times = (
                get(table, factory * decoder.operations + operation)
                for table in (decoder.option_machine, decoder.option_time)
            )

            def cheapest() -> tuple[Array, Array]:
                before = take(load, machines) - top
                return least(
                    jnp.exp(jnp.clip(steepness * (before + times), -60, 60))
                    - jnp.exp(jnp.clip(steepness * before, -61, 59))
                )

            growth, option = settled(cheapest)
            machine = get(machines, option)
            return (
                put(choice, operation, option),
                put(load, machine, get(load, machine) + get(times, option)),
                total + growth,
            )

        choice, after, total = lax.fori_loop(first, stop, place, (choice, load, jnp.float32(0)))
        better = get(decoder.allowed, job, factory) & (total < lowest)
        return choice, after, jnp.where(better, total, lowest), jnp.where(better, factory, best)

    trips = jnp.where((target < 0) & (decoder.factories > 1), 0, decoder.factories), decoder.factories + 1
    choice, load, _, factory = lax.fori_loop(
        *trips, attempt, (individual.choice, load, jnp.float32(jnp.inf), jnp.maximum(target, 0))
    )
    return Choices(individual.sequence, put(individual.factory, job, factory), choice), load


def in_levels(dice: Dice, tables: Loads) -> Array:
    """A random sequence in which jobs with more operations left come first."""
    at = jnp.arange(len(tables.levels))
    partners = settled(lambda: tables.level_start + dice.below(at - tables.level_start + 1, len(at)))
    return repeat(len(at), lambda i, out: genes.swap(out, i, get(partners, i)), tables.levels)


def transfer(dice: Dice, decoder: ActiveDecoder, tables: Loads, factory: Array, spans: Array) -> tuple[Array, Array]:
    """A job to move out of the critical factory and one to move in, with their new factories.

    Of a random number of random moves and swaps, it is the one that promises the least makespan. A plain move names
    its job twice.
    """
    worst = jnp.argmax(spans).astype(jnp.int32)

    def consider(index: Array, best: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        roll = dice.at(index)
        job, other = pick(roll, factory == worst), roll.other(decoder.factories, worst)
        partner = pick(roll, factory == other)
        swaps = roll.chance(0.8) & (get(factory, partner) == other) & get(decoder.allowed, partner, worst)
        here = get(spans, worst) - get(tables.work, job, worst) + swaps * get(tables.work, partner, worst)
        there = get(spans, other) + get(tables.work, job, other) - swaps * get(tables.work, partner, other)
        promise = jnp.maximum(here, there) + 0.5 * (here + there - get(spans, worst) - get(spans, other))
        better = get(decoder.allowed, job, other) & (promise < best[0])
        found = (
            promise,
            jnp.stack([job, jnp.where(swaps, partner, job)]),
            jnp.stack([other, jnp.where(swaps, worst, other)]),
        )
        return tuple(jnp.where(better, new, old) for new, old in zip(found, best))  # type: ignore[return-value]

    stay = jnp.float32(jnp.inf), jnp.zeros(2, jnp.int32), jnp.full(2, factory[0])
    return lax.fori_loop(0, 1 + dice.below(TRANSFERS), consider, stay)[1:]


def rebalanced(
    dice: Dice,
    decoder: ActiveDecoder,
    tables: Loads,
    individual: Choices,
    jobs: Array,
    targets: Array,
    count: Any,
    afresh: Array,
) -> Choices:
    """The first `count` of `jobs` moved to their `targets`; or, `afresh`, every job placed anew several times over
    while the weight shifts from low total work to even loads.
    """
    turn, final = genes.shuffle(dice, jnp.arange(decoder.jobs)), 10 + 50 * dice.uniform()

    def step(trip: Array, carry: tuple[Choices, Array]) -> tuple[Choices, Array]:
        job = jnp.where(afresh, get(turn, trip % decoder.jobs), get(jobs, trip))
        steepness = jnp.where(afresh, final * ((trip + 1) / (PASSES * decoder.jobs)) ** 2 + 1, 8) / tables.bound
        return _replace_job(decoder, carry, job, jnp.where(afresh, -1, get(targets, trip)), steepness)

    return lax.fori_loop(
        0, jnp.where(afresh, PASSES * decoder.jobs, count), step, (individual, _machine_loads(decoder, individual))
    )[0]
