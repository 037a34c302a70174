"""The papers' worked examples and claims. Papers count from 1, and these tests from 0."""

import jax
import jax.numpy as jnp
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.algorithms.flowshop import cro
from dsched_jax.algorithms.jobshop import hcro
from dsched_jax.algorithms.jobshop.ga_vns import repeats
from dsched_jax.kernels import genes
from dsched_jax.kernels.flowshop import reactions as flow_reactions
from dsched_jax.kernels.flowshop.exchange import block_start
from dsched_jax.kernels.jobshop import reactions
from dsched_jax.kernels.jobshop.base import Sequences
from dsched_jax.kernels.scalar import NEVER, Dice


def digits(text):
    return jnp.array([int(digit) - 1 for digit in text])


@pytest.mark.parametrize(("name", "optimum"), [("example/li", 5), ("example/han", 31), ("example/bargaoui", 23)])
def test_brute_force_and_ga_find_the_examples_optima(name, optimum):
    assert plain.optimum(ds.load(name)) == ds.solve(ds.load(name), "ga", generations=200).makespan == optimum


def test_li_decoding_and_rules():
    shop = ds.load("example/li")
    schedule = ds.evaluate(shop, digits("1213321"), factory=digits("221"), decoder="workload")
    assert [o.machine for o in sorted(schedule) if o.operation == 0][:2] == [2, 1]  # Section 3.2
    assert hcro.mean_times(shop).tolist() == [[8, 7], [8, 8.5], [6.5, 8]]  # Table 3, corrected
    made = jax.jit(reactions.by_rules, static_argnums=3)(
        jax.random.key(0), ds.decoder(shop), hcro.preferred_factories(shop), 20
    )
    assert made.factory.tolist() == [[1, 0, 0]] * 20
    assert all(s[0] == 0 and sorted(s[1:4]) == sorted(s[4:]) == [0, 1, 2] for s in made.sequence.tolist())


def test_li_collisions():
    sequence = digits("1213321")
    assert (genes.swap(sequence, 2, 4) == digits("1233121")).all()  # Section 3.4
    assert (genes.shift(sequence, -1) == digits("2133211")).all()  # Section 3.5
    assert (genes.shift(sequence, 2) == digits("2112133")).all()
    own, partner = Sequences(sequence, digits("221")), Sequences(digits("2121313"), digits("122"))
    child = jax.jit(reactions.exchange)(own, partner, jnp.array([True, False, False]), jnp.array([True, False]))
    assert (child.sequence == digits("1212331")).all() and (child.factory == digits("221")).all()  # Section 3.6
    merged = jax.jit(lambda a, b: genes.keep_common(Dice(jnp.uint32(1)), a, b))(sequence, digits("1123321"))
    assert merged[jnp.array([0, 3, 4, 5, 6])].tolist() == digits("13321").tolist()  # Section 3.7


def test_meng_diversity_check():
    assert repeats(jnp.array([[5, 7], [7, 5], [5, 7], [5, 6], [5, 7]])).tolist() == [False, False, True, False, True]


def test_han_example_and_blocks():
    schedule = ds.evaluate(ds.load("example/han"), [digits("215"), digits("436")])
    assert [max(o.end for o in schedule if o.factory == f) for f in (0, 1)] == [39, 38]
    assert block_start(jnp.arange(6), 6, 3).tolist() == [0, 1, 2, 3, 3, 3]  # Section 4.3


def test_bargaoui_decomposition_and_synthesis():
    """Sections 5.3.2 and 5.3.4. Jobs keep the paper's numbers here; job 0 runs last in the third factory."""
    shop = ds.FlowShop(np.ones((11, 1), int), 3)
    own, partner = (
        jnp.array([8, 2, 9, 10, 4, 11, 3, 5, 12, 7, 1, 6, 0]),
        jnp.array([5, 2, 6, 11, 9, 1, 3, 12, 10, 7, 8, 4, 0]),
    )
    left = jax.jit(flow_reactions.left_of)(ds.decoder(shop), own, jnp.array([3, 1, 1]))
    assert own[left].tolist() == [8, 2, 9, 3, 7]
    child = jax.jit(flow_reactions.one_point)(ds.decoder(shop), own, partner, left)
    assert plain.lines(shop, child) == [[8, 2, 9, 5, 6], [3, 1], [7, 10, 4, 0]]


def test_cro_conserves_energy_as_it_grows_and_shrinks():
    decoder, params = ds.decoder(plain.flow_shop(0, 9, setups=False)), cro.Params(alpha=1, beta=6.0, buffer=150.0)

    def step(state, key):
        state = cro.step(key, state, decoder, params)
        return state, (
            cro.total_energy(state),
            (state.cost < NEVER).sum(),
            jnp.minimum(state.kinetic.min(), state.buffer),
        )

    start = jax.jit(lambda: cro.init(jax.random.key(0), decoder, 12, params))()
    energy, living, least = jax.jit(lambda: jax.lax.scan(step, start, jax.random.split(jax.random.key(1), 300))[1])()
    np.testing.assert_allclose(energy, cro.total_energy(start), rtol=1e-5)
    assert np.diff(living).max() > 1 and np.diff(living).min() < 0 and least.min() >= 0


def test_neh2_on_one_factory_is_neh(public_table):
    from dsched_jax.kernels.flowshop.insertion import longest_first, neh2
    from dsched_jax.kernels.lanes import each

    rows = public_table("best_known/taillard.csv")
    makespan = jax.jit(lambda shop: each(lambda jobs: neh2(shop, jobs).span.max(), longest_first(shop)[None])[0])
    assert [int(makespan(ds.decoder(ds.load(row["name"])))) for row in rows] == [int(row["neh"]) for row in rows]
    assert ds.solve(ds.load("ta001"), "neh2").makespan == int(rows[0]["neh"])
