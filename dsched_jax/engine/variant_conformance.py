"""The test of a user's variant."""

from collections.abc import Iterable, Iterator

import jax
import jax.export
import numpy as np

from dsched_jax.checker import check, check_shop_rules
from dsched_jax.engine.agreement import ROUNDING
from dsched_jax.errors import DschedError, ScheduleError
from dsched_jax.instances import generators
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.instances.variants.base import Variant
from dsched_jax.instances.variants.checks import require_same_timing
from dsched_jax.instances.variants.naming import about, has
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.decoders import decoder as build_decoder
from dsched_jax.kernels.variant_cost import costs_of
from dsched_jax.objectives.registry import default_objective


def _shops() -> Iterator[Instance]:
    """One of each family, with two factories, release dates, setups, and trips from a depot."""
    random = np.random.RandomState(0)
    for shop in (generators.flow_shop(6, 3, 2), generators.job_shop(5, 3, 2, options=2)):
        setups, trips = random.randint(0, 6, (3, shop.jobs, shop.jobs)), random.randint(1, 6, (4, 4))
        yield shop.replace(
            release=random.randint(0, 9, shop.jobs), setups=setups, transport=trips * (1 - np.eye(4, dtype=int))
        )


def _check_on(shop: Instance, name: str | None, size: int, seed: int) -> None:
    decoder = build_decoder(shop, name, kernels="array")
    population = decoder.sample(jax.random.key(seed), size)
    timetables, costs, genes = jax.device_get((decoder.timetable(population), decoder.costs(population), population))
    goals = costs_of(shop) if has(shop.variant, "cost") else ()
    for at in range(size):
        schedule = decoder.as_schedule(*jax.tree.map(lambda x, at=at: x[at], (timetables, genes)))
        values: Tree = [goal.value(shop, schedule) for goal in goals]
        if goals:  # A cost may be what keeps a search from the violations, so random individuals may have some.
            check_shop_rules(shop, schedule)
            require_same_timing(shop, schedule)
        else:
            values = [check(shop, schedule, default_objective(shop))]
        if not np.allclose(values, costs[at], ROUNDING, ROUNDING / 100):
            raise ScheduleError(f"An individual has the cost {costs[at]} on the device, and its schedule {values}.")
    try:
        jax.export.export(jax.jit(type(decoder).costs), platforms=["cuda", "tpu"])(decoder, population)
    except (ValueError, NotImplementedError) as error:
        raise ScheduleError(f"It does not lower for a GPU and a TPU: {error}") from error


def check_variant(
    variant: Variant, instances: Iterable[Instance] | None = None, *, size: int = 16, seed: int = 0
) -> None:
    """Raise `AssertionError`, naming the rule, unless the variant keeps them all.

    Its code returns the right shapes and types. Random individuals keep the shop's rules that it does not waive, replay
    to the same times without overflow, and have the same cost on the host. Unless it has a `cost`, they have none of
    its `violations`. It lowers for CUDA and TPU, and running it changes none of its fields.

    Args:
        variant: The variant.
        instances: The shops that it is for. By default a small one of each family, with two factories, release dates,
            setups and transport.
        size: The individuals on each.
        seed: Picks them.
    """
    shops = [require_instance(shop).replace(variant=variant) for shop in (_shops() if instances is None else instances)]
    if not shops:
        raise DschedError("There is no instance to test on.")
    before = about(variant)
    for shop in shops:
        try:
            for name in ("semi-active", "earliest") if shop.family == "jobshop" else (None,):
                _check_on(shop, name, size, seed)
        except DschedError as error:
            raise AssertionError(f"{before.short_name} on {shop!r}: {error}") from error
    if about(variant) != before:
        raise AssertionError(f"{before.short_name} changes its own fields as it runs. Keep what changes in the state.")
