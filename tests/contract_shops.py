"""Seeded tiny shops with every addition that changes a schedule's timing, and with every allowed pair of them."""

import itertools

import numpy as np
import plain

from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.additions.rates import ForObjectives
from dsched_jax.instances.additions.registry import ADDITIONS
from dsched_jax.instances.additions.variant import OwnVariant


def _trips(shop, random, depot=0):
    return random.randint(1, 6, (max(shop.machines) + depot,) * 2)


def _downtime(shop, random):
    """Three on the first machine, of which two touch, and two that may overlap on each other one."""
    others = [(f, m) for f, count in enumerate(shop.machines) for m in range(count)][1:] * 2
    starts, first = random.randint(0, 8 * shop.jobs, len(others)), random.randint(0, 6)
    rows = [(*machine, start, start + 1 + random.randint(5)) for machine, start in zip(others, starts)]
    return [(0, 0, first, first + 2), (0, 0, first + 2, first + 3), (0, 0, first + 12, first + 16), *rows]


# A new addition needs values here. Of several, each is tried alone, and in each pair. The two kinds
# of transport take turns from pair to pair.
VALUES = {
    "release": [lambda shop, random: 1 + random.randint(0, 4 * shop.jobs, shop.jobs)],
    "setups": [lambda shop, random: 1 + random.randint(0, 6, (max(shop.machines), shop.jobs, shop.jobs))],
    "times": [lambda shop, random: [shop.times, random.permutation(shop.times) + 1]],
    "blocking": [lambda *_: True],
    "no_wait": [lambda *_: True],
    "no_idle": [lambda *_: True, lambda shop, random: random.permutation(shop.machines[0])[: 1 + random.randint(2)]],
    "transport": [_trips, lambda shop, random: [_trips(shop, random, depot=1) for _ in range(shop.factories)]],
    "downtime": [_downtime],
    "speeds": [lambda *_: [1, 2, 0.5]],
}
TIMED = [name for name, addition in ADDITIONS.items() if not isinstance(addition, ForObjectives | OwnVariant)]
PAIRS = list(itertools.combinations(TIMED, 2))


def is_allowed(one, other):
    return one not in ADDITIONS[other].excludes and other not in ADDITIONS[one].excludes


def _turns(at, family, names):
    count = max(len(VALUES[name]) for name in names)
    return [(at + (family == "jobshop")) % count] if "transport" in names and len(names) == 2 else range(count)


CASES = {
    f"{family} {' '.join(names)}{f' {turn}' * turn}": (family, names, turn)
    for family in ("jobshop", "flowshop")
    for at, names in enumerate([*((name,) for name in TIMED), *(pair for pair in PAIRS if is_allowed(*pair))])
    if all(family in ADDITIONS[name].families for name in names)
    for turn in _turns(at, family, names)
}


def shop_of(case, seed, jobs=4, machines=3, factories=2, most=9):
    """It has due dates, weights, powers and products too. With an odd seed, some operations take no time."""
    (family, names, turn), random, least = CASES[case], np.random.RandomState(seed), 1 - seed % 2
    if family == "flowshop":
        shop = plain.flow_shop(seed, jobs, machines, 2 if "times" in names else factories, False, most, least)
    else:
        shop = plain.job_shop(seed, (2, 2, 1), (2, 1), most, least)
    shop = plain.with_everything(shop, seed, release=False)
    return shop.replace(**{name: VALUES[name][turn % len(VALUES[name])](shop, random) for name in names})


FLOW_SHOPS = [case for case, (family, _, _) in CASES.items() if family == "flowshop"]
WITH_PATHS = [case for case in CASES if not shop_of(case, 0).lacking(Need.PATHS)]
"""Those whose moves can be priced from heads and tails."""
PRICED_FLOW_SHOPS = [case for case in FLOW_SHOPS if case in WITH_PATHS]
