"""From bytes on disk to text, and errors that name their place."""

import codecs
import io
import json
import re
import zipfile
from itertools import accumulate
from typing import Any

from dsched_jax.instances import limits
from dsched_jax.instances.formats import code_pages
from dsched_jax.instances.formats.outcomes import BadFile, NotJson, note, warn
from dsched_jax.support.files import PathLike

_NO_BRACKETS = re.compile(r'(?:"(?:\\.|[^"\\]++)*+"?|[^\[\]{}"]++)++')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
        raise BadFile(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error
    if max(size, len(content)) > limit:
        raise BadFile(f"{path} is larger than the limit of {limit:,} bytes.")
    return content


def members_of_archive(content: bytes, path: PathLike) -> list[str]:
    """The names in a zip file, such as a workbook, if it is safe to unpack."""
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except Exception as error:  # A damaged archive fails in many ways.
        raise BadFile(f"{path} is a damaged workbook or archive ({type(error).__name__}: {error}).") from error
    if sum(member.file_size for member in members) > limits.BYTES:
        raise BadFile(f"{path} unpacks to more than the limit of {limits.BYTES:,} bytes.")
    return [member.filename for member in members]


def decode(content: bytes, path: PathLike, encoding: str | None = None) -> str:
    """Text with plain line ends. Without a byte-order mark: UTF-16 by its zero bytes, UTF-8, else a code page."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) * 4 > len(content[:400]):
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise BadFile(f"{path}: unknown encoding {encoding!r}.") from error
    except UnicodeError as error:
        if encoding is not None:
            cut = " Is it cut short?" * (getattr(error, "end", 0) >= len(content))
            raise BadFile(f"{path} is not valid {encoding}: {error}.{cut}") from error
        text, page, sure = code_pages.guess(content)
        (note if sure else warn)(
            path, f"it is not UTF-8, so it is read as {page}. If names look wrong, give --encoding."
        )
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if "\0" in text:
        raise BadFile(f"{path}, line {text.count(chr(10), 0, text.index(chr(0))) + 1}: this is binary data, not text.")
    return text


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)


def parse_json(text: str, path: PathLike, **options: Any) -> Any:
    brackets = _NO_BRACKETS.sub("", text)
    if any(depth > limits.NESTING for depth in accumulate(1 if bracket in "[{" else -1 for bracket in brackets)):
        raise BadFile(f"{path} is nested deeper than the limit of {limits.NESTING} levels.")
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        cause = f"{path}, line {error.lineno}: this is not valid JSON: {error.msg}."
        if re.fullmatch(r'[^\]},]*|"[^"]*', text[error.pos :]):
            raise BadFile(f"{cause} Is it cut short?") from error
        raise NotJson(cause) from error
    except (ValueError, ArithmeticError) as error:
        raise NotJson(f"{path}: this is not valid JSON: {error}") from error
