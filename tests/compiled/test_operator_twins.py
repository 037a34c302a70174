"""Each compiled operator against its array form, in every build."""

import jax
import numpy as np
import plain
import pytest
from builds import BUILDS, any_integers, in_build, valid_population

import dsched_jax as ds
from dsched_jax.kernels import genes
from dsched_jax.kernels.flowshop import exchange, insertion, reactions
from dsched_jax.kernels.jobshop.tails import operations_of

LANES = 71
FLOW_SHOPS = [
    {"jobs": 1, "machines": 1, "factories": 1},
    {"jobs": 3, "factories": 7, "setups": False},
    # Short times give many ties, between gaps and between factories.
    {"jobs": 14, "machines": 2, "factories": 4, "most": 1},
    {"jobs": 21, "machines": 20, "factories": 3, "most": 99, "setups": False},
    {"jobs": 12, "machines": 13, "most": 99},
    {"jobs": 9, "most": 50_000_000},
]


@jax.jit
def on_orders(shop, population, seeds, numbers):
    orders, others = population.order, population.order[::-1]
    first, second = (numbers[:, column] % shop.length for column in (0, 1))
    marks = numbers[:, : shop.length] % 3 < seeds[:, None] % 4
    return [
        genes.rearrange(shop.builds, orders, numbers[:, 2] % 4, first, second),
        # Only the even rows are valid in every population.
        [genes.rows_at(shop.builds, orders.astype(kind), numbers[:, 5] % 36 * 2) for kind in (np.int8, np.int16)],
        genes.shuffle(shop.builds, seeds, orders, marks),
        genes.picks(shop.builds, seeds, marks, 3),
        genes.refill(shop.builds, orders, marks, others, marks[::-1]),
        genes.order_crossover(shop.builds, orders, others, first, second),
        insertion.reinsert(shop, orders, jax.numpy.where(marks, others, shop.jobs)),
        insertion.neh2_en(shop, seeds),
        exchange.swap_search(shop, seeds, orders, numbers[:, 3] % 7),
        reactions.react(shop, seeds, orders, others, numbers[:, 4] % 6 - 1),
    ]


@jax.jit
def on_sequences(decoder, population, seeds, numbers):
    sequences, kept = population.sequence, numbers[:, : decoder.jobs] % 3 < seeds[:, None] % 4
    return [
        genes.pox(decoder.builds, sequences, sequences[::-1], kept),
        operations_of(decoder, sequences),
        decoder.heads_and_tails(population),
    ]


def compare(operators, shop, name):
    decoder = ds.decoder(shop, name, kernels="array")
    for seed in range(4):
        random, population = np.random.default_rng(seed), valid_population(shop, name, seed, LANES)
        draws = random.integers(2**32, size=LANES, dtype=np.uint32), random.integers(999, size=(LANES, 30), dtype="i4")
        wanted = jax.device_get(operators(decoder, population, *draws))
        for build in BUILDS:
            jax.tree.map(np.testing.assert_array_equal, operators(in_build(decoder, build), population, *draws), wanted)
            # Invalid individuals give some genes, and leave their neighbours alone. Even lanes have even partners.
            spoilt = jax.device_get(operators(in_build(decoder, build), any_integers(population, seed), *draws))
            jax.tree.map(lambda a, b: np.testing.assert_array_equal(a[::2], b[::2]), spoilt, wanted)


@pytest.mark.parametrize("options", FLOW_SHOPS, ids=str)
def test_flow_shop_twins_are_equal_on_valid_individuals_and_safe_on_any(options):
    compare(on_orders, plain.flow_shop(0, **options), "permutation")


@pytest.mark.parametrize(
    ("name", "options"),
    [("earliest", {}), ("active", {}), ("workload", {"lengths": (1,), "machines": (1,)})],
    ids=str,
)
def test_job_shop_twins_are_equal_on_valid_individuals_and_safe_on_any(name, options):
    compare(on_sequences, plain.job_shop(0, **options), name)
