"""What runs, and what the user is told, when a build is missing or wrong. The GPUs and TPUs here are mocks."""

import functools
import re
import shutil
from types import SimpleNamespace

import plain
import pytest

import dsched_jax as ds
from dsched_jax.engine import devices
from dsched_jax.kernels.compiled import choice, library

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
    with pytest.warns(ds.DschedWarning, match=message):
        result = ds.solve(SHOP, generations=1)
    assert (result.algo, result.device["kernels"]) == ("auto", "array")
    assert re.search(f"auto ran nig.*{message}", result.device["note"]) and result.device["note"] in str(result)
    with pytest.raises(ds.DschedError, match=message):
        ds.solve(SHOP, "anneal", generations=1)
    with pytest.raises(ds.DschedError, match=message):
        ds.decoder(SHOP, kernels="compiled")


def test_wrong_names_are_refused(dsched, monkeypatch):
    code, _, err = dsched("run", "ta001", "--kernels", "fast")
    assert code == 2 and "array" in err and "compiled" in err
    monkeypatch.setenv("DSCHED_BUILD", "cuda")
    with pytest.raises(ds.DschedError, match="DSCHED_BUILD must be"):
        ds.solve(SHOP, generations=1)


@pytest.mark.parametrize(("platform", "remedy"), [("gpu", "were not built"), ("tpu", "CPUs and NVIDIA GPUs only")])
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
