import csv
import gc
import os
import tempfile
from importlib import metadata
from pathlib import Path

import pytest
from hypothesis import settings
from packaging.version import Version

# Tracing and compiling are most of the suite's time, and these shops are too small to need optimised code.
_flags = ["backend_optimization_level=0"]
# XLA's older emitters compile sooner. Later releases end the process at flags that they no longer know.
if Version(metadata.version("jaxlib")) < Version("0.11"):
    _flags += [
        "llvm_disable_expensive_passes=true",
        "cpu_use_fusion_emitters=false",
        "cpu_parallel_codegen_split_count=1",
    ]
os.environ["XLA_FLAGS"] = " ".join([os.environ.get("XLA_FLAGS", ""), *(f"--xla_{flag}" for flag in _flags)])
os.environ["JAX_TRACEBACK_IN_LOCATIONS_LIMIT"] = "0"
gc.set_threshold(200_000, 50, 1000)
os.environ["MPLBACKEND"] = "agg"
os.environ.setdefault("JAX_NUM_CPU_DEVICES", "2")
if os.environ.get("DSCHED_MIRROR"):
    os.environ["DSCHED_MIRROR"] = os.path.abspath(os.environ["DSCHED_MIRROR"])
if "DSCHED_TEST_CACHE" not in os.environ:
    _scratch = tempfile.TemporaryDirectory(prefix="dsched-tests-")
    os.environ["DSCHED_TEST_CACHE"] = _scratch.name
os.environ["DSCHED_CACHE"] = os.environ["DSCHED_TEST_CACHE"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    config.option.nbmake = True
    if config.option.markexpr == "gpu":
        # The workers share the card.
        os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    else:
        os.environ["JAX_PLATFORMS"] = "cpu"


@pytest.fixture(scope="session", autouse=True)
def compilation_cache():
    from dsched_jax.engine.cache import keep_compilations

    keep_compilations()


@pytest.fixture(scope="session")
def mirror():
    folder = os.environ.get("DSCHED_MIRROR")
    if not folder or not os.path.isdir(folder):
        pytest.skip("needs the public benchmarks: point DSCHED_MIRROR at a folder that holds them")
    return Path(folder)


@pytest.fixture(scope="session")
def public_table(mirror):
    """Reads a CSV of the public data, which lies beside the mirror."""

    def rows(name):
        if not (mirror.parent / name).is_file():
            pytest.skip(f"needs {name} beside the mirror")
        with open(mirror.parent / name, encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return rows


@pytest.fixture
def dsched(capsys):
    """Runs the command in this process, and returns its exit code, stdout and stderr."""
    from dsched_jax.cli import invoke

    return lambda *arguments: (invoke([str(argument) for argument in arguments]), *capsys.readouterr())
