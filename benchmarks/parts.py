"""Runs the parts of a measuring script, each in a fresh process that is pinned to its cores."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence

Parts = Sequence[Callable[[], None]]


def run(on_one_core: Parts, on_two_cores: Parts, on_all_cores: Parts = ()) -> None:
    """The parts that the command line names, or all of them."""
    parts = {part.__name__: part for part in (*on_one_core, *on_two_cores, *on_all_cores)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(parts)}.")
    if len(sys.argv) == 2:
        part = parts[sys.argv[1]]
        if part not in on_all_cores:
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: 1 if part in on_one_core else 2])
        return part()
    for name in sys.argv[1:] or parts:
        print(f"== {name}", flush=True)
        subprocess.run([sys.executable, sys.argv[0], name], check=True)
