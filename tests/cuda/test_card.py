"""On a real card: `pytest -m gpu`. These tests need no network."""

import warnings

import jax
import pytest
from card_shops import LARGE_SHOPS, SHOPS, digest_on_cpu, flow_shop, job_shop, kernels_for

import dsched_jax as ds
from dsched_jax.engine.plan import plan
from dsched_jax.kernels.compiled import choice
from dsched_jax.kernels.cuda import cases, verdicts

pytestmark = pytest.mark.gpu


@pytest.fixture(autouse=True)
def card():
    """A warning would mean that a run went on without a kernel."""
    if jax.default_backend() != "gpu":
        pytest.skip("needs an NVIDIA card, and `-m gpu`")
    with warnings.catch_warnings(action="error", category=ds.DschedWarning):
        yield jax.devices()[0]


def on_card(kernel, card, *shop_and_lanes):
    builds = choice.choose_builds("compiled", "gpu")._replace(trusted=True, anywhere=False)
    return cases.digest(kernel, builds, card, *shop_and_lanes)


@pytest.mark.parametrize("kernel", cases.CASES)
def test_a_kernel_gives_its_shipped_digest(kernel, card):
    assert on_card(kernel, card) == verdicts.shipped_digests()[kernel]


@pytest.mark.parametrize("name", SHOPS | LARGE_SHOPS)
def test_the_kernels_equal_the_cpus(name, card):
    shop, lanes = (SHOPS[name](), 300) if name in SHOPS else (LARGE_SHOPS[name](), 3)
    differ = [k for k in kernels_for(shop) if on_card(k, card, shop, lanes) != digest_on_cpu(k, shop, lanes)]
    assert not differ


RUNS = [
    (flow_shop, "auto", None),
    (flow_shop, "ig", None),
    (flow_shop, "auto", "flow-time"),
    (flow_shop, "ga", None),
    (flow_shop, "nig", None),
    (job_shop, "auto", None),
    (job_shop, "auto", "flow-time"),
    (job_shop, "auto", ["makespan", "total-workload"]),
    (job_shop, "ga-vns", None),
]


@pytest.mark.parametrize(("make", "algo", "objective"), RUNS)
def test_one_seed_and_the_cards_sizes_give_the_cpus_run(make, algo, objective):
    shop = make()
    sizes = plan(shop, algo, "gpu", objective=objective)
    efforts = {name: 20 for name in ("steps", "iterations") if name in sizes.params}
    options = {"pop": sizes.pop, "params": sizes.params | efforts, "objective": objective, "generations": 4}
    there, here = (ds.solve(shop, algo, device=device, **options) for device in ("gpu", "cpu"))
    assert (there.device["platform"], there.device["kernels"]) == ("gpu", "cuda")
    assert (there.costs == here.costs).all() and there.schedule == here.schedule
