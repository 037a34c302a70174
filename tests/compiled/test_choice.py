"""What runs, and what the user is told, when a build is missing or wrong. The GPUs and TPUs here are mocks."""

import functools
import shutil
from types import SimpleNamespace

import jax
import plain
import pytest

import dsched_jax as ds
from dsched_jax.engine import devices
from dsched_jax.engine.placement import place
from dsched_jax.engine.plan import plan
from dsched_jax.kernels.compiled import choice, comparison, library

SHOP = plain.flow_shop(0)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder of libraries with the CPU's builds in it, of which nothing is loaded yet."""
    for build in library.cpu_builds():
        shutil.copy(library.folder() / f"{build}.so", tmp_path)
        # XLA keeps a handler for good, so it gets the installed one.
        library.target(build)
    monkeypatch.setenv("DSCHED_KERNELS", str(tmp_path))
    monkeypatch.setattr(library, "load", functools.cache(library.load.__wrapped__))
    monkeypatch.setattr(choice, "cuda_fault", functools.cache(choice.cuda_fault.__wrapped__))
    return tmp_path


@pytest.fixture
def gpu(folder, monkeypatch):
    """A GPU whose library loads. `results` says what it computes."""
    shutil.copy(folder / "portable.so", folder / "cuda.so")
    card = SimpleNamespace(platform="gpu", results=lambda: {"tabu": 1})
    local = jax.local_devices
    monkeypatch.setattr(
        jax, "local_devices", lambda backend=None: [card] if backend == "cuda" else local(backend=backend)
    )
    monkeypatch.setattr(comparison, "results_on", lambda on, _: card.results() if on is card else {"tabu": 1})
    return card


@pytest.mark.parametrize(
    ("fault", "cause"), [("missing", "not built"), ("damaged", "cannot be loaded"), ("stale", "another version")]
)
def test_a_bad_library_says_how_to_rebuild_it(fault, cause, folder, monkeypatch):
    if fault == "stale":
        monkeypatch.setattr(library, "INTERFACE_VERSION", 0)
    else:
        bad = folder / "bad"
        bad.mkdir()
        monkeypatch.setenv("DSCHED_KERNELS", str(bad))
        if fault == "damaged":
            (bad / "portable.so").write_text("no library")
    message = f"{cause}.*pip install"
    with pytest.warns(ds.DschedWarning, match=message):
        assert ds.solve(SHOP, "neh2").device["kernels"] == "array"
    with pytest.raises(ds.DschedError, match=message):
        ds.solve(SHOP, generations=1)
    with pytest.raises(ds.DschedError, match=message):
        ds.decoder(SHOP, kernels="compiled")


def test_wrong_names_are_refused(dsched, monkeypatch):
    code, _, err = dsched("run", "ta001", "--kernels", "fast")
    assert code == 2 and "array" in err and "compiled" in err
    monkeypatch.setenv("DSCHED_BUILD", "cuda")
    with pytest.raises(ds.DschedError, match="DSCHED_BUILD must be"):
        ds.solve(SHOP, generations=1)


def test_a_gpu_that_passes_its_check_searches_everyone(gpu):
    assert choice.choose_builds(None, "gpu").on("gpu") == "cuda"
    for shop in (SHOP, ds.load("ta111"), plain.job_shop(0, (5,) * 20, (5, 5), most=99, identical=True)):
        run, found, note = place(functools.partial(plan, shop, "auto"), [gpu])
        assert (found, note, run.params.get("width", 0)) == ([gpu], None, 0) and run.params["lanes"] >= run.pop == 4096
    run, found, note = place(functools.partial(plan, SHOP, "flow-beam"), [gpu])
    assert found[0].platform == "cpu" and "no CUDA form" in note


@pytest.mark.parametrize(
    ("results", "cause"), [(lambda: {"tabu": 2}, "tabu gave other results"), (lambda: 1 / 0, "ZeroDivision")]
)
def test_a_gpu_that_fails_its_check_goes_on_without_the_kernels(gpu, results, cause):
    gpu.results = results
    with pytest.warns(ds.DschedWarning, match=f"{cause}.*Going on without"):
        assert choice.choose_builds(None, "gpu").on("gpu") is None
    assert place(functools.partial(plan, SHOP, "ga"), [gpu]).devices == [gpu]
    assert place(functools.partial(plan, SHOP, "auto"), [gpu]).devices[0].platform == "cpu"
    with pytest.raises(ds.DschedError, match=f"GPU has none.*{cause}"):
        choice.choose_builds("compiled", "gpu")


@pytest.mark.parametrize(
    ("platform", "remedy"), [("gpu", "with nvcc on the PATH"), ("tpu", "CPUs and NVIDIA GPUs only")]
)
def test_auto_moves_to_the_host_and_says_so(platform, remedy, folder, monkeypatch):
    real = devices.available
    monkeypatch.setattr(
        devices,
        "available",
        lambda device=None, count=None: real(device) if device else [SimpleNamespace(platform=platform)],
    )
    result = ds.solve(SHOP, generations=2)
    assert result.device["platform"] == "cpu" and result.pop == result.params["lanes"]
    assert f"on the host's cores, not on the {platform.upper()}" in str(result) and remedy in str(result)
