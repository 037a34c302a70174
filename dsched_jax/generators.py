"""The published instance generators, random shops of one shape to train on, and seeded additions for any shop."""

from dsched_jax.instances.generators import flow_shop, han, job_shop, li, taillard
from dsched_jax.instances.random_additions import with_downtime, with_products, with_speeds, with_transport

__all__ = [
    "flow_shop",
    "han",
    "job_shop",
    "li",
    "taillard",
    "with_downtime",
    "with_products",
    "with_speeds",
    "with_transport",
]
