"""From bytes on disk to text, and errors that name their place."""

import codecs
import io
import json
import logging
import re
import warnings
import zipfile
from typing import Any

import numpy as np

from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.instances import limits
from dsched_jax.instances.formats import code_pages
from dsched_jax.support.files import PathLike
from dsched_jax.support.text import printable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Misfit(DschedError):
    """A file does not fit a format. `line` counts from 1; `reach`, the numbers that fitted, ranks failed readings."""

    def __init__(self, cause: str, line: int = 1, reach: float = 0) -> None:
        super().__init__(cause)
        self.line, self.reach = line, reach


def warn(path: PathLike, message: str) -> None:
    warnings.warn(f"{path}: {message}", DschedWarning, stacklevel=1)


def note(path: PathLike, message: str) -> None:
    logging.getLogger("dsched_jax").warning("note: %s", printable(f"{path}: {message}"))


def read_bytes(path: PathLike, most: int | None = None) -> bytes:
    """`most` is the limit of a regular file's size, if it is not the usual one."""
    try:
        with open(path, "rb") as file:
            size = file.seek(0, 2) if file.seekable() else 0
            limit = most if most and size else limits.BYTES
            if 0 < size <= limit:
                file.seek(0)
            content = b"" if size > limit else file.read(size or limit + 1)
    except (OSError, ValueError) as error:
        raise DschedError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error
    if max(size, len(content)) > limit:
        raise DschedError(f"{path} is larger than the limit of {limit:,} bytes.")
    return content


def members_of_archive(content: bytes, path: PathLike) -> list[str]:
    """The names in a zip file, such as a workbook, if it is safe to unpack."""
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except Exception as error:  # A damaged archive fails in many ways.
        raise DschedError(f"{path} is a damaged workbook or archive ({type(error).__name__}: {error}).") from error
    if sum(member.file_size for member in members) > limits.BYTES:
        raise DschedError(f"{path} unpacks to more than the limit of {limits.BYTES:,} bytes.")
    return [member.filename for member in members]


def decode(content: bytes, path: PathLike, encoding: str | None = None) -> str:
    """Text with plain line ends. Without a byte-order mark: UTF-16 by its zero bytes, UTF-8, else a code page."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) * 4 > len(content[:400]):
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise DschedError(f"Unknown encoding {encoding!r}.") from error
    except UnicodeError as error:
        if encoding is not None:
            at_end = getattr(error, "end", 0) >= len(content) and re.search(
                "end of data|truncated|incomplete", str(error)
            )
            raise DschedError(
                f"{path} is not valid {encoding}: {error}.{' Is it cut short?' * bool(at_end)}"
            ) from error
        text, page, sure = code_pages.guess(content)
        (note if sure else warn)(
            path, f"it is not UTF-8, so it is read as {page}. If names look wrong, give --encoding."
        )
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text:
        raise DschedError(
            f"{path}, line {text.count(chr(10), 0, text.index(chr(0))) + 1}: this is binary data, not text."
        )
    return text


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)


def _require_shallow(text: str, path: PathLike) -> None:
    """Check the nesting a piece at a time, so that a file of nothing but brackets is refused at once."""
    depth, inside = 0, 0
    plain = re.sub(r"\\.", "", text) if "\\" in text else text
    for start in range(0, len(plain), 2**20):
        piece = np.frombuffer(plain[start : start + 2**20].encode("ascii", "replace"), np.uint8)
        marks = piece[(piece == ord('"')) | (piece | 32 == ord("{")) | (piece | 32 == ord("}"))]
        quoted = (np.cumsum(marks == ord('"')) + inside) % 2
        levels = depth + np.cumsum((1 - quoted) * ((marks | 32 == ord("{")).astype(int) - (marks | 32 == ord("}"))))
        if len(marks):
            depth, inside = levels[-1], quoted[-1]
            if levels.max() > limits.NESTING:
                raise DschedError(f"{path} is nested deeper than the limit of {limits.NESTING} levels.")


def parse_json(text: str, path: PathLike, **options: Any) -> Any:
    _require_shallow(text, path)
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        at_end = not re.search(r"[\]},]", text[error.pos :]) or error.msg.startswith("Unterminated")
        raise DschedError(
            f"{path}, line {error.lineno}: this is not valid JSON: {error.msg}.{' Is it cut short?' * at_end}"
        ) from error
    except (ValueError, ArithmeticError) as error:
        raise DschedError(f"{path}: this is not valid JSON: {error}") from error
