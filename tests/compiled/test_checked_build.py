"""The tests of the kernels again, under sanitizers and with a card's teams played out among the builds."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import further
import jax
import pytest
from contract_shops import CASES

HERE = Path(__file__).parent


def output(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout.strip()


@pytest.mark.sanitizers
@pytest.mark.parametrize("with_pairs", [False, further.case(True, is_further=True)])
def test_under_address_and_undefined_behaviour_sanitizers(with_pairs, tmp_path):
    cmake, compiler = (
        shutil.which("cmake", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"),
        shutil.which("g++"),
    )
    if sys.platform != "linux" or not (cmake and compiler and shutil.which("make")):
        pytest.skip("needs Linux with g++, make and CMake")
    runtimes = [output(compiler, f"-print-file-name={name}.so") for name in ("libasan", "libstdc++")]
    if not os.path.isabs(runtimes[0]):
        pytest.skip("needs the AddressSanitizer of g++")
    options = "-DDSCHED_CHECKED=ON", f"-DCMAKE_CXX_COMPILER={compiler}", f"-DXLA_HEADERS={jax.ffi.include_dir()}"
    output(cmake, "-S", HERE.parents[1] / "kernels", "-B", tmp_path, *options)
    output(cmake, "--build", tmp_path, "--parallel", 2)
    assert (tmp_path / "played.so").exists()
    # Python and XLA keep memory until they exit, and were not built with the sanitizer's allocator in mind.
    relaxed = "detect_leaks=0:alloc_dealloc_mismatch=0:new_delete_type_mismatch=0:malloc_context_size=0"
    env = os.environ | {"DSCHED_KERNELS": str(tmp_path), "LD_PRELOAD": " ".join(runtimes), "ASAN_OPTIONS": relaxed}
    fronts = HERE.parent / "kernels/test_fronts.py"
    files = [HERE / "test_twins.py", HERE / "test_operator_twins.py", HERE / "test_searches.py"]
    files += [HERE.parent / "contract/test_kernels.py"]
    files += [f"{HERE.parent}/algorithms/test_hybrid.py::test_the_kernels_know_their_makespans_whatever_the_genes"]
    files += [f"{fronts}::test_both_forms_put_two_objectives_in_the_same_order[300]"]
    files += [f"{fronts}::test_ranks_are_moocores_and_distances_are_debs[150-3-f4-compiled]"]
    # The first two run no C++. The pairs of additions are most of the time, and every sixth stands for them.
    pairs = [case for case, (_, additions, _) in CASES.items() if len(additions) > 1]
    tests = re.findall(r"^def (test_\w+)", (HERE.parent / "contract/test_kernels.py").read_text(), re.M)
    left_out = [case for at, case in enumerate(pairs) if at % 6 and not with_pairs]
    chosen = ["-k", "not test_a_tail and not test_the_array_form_of"]
    chosen += [f"--deselect=tests/contract/test_kernels.py::{test}[{case}" for test in tests for case in left_out]
    options = "-q", "--capture=no", "-p", "no:cacheprovider", *chosen
    summary = output(sys.executable, "-m", "pytest", *options, *files, env=env)
    assert "passed" in summary and "skipped" not in summary
