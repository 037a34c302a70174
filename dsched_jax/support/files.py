"""Writing files whole or not at all."""

import contextlib
import os
import uuid
from pathlib import Path

from dsched_jax.errors import DschedError

PathLike = str | os.PathLike[str]


def _scratch(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex}.tmp")


def write_atomic(path: PathLike, content: str | bytes) -> None:
    """Replace `path` in one step, so that a kill or a full disk leaves the old file or the new one."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise DschedError(f"Cannot write {path}: it is not a regular file.")
    scratch = _scratch(target)
    try:
        with open(scratch, "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(scratch, target)
    except OSError as error:
        raise DschedError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def require_writable(path: PathLike, suffixes: tuple[str, ...] = ()) -> None:
    """Fail now, before a long search, if `path` could not be written after it."""
    target = Path(os.path.realpath(path))
    if suffixes and Path(path).suffix.lower() not in suffixes:
        raise DschedError(f"Cannot write {path}: the name must end in {' or '.join(suffixes)}.")
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise DschedError(f"Cannot write {path}: it is a folder, a device or read-only.")
        scratch = _scratch(target)
        scratch.touch()
        scratch.unlink()
    except OSError as error:
        raise DschedError(f"Cannot write {path}: {error.strerror}.") from error


def cache_folder() -> Path:
    """Where downloads and compiled programs are kept: `DSCHED_CACHE`, or the user's cache folder."""
    if chosen := os.environ.get("DSCHED_CACHE"):
        return Path(chosen).expanduser()
    import pooch

    return Path(pooch.os_cache("dsched-jax"))
