"""The published methods against another install: `python benchmarks/methods.py OTHER_PYTHON [ALGO]...`.

Each run is a fresh command on one core with an empty compilation cache. The two installs take turns.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile

ROUNDS = 3
CASES = [
    # The algorithm, the instance, its factories, and the generations to run at each population.
    ("ga", "ta051", 4, {4096: 1000}),
    ("ga", "mk10", 1, {4096: 200}),
    ("hcro", "rdata/la11", 2, {150: 5000, 4096: 200}),
    ("ga-vns", "rdata/la11", 2, {300: 3000, 4096: 500}),
    ("mscga", "rdata/la11", 2, {300: 200, 4096: 10}),
    ("nig", "ta051", 4, {1: 100_000, 4096: 30}),
    ("cro", "ta051", 4, {40: 30_000, 4096: 20}),
]


def measure(python: str, *arguments: object) -> tuple[float, float]:
    """Generations a second, and seconds of compilation."""
    with tempfile.TemporaryDirectory() as empty:
        command = [python, "-m", "dsched_jax.run", *map(str, arguments), "--device=cpu", "--json", "--quiet"]
        # In another folder, or Python would import this clone whichever install it belongs to.
        output = subprocess.check_output(command, cwd=empty, env=os.environ | {"JAX_COMPILATION_CACHE_DIR": empty})
    result = json.loads(output)
    return result["generations"] / result["seconds"]["search"], result["seconds"]["compile"]


def main(other: str, *algos: str) -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print("| method | instance | population | generations a second | × the other | compilation, s | × the other |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for algo, name, factories, lengths in CASES:
        for pop, generations in lengths.items() if algo in algos or not algos else ():
            run = name, f"--factories={factories}", f"--algo={algo}", f"--pop={pop}", f"--generations={generations}"
            rounds = [(measure(sys.executable, *run), measure(os.path.abspath(other), *run)) for _ in range(ROUNDS)]
            speed, seconds = (statistics.median(own[part] for own, _ in rounds) for part in (0, 1))
            faster, share = (statistics.median(own[part] / its[part] for own, its in rounds) for part in (0, 1))
            cells = f"`{algo}`", f"{name} ×{factories}", pop, f"{speed:,.{speed < 100:d}f}", f"{faster:.2f}"
            print("|", " | ".join(map(str, (*cells, f"{seconds:.1f}", f"{share:.2f}"))), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
