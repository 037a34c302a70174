"""A flow shop whose factories have times of their own. It is given as `times[factory, job, machine]`."""

from typing import TYPE_CHECKING

from dsched_jax.instances.additions.base import Addition, Need

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance


class DifferentFactories(Addition):
    name, words, families, is_in_times = "times", "different factories", ("flowshop",), True

    def checked(self, shop: "Instance") -> object:
        return shop.times[0] if (shop.times == shop.times[0]).all() else shop.times

    def is_in(self, shop: "Instance") -> bool:
        return shop.family == "flowshop" and shop.times.ndim == 3

    def meets(self, shop: "Instance") -> Need:
        return Need.PATHS
