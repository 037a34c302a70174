"""JAX's persistent compilation cache."""

import contextlib
import importlib
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

import jax
from jax.experimental.compilation_cache import compilation_cache

from dsched_jax.support.files import cache_folder

LEAST_SECONDS = 0.05
"""A program that compiles sooner is not kept."""
_LEAST = "jax_persistent_cache_min_compile_time_secs"
_STAMP = "dsched-jax-checked"
"""An empty file. Entries that are older than it were found whole."""
_ZSTD = b"\x28\xb5\x2f\xfd"


def keep_compilations(place: str | None = None) -> None:
    """Turn the cache on, unless the user has placed it or the folder cannot be made."""
    if jax.config.values["jax_compilation_cache_dir"] is None:
        folder = Path(place or cache_folder() / "compiled")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update(_LEAST, LEAST_SECONDS)
    drop_damaged_entries()


@contextlib.contextmanager
def compilations_kept() -> Iterator[None]:
    """The cache for a while. Afterwards JAX's settings are as the user had them."""
    place, least_seconds = jax.config.values["jax_compilation_cache_dir"], jax.config.values[_LEAST]
    jax.config.update(_LEAST, LEAST_SECONDS)
    if place is None:
        keep_compilations()
        compilation_cache.reset_cache()  # JAX looks for the folder only once.
    try:
        yield
    finally:
        jax.config.update(_LEAST, least_seconds)
        if place is None:
            jax.config.update("jax_compilation_cache_dir", None)
            compilation_cache.reset_cache()


def _is_damaged(entry: bytes) -> bool:
    """JAX compresses an entry with Zstandard where it can, and else with zlib. Both notice a missing end."""
    for name in ("compression.zstd", "zstandard") if entry.startswith(_ZSTD) else (zlib.__name__,):
        try:
            importlib.import_module(name).decompress(entry)
            return False
        except ImportError:
            continue
        except Exception:  # Each library has an error of its own.
            return True
    return False


def drop_damaged_entries() -> None:
    """JAX writes an entry in place and never replaces one, so one that a kill cut off would be compiled for ever."""
    place = jax.config.values["jax_compilation_cache_dir"]
    if not place:
        return
    # The folder may be read-only or remote, and another process may remove an entry meanwhile.
    with contextlib.suppress(OSError):
        stamp, began = Path(place, _STAMP), time.time()
        checked = stamp.stat().st_mtime if stamp.exists() else 0
        for path in Path(place).glob("*-cache"):
            with contextlib.suppress(OSError):
                if max(path.stat().st_mtime, path.stat().st_ctime) >= checked and _is_damaged(path.read_bytes()):
                    path.unlink()
        stamp.touch()
        # Some file systems keep times to two seconds.
        os.utime(stamp, (began - 2, began - 2))
