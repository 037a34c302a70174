"""What the user is told when a driver, NVRTC, the cache or a kernel is at fault. The cards here are mocks."""

import ctypes
import functools
import sys
from types import SimpleNamespace

import jax
import plain
import pytest

import dsched_jax as ds
from dsched_jax.engine import devices
from dsched_jax.engine.placement import carry_out
from dsched_jax.engine.plan import plan
from dsched_jax.kernels.compiled import choice, library
from dsched_jax.kernels.cuda import cards, cases, compiler, launches, verdicts

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the CUDA kernels are for Linux")
SHOP, GPU = plain.flow_shop(0), SimpleNamespace(platform="gpu")
ON_T4 = library.Builds("portable", cards.T4, twins=True)


def new_process(monkeypatch):
    for module, name in (
        (choice, "cuda_fault"),
        (cards, "present"),
        (compiler, "fingerprint"),
        (verdicts, "_fault"),
        (launches, "_loaded"),
    ):
        monkeypatch.setattr(module, name, functools.cache(getattr(module, name).__wrapped__))


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("DSCHED_CACHE", str(tmp_path))
    new_process(monkeypatch)


def install_driver(monkeypatch, version=12_080, major=7, start=0):
    def answering(value):
        def function(place, *arguments):
            place._obj.value = value(*arguments)
            return 0

        return function

    found = SimpleNamespace(
        cuDriverGetVersion=answering(lambda: version),
        cuInit=lambda flags: start,
        cuDeviceGet=answering(lambda number: 0),
        cuDeviceGetName=lambda *_: 0,
        cuDeviceGetAttribute=answering(lambda fact, _: {75: major, 76: 5, 16: 40, 81: 65_536, 111: 0}[fact]),
    )
    real = ctypes.CDLL

    def load(name, *options):
        if name == "libcuda.so.1" and version is None:
            raise OSError("no such file")
        return found if name == "libcuda.so.1" else real(name, *options)

    monkeypatch.setattr(ctypes, "CDLL", load)


@pytest.fixture
def compilations(monkeypatch):
    """A stand-in for NVRTC 12.8, and what it was asked for."""
    asked = []
    monkeypatch.setattr(compiler, "_nvrtc", lambda: (None, 12_080))
    monkeypatch.setattr(
        compiler, "_compile", lambda *given: asked.append(given) or compiler.Image(b"a", b"b" * 99, b"")
    )
    return asked


@pytest.mark.parametrize(
    ("driver", "nvrtc", "message"),
    [
        ({"version": None}, 12_080, "libcuda.so.1, cannot be opened"),
        ({"version": 11_080}, 12_080, r"supports CUDA 11\.8.*Update the driver"),
        ({"version": 12_040}, 13_000, r"too old for NVRTC 13\.0.*extra cuda12"),
        ({"start": 100}, 12_080, "cuInit with error 100.*nvidia-smi"),
        ({"major": 6}, 12_080, "need a card from sm_70 on"),
        ({}, None, r"NVRTC.*cannot be loaded.*\[cuda12\]"),
    ],
)
def test_a_run_says_what_is_missing_and_goes_on(driver, nvrtc, message, monkeypatch):
    install_driver(monkeypatch, **driver)
    monkeypatch.setitem(sys.modules, "cuda.bindings", None)
    monkeypatch.setattr(compiler, "_nvrtc", (lambda: (None, nvrtc)) if nvrtc else compiler._nvrtc.__wrapped__)
    available = devices.available
    monkeypatch.setattr(devices, "available", lambda device=None, count=None: available(device) if device else [GPU])
    result = ds.solve(SHOP, generations=2)
    assert result.device["platform"] == "cpu" and result.generations == 2
    assert str(result).count("on the host's cores, not on the GPU") == 1
    with pytest.raises(ds.DschedError, match=f"GPU has none.*{message}"):
        choice.choose_builds("compiled", "gpu")
    assert choice.cuda_fault() in result.device["note"]
    # A method with an array form stays on the card.
    with pytest.warns(ds.DschedWarning, match=f"{message}.*Going on with the slower array kernels"):
        assert choice.choose_builds(None, "gpu").on("gpu") is None


@pytest.mark.parametrize("damage", [lambda whole: whole[:-9], lambda whole: b"", lambda whole: whole[:43] + whole[44:]])
def test_a_damaged_kernel_in_the_cache_is_compiled_again(damage, compilations):
    image = compiler.image_of(("-DA",), 75)
    assert compiler.image_of(("-DA",), 75) == image and len(compilations) == 1
    (entry,) = compiler.folder().iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    with pytest.warns(ds.DschedWarning, match="damaged; compiling it again"):
        assert compiler.image_of(("-DA",), 75) == image
    assert compiler.image_of(("-DA",), 75) == image and len(compilations) == 2


def test_a_cache_that_cannot_be_written_only_costs_time(compilations, tmp_path):
    (tmp_path / "cuda").write_text("a file")
    assert compiler.image_of(("-DA",), 75) == compiler.image_of(("-DA",), 75) and len(compilations) == 2


@pytest.fixture
def checks(compilations, monkeypatch):
    """The kernels that a card was asked to check. It gets `pox` and `anneal` wrong."""
    asked = []

    def digest(kernel, *_):
        asked.append(kernel)
        return "wrong" if kernel in ("pox", "anneal") else verdicts.shipped_digests()[kernel]

    monkeypatch.setattr(cases, "digest", digest)
    monkeypatch.setattr(verdicts, "_device", lambda: None)
    monkeypatch.setattr(library, "target", lambda build: f"dsched_{build}")
    return asked


def traced(kernel, builds=ON_T4):
    return str(jax.make_jaxpr(lambda *given: cases.CASES[kernel].run(*given))(*cases.arguments_of(kernel, builds)))


def test_only_the_kernels_in_use_are_checked_and_the_verdict_is_stored(checks, monkeypatch):
    assert "dsched_cuda" in traced("deal") and checks == ["deal"]
    new_process(monkeypatch)
    assert "dsched_cuda" in traced("deal") and checks == ["deal"]
    traced("deal", ON_T4._replace(cuda=cards.T4._replace(driver=13_000)))
    traced("deal", ON_T4._replace(cuda=cards.H100))
    assert checks == ["deal"] * 3
    for verdict in compiler.folder().glob("*.verdict"):
        verdict.write_bytes(b"pas")
    new_process(monkeypatch)
    assert "dsched_cuda" in traced("deal") and checks == ["deal"] * 4


def test_a_kernel_that_differs_turns_off_only_itself(checks):
    with pytest.warns(ds.DschedWarning, match="kernel pox is turned off.*other results than the CPU.*array form"):
        assert "dsched_cuda" not in traced("pox")
    assert "dsched_cuda" in traced("refill")


def test_a_search_whose_kernel_differs_moves_to_the_host(checks, monkeypatch):
    install_driver(monkeypatch)

    def work(placed):
        placement = placed(functools.partial(plan, SHOP, "auto"))
        if placement.devices == [GPU]:
            traced("anneal")
        return placement

    with pytest.warns(ds.DschedWarning, match="kernel anneal is turned off"):
        run, found, note = carry_out(work, [GPU], insists=True)
    assert found[0].platform == "cpu" and run.pop == run.params["lanes"] and "other results than the CPU" in note


@pytest.mark.parametrize(
    ("arguments", "cause"), [((), "name it, as in --card sm_75"), (("--card", "T4"), "must be one of sm_70, sm_75")]
)
def test_the_command_needs_a_card_or_its_name(arguments, cause, dsched, monkeypatch):
    install_driver(monkeypatch, version=None)
    code, out, err = dsched("kernels", *arguments)
    assert (code, out) == (2, "") and cause in err
