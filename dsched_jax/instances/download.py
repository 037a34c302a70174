"""The public benchmarks: fetched once, checked by SHA-256 and cached."""

import hashlib
import json
import logging
import os
import shutil
import time
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

from dsched_jax.errors import DschedError
from dsched_jax.support.files import cache_folder

HOST = "https://raw.githubusercontent.com"
PAUSES = (0.5, 2.0)
"""The seconds before each further try at a download."""


class Download(NamedTuple):
    path: str
    """Below the host."""
    sha256: str
    format: str
    vehicles: int | None = None
    """If its jobs are carried by so many."""


@cache
def downloads() -> dict[str, Download]:
    """Every downloadable instance by name."""
    collections = json.loads((files(__package__) / "data/downloads.json").read_text())["collections"]
    return {
        name: Download(f"{collection['folder']}/{file}", sha256, collection["format"], collection.get("vehicles"))
        for collection in collections
        for name, (file, sha256) in collection["files"].items()
    }


def _copy(source: str, target: str, _: object) -> None:
    shutil.copyfile(source, target)


def _may_pass(error: Exception) -> bool:
    """A broken connection, a busy server or a cut-off file may be gone at the next try. A refusal will not."""
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in (408, 429) or error.response.status_code >= 500
    broken = requests.ConnectionError | requests.Timeout | requests.exceptions.ChunkedEncodingError
    # pooch reports a wrong checksum as a plain ValueError.
    return isinstance(error, broken) or type(error) is ValueError


def _retrying(download: Callable[[], object], pauses: tuple[float, ...]) -> None:
    for pause in pauses:
        try:
            download()
            return
        except (OSError, ValueError) as error:
            if not _may_pass(error):
                raise
        time.sleep(pause)
    download()


def _holds(path: Path, entry: Download) -> bool:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == entry.sha256
    except OSError:
        return False


def fetch(name: str) -> Path:
    """The cached file of a benchmark. pooch moves a download into the cache only once its checksum is right.

    If the cache cannot be written, a local mirror's own file serves.
    """
    entry = downloads()[name]
    cached = cache_folder() / "instances" / f"{entry.sha256}.txt"
    if _holds(cached, entry):
        return cached

    import pooch

    host = os.environ.get("DSCHED_MIRROR") or HOST
    downloader: Callable[..., object]
    if urlparse(host).scheme in ("http", "https"):
        source, downloader = f"{host.rstrip('/')}/{quote(entry.path)}", pooch.HTTPDownloader(timeout=30)
    else:
        folder = url2pathname(urlparse(host).path) if host.startswith("file:") else host
        source, downloader = str(Path(folder).expanduser() / entry.path), _copy
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        _retrying(
            lambda: pooch.retrieve(source, f"sha256:{entry.sha256}", cached.name, cached.parent, downloader=downloader),
            () if downloader is _copy else PAUSES,
        )
    except OSError as error:
        if downloader is _copy and _holds(Path(source), entry):
            return Path(source)
        if not os.access(cached.parent, os.W_OK):
            raise DschedError(
                f"Cannot keep {name} in the cache {cached.parent}: {error}. Point DSCHED_CACHE at a folder of yours."
            ) from error
        raise DschedError(
            f"Cannot download {name} from {source}: {error}. Check the network, or point DSCHED_MIRROR at a copy."
        ) from error
    except ValueError as error:
        raise DschedError(
            f"The download of {name} from {source} has the wrong checksum: it is damaged or cut off. Nothing was kept."
        ) from error
    finally:
        logger.setLevel(level)
    return cached
