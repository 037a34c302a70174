"""The published instance generators, for parameters that a name cannot give."""

from dsched_jax.instances.generators import han, li, taillard

__all__ = ["han", "li", "taillard"]
