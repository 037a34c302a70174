"""For every addition and allowed pair: plain Python, the array form and every compiled build agree."""

import itertools

import jax
import numpy as np
import plain
import pytest
from builds import BUILDS, any_integers, in_build, valid_population
from contract_shops import CASES, FLOW_SHOPS, PRICED_FLOW_SHOPS, WITH_PATHS, shop_of

import dsched_jax as ds
from dsched_jax.instances.additions.base import Lag, Need
from dsched_jax.instances.retiming import retimed
from dsched_jax.kernels.arrays import NEVER
from dsched_jax.kernels.compiled import flowshop, jobshop, library
from dsched_jax.kernels.compiled.annealing import ADDING_UP, anneal_sum
from dsched_jax.kernels.decoder import Output, Timetable
from dsched_jax.kernels.decoders import decoder_names
from dsched_jax.kernels.flowshop.insertion import reinsert
from dsched_jax.kernels.flowshop.lines import insertion_prices
from dsched_jax.objectives.registry import NAMES

LANES = 20
SEEDS = np.arange(LANES, dtype=np.uint32)
# `workload` times its operations as `earliest` does, and `semi-active` as `active` does behind the last gap. So the
# pairs leave them out, but for the annealer's test, which decodes as `semi-active`.
DECODERS = [
    (case, name)
    for case, (_, additions, _) in CASES.items()
    for name in decoder_names(shop_of(case, 0))
    if len(additions) == 1 or name not in ("workload", "semi-active")
]
# One, two, three, five and eight vectors to a row, and then the 32-bit paths; times of 8, 16 and 32 bits.
SIZES = [(9, 3, 9), (12, 8, 99), (7, 17, 300), (6, 33, 99), (5, 63, 20), (4, 65, 9), (6, 4, 20_000)]


def on_host(decoder, build):
    """Its kernels are called without XLA, so that many shapes cost no compilation."""
    return jax.device_get(decoder).replace(builds=library.Builds(build, twins=True, direct=True))


@jax.jit
def decoded(decoder, population):
    return decoder.timetable(population), decoder.costs(population), decoder.makespan(population)


def plainly_decoded(case, name):
    """For each seed: the shop, a population, and the schedules that plain Python makes of it."""
    for seed in range(4):
        shop = shop_of(case, seed, jobs=6)
        population = valid_population(shop, name, seed, LANES, speeds=True)
        yield seed, shop, population, [plain.decode(shop, name, one) for one in plain.individuals(population)]


@pytest.mark.parametrize(("case", "name"), DECODERS)
def test_the_array_form_of_a_decoder_equals_plain_python(case, name):
    for seed, shop, population, schedules in plainly_decoded(case, name):
        decoder = ds.decoder(shop, name, objective=NAMES, kernels="array")
        timetable, costs, makespan = wanted = jax.device_get(decoded(decoder, population))
        for at, (individual, expected) in enumerate(zip(plain.individuals(population), schedules)):
            schedule = decoder.as_schedule(jax.tree.map(lambda x, at=at: x[at], timetable), individual)
            values = [plain.value(shop, objective, expected) for objective in NAMES]
            assert sorted(schedule) == sorted(expected) and costs[at].tolist() == values
            assert ds.check(shop, schedule) == makespan[at] <= shop.horizon
        # An invalid individual decodes to some number, and leaves its neighbours alone.
        found = jax.device_get(decoded(decoder, any_integers(population, seed)))
        jax.tree.map(lambda a, b: np.testing.assert_array_equal(a[::2], b[::2]), found, wanted)


def outputs_of(decoder, schedule):
    """All that a kernel can say of one schedule. With transport, the clocks of a flow shop's machines run ahead."""
    factory, machine, start, end = rows = Timetable(*np.array(sorted(schedule)).T[2:])
    lead = np.asarray(decoder._lead(rows)) if decoder.family == "flowshop" else 0
    machine, start, end = factory * decoder.machines + machine, start + lead, end + lead
    on_each = machine == np.arange(decoder.factories * decoder.machines)[:, None]
    loads = {
        "work": on_each @ (end - start),
        "first_start": np.where(on_each, start, NEVER).min(axis=1),
        "last_end": (on_each * end).max(axis=1),
    }
    timetable = {"start": start, "end": end, "machine": machine}
    return {"makespan": schedule.makespan, "completion": schedule.completion_times(), **timetable, **loads}


@pytest.mark.parametrize(("case", "name"), DECODERS)
def test_every_build_of_a_decoder_equals_plain_python(case, name):
    for seed, shop, population, schedules in plainly_decoded(case, name):
        decoder = ds.decoder(shop, name, objective=NAMES)
        wanted = [outputs_of(decoder, schedule) for schedule in schedules[::2]]
        for build, output in itertools.product(BUILDS, Output):
            for key, found in on_host(decoder, build).decode(any_integers(population, seed), output).items():
                np.testing.assert_array_equal(found[::2], [one[key] for one in wanted], f"{key} in {build}")


@pytest.mark.parametrize("case", [case for case in FLOW_SHOPS if "downtime" not in case])
def test_a_tail_is_how_long_the_line_must_go_on_after_an_operation(case):
    shop = shop_of(case, 0, jobs=5)
    population = valid_population(shop, "permutation", 0, 3)
    if not ds.decoder(shop).has_tails:
        pytest.skip("Its timing rule has no tails.")
    for tails, individual in zip(ds.decoder(shop).heads_and_tails(population)[1], plain.individuals(population)):
        schedule, late = plain.decode(shop, "permutation", individual), 10**6
        ends = [retimed(shop, schedule, [Lag(None, one, late)]).makespan for one in sorted(schedule)]
        assert tails.tolist() == [end - late - (one.end - one.start) for end, one in zip(ends, sorted(schedule))]


@pytest.mark.parametrize("case", FLOW_SHOPS)
def test_the_fast_paths_decode_and_price_as_plain_python_does(case):
    cooling = {"age": 0, "hot": 1, "cold": 0.3, "first_round": 2, "stretch": 1.5, "setup_weight": 0.7}
    for seed, (jobs, machines, most) in enumerate(SIZES):
        shop = shop_of(case, seed, jobs, machines, 1 + seed % 3, most)
        built = ds.decoder(shop).replace(tables=flowshop.search_tables(shop))
        start = valid_population(shop, "permutation", seed, LANES)
        schedules = [plain.decode(shop, "permutation", one) for one in plain.individuals(start)]
        results = []
        for decoder in (*(on_host(built, build) for build in BUILDS), on_host(built, BUILDS[0]).replace(fast_paths={})):
            assert decoder.decode(start, Output.MAKESPAN)["makespan"].tolist() == [one.makespan for one in schedules]
            ends = decoder.decode(start, Output.COMPLETION_TIMES)["completion"]
            assert ends.tolist() == [one.completion_times() for one in schedules]
            spoilt, rates = any_integers(start, seed), {"softness": 1, "swap_rate": 0.4}
            decoder.decode(spoilt, Output.MAKESPAN)
            if case not in WITH_PATHS:
                continue
            results.append(
                [
                    flowshop.anneal(decoder, spoilt.order, SEEDS, 60, transfer_rate=0.2, **cooling, **rates),
                    flowshop.iterated_greedy(
                        decoder, spoilt.order, SEEDS, 40, destroyed=3, patience=0.5, temperature=0.1, **rates
                    ),
                ]
            )
            jax.tree.map(np.testing.assert_array_equal, results[-1], results[0])
        for found in results[0] if results else ():
            assert found.cost.tolist() == [plain.run_lines(shop, plain.lines(shop, one)).makespan for one in found.best]


@pytest.mark.parametrize("case", PRICED_FLOW_SHOPS)
def test_the_array_forms_prices_equal_full_decodings_and_its_twins_choose_alike(case):
    for seed in range(4):
        shop, random = shop_of(case, seed, jobs=6), np.random.RandomState(seed)
        decoder, (job, *rest) = ds.decoder(shop, kernels="array"), random.permutation(6).tolist()
        lines = rest[:seed], rest[seed:]
        found = jax.jit(insertion_prices)(decoder, np.array([*lines[0], 6, *lines[1], 6]), job)
        tried = [
            [[]] * f + [[*line[:at], job, *line[at:]]] for f, line in enumerate(lines) for at in range(len(line) + 1)
        ]
        assert found.tolist() == [plain.run_lines(shop, one).makespan for one in tried]
        orders = valid_population(shop, "permutation", seed, LANES).order
        wanted = jax.jit(reinsert)(decoder, orders, orders[::-1, :3])
        assert (jax.jit(reinsert)(in_build(decoder, BUILDS[0]), orders, orders[::-1, :3]) == wanted).all()


@pytest.mark.parametrize("case", PRICED_FLOW_SHOPS)
def test_a_rules_search_for_one_line_changes_that_alone_and_never_for_the_worse(case):
    for seed, (jobs, machines, most) in enumerate([(2, 3, 9), (40, 4, 99), *SIZES]):
        shop = shop_of(case, seed, jobs, machines, 1 + seed % 2, most)
        start, factory = valid_population(shop, "permutation", seed, 4), np.arange(4, dtype=np.int32) % shop.factories
        results = []
        for decoder in (on_host(ds.decoder(shop), build) for build in library.cpu_builds()):
            results.append(flowshop.resequence(decoder, start.order, factory, 5, np.float32([0, 0.3, 0.6, 0.9]))[0])
            flowshop.resequence(decoder, any_integers(start, seed).order, factory, 5, np.float32(0.5))
        assert (results[0] == results[-1]).all()
        for own, *orders in zip(factory, start.order, results[0]):
            before, after = (plain.lines(shop, order) for order in orders)
            spans = [plain.run_lines(shop, [[]] * own + [lines[own]]).makespan for lines in (before, after)]
            assert spans[1] <= spans[0] and sorted(before.pop(own)) == sorted(after.pop(own)) and before == after


@pytest.mark.parametrize("case", CASES)
def test_the_annealer_knows_each_objectives_value(case):
    """A flow shop that has heads and tails has a second kernel, for the objectives that add up."""
    settings = {"steps": 150, "shares": (0.3, 0.01), "transfer_rate": 0.5, "smoothing": 1, "load_weight": 1}
    for seed, names in enumerate([NAMES, NAMES, ADDING_UP, ADDING_UP]):
        shop, weights = shop_of(case, seed, jobs=13), np.resize(np.eye(len(names)), (LANES, len(names)))
        name = "permutation" if shop.family == "flowshop" else "semi-active"
        start, built = (
            any_integers(valid_population(shop, name, seed, LANES, speeds=True), seed),
            ds.decoder(shop, name, objective=names),
        )
        first, *others = (
            anneal_sum(on_host(built, build), start, SEEDS, weights, 5, 0, **settings) for build in BUILDS
        )
        for other in others:
            jax.tree.map(np.testing.assert_array_equal, first, other)
        best = plain.individuals(jax.tree.map(lambda genes: genes[:, 0], first.found))
        values = [
            plain.value(shop, names[at % len(names)], plain.decode(shop, name, one)) for at, one in enumerate(best)
        ]
        assert first.value.tolist() == values


@pytest.mark.parametrize("case", FLOW_SHOPS)
def test_no_pruning_drops_an_acceptable_move(case):
    """A chain that takes nothing for the worse must end where no job has a better place in its line."""
    names = "flow-time", "tardiness", "makespan"
    settings = {"steps": 4000, "shares": (1e-6, 1e-6), "transfer_rate": 0, "smoothing": 0, "load_weight": 0}
    shop = shop_of(case, 0, jobs=11, factories=1)
    decoder = on_host(ds.decoder(shop, objective=names), BUILDS[0])
    start = valid_population(shop, "permutation", 0, 3)
    ended = anneal_sum(decoder, start, SEEDS[:3], np.eye(3), 0, 0, **settings).current
    for name, order in zip(names, ended.order):
        lines = plain.lines(shop, order)
        value = plain.value(shop, name, plain.run_lines(shop, lines))
        for line in lines:
            kept = list(line)
            for old, new in np.ndindex(len(line), len(line)):
                line.insert(new, line.pop(old))
                assert plain.value(shop, name, plain.run_lines(shop, lines)) >= value
                line[:] = kept


@pytest.mark.parametrize("case", [case for case in WITH_PATHS if case not in FLOW_SHOPS])
def test_tabu_search_knows_its_makespans(case):
    for seed in range(4):
        shop = shop_of(case, seed)
        built = ds.decoder(shop, "active").replace(tables=jobshop.search_tables(shop))
        start = any_integers(valid_population(shop, "active", seed, LANES), seed)
        for build in BUILDS:
            found = jobshop.tabu_search(on_host(built, build), start, SEEDS, 20, tenure=3)
            schedules = (
                plain.decode(plain.at_top_speed(shop), "active", one) for one in plain.individuals(found.individual)
            )
            assert found.spans.max(axis=1).tolist() == [schedule.makespan for schedule in schedules]


def test_a_rule_that_meets_no_paths_is_timed_in_full_and_refuses_tails(monkeypatch):
    shop = shop_of("flowshop blocking", 0, jobs=5)
    population = valid_population(shop, "permutation", 0, 3)
    makespans = ds.decoder(shop).makespan(population).tolist()
    monkeypatch.setattr(type(shop.timing_rule), "meets", lambda self, shop: Need.TIMING)
    decoder = ds.decoder(shop)
    assert not decoder.has_paths and decoder.makespan(population).tolist() == makespans
    with pytest.raises(ds.DschedError, match="cannot follow blocking"):
        decoder.heads_and_tails(population)
