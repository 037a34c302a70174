"""The schedule of one given individual."""

from typing import Any

from dsched_jax.checker import check
from dsched_jax.errors import DschedError
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.decoders import decoder as build_decoder
from dsched_jax.schedule import Schedule


def evaluate(
    instance: Instance, sequence: Any, *, factory: Any = None, choice: Any = None, decoder: str | None = None
) -> Schedule:
    """Decode and check one sequence: a flow shop's order, or a job shop's job numbers.

    A flow shop also takes one list of jobs per factory. A job shop with several factories needs each job's `factory`;
    with `choice`, the decoder is `active` by default.

    >>> from dsched_jax import load
    >>> evaluate(load("example/han"), [[1, 0, 4], [3, 2, 5]]).makespan
    39
    """
    built = build_decoder(instance, decoder or ("active" if choice is not None else None))
    if instance.family == "flowshop":
        if len(sequence) and hasattr(sequence[0], "__len__"):
            sequence = [gene for at, line in enumerate(sequence) for gene in (*line, instance.jobs + at)][:-1]
        fields = {"order": sequence}
    else:
        if factory is None and instance.factories > 1:
            raise DschedError(f"{instance.name} has {instance.factories} factories: give each job's factory.")
        fields = {
            "sequence": sequence,
            "factory": [0] * instance.jobs if factory is None else factory,
            "choice": choice,
        }
    schedule = built.schedule(built.population(**{name: value for name, value in fields.items() if value is not None}))
    check(instance, schedule)
    return schedule
