"""Which points of several objectives form a front, on the host."""

import numpy as np
from numpy.typing import ArrayLike


def non_dominated(points: ArrayLike) -> list[int]:
    """The places of the points that no other dominates, sorted by the first objective. Equal ones count once."""
    # Each objective's values become ranks, which puts any that is not a number last.
    columns = zip(*points) if isinstance(points, list) else np.asarray(points).T
    ranks = np.stack([np.unique(column, return_inverse=True)[1] for column in columns], axis=1)
    left, kept = np.lexsort(ranks.T[::-1]), []
    while len(left):
        kept.append(int(left[0]))
        left = left[(ranks[left] < ranks[left[0]]).any(axis=1)]
    return kept
