"""Files as the first release read them: without their dates, weights and some setups."""

import dataclasses
import warnings
from collections.abc import Container

from dsched_jax.errors import DschedWarning
from dsched_jax.instances.shops import Instance

READING = "reads_dates"
"""The key that marks a result, checkpoint or study folder as made with all of those."""


def as_stored(instance: Instance, digests: Container[object], what: str) -> Instance:
    """The instance, or what is left of it if `what` was stored for that, which one of the digests then shows."""
    if instance.digest in digests or instance.read_as is None:
        return instance
    undated = dataclasses.replace(instance, release=None, due=None, weights=None)
    bare = dataclasses.replace(undated, setups=None)
    for former, dropped in ((undated, "dates and weights"), (bare, "setups and any dates")):
        if former.digest in digests:
            warnings.warn(
                f"{what} was made for {instance.name} without its {dropped}, so they are left out again.",
                DschedWarning,
                stacklevel=2,
            )
            return former
    return instance
