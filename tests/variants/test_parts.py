"""The parts for a user's own search: `destroy`, `rebuild`, `switch`, metrics, and the check of its first generation."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import own_algorithm
import own_variants as own
import plain
import pytest

import dsched_jax as ds
from dsched_jax import operators as op
from dsched_jax.engine.metrics import MetricLog
from dsched_jax.engine.plan import plan

KEY = jax.random.key(0)
FLOW = plain.flow_shop(0, 7, setups=False, most=40)


def test_rebuilding_by_decoding_equals_rebuilding_by_prices():
    priced, decoded = ds.decoder(FLOW.replace(blocking=True)), ds.decoder(FLOW.replace(variant=own.Blocking()))
    destroyed, removed = op.destroy(KEY, priced, priced.sample(KEY, 12), 3)
    assert priced.is_valid(destroyed).all() and (destroyed.order[:, -3:] == removed).all() and removed.max() < 7
    by_prices, by_decoding = (op.rebuild(decoder, destroyed, removed).order for decoder in (priced, decoded))
    assert (by_prices.clip(max=7) == by_decoding.clip(max=7)).all() and decoded.is_valid(by_decoding).all()


def test_rebuilding_a_job_shop_puts_an_operation_at_its_best_place():
    decoder = ds.decoder(plain.job_shop(1).replace(variant=own.Tools()), objective="flow-time")
    destroyed, removed = op.destroy(KEY, decoder, decoder.sample(KEY, 1), 1)
    *rest, job = destroyed.sequence[0].tolist()
    tried = [destroyed._replace(sequence=np.array([[*rest[:at], job, *rest[at:]]])) for at in range(len(rest) + 1)]
    assert decoder.cost(op.rebuild(decoder, destroyed, removed))[0] == min(decoder.cost(one)[0] for one in tried)
    assert (op.mutate_genes(KEY, decoder, destroyed).sharp != destroyed.sharp).sum() == 1
    keys = ds.RandomKeys(decoder)
    assert keys.population(np.full((1, keys.size), 0.7)).sharp.tolist() == [[1] * 5]


def test_switch_gives_each_individual_its_operator():
    rows, operators = jnp.zeros((4, 2), int), [lambda key, rows: rows + 1, lambda key, rows: rows + 2]
    assert op.switch(KEY, jnp.array([1, 0, 1, -1]), operators, rows)[:, 0].tolist() == [2, 1, 2, 0]
    with pytest.raises(ds.DschedError, match="one for each individual"):
        op.switch(KEY, jnp.array([1, 0]), operators, rows)


MEASURED = dataclasses.replace(
    own_algorithm.climb, metrics=lambda state: {"least": state.cost.min(), "pair": jnp.array([0.1, jnp.nan])}
)


def test_metrics_last_through_checkpoints_files_and_reports(tmp_path):
    shop, options = ds.load("ta001", 2), {"checkpoint": tmp_path / "state"}
    straight = ds.solve(shop, MEASURED, generations=9, chunk=4)
    assert straight.metric_generations == tuple(range(10)) and straight.metrics["pair"][3] == [0.1, None]
    assert [straight.metrics["least"][point.generation] for point in straight.history] == [
        p.best for p in straight.history
    ]
    ds.solve(shop, MEASURED, generations=4, **options)
    ds.solve(shop, MEASURED, generations=9, **options).save(tmp_path / "result.json")
    assert ds.Result.load(tmp_path / "result.json").metrics == straight.metrics
    study = {"instances": [shop], "seeds": 2, "stop": {"generations": 9}, "algorithms": [{"name": MEASURED}]}
    key = ds.sweep(study, tmp_path / "study").rows[0]["key"]
    assert ds.Result.load(tmp_path / f"study/runs/{key}.json").metrics == straight.metrics
    assert (ds.report(tmp_path / "study").folder / "metrics_1.png").is_file()
    with pytest.raises(ds.DschedError, match="256 are the limit"):
        ds.solve(shop, dataclasses.replace(MEASURED, metrics=lambda state: {"all": jnp.zeros(300)}), generations=1)


def test_a_long_run_keeps_the_same_generations_in_any_chunks():
    logs = MetricLog(), MetricLog()
    for log, chunk in zip(logs, (7, 1001)):
        for first in range(0, 7007, chunk):
            log.add(first + chunk - 1, {"generation": np.arange(first, first + chunk)})
    assert logs[0] == logs[1] and logs[0].values["generation"] == logs[0].generations == [*range(0, 7007, 8), 7006]


def test_stale_costs_stop_a_search_at_its_first_generation():
    def step(key, state, decoder, params):
        return state._replace(population=decoder.sample(key, len(state.cost)))

    with pytest.raises(ds.DschedError, match="In generation 1, stale gave an individual the cost"):
        ds.solve(FLOW, ds.Algorithm(own_algorithm.init, step, "stale"), pop=8, generations=10**8, chunk=2000)


def test_auto_goes_on_with_ga_where_parameters_or_a_stored_run_ask_for_it():
    def search(**options):
        return plan(FLOW, "auto", "cpu", objective=ds.total_flow_time, **options).method.search.name

    stored = {"algorithm": "auto", "population": 300, "parameter crossover_rate": 0.7, "parameter mutation_rate": 0.2}
    assert [search(), search(params={"mutation_rate": 0.3}), search(resumed=stored)] == ["array-anneal", "ga", "ga"]
