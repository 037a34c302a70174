"""Products: one machine beyond the factories assembles each, once all its jobs are complete."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.rates import ForObjectives
from dsched_jax.instances.arrays import Ints, integers, per_job

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance


class Assembly(NamedTuple):
    product: int
    start: int
    end: int


def assemblies(shop: "Instance", completion_times: list[int]) -> list[Assembly]:
    """The products in the order in which they become ready, each as early as it can be."""
    assert shop.products is not None and shop.assembly_times is not None
    ready = [0] * len(shop.assembly_times)
    for product, end in zip(shop.products.tolist(), completion_times):
        ready[product] = max(ready[product], end)
    done: list[Assembly] = []
    for product in sorted(range(len(ready)), key=ready.__getitem__):
        start = max(ready[product], done[-1].end if done else 0)
        done.append(Assembly(product, start, start + int(shop.assembly_times[product])))
    return done


class Products(ForObjectives):
    name, words, file_format = "products", "products", 4

    def checked(self, shop: "Instance") -> Ints:
        products = per_job("products", integers("products", shop.products, (1,), 0), shop.jobs)
        if shop.assembly_times is None:
            raise DschedError("products needs assembly_times too, with a time for each product.")
        return products


class AssemblyTimes(ForObjectives):
    name, words, file_format = "assembly_times", "assembly times", 4

    def checked(self, shop: "Instance") -> Ints:
        if shop.products is None:
            raise DschedError("assembly_times needs products too, with the product of each job.")
        times, job = integers("assembly_times", shop.assembly_times, (1,), 0), int(shop.products.argmax())
        if shop.products[job] >= len(times):
            raise DschedError(
                f"Job {job} belongs to product {shop.products[job]}, which has no time: assembly_times holds those of "
                f"the products 0 to {len(times) - 1}."
            )
        if len(unused := np.setdiff1d(np.arange(len(times)), shop.products)):
            raise DschedError(
                f"assembly_times has a time for product {unused[0]}, but no job belongs to it. Products count from 0."
            )
        return times

    def horizon(self, shop: "Instance") -> int:
        assert shop.assembly_times is not None
        return int(shop.assembly_times.sum())
