import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import dsched_jax as ds
from dsched_jax.kernels.compiled.choice import choose_builds, using
from dsched_jax.kernels.fronts import standing
from dsched_jax.objectives.dominance import non_dominated


def crowding(values, ranks):
    total = np.zeros(len(values))
    for rank in set(ranks):
        members = np.flatnonzero(ranks == rank)
        for column in values.astype(float).T:
            order = members[np.argsort(column[members], kind="stable")]
            total[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column[members]) or 1)
            total[order[[0, -1]]] = np.inf
    return total


@pytest.mark.parametrize("kernels", ["array", "compiled"])
@pytest.mark.parametrize(("size", "objectives", "kind"), [(1, 2, "i4"), (150, 2, "i4"), (150, 3, "f4")])
def test_ranks_are_moocores_and_distances_are_debs(size, objectives, kind, kernels):
    operators = jax.jit(lambda v: (ds.operators.pareto_ranks(v), ds.operators.crowding_distances(v), standing(v)))
    for most in (2, 12, 2**22):
        values = np.random.default_rng(most).integers(-most, most, (size, objectives)).astype(kind)
        with using(choose_builds(kernels, "cpu")):
            ranks, distances, (order, leaders) = jax.device_get(operators(values))
        expected = moocore.pareto_rank(values)
        assert ranks.tolist() == (expected - expected.min()).tolist()
        assert distances == pytest.approx(crowding(values, ranks), rel=1e-5)
        front = sorted(moocore.filter_dominated(values).tolist())
        assert sorted(values[order[:leaders]].tolist()) == values[non_dominated(values)].tolist() == front


@pytest.mark.parametrize("size", [1, 5, 300])
def test_both_forms_put_two_objectives_in_the_same_order(size):
    forms, special = [], np.float32([np.nan, np.inf, -np.inf, -0.0, 0, 1e38, -1e38, 0.1, 7])
    for kernels in ("array", "compiled"):
        random = np.random.default_rng(0)
        cases = [random.integers(-most, most, (size, 2)).astype("f4") for most in (1, 3, 40, 2**30) * 3]
        cases += [random.choice(special, (size, 2)) for _ in range(9)]
        with using(choose_builds(kernels, "cpu")):
            forms.append(jax.jit(jax.vmap(standing))(np.stack(cases)))
    jax.tree.map(np.testing.assert_array_equal, *forms)


def test_extreme_values_keep_their_order():
    assert ds.operators.pareto_ranks(np.int32([[2**31 - 1] * 2, [2**31 - 2] * 2, [-(2**31)] * 2])).tolist() == [2, 1, 0]
    assert ds.operators.pareto_ranks([[np.nan, 1], [np.inf, 1], [-0.0, 1], [0.0, 1]]).tolist() == [2, 1, 0, 0]
    with pytest.raises(ds.DschedError, match="individuals, objectives"):
        ds.operators.pareto_ranks([1, 2])


@pytest.mark.parametrize("objectives", [2, 3])
def test_no_array_is_of_size_population_by_population(objectives):
    with using(choose_builds("array", "cpu")):
        program = jax.jit(standing).lower(jnp.zeros((5000, objectives), jnp.int32)).as_text()
    assert "x5000x" in program and "5000x5000" not in program
