"""What a reader can report besides an instance. Code tells these apart by their types, and never by their words."""

import logging
import warnings

from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.support.files import PathLike
from dsched_jax.support.text import printable


class BadFile(DschedError):
    """An error whose message names the file already."""


class NotJson(BadFile):
    """The text breaks JSON's syntax before its end."""


class Misfit(DschedError):
    """A file does not fit a format. `line` counts from 1; `reach`, the numbers that fitted, ranks failed readings."""

    def __init__(self, cause: str, line: int = 1, reach: float = 0) -> None:
        super().__init__(cause)
        self.line, self.reach = line, reach


class BadRow(Misfit):
    """A table fits its layout down to this line."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause, line, line)


class Ended(Misfit):
    """The file has fewer numbers than a format needs."""


class TooLarge(Misfit):
    """The file states a size that is past the limits."""


class Ignored(str):
    """A warning that some of the file's data is left out."""


def warn(path: PathLike, message: str) -> None:
    warnings.warn(f"{path}: {message}", DschedWarning, stacklevel=1)


def note(path: PathLike, message: str) -> None:
    logging.getLogger("dsched_jax").warning("note: %s", printable(f"{path}: {message}"))
