"""The figures of variants, scenarios and dispatching: `python benchmarks/variants.py [PART]...`.

They need the public benchmarks and a C compiler.
"""

import dataclasses
import statistics
import tempfile
import time
from collections.abc import Callable

import decoders
import jax
import jax.numpy as jnp
import numpy as np
import optax
import parts
from scipy.stats import norm, qmc

import dsched_jax as ds
from dsched_jax.algorithms import policy
from dsched_jax.instances.catalogue import names
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import Step
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.dispatching.rules import RULES, rule_named
from dsched_jax.kernels.rng import seeds
from dsched_jax.studies.references import best_known

BRANDIMARTE = [f"mk{number:02}" for number in range(1, 11)]
TRAINING_SECONDS = 120


@dataclasses.dataclass(frozen=True)
class Blocking(ds.Variant):
    """A job holds its machine until it starts on the next one. The state is the previous job's starts."""

    def begin(self, shop: Instance) -> jax.Array:
        return jnp.zeros(shop.machines[0] + 1, jnp.int32)

    def place(self, starts: jax.Array, step: Step) -> tuple[jax.Array, jax.Array, jax.Array]:
        vacated = jnp.where(step.previous_job < 0, 0, starts[step.machine + 1])
        start = jnp.maximum(jnp.maximum(step.ready, step.free), vacated)
        return starts.at[step.machine].set(start), start, start + step.time


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _speed_ratio(ours: Callable[[], object], other: Callable[[], object], rounds: int) -> float:
    ours(), other()
    return statistics.median(decoders.seconds(other) / decoders.seconds(ours) for _ in range(rounds))


def _blocking_against_c(library: Tree, shop: Instance) -> float:
    decoder, built_in = ds.decoder(shop.replace(variant=Blocking())), ds.decoder(shop.replace(blocking=True))
    population = decoder.sample(jax.random.key(0), decoders.POP)
    in_c = decoders.baseline(library, shop, "blocking", population)
    np.testing.assert_array_equal(decoder.timetable(population), built_in.timetable(population))
    np.testing.assert_array_equal(decoder.makespan(population), in_c())
    return _speed_ratio(lambda: decoder.makespan(population).block_until_ready(), in_c, decoders.ROUNDS)


def decoding() -> None:
    """Blocking as a variant, in multiples of scalar C."""
    with tempfile.TemporaryDirectory() as folder:
        library = decoders.compile_baseline(folder)
        for name, factories in [("ta031", 1), ("ta051", 1), ("ta051", 4), ("ta091", 3), ("ta111", 2)]:
            _row(f"{name} ×{factories}", f"{_blocking_against_c(library, ds.load(name, factories)):.2f}")


def blocking() -> None:
    """`auto` and `ga` on that variant, for 10 s."""
    for name in ("ta031", "ta041", "ta051"):
        shop, best = ds.load(name).replace(variant=Blocking()), best_known()[f"{name} +blocking", 1][0]
        found = [ds.solve(shop, algo, search_time=10).makespan for algo in ("auto", "ga")]
        _row(name, best, *(f"{makespan} ({makespan / best - 1:+.2%})" for makespan in found))


def vehicles() -> None:
    """`auto` for 5 s on each shop."""
    gaps = {}
    for shop in sorted((ds.load(name) for name in names() if name.startswith(("agv/ex", "agv/fjspt"))), key=repr):
        gaps[shop.name] = ds.solve(shop, search_time=5).makespan / best_known()[shop.name, 1][0] - 1
    print({name: f"{gap:+.1%}" for name, gap in gaps.items() if gap})
    equal, below = sum(gap == 0 for gap in gaps.values()), sum(gap < 0 for gap in gaps.values())
    print(f"mean gap {statistics.mean(gaps.values()):+.2%}; {equal} of {len(gaps)} optimal, {below} below")


def _drawn_times(shop: Instance, count: int, seed: int, stratified: bool = False) -> np.ndarray:
    """Lognormal, with the nominal mean and a deviation of about 30 %. Stratified draws are a Latin hypercube."""
    normal = np.random.RandomState(seed).standard_normal((count, *shop.times.shape))
    if stratified:
        normal = norm.ppf(qmc.LatinHypercube(shop.times.size, seed=seed).random(count)).reshape(normal.shape)
    return np.rint(shop.times * np.exp(0.3 * normal - 0.045)).astype(int)


def scenario_decoding() -> None:
    """Decodings a second under 100 scenarios, as a share of the plain decoder's."""
    shop = ds.load("ta041", 2)
    plain, drawn = ds.decoder(shop), ds.decoder(shop, objective=ds.over_scenarios(_drawn_times(shop, 100, 0)))
    many = plain.sample(jax.random.key(0), decoders.POP)
    for size in (64, 256, decoders.POP):
        some = plain.sample(jax.random.key(0), size)
        ratio = _speed_ratio(
            lambda some=some: drawn.cost(some).block_until_ready(),  # type: ignore[misc]
            lambda: plain.cost(many).block_until_ready(),
            decoders.ROUNDS,
        )
        _row(size, f"{ratio * 100 * size / decoders.POP:.2f}")


def scenarios() -> None:
    """The mean makespan on 5000 fresh scenarios, after 10 s on the nominal times or on 100 scenarios, by seed."""
    shop = ds.load("ta041", 2)
    fresh = ds.decoder(shop, objective=ds.over_scenarios(_drawn_times(shop, 5000, 100)))
    for label in ("nominal", "independent", "stratified"):
        means = []
        for seed in range(3):
            drawn = ds.over_scenarios(_drawn_times(shop, 100, seed, label == "stratified"))
            result = ds.solve(shop, objective=None if label == "nominal" else drawn, seed=seed, search_time=10)
            means.append(fresh.cost(fresh.encode(result.schedule))[0].item())
        _row(label, *(f"{mean:.1f}" for mean in means), f"mean {statistics.mean(means):.1f}")


def _stacked(shops: list[Instance]) -> Tree:
    each = [ds.decoder(shop, "semi-active", kernels="array") for shop in shops]
    return jax.tree.map(lambda *tables: jnp.stack(tables), *each)


def trained(seconds: float) -> policy.Network:
    """Each update samples 16 schedules on each of 8 shops. Building the shops and compiling count in the time."""
    began, network, adam = time.monotonic(), policy.Network.first(jax.random.key(0), 16), optax.scale_by_adam()
    shops = _stacked([ds.generators.job_shop(10, 5, seed=1000 + seed) for seed in range(512)])

    @jax.jit
    def update(network: policy.Network, moments: Tree, number: int, rate: float) -> Tree:
        key = jax.random.key(number)
        some = jax.tree.map(lambda table: table[jax.random.randint(key, (8,), 0, 512)], shops)
        gradients = jax.vmap(lambda one, own: policy.sampled(one, network, own)[3])(
            some, seeds(key, 128).reshape(8, -1)
        )
        steps, moments = adam.update(jax.tree.map(lambda x: x.mean(axis=0), gradients), moments)
        return jax.tree.map(lambda weight, step: weight - rate * step, network, steps), moments

    moments, number = adam.init(network), 0
    while (left := 1 - (time.monotonic() - began) / seconds) > 0:
        network, moments = jax.block_until_ready(update(network, moments, number := number + 1, 0.01 * left))
    print(f"{number} updates")
    return network


def _greedy_makespans(decoder: Tree, network: policy.Network) -> jax.Array:
    """Of the network, and then of each classic rule."""

    def makespan(number: jax.Array) -> jax.Array:
        priorities = [network.priority, *map(rule_named, RULES)]
        return decoder.makespan(ds.dispatch(decoder, lambda one: jnp.stack([p(one) for p in priorities])[number])[0])[0]

    return jax.vmap(makespan)(jnp.arange(1 + len(RULES)))


def _against_rules(label: str, makespans: np.ndarray) -> None:
    """The rows are instances."""
    ours, *means = makespans.mean(axis=0)
    best = int(np.argmin(means))
    _row(label, f"{ours:.1f}", f"{list(RULES)[best]} {means[best]:.1f}", f"{ours / means[best] - 1:+.1%}")


def learning() -> None:
    """A rule that is trained on generated shops, used greedily."""
    network, greedy = trained(TRAINING_SECONDS), jax.jit(_greedy_makespans)
    unseen = _stacked([ds.generators.job_shop(10, 5, seed=seed) for seed in range(100)])
    _against_rules("100 unseen", np.array(jax.vmap(greedy, (0, None))(unseen, network)))
    makespans = np.array([greedy(ds.decoder(ds.load(name), "semi-active"), network) for name in BRANDIMARTE])
    for name, own in zip(BRANDIMARTE, makespans):
        _against_rules(name, own[None])
    _against_rules("mk01 to mk10", makespans)


def searching_policy() -> None:
    """`policy` for 10 s, and the best classic rule on each shop."""
    greedy, network = jax.jit(_greedy_makespans), policy.Network.first(jax.random.key(0), 1)
    for shop in map(ds.load, BRANDIMARTE):
        ours = ds.solve(shop, "policy", search_time=10).makespan
        rules = greedy(ds.decoder(shop, "semi-active"), network)[1:]
        _row(shop.name, ours, f"{list(RULES)[int(rules.argmin())]} {rules.min()}", best_known()[shop.name, 1][0])


if __name__ == "__main__":
    parts.run([decoding, scenario_decoding], [blocking, scenarios, learning, searching_policy, vehicles])
