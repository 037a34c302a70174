"""The kernels of the searches against full decodings, in every build."""

import jax
import numpy as np
import plain
import pytest
from builds import BUILDS, any_integers, in_build, valid_population

import dsched_jax as ds
from dsched_jax.algorithms.flowshop.beam_start import FLOW_BEAM
from dsched_jax.algorithms.jobshop.split_beam import SPLIT_BEAM
from dsched_jax.instances import limits
from dsched_jax.kernels.arrays import NEVER
from dsched_jax.kernels.compiled import flowshop, jobshop, library
from dsched_jax.kernels.cuda import cases, verdicts
from dsched_jax.kernels.flowshop.permutation import Orders

LANES = 40
SEEDS = np.arange(LANES, dtype=np.uint32)
STEPS = np.arange(LANES, dtype=np.int32) * 3
COOLING = {"age": 0, "hot": 1, "cold": 0.3, "first_round": 2, "stretch": 1.5}
RATES = {"softness": 1, "swap_rate": 0.4}


def alike_in_every_build(function, decoder, *arguments, builds=BUILDS):
    results = [jax.device_get(function(in_build(decoder, build), *arguments)) for build in builds]
    for other in results[1:]:
        jax.tree.map(np.testing.assert_array_equal, results[0], other)
    return results[0]


def flow_decoder(shop):
    return ds.decoder(shop).replace(tables=flowshop.search_tables(shop))


def assert_valid(shop, population):
    if shop.family == "flowshop":
        assert (np.sort(population) == np.arange(shop.jobs + shop.factories - 1)).all()
    else:
        assert (np.sort(population.sequence) == shop.job_of).all() and (population.choice >= 0).all()
        assert shop.allowed[np.arange(shop.jobs), population.factory].all()


@jax.jit
def both_chains(decoder, orders):
    return (
        flowshop.anneal(decoder, orders, SEEDS, STEPS, setup_weight=0.7, transfer_rate=0.2, **COOLING, **RATES),
        flowshop.iterated_greedy(decoder, orders, SEEDS, STEPS, destroyed=8, patience=0.5, temperature=0.1, **RATES),
    )


@pytest.mark.parametrize(
    "options",
    [
        {"jobs": 1, "machines": 1, "factories": 1},
        {"jobs": 3, "factories": 6},
        {"jobs": 230, "machines": 2, "factories": 2, "setups": False},
        *({"jobs": 14, "machines": machines, "factories": 3, "most": 99} for machines in (8, 9, 20, 33, 64, 65)),
        {"jobs": 12, "machines": 17, "factories": 1, "setups": False},
        {"most": 50_000_000},
    ],
    ids=str,
)
def test_a_chain_knows_its_makespan_from_prices_alone(options):
    shop = plain.flow_shop(0, **options)
    decoder, valid = flow_decoder(shop), valid_population(shop, "permutation", 0, LANES)
    wide = decoder.replace(fast_paths={})
    for start in (valid, *(any_integers(valid, seed) for seed in range(4))):
        results = alike_in_every_build(both_chains, decoder, start.order)
        jax.tree.map(np.testing.assert_array_equal, results, jax.device_get(both_chains(wide, start.order)))
        for found in results:
            assert found.cost[0] == NEVER and (found.current[0] == start.order[0]).all()
            assert_valid(shop, np.concatenate([found.best[1:], found.current[1:]]))
            assert (found.cost == decoder.makespan(Orders(found.best)))[1:].all()
            assert (found.cost <= decoder.makespan(valid))[2::2].all()


def test_a_cold_chain_that_weighs_only_setups_never_adds_any():
    shop = plain.flow_shop(0, 20, factories=3, most=50)
    orders = valid_population(shop, "permutation", 0, LANES).order
    settings = COOLING | RATES | {"age": -1, "cold": 1e-3, "setup_weight": 1e6, "transfer_rate": 0.3}
    step = jax.jit(lambda decoder, orders, seeds: flowshop.anneal(decoder, orders, seeds, 1, **settings).current)

    def setups(order):
        return sum(
            shop.setups[:, a, b].sum() for line in plain.lines(shop, order) for a, b in zip(line[:1] + line, line)
        )

    totals = [list(map(setups, orders))]
    for number in range(15):
        orders = np.asarray(step(flow_decoder(shop), orders, SEEDS + LANES * number))
        totals.append(list(map(setups, orders)))
    assert (np.diff(totals, axis=0) <= 0).all() and (np.less(totals[-1], totals[0])).all()


@jax.jit
def a_generation(decoder, parents):
    mates, flags = (
        jax.tree.map(lambda x: x[::-1], parents),
        {"parent_is_free": SEEDS % 5 == 0, "mate_is_free": SEEDS % 7 == 0},
    )
    found = jobshop.tabu_search(decoder, parents, SEEDS, STEPS, tenure=3, work_weight=0.5)
    children, _ = jobshop.breed(
        decoder, parents, mates, SEEDS, spans=found.spans, transfer_rate=0.5, handicap=0.2, **flags
    )
    return found, children, jobshop.build(decoder, SEEDS, 3)


@pytest.mark.parametrize(
    "options",
    [
        {"lengths": (1,), "machines": (1,)},
        {"lengths": (2, 1), "machines": (1, 2, 1, 1)},
        {"lengths": (4, 3, 4, 2, 3, 4), "machines": (3,), "most": 2},
        {"lengths": (5,) * 20, "machines": (4,), "least": 1, "flexible": False},
        {"lengths": (6,) * 9, "machines": (9, 7), "most": 99},
        {"most": 70_000_000, "least": 60_000_000},
    ],
    ids=str,
)
def test_tabu_search_and_children_are_valid_and_well_described(options):
    shop = plain.job_shop(0, **options)
    decoder = ds.decoder(shop, "active").replace(tables=jobshop.search_tables(shop))
    valid = valid_population(shop, "active", 1, LANES)
    for start in (valid, *(any_integers(valid, seed) for seed in range(4))):
        found, children, built = alike_in_every_build(a_generation, decoder, start)
        for population in (found.individual, children, built):
            assert_valid(shop, population)
        assert (found.spans == decoder.factory_makespans(found.individual)).all()
        assert (found.spans.max(axis=1) <= decoder.makespan(valid))[::2].all()
        assert (found.individual.factory == valid.factory)[::2].all()


@pytest.mark.parametrize(
    ("search", "shop"),
    [
        (FLOW_BEAM, plain.flow_shop(0, 5, 3, 1, setups=False)),
        (FLOW_BEAM, plain.flow_shop(0, 37, 4, 3)),
        (SPLIT_BEAM, plain.tiny_shops(1)["identical"]),
        (SPLIT_BEAM, plain.job_shop(0, (3,) * 20, (4, 3), most=30)),
        (SPLIT_BEAM, plain.job_shop(0, (2,) * 9, (2, 2, 2), most=30, least=1, identical=True)),
        (SPLIT_BEAM, plain.job_shop(0, (2,) * 19, (3,), most=30, least=1)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_beam_improves_on_its_start_and_survives_a_damaged_state(search, shop):
    decoder = ds.decoder(shop, search.decoder).replace(tables=search.prepare and search.prepare(shop))
    step = jax.jit(lambda decoder, key, state: search.step(key, state, decoder, search.params))
    start = valid_population(shop, decoder.name, 0, 1)
    state = first = search.init(jax.random.key(0), decoder, 130, search.params)._replace(
        population=start, cost=decoder.makespan(start)
    )
    for seed in range(60 if search is FLOW_BEAM else 4):
        state = alike_in_every_build(step, decoder, jax.random.key(seed), state, builds=library.cpu_builds())
    assert state.cost == decoder.makespan(state.population) < first.cost
    assert shop.jobs > 5 or state.cost <= 1.1 * plain.optimum(shop)
    assert search is FLOW_BEAM or shop.factories != 3 or state.attempts.solved_sets.any()

    random, inner = np.random.default_rng(0), "beam" if search is FLOW_BEAM else "attempts"
    for most in (3, 2**31):
        damaged = jax.tree.map(lambda x, n=most: random.integers(-n, n, x.shape).astype(x.dtype), getattr(state, inner))
        after = alike_in_every_build(
            step, decoder, jax.random.key(0), state._replace(**{inner: damaged}), builds=library.cpu_builds()
        )
        assert decoder.is_valid(after.population).all() and after.cost == decoder.makespan(after.population)


@pytest.mark.parametrize(
    "options",
    [
        {"jobs": 2, "machines": 1, "factories": 4},
        {"jobs": 70, "machines": 9, "factories": 2, "setups": False, "most": 99},
        {"jobs": 12, "factories": 3},
        {"most": 50_000_000},
    ],
    ids=str,
)
def test_resequencing_changes_one_line_and_never_for_the_worse(options):
    shop = plain.flow_shop(0, **options)
    decoder, factory = flow_decoder(shop), STEPS // 3 % shop.factories
    run = jax.jit(lambda decoder, orders: flowshop.resequence(decoder, orders, factory, 5, np.float32(0.3))[0])
    before = valid_population(shop, "permutation", 0, LANES)
    after = Orders(alike_in_every_build(run, decoder, before.order, builds=library.cpu_builds()))
    assert_valid(shop, after.order)
    gains = np.asarray(decoder.factory_makespans(before) - decoder.factory_makespans(after))
    assert (gains >= 0).all() and not gains[np.arange(shop.factories) != factory[:, None]].any()
    assert shop.jobs < 70 or np.median(gains.max(axis=1)) > 0
    alike_in_every_build(run, decoder, any_integers(before, 0).order, builds=library.cpu_builds())


def test_jobs_that_flow_one_way_are_built_in_johnsons_order():
    # For two machines that order is optimal.
    times = np.random.default_rng(0).integers(1, 99, (7, 2))
    shop = ds.JobShop(np.where(np.eye(2, dtype=bool), times[:, :, None], -1).reshape(1, 14, 2), [2] * 7)
    decoder = ds.decoder(shop, "active").replace(tables=jobshop.search_tables(shop))
    built = alike_in_every_build(lambda decoder: jobshop.build(decoder, SEEDS, jobshop.PASSES), decoder)
    assert np.median(decoder.makespan(built)) == plain.optimum(ds.FlowShop(times))


@pytest.mark.parametrize("kernel", cases.CASES)
def test_the_case_that_checks_a_card_gives_its_shipped_digest_in_every_build(kernel):
    found = {
        cases.digest(kernel, library.Builds(build, twins=True, anywhere=False), jax.devices()[0]) for build in BUILDS
    }
    assert found == {verdicts.shipped_digests()[kernel]}


def test_tabu_lists_go_on_working_when_their_16_bit_clock_turns_back():
    """Were entries to stay tabu from then on, the search would soon have no move left that it may take."""
    shop = plain.job_shop(3, (4,) * 8, (4,), most=99)
    decoder = ds.decoder(shop, "active").replace(tables=jobshop.search_tables(shop))
    seeds, iterations = np.zeros(3, np.uint32), 2**15 * np.arange(1, 4, dtype=np.int32)
    found = alike_in_every_build(jobshop.tabu_search, decoder, jobshop.build(decoder, seeds, 1), seeds, iterations)
    np.testing.assert_allclose(np.diff(found.moves), found.moves[0], rtol=0.1)


@pytest.mark.parametrize("kind", ["jobs", "machines", "factories"])
def test_shops_at_the_size_limits(kind):
    jobs, machines, factories = {
        "jobs": (limits.JOBS, 2, 1),
        "machines": (30, limits.MACHINES, 2),
        "factories": (20, 2, limits.FACTORIES),
    }[kind]
    times, seeds = np.random.default_rng(0).integers(1, 9, (jobs, machines)), SEEDS[:2]

    @jax.jit
    def searched(flow, active):
        orders = flowshop.deal(flow, seeds).order
        chain = flowshop.anneal(flow, orders, seeds, 5, setup_weight=0, transfer_rate=0.2, **COOLING, **RATES)
        found = jobshop.tabu_search(active, jobshop.build(active, seeds, 1), seeds, 2)
        return (chain.cost, flow.makespan(Orders(chain.best))), (found.spans.max(1), active.makespan(found.individual))

    job_shop = ds.JobShop(times, [1] * jobs).with_factories(factories)
    active = ds.decoder(job_shop, "active").replace(tables=jobshop.search_tables(job_shop))
    flow = flow_decoder(ds.FlowShop(times, factories))
    for build in BUILDS:
        for claimed, decoded in searched(in_build(flow, build), in_build(active, build)):
            assert (claimed == decoded).all()
