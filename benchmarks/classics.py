"""`auto` on the classic benchmarks, by any install: `python benchmarks/classics.py [PYTHON]`.

The instances are given as files, so that an install whose catalogue lacks their names can run them too. A flow shop's
job order is printed where it beats the best known.
"""

import json
import statistics
import subprocess
import sys
import tempfile

from dsched_jax import Result
from dsched_jax.instances.download import downloads, fetch
from dsched_jax.studies.references import best_known

SETS = {
    "job shops": [f"jsp/{family}{tens}1" for family in ("ta", "dmu") for tens in range(8)],
    "flow shops": [f"vrf/{jobs}_{machines}_1" for machines in (20, 40, 60) for jobs in range(100, 801, 100)],
}


def solve(python: str, name: str) -> Result:
    """After ten seconds of search with seed 0."""
    flags = [f"--format={downloads()[name].format}", "--search-time=10", "--json", "--quiet"]
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output([python, "-m", "dsched_jax.run", fetch(name), *flags], cwd=folder)
    return Result.from_dict(json.loads(printed))


def job_order(found: Result) -> list[int]:
    """Of a flow shop with one factory."""
    return [job for _, job in sorted((o.start, o.job) for o in found.schedule if o.operation == 0)]


def main(python: str = sys.executable) -> None:
    for label, names in SETS.items():
        gaps = []
        for name in names:
            found = solve(python, name)
            gaps.append(found.makespan / best_known()[name, 1][0] - 1)
            order = job_order(found) if label == "flow shops" and gaps[-1] < 0 else []
            print(name, found.makespan, f"{gaps[-1]:+.2%}", *order, flush=True)
        print(f"{label}: mean gap {statistics.mean(gaps):+.3%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
