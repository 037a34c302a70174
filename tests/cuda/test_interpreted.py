"""The real handler and NVRTC's PTX, in the interpreter: `pytest -m interpreter`. A fault or a race fails the call."""

import bisect
import dataclasses
import functools
import importlib
import os
from types import SimpleNamespace
from unittest import mock

import further
import interpreter
import jax
import pytest
from card_shops import SHOPS, digest_on_cpu, flow_shop, job_shop, kernels_for

import dsched_jax as ds
from dsched_jax.engine import devices, driver, head_start
from dsched_jax.kernels.cuda import cards, cases, verdicts

pytestmark = pytest.mark.interpreter
LANES = 3


@pytest.fixture(autouse=True)
def tools():
    if not os.environ.get("DSCHED_PTX"):
        pytest.skip("needs the PTX interpreter: point DSCHED_PTX at the folder that holds it")
    pytest.importorskip("cuda.bindings.nvrtc", reason="needs NVRTC, from the extra cuda12 or cuda13")


def interpreted(kernel, card, *shop_and_lanes):
    builds, before = interpreter.builds_for(card), len(interpreter.driver().launches)
    found = cases.digest(kernel, builds, jax.devices()[0], *shop_and_lanes)
    assert len(interpreter.driver().launches) > before
    return found


@pytest.mark.parametrize(
    ("kernel", "card"),
    [
        further.case(kernel, card, is_further=card != "T4" and kernel not in ("anneal", "tabu", "permutation"))
        for kernel in cases.CASES
        for card in interpreter.MODELLED
    ],
)
def test_a_kernel_gives_its_shipped_digest(kernel, card):
    assert interpreted(kernel, card) == verdicts.shipped_digests()[kernel]


@pytest.mark.parametrize("name", [further.case(name, is_further=at % 4 > 0) for at, name in enumerate(SHOPS)])
def test_the_searches_and_decoders_take_every_rule_and_width(name):
    shop = SHOPS[name]()
    # These share their code with `ig`, `tabu` and `earliest`.
    kernels = set(kernels_for(shop)) - {"reinsert", "react", "neh2-en", "swap-search", "describe", "workload"}
    # This one is slow to compile, and its shipped digest covers the plain rule.
    kernels -= set() if name in ("blocking", "no-idle") else {"full-flowshop-anneal"}
    assert not [k for k in sorted(kernels) if interpreted(k, "T4", shop, LANES) != digest_on_cpu(k, shop, LANES)]


def spills(plan):
    """The last of the kernel's constants."""
    return plan.definitions[-1].endswith(",1,")


LIMITS = {
    "a warp": lambda plan: plan.threads > 32,
    "48 KB": lambda plan: plan.shared_bytes > 48 * 1024 or spills(plan),
    "shared memory": spills,
}
GROWING = {
    "flowshop": lambda jobs: flow_shop(jobs=jobs, machines=20),
    "jobshop": lambda jobs: job_shop(jobs=jobs, length=10, machines=10, barred=0.7),
}


@pytest.mark.further
@pytest.mark.parametrize(
    ("kernel", "limit", "card"),
    [
        ("anneal", "a warp", "T4"),
        *((kernel, "48 KB", "T4") for kernel in ("anneal", "tabu")),
        *((kernel, "shared memory", card) for kernel in ("anneal", "tabu") for card in interpreter.MODELLED),
        *((k, "shared memory", "T4") for k in ("ig", "flowshop-anneal", "jobshop-anneal", "permutation", "earliest")),
    ],
)
def test_on_both_sides_of_a_limit(kernel, limit, card):
    make = GROWING[cases.CASES[kernel].decoder.family]

    def is_past(jobs):
        return LIMITS[limit](cases.plan_of(kernel, interpreter.MODELLED[card], make(jobs)))

    first = bisect.bisect_left(range(2048), True, lo=4, key=is_past)
    assert is_past(first) and not is_past(first - 1)
    for shop in make(first - 1), make(first):
        assert interpreted(kernel, card, shop, 2) == digest_on_cpu(kernel, shop, 2)


@pytest.mark.parametrize("card", interpreter.MODELLED)
def test_the_driver_describes_its_card(card):
    interpreter.builds_for(card)
    assert cards.present.__wrapped__()[1:5] == interpreter.MODELLED[card][1:5]


@pytest.fixture
def gpu(monkeypatch):
    """`solve` finds a GPU, whose kernels the interpreter runs after their checks."""
    builds, card = interpreter.builds_for("T4")._replace(trusted=False), SimpleNamespace(platform="gpu")
    solving, available = importlib.import_module("dsched_jax.engine.solve"), devices.available
    execute = solving.execute

    def execute_on_cpu(plans, setting, watch):
        if setting.devices != [card]:
            return execute(plans, setting, watch)
        with mock.patch.object(driver, "builds_for", lambda *_: builds):
            return execute(plans, dataclasses.replace(setting, devices=jax.devices()[:1]), watch)

    monkeypatch.setattr(solving, "execute", execute_on_cpu)
    monkeypatch.setattr(head_start, "while_compiling", lambda *_: None)
    monkeypatch.setattr(devices, "available", lambda device, *_: available("cpu") if device == "cpu" else [card])
    monkeypatch.setattr(verdicts, "_device", lambda: jax.devices()[0])
    monkeypatch.setattr(verdicts, "_fault", functools.cache(verdicts._fault.__wrapped__))


SIZES = {"pop": 12, "generations": 3, "params": {"lanes": 4, "steps": 10}}


def test_a_whole_run_equals_the_cpus(gpu):
    there, here = (ds.solve(flow_shop(), device=device, **SIZES) for device in ("gpu", "cpu"))
    assert there.device["kernels"] == "cuda" and there.schedule == here.schedule and (there.costs == here.costs).all()


def test_after_a_failed_launch_the_run_goes_on_with_the_host(gpu, monkeypatch):
    def fail(*_):
        # The driver then refuses every launch as an invalid value.
        monkeypatch.setattr(interpreter.driver(), "_raised", dict.fromkeys(interpreter.driver()._raised, -1))

    with pytest.warns(ds.DschedWarning, match="launch on the GPU failed.*CUDA_ERROR_INVALID_VALUE") as caught:
        result = ds.solve(flow_shop(), device="gpu", callback=fail, **SIZES)
    assert len(caught) == 1 and result.generations == 3 and "ran on the host's cores" in str(result)


def test_the_command_compiles_ahead_of_time_and_writes_the_ptx(dsched, tmp_path):
    code, out, _ = dsched("kernels", "--card", "sm_90", "--ptx", tmp_path / "ptx")
    rows = {words[0]: words[1:] for words in map(str.split, out.splitlines()[2:])}
    assert code == 0 and set(rows) == {path.stem for path in (tmp_path / "ptx").iterdir()} == set(cases.CASES)
    assert 16 <= int(rows["tabu"][0]) <= 128 and int(rows["tabu"][1]) > 0
    assert ".target sm_90" in (tmp_path / "ptx/tabu.ptx").read_text()
