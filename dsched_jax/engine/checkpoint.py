"""Checkpoints: a NumPy `.npz` of the search's arrays with a JSON header. Nothing is pickled."""

import functools
import io
import json
import os
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.kernels.arrays import Tree, is_key
from dsched_jax.stored import migrations
from dsched_jax.stored.migrations import PARAMETER, READERS, READERS_KEY
from dsched_jax.stored.versions import require_known
from dsched_jax.support.files import PathLike, write_atomic

FORMAT = 3
_KIND = "dsched-jax checkpoint"


def to_host(array: jax.Array) -> np.ndarray:
    """An array's values, also if other hosts hold parts of it."""
    if is_key(array):
        array = jax.random.key_data(array)
    if array.is_fully_addressable or array.is_fully_replicated:
        return np.asarray(array)
    from jax.experimental.multihost_utils import process_allgather

    return process_allgather(array, tiled=True)


def _save(path: PathLike, identity: dict[str, Any], progress: dict[str, Any], carry: Tree) -> None:
    arrays: dict[str, Any] = {
        jax.tree_util.keystr(name): to_host(leaf) for name, leaf in jax.tree.leaves_with_path(carry)
    }
    header = json.dumps({"kind": _KIND, "format": FORMAT, "run": identity, "progress": progress})
    if jax.process_index() == 0:
        content = io.BytesIO()
        np.savez(content, header=np.frombuffer(header.encode(), np.uint8), **arrays)
        write_atomic(path, content.getvalue())


def refusal(path: PathLike, cause: str) -> DschedError:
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
        raise refusal(path, f"is damaged or is no checkpoint ({type(error).__name__}: {error})") from error
    if kind != _KIND:
        raise refusal(path, "is another kind of file")
    require_known(version, f"The checkpoint {path}")
    return header, arrays


def identity_in(path: PathLike | None) -> dict[str, Any] | None:
    """The run that a checkpoint belongs to, or None if there is no file yet."""
    return _read(path)[0]["run"] if path is not None and os.path.exists(path) else None


def _load(path: PathLike, identity: dict[str, Any]) -> tuple[dict[str, Any], dict[str, np.ndarray]] | None:
    """The progress and arrays of this very run, or None if there is no file yet."""
    if not os.path.exists(path):
        return None
    header, arrays = _read(path)
    known = [name.removeprefix(PARAMETER) for name in identity if name.startswith(PARAMETER)]
    stored = header["run"] | {PARAMETER + k: v for k, v in migrations.stored_parameters(header["run"], known).items()}
    for name, value in json.loads(json.dumps(identity)).items():
        if stored.get(name) != value:
            raise refusal(path, f"belongs to another run: its {name} is {stored.get(name)}, not {value}")
    return header["progress"], arrays


class File:
    """The checkpoint of one run."""

    def __init__(self, path: PathLike, identity: dict[str, Any], former_objective: object) -> None:
        """`former_objective` is what earlier releases wrote for this run's."""
        earlier = identity_in(path)
        self.is_in_doubt = earlier is not None and identity["objective"] != earlier.get("objective") == former_objective
        """Whether the file may be of another objective, which only its costs can show."""
        asked = identity | {"objective": former_objective} if self.is_in_doubt else identity
        self.path, self.stored = path, _load(path, asked)
        readers = READERS if earlier is None else earlier.get(READERS_KEY)
        self.identity = identity | ({READERS_KEY: readers} if readers else {})

    def save(self, progress: dict[str, Any], carry: Tree) -> None:
        try:
            _save(self.path, self.identity, progress, carry)
        except DschedError as error:
            warnings.warn(
                f"{error} The run goes on, and any earlier checkpoint is intact.", DschedWarning, stacklevel=1
            )


def restore(path: PathLike, arrays: dict[str, np.ndarray], template: Tree, begun: Callable[[], Tree]) -> Tree:
    """The stored arrays in the structure of `template`. `begun()` makes a first state, for what an old file lacks."""
    fresh = functools.cache(lambda: dict(jax.tree.leaves_with_path(begun())))

    def leaf(name: jax.tree_util.KeyPath, wanted: jax.Array) -> jax.Array:
        key = jax.tree_util.keystr(name)
        array: Tree = arrays.get(key, arrays.get(migrations.former_path(key)))
        if array is None and migrations.may_be_missing(key):
            array = to_host(fresh()[name])
        elif array is not None and is_key(wanted):
            array = jax.random.wrap_key_data(array)
        elif array is not None and array.dtype.kind == wanted.dtype.kind:
            # The width of numbers may differ with `jax_enable_x64`, and from one release to the next.
            cast = array.astype(wanted.dtype)
            array = cast if cast.dtype.kind == "f" or np.array_equal(cast, array) else array
        if array is None or (array.shape, array.dtype) != (wanted.shape, wanted.dtype):
            raise refusal(path, f"does not fit this search's state at {key}")
        return array

    return jax.tree.map_with_path(leaf, template)
