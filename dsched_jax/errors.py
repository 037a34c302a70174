"""The library's own error and warning types."""

import difflib
import functools
import warnings
from collections.abc import Iterable


class DschedError(ValueError):
    """Bad input or usage. The message names the place, the cause and the way out."""


class ScheduleError(DschedError):
    """A schedule breaks a rule of its instance."""


class DschedWarning(UserWarning):
    """The work goes on, but not quite as asked: data is ignored, or a limit cut something short."""


@functools.cache
def warn_once(message: str) -> None:
    """For what holds as long as the process lives."""
    warnings.warn(message, DschedWarning, stacklevel=2)


def unknown(kind: str, name: str, known: Iterable[str]) -> DschedError:
    """The error for a name that is not among `known`, with all of them if they are few and else the nearest."""
    names = list(known)
    near = difflib.get_close_matches(str(name).lower(), names, n=4, cutoff=0.5)
    hint = f" Did you mean {' or '.join(near)}?" if near else ""
    if len(names) <= 24:
        hint += f" Choose from: {', '.join(names)}." if names else " There are none."
    return DschedError(f"Unknown {kind} {name!r}.{hint}")


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, if it is an integer in the range."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise DschedError(f"{name} must be a whole number, not {value!r}.")
    number: int = value.__index__()
    if number < least or (most is not None and number > most):
        span = f"at least {least}" if most is None else f"from {least} to {most:,}"
        raise DschedError(f"{name} must be {span}, not {number}.")
    return number
