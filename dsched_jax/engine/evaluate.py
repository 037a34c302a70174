"""The schedule of one given individual."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from dsched_jax.checker import check
from dsched_jax.errors import DschedError
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.decoders import decoder as build_decoder
from dsched_jax.kernels.decoders import with_choices
from dsched_jax.schedule import Schedule


def evaluate(
    instance: Instance,
    sequence: ArrayLike | Sequence[Sequence[int]],
    *,
    factory: ArrayLike | None = None,
    choice: ArrayLike | None = None,
    decoder: str | None = None,
    genes: Mapping[str, ArrayLike] | None = None,
) -> Schedule:
    """Decode and check one sequence.

    Args:
        instance: A job shop or a flow shop.
        sequence: A job shop's job numbers. For a flow shop its order, or one list of jobs for each factory.
        factory: Each job's, which a job shop with several needs.
        choice: Each operation's pick among its eligible machines.
        decoder: Its name; `active` by default if there is a `choice`, or `semi-active` under a variant's `place`.
        genes: A variant's own, by name.

    >>> from dsched_jax import load
    >>> evaluate(load("example/han"), [[1, 0, 4], [3, 2, 5]]).makespan
    39
    """
    built = build_decoder(instance, decoder or (with_choices(instance) if choice is not None else None))
    given: Any = sequence  # Nested or flat, a list or an array.
    if instance.family == "flowshop":
        if len(given) and hasattr(given[0], "__len__"):
            given = [gene for at, line in enumerate(given) for gene in (*line, instance.jobs + at)][:-1]
        fields = {"order": given}
    else:
        if factory is None and instance.factories > 1:
            raise DschedError(f"{instance.name} has {instance.factories} factories: give each job's factory.")
        fields = {
            "sequence": given,
            "factory": [0] * instance.jobs if factory is None else factory,
            "choice": choice,
        }
    fields |= genes or {}
    schedule = built.schedule(built.population(**{name: value for name, value in fields.items() if value is not None}))
    check(instance, schedule)
    return schedule
