"""Shops on which a card's kernels are compared with the CPU's: each timing rule, team, width and kind of memory."""

import jax
import numpy as np

import dsched_jax as ds
from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.cuda import cases


def flow_shop(jobs=14, machines=5, factories=2, most=99, setups=False, dates=False, differ=False, **rule):
    random = np.random.RandomState(jobs)
    times = random.randint(0, most, (factories,) * differ + (jobs, machines))
    shop = ds.FlowShop(times, **({} if differ else {"factories": factories}))
    setups = random.randint(0, 30, (machines, jobs, jobs)) if setups else None
    return shop.replace(setups=setups, release=random.randint(0, 300, jobs) if dates else None, **rule)


def job_shop(jobs=8, length=4, machines=6, factories=2, most=50, setups=False, dates=False, barred=0.2):
    random, operations = np.random.RandomState(jobs), jobs * length
    shape = factories, operations, machines
    times = np.where(random.random_sample(shape) < barred, -1, random.randint(0, most, shape))
    times[:, np.arange(operations), random.randint(0, machines, operations)] = most // 2
    shop = ds.JobShop(times, np.full(jobs, length))
    setups = random.randint(0, 9, (machines, jobs, jobs)) if setups else None
    return shop.replace(setups=setups, release=random.randint(0, 60, jobs) if dates else None)


def with_calendar(shop):
    return ds.generators.with_speeds(ds.generators.with_downtime(shop), count=2)


SHOPS = {
    "setups and dates in different factories": lambda: flow_shop(setups=True, dates=True, differ=True, factories=3),
    "blocking": lambda: flow_shop(blocking=True, setups=True, dates=True, jobs=45, factories=1),
    "no-wait": lambda: flow_shop(no_wait=True, dates=True),
    "no-idle": lambda: flow_shop(no_idle=[1, 3], dates=True),
    "transport, downtime and speeds": lambda: with_calendar(ds.generators.with_transport(flow_shop(setups=True))),
    "a job shop with downtime and speeds": lambda: with_calendar(job_shop(jobs=5)),
    "long times": lambda: flow_shop(most=50_000, machines=4),
    "a long line": lambda: flow_shop(jobs=300, machines=3, factories=1),
    "a job shop with setups, dates and transport": lambda: ds.generators.with_transport(
        job_shop(setups=True, dates=True)
    ),
    "a job shop of long times": lambda: job_shop(most=50_000, factories=1, jobs=12),
    "a classic job shop": lambda: job_shop(jobs=15, length=8, machines=8, factories=1, barred=1),
}
LARGE_SHOPS = {
    "a flow shop past 48 KB": lambda: flow_shop(jobs=400, machines=20),
    "a flow shop past any shared memory": lambda: flow_shop(jobs=900, machines=40, most=500),
    "a job shop past 48 KB": lambda: job_shop(jobs=100, length=20, machines=20, factories=1, barred=1),
    "a job shop past any shared memory": lambda: job_shop(jobs=300, length=30, machines=30, factories=1, barred=1),
}
GENES = {"deal", "rows-at-8", "rows-at-16", "rearrange", "shuffle", "order-crossover", "pox", "refill", "pick"}


def kernels_for(shop):
    """Those whose code depends on the shop."""
    others = GENES | {"operations", "tails"}
    return [name for name, case in cases.CASES.items() if case.takes(shop) and name not in others]


def digest_on_cpu(kernel, shop, lanes):
    builds = library.Builds(library.cpu_build(), twins=True, anywhere=False)
    return cases.digest(kernel, builds, jax.devices("cpu")[0], shop, lanes)
