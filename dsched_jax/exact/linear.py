"""A mixed-integer linear model that no solver's library is needed to build."""

import math
from collections.abc import Iterable

from dsched_jax.errors import DschedError

MOST_ROWS = 5_000_000
Terms = Iterable[tuple[int, float]]


class LinearModel:
    """Columns are numbered as they are made; each has its value in the starting schedule. Column 0 is minimised."""

    def __init__(self) -> None:
        self.columns: list[tuple[str, float, float, bool, float]] = []
        self.starts, self.indices, self.values = [0], list[int](), list[float]()
        self.lower, self.upper = list[float](), list[float]()

    def column(self, name: str, hint: float, high: float, low: float = 0, integer: bool = False) -> int:
        self.columns.append((name, low, high, integer, hint))
        return len(self.columns) - 1

    def binary(self, name: str, hint: object) -> int:
        return self.column(name, bool(hint), 1, integer=True)

    def hint(self, column: int) -> float:
        return self.columns[column][4]

    def at_least(self, terms: Terms, low: float, high: float = math.inf) -> None:
        if len(self.lower) >= MOST_ROWS:
            raise DschedError(f"The MILP would have over {MOST_ROWS:,} constraints. Use cpsat or auto at this size.")
        for column, value in terms:
            if value:
                self.indices.append(column)
                self.values.append(value)
        self.starts.append(len(self.indices))
        self.lower.append(low)
        self.upper.append(high)

    def equal(self, terms: Terms, value: float) -> None:
        self.at_least(terms, value, value)
