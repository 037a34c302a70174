import jax
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax.kernels.flowshop import permutation
from dsched_jax.kernels.jobshop import active, appending
from dsched_jax.kernels.lanes import Mode, using

JOB_DECODERS = ("earliest", "workload", "active")
CASES = [
    *((name, {}) for name in ("permutation", *JOB_DECODERS)),
    ("permutation", {"setups": False, "jobs": 3, "machines": 1, "factories": 5}),
    ("permutation", {"jobs": 1, "machines": 70, "factories": 1}),
    *((name, {"lengths": (2,), "machines": (1, 1, 1)}) for name in ("earliest", "active")),
]
# Times on both sides of each packing limit: of a field, of a 16-bit makespan, and of a key.
LIMITS = [
    *(("permutation", most) for most in (255, 256, 4_000, 65_535, 65_536, 50_000_000)),
    *((name, most) for name in ("earliest", "workload") for most in (126, 254, 255, 4_000, 16_000, 50_000_000)),
    *(("active", most) for most in (5_000, 9_000, 50_000_000)),
]


def shop_for(name, seed, **options):
    return (plain.flow_shop if name == "permutation" else plain.job_shop)(seed, **options)


def sampled(decoder, seed, size):
    population = decoder.sample(jax.random.key(seed), size)
    decoder.validate(population)
    if decoder.name == "active" and seed % 2:
        return population._replace(choice=population.choice + 1001)
    return population


@pytest.mark.parametrize(("name", "options"), CASES, ids=str)
def test_equals_plain_decoder(name, options):
    for seed in range(6):
        shop = shop_for(name, seed, **options)
        decoder = ds.decoder(shop, name)
        population = sampled(decoder, seed, 37)
        expected = [plain.decode(shop, name, one) for one in plain.individuals(population)]
        assert decoder.makespan(population).dtype == np.int32
        assert decoder.makespan(population).tolist() == [s.makespan for s in expected]
        assert decoder.completion_times(population).tolist() == [s.completion_times() for s in expected]
        spans = [
            [max((o.end for o in s if o.factory == f), default=0) for f in range(shop.factories)] for s in expected
        ]
        assert decoder.factory_makespans(population).tolist() == spans
        for index in (0, 36):
            schedule = decoder.schedule(population, index)
            assert sorted(schedule) == sorted(expected[index])
            assert ds.check(shop, schedule) == expected[index].makespan


@pytest.mark.parametrize(("name", "most"), LIMITS)
def test_large_times_take_a_wider_path(name, most):
    shop = shop_for(name, 0, most=most, least=most // 2)
    decoder = ds.decoder(shop, name)
    population = sampled(decoder, 0, 37)
    assert decoder.makespan(population).tolist() == [
        plain.decode(shop, name, one).makespan for one in plain.individuals(population)
    ]


def test_jit_cannot_take_one_decoder_for_another():
    earliest, workload, again = (
        jax.tree.structure(ds.decoder(plain.job_shop(0), name)) for name in ("earliest", "workload", "workload")
    )
    assert earliest != workload
    assert workload == again


@pytest.mark.parametrize("time", [65_533, 65_534, 65_535, 65_536, 10**9 - 1])
@pytest.mark.parametrize("name", ["permutation", "active"])
def test_makespan_at_the_edge_of_its_type(name, time):
    shop = ds.FlowShop([[time], [1]]) if name == "permutation" else ds.JobShop([[time], [1]], [1, 1])
    decoder = ds.decoder(shop, name)
    assert decoder.makespan(decoder.sample(jax.random.key(0), 3)).tolist() == [time + 1] * 3


@pytest.mark.parametrize("name", ["permutation", *JOB_DECODERS])
def test_tiles_and_the_accelerator_form_change_nothing(name, monkeypatch):
    decoder = ds.decoder(shop_for(name, 1), name)
    population = sampled(decoder, 1, 37)
    expected = decoder.makespan(population).tolist()
    for module in (permutation, appending, active):
        monkeypatch.setattr(module, "TILE", 16)
    assert jax.jit(lambda p: decoder._makespan(p))(population).tolist() == expected
    with using(Mode(native=False)):
        assert decoder.makespan(population).tolist() == expected
        assert (decoder.sample(jax.random.key(1), 37)[0] == population[0]).all()


@pytest.mark.parametrize("name", ["permutation", "earliest", "active"])
def test_inside_jit_vmap_and_scan(name):
    decoder = ds.decoder(shop_for(name, 0), name)
    population = sampled(decoder, 0, 37)
    stacked = jax.tree.map(lambda x: x[:36].reshape(3, 12, -1), population)
    both = jax.jit(
        lambda p: (jax.vmap(decoder.makespan)(p), jax.lax.scan(lambda _, x: (0, decoder.makespan(x)), 0, p)[1])
    )
    for result in both(stacked):
        assert result.ravel().tolist() == decoder.makespan(population)[:36].tolist()


def test_constant_arguments_reach_a_native_function():
    """XLA aborts the process if it folds a large constant into one."""
    decoder = ds.decoder(ds.load("sl80-4:1"), "active")
    population = decoder.sample(jax.random.key(0), 1)
    assert jax.jit(lambda: decoder.timetable(population).end.max())() == decoder.makespan(population)[0]


@pytest.mark.parametrize("name", ["permutation", "earliest", "active"])
def test_heads_tails_and_critical_operations(name):
    for seed in range(4):
        shop = shop_for(name, seed, least=1)
        decoder = ds.decoder(shop, name)
        population = sampled(decoder, seed, 37)
        results = (*decoder.heads_and_tails(population), decoder.critical_operations(population))
        for one, heads, tails, critical in zip(plain.individuals(population), *map(np.asarray, results)):
            schedule = plain.decode(shop, name, one)
            assert heads.tolist() == [o.start for o in sorted(schedule)]
            assert tails.tolist() == plain.tails(shop, schedule)
            assert critical.tolist() == [o.end + tail == schedule.makespan for o, tail in zip(sorted(schedule), tails)]


@pytest.mark.parametrize("name", ["permutation", "active"])
def test_a_schedule_turns_back_into_its_individual(name):
    for seed in range(6):
        decoder = ds.decoder(shop_for(name, seed), name)
        schedule = decoder.schedule(sampled(decoder, seed, 37), seed)
        assert sorted(decoder.schedule(decoder.encode(schedule))) == sorted(schedule)


@pytest.mark.parametrize(
    ("name", "field", "value", "cause"),
    [
        ("permutation", "order", 99, "not a permutation"),
        ("permutation", "order", 2**32, "does not fit"),
        ("earliest", "sequence", -1, "once per operation"),
        ("earliest", "factory", 2, "from 0 to 1"),
        ("earliest", "factory", 1, "barred"),
        ("active", "choice", -1, "negative"),
    ],
)
def test_validation_names_the_fault(name, field, value, cause):
    decoder = ds.decoder(shop_for(name, 0), name)
    population = {key: np.array(array, np.int64) for key, array in sampled(decoder, 0, 37)._asdict().items()}
    population[field][5, 0] = value
    with pytest.raises(ds.DschedError, match=cause):
        decoder.validate(population)
    with pytest.raises(ds.DschedError, match="shape"):
        decoder.makespan(population | {field: population[field][:, 1:]})


@pytest.mark.parametrize("name", ["permutation", "active"])
def test_random_keys_give_valid_individuals(name):
    keys = ds.RandomKeys(ds.decoder(shop_for(name, 0), name))
    vectors = np.random.RandomState(0).normal(0, 5, (37, keys.size))
    vectors[0], vectors[1] = np.nan, np.inf
    population = jax.jit(keys.population)(vectors)
    assert keys.decoder.is_valid(population).all()
    assert len(set(keys.decoder.makespan(population).tolist())) > 5


def test_objectives():
    shop = plain.flow_shop(0)
    population = sampled(ds.decoder(shop), 0, 37)
    ends, due, weights = np.asarray(ds.decoder(shop).completion_times(population)), np.arange(6) * 5, np.arange(6)
    for objective, expected in (
        (ds.total_flow_time, ends.sum(axis=1)),
        (lambda c: c.sum(axis=1), ends.sum(axis=1)),
        (ds.weighted_tardiness(due, weights), ((ends - due).clip(0) * weights).sum(axis=1)),
    ):
        assert ds.decoder(shop, objective=objective).cost(population).tolist() == expected.tolist()
    with pytest.raises(ds.DschedError, match="one number"):
        ds.decoder(shop, objective=lambda c: c)
    with pytest.raises(ds.DschedError, match="overflow"):
        ds.decoder(ds.FlowShop([[10**8]] * 9), objective=ds.total_flow_time)
