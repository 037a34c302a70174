"""Which combinations of parameter values a study runs."""

import itertools
from typing import Any

from dsched_jax.errors import DschedError, unknown

# Taguchi's arrays, a row per run and a digit per factor, in the order of Meng 2024, Table 6 and Li 2022, Table 6.
ORTHOGONAL = {
    "L9": "0000 0111 0222 1012 1120 1201 2021 2102 2210",
    "L16": "00000 01111 02222 03333 10123 11032 12301 13210 20231 21320 22013 23102 30312 31203 32130 33021",
}


def combinations(axes: dict[str, list[Any]], design: str = "grid") -> list[dict[str, Any]]:
    """Every combination of the axes' values, or the rows of an orthogonal array."""
    for name, values in axes.items():
        if not values or len(set(map(repr, values))) < len(values):
            raise DschedError(f"The values of {name} must be one or more, and all different.")
    if design == "grid":
        return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]
    if not isinstance(design, str) or design.upper() not in ORTHOGONAL:
        raise unknown("design", design, ["grid", *ORTHOGONAL])
    rows = [[int(digit) for digit in row] for row in ORTHOGONAL[design.upper()].split()]
    factors, levels = len(rows[0]), rows[-1][0] + 1
    if not 2 <= len(axes) <= factors or any(len(values) != levels for values in axes.values()):
        raise DschedError(f"{design} takes 2 to {factors} parameters with exactly {levels} values each.")
    return [{name: values[level] for (name, values), level in zip(axes.items(), row)} for row in rows]
