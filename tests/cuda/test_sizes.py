"""The sizes of a run on a card, and where `auto` goes. Without a driver, the sizes are a T4's."""

import functools
import sys
from types import SimpleNamespace

import pytest
from card_shops import flow_shop, job_shop

import dsched_jax as ds
from dsched_jax.algorithms import card_or_host, narrowing
from dsched_jax.engine import placement
from dsched_jax.engine.plan import plan
from dsched_jax.kernels.cuda import cards, cases

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the CUDA kernels are for Linux")
GPU = SimpleNamespace(platform="gpu")


@pytest.fixture(autouse=True)
def t4_beside_two_cores(monkeypatch):
    monkeypatch.setattr(cards, "present", lambda: cards.T4)
    monkeypatch.setattr(placement, "why_no_build", lambda platform: None)
    monkeypatch.setattr(card_or_host, "cores", lambda: 2)


def placed(shop, algo="auto", insists=False, **options):
    return placement.place(functools.partial(plan, shop, algo, **options), [GPU], insists)


@pytest.mark.parametrize(
    ("shop", "kernel"), [(ds.load("ta041", 2), "anneal"), (ds.load("ta091", 2), "anneal"), (job_shop(20, 10), "tabu")]
)
def test_4096_individuals_are_narrowed_to_the_chains_that_the_card_holds(shop, kernel):
    run, found, note = placed(shop)
    held = cases.plan_of(kernel, cards.T4, shop)
    assert (found, note, run.pop, run.params["lanes"]) == ([GPU], None, 4096, held.resident_lanes)
    assert held.lanes_of_block == 1 and held.threads == 32 and held.global_bytes < 2**20
    assert held.resident_lanes * held.shared_bytes <= cards.T4.multiprocessors * cards.T4.shared_bytes
    assert narrowing.contenders(9, run.pop, held.resident_lanes) == held.resident_lanes
    assert cases.plan_of(kernel, cards.H100, shop).resident_lanes > 3 * held.resident_lanes


@pytest.mark.parametrize(
    ("shop", "objective", "cause"),
    [
        (ds.load("ta111", 2), None, "searches for one line"),
        (ds.load("ta081"), None, "searches for one line"),
        (flow_shop(no_wait=True, factories=1), None, "searches for one line"),
        (job_shop(30, 20, 20, factories=1), None, "few long searches"),
        (job_shop(20, 15, 15, factories=1, barred=1), None, "few long searches"),
        (job_shop(), "flow-time", "sequential"),
        (flow_shop().replace(downtime=[0, 0, 1, 9]), "flow-time", "sequential"),
        (flow_shop(), "flow-time", "find less than 2 cores"),
    ],
)
def test_auto_takes_the_host_where_that_wins_unless_the_user_insists(shop, objective, cause):
    run, found, note = placed(shop, objective=objective)
    assert found[0].platform == "cpu" and run == plan(shop, "auto", "cpu", objective=objective)
    assert "on the host's cores" in note and cause in note and "--device gpu" in note
    run, found, note = placed(shop, insists=True, objective=objective)
    assert (found, note) == ([GPU], None) and not run.params.get("width") and not run.params.get("line_width")


def test_many_cores_beat_a_small_card(monkeypatch):
    monkeypatch.setattr(card_or_host, "cores", lambda: 64)
    assert "less than 64 cores" in placed(ds.load("ta041", 2)).note


def test_a_search_that_is_named_stays_on_the_card_if_it_can():
    assert placed(ds.load("ta111", 2), "anneal").devices == [GPU]
    assert "no CUDA form" in placed(flow_shop(), "flow-beam", insists=True).note
