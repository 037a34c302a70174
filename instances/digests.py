"""Writes the digests by which a result finds its best-known value: `python instances/digests.py`.

Run it after adding a table. It needs the public benchmarks; an instance that cannot be had is left out.
"""

import json
import textwrap
from pathlib import Path

import dsched_jax as ds
from dsched_jax.objectives.registry import NAMES
from dsched_jax.studies import references


def main() -> None:
    digests: dict[int, dict[str, str]] = {}
    for name, factories in dict.fromkeys(key for objective in NAMES for key in references.best_known(objective)):
        try:
            digests.setdefault(factories, {})[name] = ds.load(name, factories).digest[: references.DIGITS]
        except ds.DschedError:
            print(f"{name} is left out")
    line = json.dumps([{"by_factories": digests}], separators=(", ", ":"))
    (Path(references.__file__).parent / "data/digests.json").write_text(textwrap.fill(line, 120) + "\n")


if __name__ == "__main__":
    main()
