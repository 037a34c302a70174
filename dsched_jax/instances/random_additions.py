"""Seeded additions for any shop. One shop and one seed give the same values in every release."""

import numpy as np

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.instances import limits
from dsched_jax.instances.bounds import simple_bound
from dsched_jax.instances.generators import stream
from dsched_jax.instances.shops import Instance, require_instance


def _mean_time(shop: Instance) -> int:
    return max(1, round(float(shop.times[shop.times >= 0].mean())))


def with_transport(shop: Instance, seed: int = 0, longest: int | None = None, depot: bool = False) -> Instance:
    """The shop with its machines at random places on a square floor. A trip takes the way along the two axes.

    Args:
        shop: A job shop or a flow shop. All its factories get one layout.
        seed: Picks the places.
        longest: The time from one corner to the opposite one; by default half the mean processing time.
        depot: Whether jobs begin at a depot, which has a place too.
    """
    places = max(require_instance(shop).machines) + bool(depot)
    longest = max(2, _mean_time(shop) // 2) if longest is None else whole_number("longest", longest, 0, limits.HORIZON)
    points = stream(seed, 1, places).random_sample((places, 2)) * longest / 2
    return shop.replace(transport=np.ceil(np.abs(points[:, None] - points).sum(axis=2)))


def with_downtime(shop: Instance, seed: int = 0, count: int = 3, share: float = 0.1) -> Instance:
    """The shop with downtimes on every machine, spread at random over the lower bound on its makespan.

    Args:
        shop: A job shop or a flow shop.
        seed: Picks the times.
        count: How many each machine has.
        share: About this part of the time is downtime.
    """
    count = whole_number("count", count, 1, limits.DOWNTIMES_OF_MACHINE)
    if not 0 < share <= 0.5:
        raise DschedError(f"share must be above 0 and at most 0.5, not {share}.")
    machines = [
        (factory, machine) for factory, size in enumerate(require_instance(shop).machines) for machine in range(size)
    ]
    limits.require_count("downtimes", count * len(machines), limits.DOWNTIMES)
    random, stretch = stream(seed, 2, count, len(machines)), max(2, simple_bound(shop) // count)
    lengths = np.ceil(stretch * share * (0.5 + random.random_sample((len(machines), count))))
    starts = stretch * np.arange(count) + np.floor(random.random_sample(lengths.shape) * (stretch - lengths))
    return shop.replace(
        downtime=np.column_stack([np.repeat(machines, count, axis=0), starts.ravel(), (starts + lengths).ravel()])
    )


def with_speeds(shop: Instance, seed: int = 0, count: int = 5) -> Instance:
    """The shop with speeds evenly spaced from 1 to 2.

    If it has no powers, each machine gets one from 2 to 6, and 1 when idle.

    Args:
        shop: A job shop or a flow shop.
        seed: Picks the powers.
        count: How many speeds.
    """
    if require_instance(shop).power is None:
        shop = shop.with_power(stream(seed, 3).randint(2, 7, (shop.factories, max(shop.machines))), 1)
    return shop.replace(
        speeds=np.linspace(1, 2, whole_number("count", count, 1, limits.SPEEDS)).round(2), speed_power=None
    )


def with_products(shop: Instance, seed: int = 0, count: int | None = None) -> Instance:
    """The shop with its jobs dealt at random to products.

    All assemblies together take about four fifths of the lower bound on its makespan.

    Args:
        shop: A job shop or a flow shop.
        seed: Picks the products and their times.
        count: How many products; by default one for every five jobs.
    """
    jobs = require_instance(shop).jobs
    count = -(-jobs // 5) if count is None else whole_number("count", count, 1, jobs)
    random = stream(seed, 4, jobs, count)
    products = random.permutation(np.append(np.arange(count), random.randint(0, count, jobs - count)))
    times = np.bincount(products) * simple_bound(shop) / jobs * (0.2 + 1.2 * random.random_sample(count))
    return shop.replace(products=products, assembly_times=np.ceil(times))
