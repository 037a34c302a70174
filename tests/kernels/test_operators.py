import itertools

import jax
import jax.numpy as jnp
import numpy as np
import plain
import pytest

import dsched_jax as ds
from dsched_jax import operators as op
from dsched_jax.kernels import genes
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.flowshop.exchange import destruction
from dsched_jax.kernels.jobshop.swarms import mutate_by_job
from dsched_jax.kernels.rng import Rng

KEY = jax.random.key(5)
JOB_SHOP = {
    "swap": lambda d, a, b: a._replace(sequence=op.swap(KEY, a.sequence)),
    "insertion": lambda d, a, b: a._replace(sequence=op.insertion(KEY, a.sequence)),
    "reversal": lambda d, a, b: a._replace(sequence=op.reversal(KEY, a.sequence)),
    "cyclic_shift": lambda d, a, b: a._replace(sequence=op.cyclic_shift(KEY, a.sequence)),
    "pox": lambda d, a, b: a._replace(sequence=op.pox(KEY, a.sequence, b.sequence, d.jobs)),
    "uniform_crossover": lambda d, a, b: a._replace(factory=op.uniform_crossover(KEY, a.factory, b.factory)),
    "two_point_crossover": lambda d, a, b: a._replace(factory=op.two_point_crossover(KEY, a.factory, b.factory)),
    "with_probability": lambda d, a, b: op.with_probability(KEY, 0.5, a, b),
    "reassign_factory": lambda d, a, b: op.reassign_factory(KEY, d, a),
    "refine_critical_factory": lambda d, a, b: op.refine_critical_factory(KEY, d, a, 0.5),
}
BY_KIND = {
    "critical_move": ("earliest", 4, lambda d, a, b, kind: op.critical_move(KEY, d, a, kind)),
    "job_shop_collision": ("earliest", 4, lambda d, a, b, kind: op.job_shop_collision(KEY, d, a, b, kind)),
    "reassign_machine": ("active", 1, lambda d, a, b, kind: op.reassign_machine(KEY, d, a)),
    "neighbourhood_mutation": ("active", 1, lambda d, a, b, kind: op.neighbourhood_mutation(KEY, d, a)),
    "order_crossover": (
        "permutation",
        1,
        lambda d, a, b, kind: a._replace(order=op.order_crossover(KEY, a.order, b.order)),
    ),
    "flow_shop_collision": ("permutation", 5, lambda d, a, b, kind: op.flow_shop_collision(KEY, d, a, b, kind)),
} | {name: ("earliest", 1, lambda d, a, b, kind, f=f: f(d, a, b)) for name, f in JOB_SHOP.items()}


def parents(name, seed):
    shop = plain.flow_shop(seed) if name == "permutation" else plain.job_shop(seed)
    decoder = ds.decoder(shop, name)
    return shop, decoder, *(decoder.sample(jax.random.key(seed + part), 37) for part in (0, 100))


@pytest.mark.parametrize("operator", BY_KIND)
def test_changes_individuals_and_keeps_them_valid(operator):
    name, kinds, apply = BY_KIND[operator]
    for seed, kind in itertools.product(range(4), range(kinds)):
        _, decoder, mothers, fathers = parents(name, seed)
        children = apply(decoder, mothers, fathers, kind)
        decoder.validate(children)
        assert any((a != b).any() for a, b in zip(children, mothers))


@pytest.mark.parametrize("operator", ["pox", "order_crossover", "insertion"])
def test_the_array_form_gives_the_same(operator, monkeypatch):
    name, _, apply = BY_KIND[operator]
    _, *arguments = parents(name, 0)
    children = apply(*arguments, 0)
    monkeypatch.setenv("DSCHED_NATIVE", "0")
    assert (children[0] == apply(*arguments, 0)[0]).all()


def test_moves_keep_the_type_of_any_rows():
    rows = np.arange(12, dtype=np.float32).reshape(2, 6) / 4
    moved = op.insertion(KEY, rows)
    assert moved.dtype == np.float32 and (moved != rows).any() and (np.sort(moved) == rows).all()


def test_moves_and_crossovers_equal_plain_ones():
    random = np.random.RandomState(0)
    mothers, fathers = (np.array([random.permutation(9) for _ in range(81)]) for _ in range(2))
    first, second = np.divmod(np.arange(81), 9)

    @jax.jit
    def all_moves(a, b, i, j):
        moves = [genes.rearrange(Builds(), a, kind, i, j) for kind in range(4)]
        crossed = genes.order_crossover(Builds(), a, b, i, j), genes.pox(Builds(), a, b, b < i[:, None])
        return *moves, genes.two_point(a, b, i, j), *crossed

    results = all_moves(mothers, fathers, first, second)
    for a, b, i, j, *got in zip(mothers.tolist(), fathers.tolist(), first, second, *(x.tolist() for x in results)):
        low, high = min(i, j), max(i, j) + 1
        swapped, moved, rest = a.copy(), a.copy(), [gene for gene in b if gene not in a[low:high]]
        swapped[i], swapped[j] = a[j], a[i]
        moved.insert(j, moved.pop(i))
        supply = (gene for gene in b if b[gene] >= i)
        assert got == [
            swapped,
            moved,
            a[:low] + a[low:high][::-1] + a[high:],
            np.roll(a, j - i).tolist(),
            a[:low] + b[low:high] + a[high:],
            rest[:low] + a[low:high] + rest[low:],
            [gene if b[gene] < i else next(supply) for gene in a],
        ]


def test_sampling_is_uniform():
    orders = ds.decoder(ds.FlowShop([[1]] * 4)).sample(KEY, 24_000).order
    counts = np.unique(np.asarray(orders), axis=0, return_counts=True)[1]
    assert len(counts) == 24
    assert counts.min() > 880 and counts.max() < 1120


def test_selection():
    cost = jnp.array([5, 1, 9, 1, 7])
    assert op.elite(cost, 3).tolist() == [1, 3, 0]
    winners = np.bincount(op.tournament(KEY, jnp.arange(4), 16_000)) / 1000
    np.testing.assert_allclose(winners, [7, 5, 3, 1], atol=0.25)
    assert op.select({"x": cost}, jnp.array([2]))["x"].tolist() == [9]


@pytest.mark.parametrize(
    "options", [{}, {"setups": False, "jobs": 21, "factories": 1}, {"machines": 34, "most": 9_000}], ids=str
)
def test_best_insertion_equals_trying_every_place(options):
    for seed in range(3):
        shop = plain.flow_shop(seed, **options)
        decoder = ds.decoder(shop)
        population, jobs = decoder.sample(jax.random.key(seed), 6), np.arange(6)
        moved, makespans = op.best_insertion(decoder, population, jobs)
        for order, job, got, makespan in zip(population.order, jobs, moved.order, makespans):
            rest = [[other for other in line if other != job] for line in plain.lines(shop, order)]
            tried = [(f, line[:at] + [job] + line[at:]) for f, line in enumerate(rest) for at in range(len(line) + 1)]
            factory, rest[factory] = min(tried, key=lambda pair: plain.run_lines(shop, [pair[1]]).makespan)
            assert plain.lines(shop, got) == rest
            assert makespan == plain.run_lines(shop, rest).makespan


def test_block_swap_search_only_improves():
    for seed, block in itertools.product(range(3), (1, 2, 5)):
        _, decoder, population, _ = parents("permutation", seed)
        improved, makespans = op.block_swap_search(KEY, decoder, population, block)
        decoder.validate(improved)
        assert (makespans == decoder.makespan(improved)).all()
        assert (makespans <= decoder.makespan(population)).all() and makespans.sum() < decoder.makespan(
            population
        ).sum()


def test_a_destruction_takes_half_of_its_jobs_from_the_critical_factory():
    shop = plain.flow_shop(0, 9, factories=3)
    decoder = ds.decoder(shop)
    orders = decoder.sample(KEY, 99).order
    queues = jax.jit(lambda: destruction(Rng.for_each(KEY, 99), decoder, orders, 5, 2))()
    for order, queue, spans in zip(orders, queues.tolist(), decoder.factory_makespans(orders).tolist()):
        critical, jobs = plain.lines(shop, order)[np.argmax(spans)], [job for job in queue if job < 9]
        taken = max(min(2, len(critical)), 5 - (9 - len(critical)))
        assert len(set(jobs)) == 5 and [job in critical for job in jobs] == [True] * taken + [False] * (5 - taken)


@pytest.mark.parametrize("mutated", [1, 2, 9])
def test_a_swarm_mutation_changes_so_many_machines_of_each_job(mutated):
    decoder, lengths = ds.decoder(ds.JobShop(np.ones((8, 3), int), [3, 1, 4]), "active"), np.array([3, 1, 4])
    rng, choices = Rng.for_each(KEY, 600), jnp.zeros((600, 8), jnp.int32)
    changed = np.asarray(jax.jit(lambda: mutate_by_job(rng, decoder, choices, jnp.ones(600), mutated))()) > 0
    assert (np.add.reduceat(changed, [0, 3, 4], axis=1, dtype=int) == np.minimum(mutated, lengths)).all()
    np.testing.assert_allclose(changed.mean(axis=0), np.repeat(np.minimum(mutated / lengths, 1), lengths), atol=0.07)


@pytest.mark.parametrize("kernels", ["compiled", "array"])
@pytest.mark.parametrize("name", ["permutation", "active"])
def test_operators_give_the_same_under_vmap_and_shard_map(name, kernels):
    decoder = ds.decoder(plain.flow_shop(0) if name == "permutation" else plain.job_shop(0), name, kernels=kernels)

    def bred(key):
        one = decoder.sample(key, 5)
        if name == "permutation":
            one = op.best_insertion(decoder, op.order_crossover(key, one.order, one.order[::-1]), 2)[0]
            return op.flow_shop_collision(key, decoder, op.block_swap_search(key, decoder, one)[0], one, jnp.arange(5))
        one = one._replace(sequence=op.pox(key, op.swap(key, one.sequence), one.sequence[::-1], decoder.jobs))
        return op.neighbourhood_mutation(key, decoder, op.critical_move(key, decoder, one, 1))

    keys, split = jax.random.split(KEY), jax.sharding.PartitionSpec("x")
    mesh = jax.sharding.Mesh(np.array(jax.devices()[:2]), ("x",))
    together = jax.jit(jax.shard_map(jax.vmap(bred), mesh=mesh, in_specs=split, out_specs=split))(keys)
    jax.tree.map(lambda many, alone: np.testing.assert_array_equal(np.asarray(many)[1], alone), together, bred(keys[1]))
