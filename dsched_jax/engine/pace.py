"""How a search keeps a time budget: in ever shorter chunks, of which one that is late is dropped.

A generation counts whole or not at all, so a timed run can be repeated with its number of generations.
"""

import math
from typing import NamedTuple

from dsched_jax.engine.run import Run
from dsched_jax.engine.watch import GRACE

CHUNK_SECONDS = 0.2
LEAST_CHUNKS = 5
"""Into so many a budget is cut, since a chunk that is dropped takes all its generations with it."""
LATENESS = 0.02
"""The share of the budget by which a chunk may be late."""
FIRST_SECONDS, FIRST_SECONDS_PER_OPERATION = 0.2, 1e-4
"""A first population may take the greater of these whatever the budget, since without it there is no search."""


class Pace(NamedTuple):
    run: Run
    share: float
    """The part of the time budget that the search may take."""

    def _left(self) -> tuple[float, float]:
        """Seconds on the clock, and CPU seconds."""
        run = self.run
        wall, search, cpu = run.seconds_left()

        def of_share(left: float, spent: float) -> float:
            return left if math.isinf(left) else self.share * (left + spent) - spent

        return of_share(min(wall, search), run.search_seconds), of_share(cpu, run.cpu_seconds)

    def spent_budget(self) -> str:
        """The name of the one whose share is used up, if any."""
        seconds, cpu_seconds = self._left()
        return "search time" if seconds <= 0 else "cpu time" if cpu_seconds <= 0 else ""

    def chunk_seconds(self) -> float:
        """How long the next chunk should take."""
        budget, (seconds, cpu_seconds) = self.run.plan.limits.seconds, self._left()
        busy_cores = max(1, self.run.cpu_seconds / max(self.run.search_seconds, 1e-6))
        left = min(seconds, cpu_seconds / busy_cores)
        return min(CHUNK_SECONDS, budget / LEAST_CHUNKS, left if left < LATENESS * budget else left / 2)

    def patience(self) -> tuple[float, float]:
        """The seconds, and the CPU seconds, after which a chunk is dropped."""
        late = min(LATENESS * self.run.plan.limits.seconds, GRACE)
        seconds, cpu_seconds = self._left()
        return seconds + late, cpu_seconds + late

    def patience_at_start(self, platform: str) -> tuple[float, float]:
        """The same for the first population. An accelerator also loads the program then."""
        operations = self.run.plan.instance.operations
        least = max(FIRST_SECONDS, FIRST_SECONDS_PER_OPERATION * operations) if platform == "cpu" else math.inf
        seconds, cpu_seconds = (min(max(usual, least), usual + GRACE) for usual in self.patience())
        return seconds, cpu_seconds
