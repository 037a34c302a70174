"""A user's variant in the decoders, the searches and the checker."""

import dataclasses
import itertools
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import own_variants as own
import plain
import pytest

import dsched_jax as ds
from dsched_jax.engine.methods import METHODS, resolve
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.kernels.flowshop.unrolled import unrolled

KEY = jax.random.key(0)
FLOW = ds.generators.flow_shop(4, 2, 2, times=(1, 12))
JOB = ds.JobShop.from_jobs([[{0: 7, 1: 9}, {1: 4}], [{1: 8}, {0: 3, 1: 2}], [{0: 11}]])
TRIPS = [[0, 2, 4], [3, 0, 5], [4, 5, 0]]


def with_members(**members):
    return type("Mine", (ds.Variant,), members)()


@pytest.mark.parametrize("form", ["row", "select", "add", "factory", "job"])
def test_blocking_as_a_variant_equals_the_built_in_one(form):
    shop = plain.flow_shop(1, 7, 3, 3, setups=False).replace(release=np.arange(7) * 3)
    decoder = ds.decoder(shop.replace(variant=own.Blocking(form)))
    population = decoder.sample(KEY, 40)
    np.testing.assert_array_equal(
        decoder.timetable(population), ds.decoder(shop.replace(blocking=True)).timetable(population)
    )
    assert (unrolled(decoder.variant, 3, 3) is None) == (form == "job")


@pytest.mark.parametrize("name", ["permutation", "earliest", "workload", "semi-active"])
def test_ready_and_free_hold_the_shops_dates_setups_and_trips(name):
    shop = plain.different_flow_shop(0) if name == "permutation" else plain.job_shop(1)
    random, machines = np.random.RandomState(0), max(shop.machines)
    shop = shop.replace(
        release=random.randint(0, 9, shop.jobs),
        setups=random.randint(0, 5, (machines, shop.jobs, shop.jobs)),
        transport=random.randint(0, 5, (2, machines + 1, machines + 1)),
    )
    goals = ["flow-time", "max-workload"]
    usual, varied = ds.decoder(shop, name, objective=goals), shop.replace(variant=own.Ageing(0))
    population, decoder = usual.sample(KEY, 20), ds.decoder(varied, name, objective=goals)
    np.testing.assert_array_equal(decoder.costs(population), usual.costs(population))
    np.testing.assert_array_equal(decoder.timetable(population), usual.timetable(population))
    assert ds.check(varied, decoder.schedule(population, 19)) == usual.makespan(population)[19]


def every_placing(shop):
    """Rows of job, operation, factory and machine, in the order in which they are placed."""
    if shop.family == "flowshop":
        for order in itertools.permutations(range(shop.jobs + shop.factories - 1)):
            lines = enumerate(plain.lines(shop, order))
            yield [(job, m, factory, m) for factory, line in lines for job in line for m in range(shop.machines[0])]
        return
    for sequence in set(itertools.permutations(shop.job_of.tolist())):
        for machines in itertools.product(*(np.flatnonzero(row >= 0) for row in shop.times[0])):
            steps = [(job, sequence[:at].count(job)) for at, job in enumerate(sequence)]
            yield [(job, index, 0, machines[shop.first[job] + index]) for job, index in steps]


def plain_cost(shop, kind, placing, sharp):
    ready, free, worker, distance = {}, {}, 0, 0
    for job, index, factory, machine in placing:
        start = max(ready.get(job, 0), free.get((factory, machine), 0) + 3 * sharp[job], worker)
        time = shop.time_of(ds.Operation(job, index, factory, machine, 0, 0)) // (1 + sharp[job])
        ready[job] = free[factory, machine] = start + time
        worker, distance = (start + 2) * (kind is own.Crew), distance + abs(start - 5 * (shop.first[job] + index))
    return distance if kind is own.Punctual else max(ready.values())


@pytest.mark.parametrize("kind", [own.Crew, own.Tools, own.Punctual])
@pytest.mark.parametrize("shop", [FLOW, JOB], ids=["flow", "job"])
def test_auto_equals_brute_force(shop, kind):
    genes = list(itertools.product(range(2 if kind is own.Tools else 1), repeat=shop.jobs))
    best = min(plain_cost(shop, kind, placing, sharp) for placing in every_placing(shop) for sharp in genes)
    assert ds.solve(shop.replace(variant=kind()), pop=16, generations=30, devices=1).value == best


@pytest.mark.parametrize("name", ["ga", "ga-vns", "hcro", "mscga"])
def test_a_method_that_only_decodes_varies_the_genes(name):
    shop = JOB.replace(variant=own.Tools())
    decoder = ds.decoder(shop, resolve(name, shop).search.decoder_for(shop, {}))
    blunt = decoder.sample(KEY, 8)._replace(sharp=np.zeros((8, 3), int))
    params = {"interval": 9} if name == "ga-vns" else None
    result = ds.solve(shop, name, start=blunt, generations=40, params=params, devices=1)
    assert any(result.schedule.genes["sharp"]) and result.makespan < decoder.makespan(blunt).min()
    assert pickle.loads(pickle.dumps(result.population))._fields[-1] == "sharp"


def test_a_tuple_of_costs_gives_a_front_that_its_file_keeps(tmp_path, dsched):
    result = ds.solve(JOB.replace(variant=own.PricedTools()), pop=16, generations=20, devices=1)
    assert result.objectives == ("own makespan", "tools") and len(result.front) > 1
    assert all(values == (schedule.makespan, sum(schedule.genes["sharp"])) for values, schedule in result.front)
    result.save(path := tmp_path / "front.json")
    ds.save(JOB, tmp_path / "shop.json")
    flags = "check", tmp_path / "shop.json", path, "--with", "variant=own_variants:PricedTools"
    assert dsched(*flags)[0] == 0
    path.write_text(path.read_text().replace(f'"values": [{result.makespan},', '"values": [1,'))
    assert "Wrong makespan" in dsched(*flags)[2]
    with pytest.raises(ds.DschedError, match="takes the place of the objective"):
        ds.solve(result.instance, objective="flow-time")


def test_what_cannot_follow_a_variant_refuses():
    able = {"ga", "nsga2", "moead", "ga-vns", "hcro", "mscga", "array-anneal", "dispatch", "policy"}
    flow, job = (shop.replace(variant=own.Ageing(5)) for shop in (FLOW, JOB))
    for name in METHODS.keys() - able:
        with pytest.raises(ds.DschedError, match=f"{name} cannot take a variant"):
            ds.solve(job if "jobshop" in METHODS[name].families else flow, name)
    decoder = ds.decoder(flow)
    for refused in (
        lambda: ds.decoder(job, "active"),
        lambda: ds.operators.best_insertion(decoder, decoder.sample(KEY, 2), 0),
        lambda: decoder.heads_and_tails(decoder.sample(KEY, 2)),
        lambda: ds.reschedule([], job, 1),
        lambda: ds.export_model(job, "model.lp"),
        lambda: flow.replace(blocking=True),
        lambda: job.replace(speeds=[1, 2]),
    ):
        with pytest.raises(ds.DschedError, match="variant"):
            refused()


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"place": lambda _, s, t: (t.ready, t.free)}, "Mine.place must return the state, the start and the end"),
        ({"place": lambda _, s, t: (s, t.free, t.free + 1.5)}, r"end from Mine.place .* not float32\[\]. Round it"),
        ({"place": lambda _, s, t: (s, t.free[None], t.free)}, r"start from Mine.place .* not int32\[1\]"),
        ({"place": lambda _, s, t: (t.job, t.free, t.free)}, "a state of the form that begin gives"),
        ({"place": lambda _, s, t: (s, max(t.ready, t.free), t.free)}, "Mine.place failed.*jnp.maximum"),
        (
            {"begin": lambda *_: {"wear": 0}, "place": lambda _, s, t: ({"wear": t.time / 2}, t.free, t.free)},
            r"changes state\['wear'\] from int32\[\] to float32",
        ),
        ({"begin": lambda *_: "text"}, "Mine.begin must return numbers"),
        ({"cost": lambda _, timetable, genes: timetable.end}, r"Mine.cost must return one number.* not int32\[8\]"),
        ({"genes": {"tool": 3}}, "Mine.genes must be a dict"),
        ({"genes": {"order": ds.Choice(2)}}, "cannot have the name 'order'"),
        ({"waives": ["gravity"]}, "Unknown rule in Mine.waives"),
    ],
)
def test_a_fault_in_the_users_code_is_named_at_the_first_trace(members, cause):
    with pytest.raises(ds.DschedError, match=cause):
        ds.solve(FLOW.replace(variant=with_members(**members)))


def test_check_variant_names_the_broken_rule():
    def early(_, state, step):
        start = jnp.maximum(step.ready - 1, step.free)
        return state, start, start + step.time

    def overflows(_, state, step):
        return state, own.earliest(step), own.earliest(step) + abs(step.time * 2**30 // 2**30)

    ds.testing.check_variant(ds.variants.Vehicles(2), size=3)
    ds.testing.check_variant(with_members(place=early, waives=["precedence"]), [FLOW], size=2)
    for members, rule in (
        ({"place": early}, "Precedence"),
        ({"place": overflows}, "Overflow"),
        ({"violations": lambda *_: ["Too cold."]}, "Too cold"),
    ):
        with pytest.raises(AssertionError, match=rule):
            ds.testing.check_variant(with_members(**members), [FLOW], size=2)
    with pytest.raises(ds.ScheduleError, match="Mine.place breaks a rule.*waives"):
        ds.solve(FLOW.replace(variant=with_members(place=early)), "dispatch")


def test_the_checker_replays_and_the_summary_claims_no_bound():
    shop = ds.load("ta001").replace(variant=own.Ageing(3))
    result = ds.solve(shop, "dispatch")
    assert (result.lower_bound, result.status, ds.lower_bound(shop)) == (0, "feasible", 0)
    summary = result.summary()
    assert "best known" not in summary and "none" in summary["lower bound"] and "a replay" in summary["checked"]
    assert ds.check(shop, sorted(result.schedule)) == result.makespan
    *others, last = result.schedule
    with pytest.raises(ds.ScheduleError, match="Replay"):
        ds.check(shop, [*others, last._replace(end=last.end - 1)])
    assert "Ageing" in ds.plot_gantt(result).get_title("left")
    assert ds.check(shop, first_schedule(shop)) > result.schedule[0].end


def test_vehicles_make_an_empty_trip_before_each_loaded_one():
    shop = ds.JobShop.from_jobs([[(0, 1), (0, 1)], [(1, 1)]], transport=TRIPS, variant=ds.variants.Vehicles(2))
    options = {"sequence": [0, 0, 1], "choice": [0, 0, 0]}
    apart, shared = (ds.evaluate(shop, **options, genes={"vehicle": [0, 1, last]}) for last in (1, 0))
    assert [one.start for one in apart] == [2, 3, 4] and [one.start for one in shared] == [2, 3, 2 + 3 + 4]
    with pytest.raises(ds.ScheduleError, match="No vehicle can bring job 1"):
        ds.check(shop, apart.with_genes(shared.genes))
    with pytest.raises(ds.ScheduleError, match="No vehicle can bring job 1"):
        ds.check(shop.replace(variant=ds.variants.Vehicles(1)), list(apart))
    with pytest.warns(ds.DschedWarning, match="not replayed"):
        assert ds.check(shop, list(apart)) == 5
    with pytest.raises(ds.DschedError, match="need `transport` with a depot"):
        ds.solve(shop.replace(transport=None))


def test_the_shops_with_vehicles_have_their_names_and_values(public_table):
    from dsched_jax.stored.result_files import describe
    from dsched_jax.studies.references import best_known_for

    for row in public_table("best_known/agv.csv"):
        shop = ds.load(row["name"])
        assert (shop.jobs, shop.machines, shop.variant) == (
            int(row["jobs"]),
            (int(row["machines"]),),
            ds.variants.Vehicles(2),
        )
        assert (
            best_known_for(describe(shop.replace(name="mine")), "makespan")[0]
            == float(row["best_known"]) * shop.time_scale
        )
    assert best_known_for(describe(shop.replace(variant=ds.variants.Vehicles(3))), "makespan") is None
    assert dataclasses.replace(shop, variant=None).transport is not None


def test_a_files_travel_times_are_read_with_a_warning(tmp_path):
    (tmp_path / "shop.fjs").write_text("2 2\n1 1 1 3\n1 2 1 4 2 5\n0 2 4\n3 0 5.5\n4 5 0\n")
    with pytest.warns(ds.DschedWarning, match="read as travel times.*Vehicles"):
        shop = ds.load(tmp_path / "shop.fjs")
    assert (shop.time_scale, shop.transport.tolist()) == (10, [[0, 20, 40], [30, 0, 55], [40, 50, 0]])
