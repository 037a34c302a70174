"""Standard streams that cannot end a command, so that it writes its files even if one is closed or full."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _Patient(io.FileIO):
    """It drops what it cannot write, and remembers why."""

    failure: OSError | None = None

    def write(self, content: "ReadableBuffer", /) -> int:
        try:
            return super().write(content)
        except OSError as error:
            self.failure = error
            return len(memoryview(content))


def _guard(name: str, number: int) -> _Patient:
    old = getattr(sys, name)
    if old is None:  # It is closed, and the next file to be opened would get its number.
        os.dup2(os.open(os.devnull, os.O_WRONLY), number)
    file = _Patient(number, "w", closefd=False)
    # A console on Windows is no plain file, and is never full.
    if old is None or not old.isatty():
        encoding, by_line = getattr(old, "encoding", None), name == "stderr" or getattr(old, "write_through", False)
        setattr(sys, name, io.TextIOWrapper(io.BufferedWriter(file), encoding, line_buffering=by_line))
    return file


@contextlib.contextmanager
def guarded_streams() -> Iterator[list[OSError]]:
    """Yields a list, which afterwards holds what kept output from stdout. A reader that has left is no failure."""
    stdout, _, failures = _guard("stdout", 1), _guard("stderr", 2), list[OSError]()
    try:
        yield failures
    finally:
        sys.stdout.flush()
        if stdout.failure is not None and not isinstance(stdout.failure, BrokenPipeError):
            failures.append(stdout.failure)
            print(f"error: Cannot write to the standard output: {stdout.failure.strerror}.", file=sys.stderr)
        sys.stderr.flush()
