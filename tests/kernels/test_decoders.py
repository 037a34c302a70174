import jax
import numpy as np
import plain
import pytest

import dsched_jax as ds

JOB_DECODERS = ("earliest", "workload", "active")
CASES = [
    *((name, {}) for name in ("permutation", *JOB_DECODERS)),
    ("permutation", {"setups": False, "jobs": 3, "machines": 1, "factories": 5}),
    ("permutation", {"jobs": 1, "machines": 70, "factories": 1}),
    *((name, {"lengths": (2,), "machines": (1, 1, 1)}) for name in ("earliest", "active")),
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
@pytest.mark.parametrize("kernels", ["array", "compiled"])
def test_equals_plain_decoder(name, options, kernels):
    for seed in range(6):
        shop = shop_for(name, seed, **options)
        decoder = ds.decoder(shop, name, kernels=kernels)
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


def test_jit_cannot_take_one_decoder_for_another():
    earliest, workload, again = (
        jax.tree.structure(ds.decoder(plain.job_shop(0), name)) for name in ("earliest", "workload", "workload")
    )
    assert earliest != workload
    assert workload == again


@pytest.mark.parametrize("name", ["permutation", *JOB_DECODERS])
def test_the_array_form_draws_the_same_individuals(name):
    decoder = ds.decoder(shop_for(name, 1), name)
    population = ds.decoder(shop_for(name, 1), name, kernels="array").sample(jax.random.key(1), 37)
    assert (population[0] == sampled(decoder, 1, 37)[0]).all()


@pytest.mark.parametrize("name", ["permutation", *JOB_DECODERS])
def test_inside_jit_vmap_scan_and_shard_map(name):
    decoder = ds.decoder(shop_for(name, 0), name, kernels="compiled")
    population = sampled(decoder, 0, 36)
    stacked = jax.tree.map(lambda x: x.reshape(3, 12, -1), population)
    mesh, split = jax.sharding.Mesh(np.array(jax.devices()[:2]), ("x",)), jax.sharding.PartitionSpec("x")
    one_by_one = jax.vmap(jax.vmap(lambda one: decoder.makespan(jax.tree.map(lambda x: x[None], one))))
    for result in (
        jax.jit(jax.vmap(decoder.makespan))(stacked),
        one_by_one(stacked),
        jax.lax.scan(lambda _, x: (0, decoder.makespan(x)), 0, stacked)[1],
        jax.jit(jax.shard_map(decoder.makespan, mesh=mesh, in_specs=split, out_specs=split))(population),
    ):
        assert np.ravel(result).tolist() == decoder.makespan(population).tolist()


def test_vmap_over_one_field_and_over_instances():
    decoder = ds.decoder(plain.job_shop(0), "active", kernels="compiled")
    population = sampled(decoder, 0, 5)
    shifted = jax.vmap(lambda by: decoder.makespan(population._replace(choice=population.choice + by)))(np.arange(3))
    assert shifted.tolist() == [
        decoder.makespan(population._replace(choice=population.choice + by)).tolist() for by in range(3)
    ]
    decoders = [ds.decoder(plain.flow_shop(seed), kernels="compiled") for seed in range(3)]
    orders, together = sampled(decoders[0], 0, 20), jax.tree.map(lambda *tables: np.stack(tables), *decoders)
    assert jax.vmap(lambda one: one.makespan(orders))(together).tolist() == [
        one.makespan(orders).tolist() for one in decoders
    ]


def test_a_tpu_gets_the_array_form():
    decoder = ds.decoder(plain.job_shop(0), kernels="compiled")
    traced = jax.jit(decoder.makespan).trace(sampled(decoder, 0, 5))
    assert "@dsched_" in traced.lower(lowering_platforms=("cpu",)).as_text()
    assert "@dsched_" not in traced.lower(lowering_platforms=("tpu",)).as_text()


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
