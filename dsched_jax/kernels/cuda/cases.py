"""A call of each kernel that has a CUDA form, and of no other: for a card's check, and to plan it without running it.

`python -m dsched_jax.kernels.cuda.cases` writes `digests.json` anew, from the CPU's results.
"""

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.additions.begun import Past
from dsched_jax.instances.random_additions import with_downtime, with_products, with_speeds
from dsched_jax.instances.shops import FlowShop, Instance, JobShop
from dsched_jax.kernels import genes
from dsched_jax.kernels.arrays import Tree, usual_promotion
from dsched_jax.kernels.compiled import flowshop, jobshop, library
from dsched_jax.kernels.compiled.annealing import ADDING_UP, anneal_sum
from dsched_jax.kernels.compiled.calls import real, whole
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.compiled.rules import Policy, Rule, by_rules
from dsched_jax.kernels.cuda.cards import Card
from dsched_jax.kernels.cuda.plans import Plan, Planned
from dsched_jax.kernels.decoder import Decoder, Output, Timetable
from dsched_jax.kernels.decoders import decoder_with
from dsched_jax.kernels.flowshop import exchange, insertion, reactions
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.jobshop import tails
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.appending import EarliestDecoder, WorkloadDecoder
from dsched_jax.kernels.jobshop.semi_active import SemiActiveDecoder
from dsched_jax.kernels.populations import Choices, Orders, OrdersAndSpeeds, Population
from dsched_jax.objectives.registry import NAMES

LANES = 70
"""More than two warps, and no whole number of them."""


class Case(NamedTuple):
    decoder: type[Decoder]
    run: Callable[[Tree, Tree, Tree], Tree]
    """Takes the decoder, a population and a seed for each individual."""
    objectives: tuple[str, ...] = ()
    least_factories: int = 1
    adds: Callable[[Instance], Instance] = lambda shop: shop
    """Gives a shop what the kernel is for."""
    needs: Need = Need.DECODING

    def takes(self, shop: Instance) -> bool:
        return (
            shop.family == self.decoder.family
            and shop.factories >= self.least_factories
            and not shop.lacking(self.needs)
        )


def _decoded(decoder: Tree, population: Tree, seeds: Tree) -> Tree:
    return [decoder.decode(decoder.conform(population), output) for output in Output]


def _annealed(decoder: Tree, population: Tree, seeds: Tree) -> Tree:
    """Each lane weighs another set of the objectives."""
    count = len(decoder.objectives.goals)
    weights = ((seeds[:, None] * 37 % (2**count - 1) + 1) >> np.arange(count, dtype=np.uint32)) % 2
    settings: Tree = {"steps": 60, "transfer_rate": 0.4, "smoothing": 1, "load_weight": 1, "shares": (0.2, 0.1)}
    front: Tree = np.resize([0, 1e9], (2, count))
    return anneal_sum(decoder, population, seeds, weights, 9, seeds % 3, front=front, finds=2, **settings)


def _bred(decoder: Tree, parents: Tree, seeds: Tree) -> Tree:
    mates, spans = jax.tree.map(lambda x: x[::-1], parents), parents.sequence[:, : decoder.factories]
    free = {"parent_is_free": seeds % 4 == 0, "mate_is_free": seeds % 5 == 0}
    return jobshop.breed(decoder, parents, mates, seeds, spans=spans, transfer_rate=0.5, handicap=0.2, **free)


def _tails(decoder: Tree, population: Tree, seeds: Tree) -> Tree:
    """The kernel takes any numbers, so the genes stand in for a timetable."""
    machine, operations = population.choice % decoder.machines, population.choice
    return tails.tails_of(decoder, operations, Timetable(0 * machine, machine, machine, machine + operations), None)


def _by_rules(decoder: Tree, population: Tree, seeds: Tree) -> Tree:
    """The genes stand in for dates, weights and prices."""
    by_job, machines = population.sequence[:, : decoder.jobs], decoder.factories * decoder.machines
    prices = jnp.tile(seeds[:, None] % 3, (1, machines))
    policies = whole(rule=seeds % len(Rule), due=20 * by_job) | real(
        weights=1 + by_job % 3, haste=1, balance=seeds % 2, prices=prices
    )
    return by_rules(decoder, Policy(**policies))


def _with_calendar(shop: Instance) -> Instance:
    """A flow shop with heads and tails gets downtime and speeds, or if its rule refuses those a first moment."""
    if shop.lacking(Need.PATHS):
        return shop
    return (
        shop.replace(_begun=Past(9, ())) if shop.no_wait or shop.no_idle else with_speeds(with_downtime(shop), count=3)
    )


def _on_orders(run: Callable[[Tree, Tree, Tree], Tree]) -> Case:
    return Case(
        PermutationDecoder, lambda shop, population, seeds: run(shop, population.order, seeds), needs=Need.PATHS
    )


def _on_genes(run: Callable[[Builds, Tree, Tree], Tree]) -> Case:
    return _on_orders(lambda shop, rows, seeds: run(shop.builds, rows, seeds))


_CHAIN: Tree = {"softness": 1, "swap_rate": 0.4}
_ANNEAL = _CHAIN | {"steps": 50, "transfer_rate": 0.2, "setup_weight": 0.7}
_COOLING: Tree = {"age": 0, "hot": 1, "cold": 0.3, "first_round": 2, "stretch": 1.5}
_GREEDY = _CHAIN | {"steps": 20, "destroyed": 3, "patience": 0.5, "temperature": 0.1}
CASES = {
    "permutation": Case(PermutationDecoder, _decoded, needs=Need.PATHS),
    "full-permutation": Case(PermutationDecoder, _decoded, ("energy",), adds=_with_calendar),
    "deal": _on_orders(lambda shop, _, seeds: flowshop.deal(shop, seeds)),
    "anneal": _on_orders(functools.partial(flowshop.anneal, **_ANNEAL, **_COOLING)),
    "ig": _on_orders(functools.partial(flowshop.iterated_greedy, **_GREEDY)),
    "reinsert": _on_orders(lambda shop, orders, _: insertion.reinsert(shop, orders, orders[::-1, :5])),
    "react": _on_orders(
        lambda shop, orders, seeds: reactions.react(shop, seeds, orders, orders[::-1], orders[:, 0] % 6)
    ),
    "neh2-en": _on_orders(lambda shop, _, seeds: insertion.neh2_en(shop, seeds)),
    "swap-search": _on_orders(lambda shop, orders, seeds: exchange.swap_search(shop, seeds, orders, 2))._replace(
        least_factories=2
    ),
    "flowshop-anneal": Case(PermutationDecoder, _annealed, ADDING_UP, needs=Need.PATHS),
    "full-flowshop-anneal": Case(PermutationDecoder, _annealed, NAMES, adds=_with_calendar),
    **{
        kind.name: Case(kind, _decoded) for kind in (EarliestDecoder, WorkloadDecoder, ActiveDecoder, SemiActiveDecoder)
    },
    "operations": Case(ActiveDecoder, lambda shop, some, _: tails.operations_of(shop, some.sequence)),
    "tails": Case(ActiveDecoder, _tails),
    "build": Case(ActiveDecoder, lambda shop, _, seeds: jobshop.build(shop, seeds, 2)),
    "breed": Case(ActiveDecoder, _bred),
    "describe": Case(ActiveDecoder, lambda shop, population, _: jobshop.describe(shop, population)),
    "rules": Case(ActiveDecoder, _by_rules),
    "tabu": Case(
        ActiveDecoder,
        functools.partial(jobshop.tabu_search, iterations=30, tenure=4, work_weight=0.5),
        needs=Need.PATHS,
    ),
    "jobshop-anneal": Case(SemiActiveDecoder, _annealed, NAMES),
    "rows-at-8": _on_genes(lambda builds, rows, _: genes.rows_at(builds, rows.astype(np.int8), rows[:, 0])),
    "rows-at-16": _on_genes(lambda builds, rows, _: genes.rows_at(builds, rows.astype(np.int16), rows[:, 0])),
    "rearrange": _on_genes(lambda builds, rows, _: genes.rearrange(builds, rows, rows[:, 0] % 4, *rows[:, :2].T)),
    "shuffle": _on_genes(lambda builds, rows, seeds: genes.shuffle(builds, seeds, rows, rows % 3 > 0)),
    "order-crossover": _on_genes(
        lambda builds, rows, _: genes.order_crossover(builds, rows, rows[::-1], *rows[:, :2].T)
    ),
    "pox": _on_genes(lambda builds, rows, _: genes.pox(builds, rows, rows[::-1], rows % 2 == 0)),
    "refill": _on_genes(lambda builds, rows, _: genes.refill(builds, rows, rows % 3 > 0, rows[::-1], rows % 2 > 0)),
    "pick": _on_genes(lambda builds, rows, seeds: genes.picks(builds, seeds, rows % 3 > 0, 2)),
}


@functools.cache
def small_shop(family: str) -> Instance:
    """The flow shop has the sizes of the README's, so that its run and its check compile the same kernels."""
    random = np.random.RandomState(0)
    if family == "flowshop":
        return FlowShop(random.randint(1, 99, (50, 10)), factories=2)
    times = np.where(random.random_sample((2, 40, 6)) < 0.3, -1, random.randint(1, 50, (2, 40, 6)))
    times[:, np.arange(40), np.arange(40) % 6] = 25
    return JobShop(times, np.full(10, 4))


def _population(shop: Instance, lanes: int, speeds: int) -> Population:
    random = np.random.RandomState(0)

    def shuffled(row: np.ndarray) -> Tree:
        return np.array([random.permutation(row) for _ in range(lanes)], np.int32)

    if isinstance(shop, FlowShop):
        orders = shuffled(np.arange(shop.jobs + shop.factories - 1))
        return Orders(orders) if speeds == 1 else OrdersAndSpeeds(orders, shuffled(np.arange(shop.operations) % speeds))
    assert isinstance(shop, JobShop)
    homes: Tree = (random.random_sample((lanes, *shop.allowed.shape)) + shop.allowed).argmax(axis=2).astype(np.int32)
    return Choices(shuffled(shop.job_of), homes, shuffled(np.arange(shop.operations)))


def arguments_of(kernel: str, builds: Builds, shop: Instance | None = None, lanes: int = LANES) -> Tree:
    """What the kernel's case takes, by default on the small shop."""
    case = CASES[kernel]
    shop = case.adds(small_shop(case.decoder.family) if shop is None else shop)
    if case.objectives:
        jobs = np.arange(shop.jobs)
        shop = with_products(shop).replace(due=20 * jobs, weights=1 + jobs % 3).with_power(4, 1)
    decoder = decoder_with(builds, shop, case.decoder.name, case.objectives)
    tables = flowshop.search_tables(shop) if isinstance(shop, FlowShop) else jobshop.search_tables(shop)
    return decoder.replace(tables=tables), _population(shop, lanes, decoder.speeds), np.arange(lanes, dtype=np.uint32)


def digest(kernel: str, builds: Builds, device: jax.Device, shop: Instance | None = None, lanes: int = LANES) -> str:
    """Of the results of the kernel's case."""
    with usual_promotion():
        results = jax.jit(CASES[kernel].run)(*jax.device_put(arguments_of(kernel, builds, shop, lanes), device))
    return hashlib.sha256(b"".join(np.asarray(array).tobytes() for array in jax.tree.leaves(results))).hexdigest()


def plan_of(kernel: str, card: Card, shop: Instance | None = None) -> Plan:
    """Nothing is compiled or run for it."""
    builds = Builds(cuda=card, twins=True, anywhere=False, dry=True)
    try:
        with usual_promotion():
            jax.eval_shape(CASES[kernel].run, *arguments_of(kernel, builds, shop, lanes=2))
    except Planned as planned:
        return planned.plan
    raise AssertionError(f"The case of {kernel} calls no kernel.")


def digests_on_cpu() -> dict[str, str]:
    builds = Builds(library.cpu_build(), twins=True, anywhere=False)
    return {kernel: digest(kernel, builds, jax.devices("cpu")[0]) for kernel in CASES}


if __name__ == "__main__":
    Path(__file__).with_name("digests.json").write_text(json.dumps(digests_on_cpu(), indent=1) + "\n")
