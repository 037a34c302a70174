"""The end of the last assembly, with the products in the order in which they become ready."""

from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.products import assemblies
from dsched_jax.instances.arrays import Ints
from dsched_jax.instances.bounds import earliest_ends, simple_bound
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.stages import stages
from dsched_jax.objectives.base import Decoded, NamedObjective, ObjectiveTables, Total
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.exact.cp_models import Expression, ShopModel


def _products(shop: Instance) -> tuple[Ints, Ints]:
    if shop.products is None or shop.assembly_times is None:
        raise DschedError(
            f"The objective assembly-makespan needs products, and {shop.name} has none. Give --with products=... and "
            "--with assembly_times=...; in Python, pass both to JobShop, FlowShop or replace."
        )
    return shop.products, shop.assembly_times


class AssemblyMakespan(NamedObjective):
    name, file_format = "assembly-makespan", 4

    def require_data(self, shop: Instance) -> None:
        _products(shop)

    def value(self, shop: Instance, schedule: Schedule) -> float:
        return assemblies(shop, schedule.completion_times())[-1].end

    def on_device(self, decoded: Decoded, tables: ObjectiveTables, total: Total) -> "Array":
        """The longest path is the time at which some product is ready, and then its assembly and all later ones."""
        import jax.numpy as jnp

        ends = decoded.completion
        ready = jnp.zeros((len(ends), len(tables.assembly_times)), ends.dtype).at[:, tables.products].max(ends)
        last_first = jnp.argsort(-ready, axis=1)
        onward = tables.assembly_times[last_first].cumsum(axis=1, dtype=ends.dtype)
        return (jnp.take_along_axis(ready, last_first, axis=1) + onward).max(axis=1)

    def bound(self, shop: Instance) -> float:
        """The assemblies if each product were alone in the shop, or the shortest one after all the jobs."""
        products, times = _products(shop)
        ends = earliest_ends(shop)
        for work, machines, head, tails in stages(shop):
            of_product = np.zeros(len(times), np.int64)
            np.add.at(of_product, products, work)
            ends = np.maximum(ends, head - (-of_product[products] // machines) + tails.min())
        return max(assemblies(shop, ends.tolist())[-1].end, simple_bound(shop) + int(times.min()))

    def expression(self, model: "ShopModel") -> "Expression":
        products, times = _products(model.shop)
        hinted = assemblies(model.shop, model.hint.completion_times())
        starts, last = {one.product: model.integer(one.start) for one in hinted}, model.integer(hinted[-1].end)
        for product, end in zip(products.tolist(), model.ends):
            model.add(starts[product] >= end)
        for product, start in starts.items():
            model.add(last >= start + int(times[product]))
        intervals = (model.model.new_fixed_size_interval_var(start, int(times[p]), "") for p, start in starts.items())
        model.model.add_no_overlap(intervals)
        return last
