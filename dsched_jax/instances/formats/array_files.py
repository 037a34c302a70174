"""The numeric arrays in NumPy and MATLAB files. Nothing is unpickled."""

import io
import math
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.formats import matlab_process
from dsched_jax.support.files import PathLike

NUMPY, MATLAB = b"\x93NUMPY", b"MATLAB"


def _npy(content: bytes, name: str) -> np.ndarray:
    file = io.BytesIO(content)
    version = np.lib.format.read_magic(file)
    header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.hasobject:
        raise DschedError(
            f"{name!r} holds pickled Python objects, which could run code and are not read. "
            "Save plain numeric arrays with numpy.savez."
        )
    if math.prod(shape) * dtype.itemsize > len(content) - file.tell():
        raise DschedError(f"{name!r} has fewer numbers than its shape {shape} needs. Is it cut short?")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _mat(content: bytes, left_out: list[str]) -> dict[str, np.ndarray]:
    if content.startswith(b"MATLAB 7.3"):
        raise DschedError("This is a MATLAB 7.3 file, which is not read. In MATLAB, save it again with '-v7'.")
    # -P keeps this folder's modules, such as `numbers`, from hiding Python's own.
    command = [sys.executable, "-P", matlab_process.__file__, str(limits.BYTES)]
    child = subprocess.run(command, input=content, capture_output=True, check=False)
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2] * (child.returncode == 1)
        raise DschedError(f"This MATLAB file cannot be read: {said[:200] or 'it is damaged'}.")
    with np.load(io.BytesIO(child.stdout), allow_pickle=False) as archive:
        listed = {str(row): pair for row, pair in enumerate(archive["arr_0"].tolist())}
        left_out += [f"{name!r} (a MATLAB {kind})" for row, (name, kind) in listed.items() if row not in archive]
        return {name: archive[row] for row, (name, _) in listed.items() if row in archive}


def read(content: bytes, path: PathLike) -> tuple[dict[str, np.ndarray], list[str]]:
    """The arrays by name, and what is left out. A single number or a single row loses its spare dimensions."""
    left_out: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            if content.startswith(MATLAB):
                arrays = {
                    name: np.squeeze(a) if a.size == max(a.shape) else a for name, a in _mat(content, left_out).items()
                }
            elif content.startswith(NUMPY):
                arrays = {"array": _npy(content, Path(path).name)}
            else:
                with zipfile.ZipFile(io.BytesIO(content)) as archive:
                    arrays = {name[:-4]: _npy(archive.read(name), name) for name in archive.namelist()}
    except DschedError:
        raise
    except Exception as error:  # A damaged file fails in many ways.
        raise DschedError(f"It is a damaged NumPy or MATLAB file ({type(error).__name__}: {error}).") from error
    left_out += [f"{name!r} (of type {a.dtype})" for name, a in arrays.items() if a.dtype.kind not in "iuf"]
    arrays = {name: array for name, array in arrays.items() if array.dtype.kind in "iuf"}
    if left_out and not any(array.ndim > 1 for array in arrays.values()):
        raise DschedError(
            f"It holds {', '.join(left_out[:5])}, and only numeric matrices are read. Save a matrix of times and one "
            "of machines, or write a CSV with the columns job, operation, machine and time."
        )
    return arrays, left_out
