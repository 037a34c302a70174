import numpy as np
import pytest

import dsched_jax as ds
from dsched_jax.algorithms.moead import neighbours_of, weights_for
from dsched_jax.studies.indicators import of_fronts


@pytest.mark.parametrize(("pop", "objectives"), [(1, 1), (5, 1), (1, 2), (2, 3), (7, 2), (91, 3), (100, 3), (30, 5)])
def test_the_weights_lie_on_the_simplex_and_keep_its_corners(pop, objectives):
    weights, near = weights_for(pop, objectives), neighbours_of(pop, objectives, 4)
    assert weights.shape == (pop, objectives) and np.allclose(weights.sum(axis=1), 1, atol=0.005)
    assert (weights.max(axis=0) == 1).sum() == min(pop, objectives)
    assert near.shape == (pop, min(pop, 4)) and near[:, 0].tolist() == list(range(pop))


def test_the_front_improves_and_keeps_a_start():
    shop, options = ds.load("ta031", 2), {"objective": ["makespan", "flow-time"], "pop": 16, "devices": 1}
    early, late = (ds.solve(shop, "moead", generations=count, **options) for count in (5, 300))
    (first, _), (last, _) = of_fronts([np.array([point.values for point in one.front]) for one in (early, late)])
    assert last > first + 0.3 and late.evaluations == 16 * 301
    assert ds.solve(shop, "moead", generations=1, start=late, **options).makespan <= late.makespan
