"""Checkpoints: a NumPy `.npz` of the search's arrays with a JSON header. Nothing is pickled."""

import io
import json
import os
import zipfile
from typing import Any

import jax
import numpy as np

from dsched_jax.algorithms.base import Value
from dsched_jax.engine.former import as_present
from dsched_jax.errors import DschedError
from dsched_jax.files import PathLike, write_atomic
from dsched_jax.kernels.arrays import Tree

FORMATS = (1, 2)
"""The second is written only for a state with the part that the first lacked."""
_KIND = "dsched-jax checkpoint"
_PARAMETER = "parameter "
_ADDED = ".attempts.solved_sets"
"""That part. It starts as zeros where a checkpoint has none."""


def _is_key(leaf: jax.Array) -> bool:
    return jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def to_host(array: jax.Array) -> np.ndarray:
    """An array's values, also if other hosts hold parts of it."""
    if _is_key(array):
        array = jax.random.key_data(array)
    if array.is_fully_addressable or array.is_fully_replicated:
        return np.asarray(array)
    from jax.experimental.multihost_utils import process_allgather

    return process_allgather(array, tiled=True)


def save(path: PathLike, identity: dict[str, Any], progress: dict[str, Any], carry: Tree) -> None:
    arrays: dict[str, Any] = {
        jax.tree_util.keystr(name): to_host(leaf) for name, leaf in jax.tree.leaves_with_path(carry)
    }
    version = 2 if any(name.endswith(_ADDED) for name in arrays) else 1
    header = json.dumps({"kind": _KIND, "format": version, "run": identity, "progress": progress})
    if jax.process_index() == 0:
        content = io.BytesIO()
        np.savez(content, header=np.frombuffer(header.encode(), np.uint8), **arrays)
        write_atomic(path, content.getvalue())


def _refusal(path: PathLike, cause: str) -> DschedError:
    return DschedError(f"The checkpoint {path} {cause}. It is left as it is; name another path to start afresh.")


def _read(path: PathLike) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    try:
        with zipfile.ZipFile(path) as archive:
            # Reading a member whole verifies its CRC.
            arrays = {
                n.removesuffix(".npy"): np.load(io.BytesIO(archive.read(n)), allow_pickle=False)
                for n in archive.namelist()
            }
        header = json.loads(arrays.pop("header").tobytes())
        kind, version = header["kind"], header["format"]
    except Exception as error:  # A damaged archive fails in many ways.
        raise _refusal(path, f"is damaged or is no checkpoint ({type(error).__name__}: {error})") from error
    if kind != _KIND or version not in FORMATS:
        raise _refusal(path, f"has format {version!r}, and this release reads 1 and 2")
    return header, arrays


def identity_in(path: PathLike | None) -> dict[str, Any] | None:
    """The run that a checkpoint belongs to, or None if there is no file yet."""
    return _read(path)[0]["run"] if path is not None and os.path.exists(path) else None


def _under_present_names(stored: dict[str, Any], wanted: dict[str, Any]) -> dict[str, Any]:
    def parameters(identity: dict[str, Any]) -> dict[str, Value]:
        return {name.removeprefix(_PARAMETER): value for name, value in identity.items() if name.startswith(_PARAMETER)}

    present = as_present(stored["algorithm"], parameters(stored), parameters(wanted))
    return stored | {_PARAMETER + name: value for name, value in present.items()}


def load(path: PathLike, identity: dict[str, Any]) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    """The progress and arrays of this very run, or None if there is no file yet."""
    if not os.path.exists(path):
        return None
    header, arrays = _read(path)
    stored = _under_present_names(header["run"], identity)
    for name, value in json.loads(json.dumps(identity)).items():
        if stored.get(name) != value:
            raise _refusal(path, f"belongs to another run: its {name} is {stored.get(name)}, not {value}")
    return header["progress"], arrays


def restore(path: PathLike, arrays: dict[str, np.ndarray], template: Tree) -> Tree:
    """The stored arrays in the structure of `template`."""

    def leaf(name: jax.tree_util.KeyPath, wanted: jax.Array) -> jax.Array:
        array: Tree = arrays.get(jax.tree_util.keystr(name))
        if array is None and jax.tree_util.keystr(name).endswith(_ADDED):
            array = np.zeros(wanted.shape, wanted.dtype)
        elif array is not None and _is_key(wanted):
            array = jax.random.wrap_key_data(array)
        elif array is not None and array.dtype.kind == wanted.dtype.kind:
            # The width of numbers may differ with `jax_enable_x64`, and from one release to the next.
            cast = array.astype(wanted.dtype)
            array = cast if cast.dtype.kind == "f" or np.array_equal(cast, array) else array
        if array is None or (array.shape, array.dtype) != (wanted.shape, wanted.dtype):
            raise _refusal(path, f"does not fit this search's state at {jax.tree_util.keystr(name)}")
        return array

    return jax.tree.map_with_path(leaf, template)
