"""Writes the digests by which a result finds its best-known value: `python instances/digests.py`.

Run it after adding a table. It needs the public benchmarks; an instance that cannot be had is left out.
"""

import json
import textwrap
from pathlib import Path

import dsched_jax as ds
from dsched_jax.instances.additions.given import label
from dsched_jax.studies import references


def main() -> None:
    digests: dict[int, dict[str, str]] = {}
    for table in references._shipped("best_known"):
        added = table.get("with", {})
        for factories, name in ((int(count), name) for count, own in table["by_factories"].items() for name in own):
            try:
                digest = ds.load(name, factories).replace(**added).digest
                digests.setdefault(factories, {})[label(name, added)] = digest[: references.DIGITS]
            except ds.DschedError:
                print(f"{name} is left out")
    line = json.dumps([{"by_factories": digests}], separators=(", ", ":"))
    # No line may break at the space in a label.
    lines = textwrap.fill(line.replace(" +", "\0"), 120).replace("\0", " +")
    (Path(references.__file__).parent / "data/digests.json").write_text(lines + "\n")


if __name__ == "__main__":
    main()
