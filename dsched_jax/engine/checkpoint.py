"""Checkpoints: a NumPy `.npz` of the search's arrays with a JSON header. Nothing is pickled."""

import io
import json
import os
import zipfile
from typing import Any

import jax
import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.files import PathLike, write_atomic

FORMAT = 1
_KIND = "dsched-jax checkpoint"


def _is_key(leaf: Any) -> bool:
    return jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def to_host(array: Any) -> np.ndarray:
    """An array's values, also if other hosts hold parts of it."""
    if _is_key(array):
        array = jax.random.key_data(array)
    if array.is_fully_addressable or array.is_fully_replicated:
        return np.asarray(array)
    from jax.experimental.multihost_utils import process_allgather

    return process_allgather(array, tiled=True)


def save(path: PathLike, identity: dict[str, Any], progress: dict[str, Any], carry: Any) -> None:
    arrays: dict[str, Any] = {
        jax.tree_util.keystr(name): to_host(leaf) for name, leaf in jax.tree.leaves_with_path(carry)
    }
    header = json.dumps({"kind": _KIND, "format": FORMAT, "run": identity, "progress": progress})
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
    if (kind, version) != (_KIND, FORMAT):
        raise _refusal(path, f"has format {version!r}, and this release reads {FORMAT}")
    return header, arrays


def identity_in(path: PathLike | None) -> dict[str, Any] | None:
    """The run that a checkpoint belongs to, or None if there is no file yet."""
    return _read(path)[0]["run"] if path is not None and os.path.exists(path) else None


def load(path: PathLike, identity: dict[str, Any]) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    """The progress and arrays of this very run, or None if there is no file yet."""
    if not os.path.exists(path):
        return None
    header, arrays = _read(path)
    for name, value in json.loads(json.dumps(identity)).items():
        if header["run"].get(name) != value:
            raise _refusal(path, f"belongs to another run: its {name} is {header['run'].get(name)}, not {value}")
    return header["progress"], arrays


def restore(path: PathLike, arrays: dict[str, np.ndarray], template: Any) -> Any:
    """The stored arrays in the structure of `template`."""

    def leaf(name: Any, wanted: Any) -> Any:
        array: Any = arrays.get(jax.tree_util.keystr(name))
        if array is not None and _is_key(wanted):
            array = jax.random.wrap_key_data(array)
        if array is None or (array.shape, array.dtype) != (wanted.shape, wanted.dtype):
            raise _refusal(path, f"does not fit this search's state at {jax.tree_util.keystr(name)}")
        return array

    return jax.tree.map_with_path(leaf, template)
