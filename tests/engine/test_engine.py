import threading
import time

import jax
import own_algorithm
import plain
import pytest
from own_algorithm import climb

import dsched_jax as ds
from dsched_jax.algorithms import ga
from dsched_jax.engine import driver, pace
from dsched_jax.engine.program import MIGRATION_INTERVAL, Inputs, Shape, compiled
from dsched_jax.engine.watch import Abandoned, Watch, abandoned_work_is_running, started
from dsched_jax.kernels import sharing

SHOP = ds.load("ta001", 2)


def essence(result):
    return (
        result.schedule,
        result.generations,
        result.evaluations,
        [(point.generation, point.best) for point in result.history],
    )


@pytest.mark.parametrize(
    "shop", [SHOP, plain.job_shop(1, (3,) * 8, (3, 3), most=50, least=1)], ids=["flow shop", "job shop"]
)
def test_one_seed_gives_one_result_whatever_the_chunks_and_devices(shop):
    results = [
        ds.solve(shop, "ga", pop=301, generations=25, seed=3, chunk=c, devices=d)
        for c, d in ((1, 1), (7, 1), (None, 2))
    ]
    assert essence(results[0]) == essence(results[1]) == essence(results[2])
    assert results[0].evaluations == 301 * 26 and results[2].device["count"] == 2
    assert results[0].schedule != ds.solve(shop, "ga", pop=301, generations=25, seed=4, devices=1).schedule


def test_a_population_of_one_in_more_factories_than_jobs():
    result = ds.solve(ds.FlowShop([[3, 4], [5, 1]], 5), "ga", pop=1, generations=200, devices=2)
    assert (result.makespan, result.status, result.stopped_by) == (7, "optimal", "lower bound")


def test_each_stopping_rule():
    whole = ds.solve(SHOP, climb, generations=300)
    point = whole.history[len(whole.history) // 2]
    reached = ds.solve(SHOP, climb, target=point.best)
    assert (reached.generations, reached.makespan, reached.stopped_by) == (point.generation, point.best, "target")
    assert (whole.generations, whole.stopped_by) == (300, "generations")
    assert ds.solve(SHOP, climb, search_time=0.05, generations=10**9).stopped_by == "search time"


def test_traced_parameters_and_seeds_compile_nothing_new():
    ds.solve(SHOP, climb, generations=3)
    traces = len(own_algorithm.TRACES)
    assert ds.solve(ds.load("ta002", 2), climb, generations=30, seed=9, params={"rate": 0}).history[-1].generation == 0
    assert len(own_algorithm.TRACES) == traces


def test_a_compilation_that_overruns_gives_a_first_schedule(monkeypatch):
    monkeypatch.setattr(driver, "compiled", lambda *_: time.sleep(2))
    with pytest.warns(ds.DschedWarning, match="Compilation alone overran"):
        result = ds.solve(SHOP, climb, time_limit=0.2)
    assert (result.generations, result.stopped_by) == (0, "time limit")
    assert ds.check(SHOP, result.schedule) == result.makespan


def test_islands_exchange_their_best():
    resting = ds.Algorithm(own_algorithm.init, lambda key, state, decoder, params: state)
    arguments = Inputs(jax.numpy.uint32(0), {}, jax.numpy.int32(0)), ds.decoder(SHOP)
    program = compiled(Shape(resting, 4, (), tuple(jax.devices()[:2]), islands=True), *arguments, None)
    before = program.start(*program.put(arguments), None)[0]
    after = program.advance(*program.put(arguments), before, program.put(jax.numpy.int32(MIGRATION_INTERVAL)))[0]
    bests = jax.device_get(before.state.cost).min(axis=1)
    assert bests[0] != bests[1] and jax.device_get(after.state.cost).min(axis=1).tolist() == [bests.min()] * 2


def test_a_resumed_or_extended_run_equals_the_uninterrupted_one(tmp_path):
    for islands in (False, True):
        options = {"islands": islands, "checkpoint": tmp_path / f"state-{islands}"}
        for generations in (15, 50):
            resumed = ds.solve(SHOP, climb, generations=generations, **options)
        assert essence(resumed) == essence(ds.solve(SHOP, climb, generations=50, **options))
        assert essence(resumed) == essence(ds.solve(SHOP, climb, generations=50, islands=islands))


def test_a_foreign_or_damaged_checkpoint_is_refused_and_left(tmp_path):
    path = tmp_path / "state"
    ds.solve(SHOP, climb, generations=5, checkpoint=path)
    good = path.read_bytes()
    for content, change, cause in (
        (good, {"seed": 1}, "its seed is 0"),
        (good, {"params": {"rate": 0.5}}, "its parameter rate"),
        (good, {"instance": ds.load("ta002", 2)}, "its instance digest"),
        (good, {"objective": ds.total_flow_time}, "its objective"),
        (good[:-40], {}, "damaged"),
        (good[:900] + bytes([good[900] ^ 1]) + good[901:], {}, "damaged"),
        (b"", {}, "damaged"),
    ):
        path.write_bytes(content)
        with pytest.raises(ds.DschedError, match=f"{path}.*{cause}"):
            ds.solve(**{"instance": SHOP, "algo": climb, "generations": 9, "checkpoint": path} | change)
        assert path.read_bytes() == content


def test_another_objective():
    result = ds.solve(SHOP, objective=ds.total_flow_time, generations=60)
    assert result.objective == {"name": "total_flow_time", "value": sum(result.schedule.completion_times())}
    assert result.history[-1].best == result.objective["value"] < result.history[0].best
    with pytest.raises(ds.DschedError, match="nig can only minimise the makespan"):
        ds.solve(SHOP, "nig", objective=ds.total_flow_time)


def test_a_wrong_cost_is_never_returned():
    with pytest.raises(ds.DschedError, match="decodes to"):
        ds.solve(SHOP, climb, generations=20, params={"broken": "cost"})


def test_a_long_kernel_is_given_up_and_then_stops():
    # Left alone, this generation would take hours.
    options = {"pop": 2000, "params": {"steps": 10**6, "lanes": 2000}, "devices": 1}
    with pytest.warns(ds.DschedWarning, match="A generation alone overran"):
        result = ds.solve(ds.load("ta111", 2), "anneal", search_time=1, **options)
    assert (result.generations, result.stopped_by) == (0, "search time")
    for _ in range(1200):
        time.sleep(0.1 * abandoned_work_is_running())
    assert not abandoned_work_is_running()


def test_a_run_waits_for_abandoned_work_unless_it_is_interrupted():
    release, watch = threading.Event(), Watch()
    work = started(release.wait)
    try:
        with pytest.raises(Abandoned):
            watch.wait_for(work, 0)
        watch.interrupted_at = time.monotonic()
        watch.wait_until_idle()
        assert not work.done()
    finally:
        threading.Timer(0.05, release.set).start()
    Watch().wait_until_idle()
    assert work.done()


def test_a_late_chunk_of_many_generations_is_given_up_without_a_warning(monkeypatch, recwarn):
    def wait(self, work, *patience):
        outcome = work.result()
        if self.last_chunk > 1:
            raise driver.Abandoned
        return outcome

    monkeypatch.setattr(driver.Driver, "_wait", wait)
    monkeypatch.setattr(pace, "CHUNK_SECONDS", 100)
    assert ds.solve(SHOP, climb, generations=50).generations == 1
    assert not [warning for warning in recwarn if warning.category is ds.DschedWarning]


def test_batches_change_no_child():
    decoder, key = ds.decoder(SHOP), jax.random.key(0)
    state, children = ga.init(key, decoder, 301, None), []
    for genes in (None, 100):
        with sharing.caching(genes):
            children.append(jax.jit(ga.step)(key, state, decoder, ga.Params()))
    assert jax.tree.all(jax.tree.map(lambda one, other: (one == other).all(), *children))
