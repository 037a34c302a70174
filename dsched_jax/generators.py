"""The published instance generators, for parameters that a name cannot give, and seeded additions for any shop."""

from dsched_jax.instances.generators import han, li, taillard
from dsched_jax.instances.random_additions import with_downtime, with_products, with_speeds, with_transport

__all__ = ["han", "li", "taillard", "with_downtime", "with_products", "with_speeds", "with_transport"]
