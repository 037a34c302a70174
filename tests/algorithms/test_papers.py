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
from dsched_jax.engine.plan import plan
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import NEVER
from dsched_jax.kernels.flowshop import reactions as flow_reactions
from dsched_jax.kernels.flowshop.exchange import block_start
from dsched_jax.kernels.flowshop.insertion import longest_first, neh2
from dsched_jax.kernels.jobshop import reactions
from dsched_jax.kernels.populations import Sequences
from dsched_jax.kernels.rng import Rng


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
    made = reactions.by_rules(Rng.for_each(jax.random.key(0), 20), ds.decoder(shop), hcro.preferred_factories(shop))
    assert made.factory.tolist() == [[1, 0, 0]] * 20
    assert all(s[0] == 0 and sorted(s[1:4]) == sorted(s[4:]) == [0, 1, 2] for s in made.sequence.tolist())


def test_li_collisions():
    decoder, sequence = ds.decoder(ds.load("example/li")), digits("1213321")[None]

    def rearranged(kind, first, second):
        return genes.rearrange(decoder.builds, sequence, kind, jnp.array([first]), jnp.array([second]))

    assert (rearranged(genes.SWAP, 2, 4) == digits("1233121")).all()  # Section 3.4
    assert (rearranged(genes.ROTATE, 1, 0) == digits("2133211")).all()  # Section 3.5
    assert (rearranged(genes.ROTATE, 0, 2) == digits("2112133")).all()
    crossed = genes.pox(decoder.builds, sequence, digits("2121313")[None], jnp.array([[True, False, False]]))
    factories = digits("221")[None], digits("122")[None]
    exchanged = reactions.exchanged_factories(decoder, *factories, jnp.array([[True, False]]))
    assert (crossed == digits("1212331")).all() and (exchanged == digits("221")).all()  # Section 3.6
    pair = Sequences(sequence, factories[0]), Sequences(digits("1123321")[None], factories[1])
    merged = ds.operators.job_shop_collision(jax.random.key(1), decoder, *pair, reactions.SYNTHESIS).sequence[0]
    assert merged[jnp.array([0, 3, 4, 5, 6])].tolist() == digits("13321").tolist()  # Section 3.7


def test_the_defaults_are_the_papers_and_hcro_takes_its_decoder():
    shop = plain.job_shop(1, (3,) * 8, (3, 3), most=50)
    assert plan(shop, "mscga", "cpu").params["best_partner"] == 0
    for params, name in (({}, "earliest"), ({"decoder": "workload"}, "workload")):
        result = ds.solve(shop, "hcro", pop=7, generations=0, params=params, devices=1)
        assert result.params["decoder"] == name
        assert ds.decoder(shop, name).makespan(result.population).tolist() == result.costs.tolist()
    with pytest.raises(ds.DschedError, match="decoder for hcro.*earliest, workload"):
        ds.solve(shop, "hcro", params={"decoder": "active"})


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
    left = jax.jit(flow_reactions.left_jobs)(ds.decoder(shop), own, jnp.array([3, 1, 1]))
    assert own[left[own]].tolist() == [8, 2, 9, 3, 7]
    child = jax.jit(flow_reactions.one_point)(ds.decoder(shop), own, partner, left)
    assert plain.lines(shop, child) == [[8, 2, 9, 5, 6], [3, 1], [7, 10, 4, 0]]


def test_the_parts_of_a_decomposition_get_their_jobs_back_longest_first():
    shop, key = plain.flow_shop(3, 9, factories=1, setups=False, most=99), jax.random.key(0)
    decoder = ds.decoder(shop)
    population, by_time = decoder.sample(key, 12), np.argsort(-shop.times.sum(axis=1), kind="stable").tolist()

    def by_neh2(line):
        for job in [job for job in by_time if job not in line]:
            tried = [line[:at] + [job] + line[at:] for at in range(len(line) + 1)]
            line = min(tried, key=lambda line: plain.run_lines(shop, [line]).makespan)
        return line

    parts = [ds.operators.flow_shop_collision(key, decoder, population, population, kind) for kind in (1, 2)]
    for order, *made in zip(population.order.tolist(), *(part.order.tolist() for part in parts)):
        assert any(made == [by_neh2(order[:cut]), by_neh2(order[cut:])] for cut in range(1, 9))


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
    rows = public_table("best_known/taillard.csv")
    makespan = jax.jit(lambda shop: shop.makespan(neh2(shop, longest_first(shop)[None]))[0])
    assert [int(makespan(ds.decoder(ds.load(row["name"])))) for row in rows] == [int(row["neh"]) for row in rows]
    assert ds.solve(ds.load("ta001"), "neh2").makespan == int(rows[0]["neh"])
