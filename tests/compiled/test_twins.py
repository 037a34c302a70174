"""Each compiled decoder against its array form, in every build."""

import jax
import numpy as np
import plain
import pytest
from builds import BUILDS, any_integers, in_build, valid_population

import dsched_jax as ds
from dsched_jax.kernels.compiled.annealing import anneal_sum
from dsched_jax.kernels.decoder import Output
from dsched_jax.objectives.registry import NAMES

FLOW_SHOPS = [
    {"jobs": 1, "machines": 1, "factories": 1},
    {"jobs": 3, "factories": 7, "setups": False},
    {"jobs": 140, "machines": 2, "setups": False},
    {"jobs": 35, "machines": 20, "factories": 3, "most": 254, "setups": False},
    {"jobs": 17, "machines": 37, "most": 255, "setups": False},
    {"jobs": 35, "machines": 13, "most": 254},
    {"jobs": 9, "machines": 7, "most": 256},
    {"most": 30_000},
    {"most": 50_000_000},
]
JOB_SHOPS = [
    {"lengths": (2,), "machines": (1, 1, 1)},
    {"least": 0},
    *({"lengths": (6,) * 7, "machines": machines, "least": 1} for machines in [(8,), (9, 4), (20,), (40, 40), (70,)]),
    # Many gaps on a machine: past one vector, and past four.
    {"lengths": (25,) * 4, "machines": (2,), "least": 1, "most": 40},
    {"lengths": (150,) * 2, "machines": (3,), "least": 1, "most": 99, "flexible": False},
    # Several factories, and more positions than one tile holds.
    {"lengths": (15,) * 9, "least": 1},
    # Some individuals fit 14, 15 or 16 bits and others do not.
    *({"most": most, "least": most // 2} for most in (3_500, 7_000, 14_000, 50_000_000)),
]
CASES = [("permutation", options) for options in FLOW_SHOPS]
CASES += [(name, options) for name in ("earliest", "workload", "active") for options in JOB_SHOPS]


@jax.jit
def outputs(decoder, population):
    return [
        decoder.decode(population, output) for output in (Output.MAKESPAN, Output.COMPLETION_TIMES, Output.TIMETABLE)
    ]


def expected(decoder, population):
    """The array form runs once; the makespans and completion times follow from its timetable."""
    columns = jax.device_get(jax.jit(lambda d, p: d.decode(p, Output.TIMETABLE))(decoder, population))
    return [
        {"makespan": columns["end"].max(axis=1)},
        {"completion": columns["end"][:, np.asarray(decoder.first)[1:] - 1]},
        columns,
    ]


def assert_same(one, other, rows=slice(None)):
    jax.tree.map(lambda a, b: np.testing.assert_array_equal(np.asarray(a)[rows], np.asarray(b)[rows]), one, other)


@pytest.mark.parametrize(("name", "options"), CASES, ids=str)
def test_equal_on_valid_individuals_and_safe_on_any(name, options):
    shop = (plain.flow_shop if name == "permutation" else plain.job_shop)(0, **options)
    decoder = ds.decoder(shop, name, kernels="array")
    for seed in range(4):
        population = valid_population(shop, name, seed, 71)
        wanted = expected(decoder, population)
        for build in BUILDS:
            assert_same(outputs(in_build(decoder, build), population), wanted)
            # An invalid individual decodes to some number, and leaves its neighbours alone.
            assert_same(outputs(in_build(decoder, build), any_integers(population, seed)), wanted, slice(0, None, 2))


@pytest.mark.parametrize("name", ["earliest", "workload", "active"])
@pytest.mark.parametrize("machines", [(9, 4), (20,)], ids=str)
def test_the_vector_paths_with_transport_and_downtime(name, machines):
    """The longer times leave 16 bits in some individuals only."""
    for seed, most in enumerate((30, 3000)):
        shop = plain.job_shop(seed, (6,) * 7, machines, most, least=1)
        shop = ds.generators.with_downtime(ds.generators.with_transport(shop, seed), seed, 4, 0.3)
        decoder, population = ds.decoder(shop, name, kernels="array"), valid_population(shop, name, seed, 35)
        wanted = expected(decoder, population)
        for build in BUILDS:
            assert_same(outputs(in_build(decoder, build), any_integers(population, seed)), wanted, slice(0, None, 2))


@pytest.mark.parametrize("name", ["permutation", "earliest", "workload", "active", "semi-active"])
def test_with_dates_and_setups_equal_on_valid_individuals_and_safe_on_any(name):
    shop = plain.different_flow_shop(0, 11) if name == "permutation" else plain.job_shop(0)
    shop = plain.with_everything(shop, 0, setups=None if name == "permutation" else "job")
    decoder = ds.decoder(shop, name, objective=NAMES, kernels="array")
    for seed in range(4):
        population = valid_population(shop, name, seed, 71)
        for build in BUILDS:
            found = in_build(decoder, build).costs(any_integers(population, seed) if seed else population)
            assert_same(found, decoder.costs(population), slice(0, None, 2))


@pytest.mark.parametrize("name", ["permutation", "semi-active"])
def test_the_annealer_makes_any_integers_valid_and_knows_their_value(name):
    shop = plain.different_flow_shop(0, 21) if name == "permutation" else plain.job_shop(0)
    shop = plain.with_everything(shop, 0, setups=None if name == "permutation" else "operation")
    seeds, weights = np.arange(24, dtype=np.uint32), np.resize(np.eye(len(NAMES)), (24, len(NAMES)))
    settings = {"steps": 300, "shares": (0.3, 0.01), "transfer_rate": 0.5, "smoothing": 1, "load_weight": 1}
    anneal = jax.jit(lambda decoder, start: anneal_sum(decoder, start, seeds, weights, 5, 0, **settings))
    for seed in range(4):
        for build in BUILDS:
            decoder = in_build(ds.decoder(shop, name, objective=NAMES), build)
            annealed = anneal(decoder, any_integers(valid_population(shop, name, seed, 24), seed))
            best = jax.tree.map(lambda genes: np.asarray(genes)[:, 0], annealed.found)
            values = [
                ds.check(shop, plain.decode(shop, name, one), NAMES[at % len(NAMES)])
                for at, one in enumerate(plain.individuals(best))
            ]
            assert annealed.value.tolist() == values


@pytest.mark.parametrize("name", ["permutation", "earliest", "workload", "active"])
def test_makespans_at_the_edges_of_their_types(name):
    for total in (255, 256, 257, 32_766, 32_767, 32_768, 65_534, 65_535, 65_536, 65_537, 10**9):
        shop = ds.FlowShop([[total - 1], [1]]) if name == "permutation" else ds.JobShop([[total - 1], [1]], [1, 1])
        population = valid_population(shop, name, 0, 33)
        for build in BUILDS:
            assert in_build(ds.decoder(shop, name), build).makespan(population).tolist() == [total] * 33


def test_more_lanes_than_a_gpu_has_threads():
    shop = plain.flow_shop(0, 3, 2)
    decoder, population = ds.decoder(shop, kernels="array"), valid_population(shop, "permutation", 0, 70_001)
    for build in BUILDS:
        assert_same(in_build(decoder, build).makespan(population), decoder.makespan(population))
