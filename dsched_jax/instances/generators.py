"""Instances that need no network: three published generators, two of our own, and the papers' worked examples."""

import json
from functools import cache
from importlib.resources import files
from typing import cast

import numpy as np

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.shops import FlowShop, Instance, JobShop

# Li 2022, Table 4. Jobs: the ranges of operations per job, machines per factory and processing time.
SL_RANGES = {
    10: ((5, 7), (5, 7), (1, 7)),
    20: ((3, 10), (6, 10), (5, 20)),
    30: ((5, 10), (6, 12), (10, 30)),
    50: ((5, 10), (6, 12), (10, 30)),
    60: ((5, 10), (8, 12), (10, 30)),
    80: ((8, 12), (8, 17), (10, 30)),
    100: ((8, 12), (12, 17), (15, 30)),
    120: ((10, 15), (12, 17), (15, 30)),
}
SL_FACTORIES = (3, 4, 5)


@cache
def _taillard_seeds() -> list[tuple[int, int, int]]:
    sizes = json.loads((files(__package__) / "data/taillard.json").read_text())["sizes"]
    return [(size["jobs"], size["machines"], seed) for size in sizes for seed in size["seeds"]]


def stream(seed: int, *sizes: int) -> np.random.RandomState:
    # NumPy has frozen RandomState's stream, so a name means the same instance in every release.
    return np.random.RandomState([whole_number("The generator's seed", seed, 0, 2**32 - 1), *sizes])


def taillard(number: int) -> FlowShop:
    """One of Taillard's flow shops.

    Args:
        number: From 1 to 120.
    """
    jobs, machines, seed = _taillard_seeds()[whole_number("A Taillard number", number, 1, 120) - 1]
    modulus = 2**31 - 1
    times = []
    for _ in range(jobs * machines):
        seed = seed * 16807 % modulus
        times.append(1 + 99 * seed // modulus)
    return FlowShop(np.reshape(times, (machines, jobs)).T, name=f"ta{number:03d}")


def li(jobs: int, factories: int, seed: int = 0, eligibility: float = 0.8) -> JobShop:
    """A job shop with different factories after Li 2022, Table 4.

    Args:
        jobs: How many.
        factories: How many.
        seed: Picks the instance.
        eligibility: The probability that a machine can run an operation; one machine of each factory always can. The
            paper does not say how it is drawn. The default is near the 35 of 42 in the paper's example.
    """
    if jobs not in SL_RANGES or factories not in SL_FACTORIES:
        raise DschedError(f"The sl instances have {', '.join(map(str, SL_RANGES))} jobs and 3, 4 or 5 factories.")
    if not 0 <= eligibility <= 1:
        raise DschedError(f"eligibility must be from 0 to 1, not {eligibility}.")
    random = stream(seed, jobs, factories)

    def draw(span: tuple[int, int], *shape: int) -> np.ndarray:
        return random.randint(span[0], span[1] + 1, shape, dtype=np.int64)

    length_span, machine_span, time_span = SL_RANGES[jobs]
    lengths, machines = draw(length_span, jobs), draw(machine_span, factories)
    operations = int(lengths.sum())
    times = np.full((factories, operations, machines.max()), -1)
    for factory, count in enumerate(machines):
        eligible = random.random_sample((operations, count)) < eligibility
        eligible[np.arange(operations), draw((0, count - 1), operations)] = True
        times[factory, :, :count] = np.where(eligible, draw(time_span, operations, count), -1)
    return JobShop(times, lengths, tuple(machines), name=f"sl{jobs}-{factories}" + (f":{seed}" if seed else ""))


def han(jobs: int, machines: int, factories: int, factor: int, seed: int = 0) -> FlowShop:
    """A flow shop with setups after Han 2021. Processing times are from 1 to 99.

    Args:
        jobs: How many.
        machines: In each factory.
        factories: How many.
        factor: A setup is this percentage of such a time, rounded down.
        seed: Picks the instance.
    """
    for what, count in (("jobs", jobs), ("machines", machines), ("factories", factories)):
        whole_number(what, count, 1)
    whole_number("The setup factor", factor, 0, 10_000)
    limits.require_size(jobs=jobs, machines=machines, factories=factories, operations=jobs * machines, setups=True)
    random = stream(seed, jobs, machines, factories, factor)
    times = random.randint(1, 100, (jobs, machines), dtype=np.int64)
    setups = random.randint(1, 100, (machines, jobs, jobs), dtype=np.int64) * factor // 100
    name = f"han-{jobs}x{machines}x{factories}-{factor}" + (f":{seed}" if seed else "")
    return FlowShop(times, factories, setups, name=name)


def _time_range(times: tuple[int, int]) -> tuple[int, int]:
    if not isinstance(times, tuple | list) or len(times) != 2:
        raise DschedError(f"times is the least and the greatest time, such as (1, 99); not {times!r}.")
    least = whole_number("The least time", times[0], 0, limits.HORIZON)
    return least, whole_number("The greatest time", times[1], least, limits.HORIZON) + 1


def job_shop(
    jobs: int,
    machines: int,
    factories: int = 1,
    *,
    seed: int = 0,
    operations: int | None = None,
    options: int | None = None,
    times: tuple[int, int] = (1, 20),
) -> JobShop:
    """A random flexible job shop. Those of one size have decoders of one shape, which can be stacked.

    Args:
        jobs: How many.
        machines: In each factory.
        factories: How many. They are alike.
        seed: Picks the instance.
        operations: Of each job; by default as many as there are machines.
        options: An operation has from 1 to so many eligible machines, and at least one has them all. By default that
            is every machine.
        times: The least and the greatest. Each option's time is drawn on its own.
    """
    jobs, machines = whole_number("jobs", jobs, 1), whole_number("machines", machines, 1)
    length = machines if operations is None else whole_number("operations", operations, 1)
    most = machines if options is None else whole_number("options", options, 1, machines)
    limits.require_size(jobs=jobs, machines=machines, operations=jobs * length)
    random, shape = stream(seed, jobs, machines, length, most), (jobs * length, machines)
    counts = random.randint(1, most + 1, shape[0], dtype=np.int64)
    counts[random.randint(shape[0])] = most
    is_eligible = random.random_sample(shape).argsort(axis=1) < counts[:, None]
    table = np.where(is_eligible, random.randint(*_time_range(times), shape, dtype=np.int64), -1)
    shop = JobShop(table, np.full(jobs, length), name=f"job-shop-{jobs}x{machines}:{seed}")
    return cast(JobShop, shop.with_factories(factories))


def flow_shop(
    jobs: int, machines: int, factories: int = 1, *, seed: int = 0, times: tuple[int, int] = (1, 99)
) -> FlowShop:
    """A random flow shop. Those of one size have decoders of one shape, which can be stacked.

    Args:
        jobs: How many.
        machines: In each factory.
        factories: How many. They are alike.
        seed: Picks the instance.
        times: The least and the greatest.
    """
    jobs, machines = whole_number("jobs", jobs, 1), whole_number("machines", machines, 1)
    limits.require_size(jobs=jobs, machines=machines, operations=jobs * machines)
    table = stream(seed, jobs, machines).randint(*_time_range(times), (jobs, machines), dtype=np.int64)
    return FlowShop(table, factories, name=f"flow-shop-{jobs}x{machines}:{seed}")


def _digits(rows: str) -> np.ndarray:
    return np.array([[-1 if digit == "-" else int(digit) for digit in row] for row in rows.split()])


def example(name: str) -> Instance:
    """The worked example of Li 2022 (Table 2), Han 2021 (Table 1) or Bargaoui 2017 (Table 1)."""
    if name == "example/li":
        times = [_digits("213 -51 351 462 327 324 -34"), _digits("3-2 333 21- 54- 543 354 534")]
        return JobShop(np.array(times), np.array([3, 2, 2]), name=name)
    if name == "example/han":
        setups = [
            _digits("436124 782751 458137 126949 375486 361264"),
            _digits("146732 528178 232463 984213 671523 453126"),
        ]
        return FlowShop(_digits("431368 372194").T, 2, np.array(setups), name=name)
    return FlowShop(np.array([[10, 8], [8, 2], [5, 8], [3, 11], [8, 4]]), 2, name=name)


EXAMPLES = ("example/li", "example/han", "example/bargaoui")
