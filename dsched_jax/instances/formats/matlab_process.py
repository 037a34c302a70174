"""A program that turns the MATLAB file on its stdin into an `.npz` on its stdout.

SciPy's reader crashes the interpreter on some damaged files, so it gets a process of its own. The archive's first array
has a row of text for each variable, with its name and its class; the numeric variables follow under their row numbers.
"""

import io
import math
import sys

import numpy as np

_NUMERIC = ("double", "single", "int", "uint")


def main(most_numbers: int) -> None:
    import scipy.io

    content = sys.stdin.buffer.read()
    listed = scipy.io.whosmat(io.BytesIO(content))
    numeric = {name: shape for name, shape, kind in listed if kind.startswith(_NUMERIC)}
    if sum(map(math.prod, numeric.values())) > most_numbers:
        sys.exit(f"it unpacks to more than the limit of {most_numbers:,} numbers")
    loaded = scipy.io.loadmat(io.BytesIO(content), variable_names=list(numeric)) if numeric else {}
    arrays = {str(row): loaded[name] for row, (name, _, _) in enumerate(listed) if name in numeric}
    archive = io.BytesIO()
    np.savez(archive, np.array([(name, kind) for name, _, kind in listed], str), **arrays)
    sys.stdout.buffer.write(archive.getvalue())


if __name__ == "__main__":
    main(int(sys.argv[1]))
