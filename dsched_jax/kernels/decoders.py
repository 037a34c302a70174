"""The decoders by name."""

import jax
import numpy as np

from dsched_jax.errors import DschedError, unknown
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.kernels.compiled.choice import choose_builds
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.costs import Objectives
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.flowshop.permutation import PermutationDecoder
from dsched_jax.kernels.flowshop.speeds import OrdersAndSpeedsDecoder
from dsched_jax.kernels.flowshop.variant import VariantDecoder
from dsched_jax.kernels.hook import Hook
from dsched_jax.kernels.jobshop.active import ActiveDecoder
from dsched_jax.kernels.jobshop.appending import EarliestDecoder, WorkloadDecoder
from dsched_jax.kernels.jobshop.semi_active import SemiActiveDecoder
from dsched_jax.kernels.objectives import Goals, ObjectiveLike, chooses_speeds, goals_of

DECODERS: dict[str, type[Decoder]] = {
    kind.name: kind for kind in (PermutationDecoder, EarliestDecoder, WorkloadDecoder, ActiveDecoder, SemiActiveDecoder)
}


def decoder_names(instance: Instance) -> list[str]:
    """The decoders for this instance's family; the first is the default."""
    return [name for name, kind in DECODERS.items() if kind.family == instance.family]


def with_choices(instance: Instance) -> str:
    """The decoder for a job shop's individuals that pick the machines."""
    return "semi-active" if require_instance(instance).is_timed_by_variant else "active"


def decoder(
    instance: Instance,
    name: str | None = None,
    *,
    objective: ObjectiveLike | None = None,
    kernels: str | None = None,
) -> Decoder:
    """Put an instance's tables on the device.

    Args:
        instance: A job shop or a flow shop.
        name: `permutation` for a flow shop. For a job shop `earliest`, which is the default, `workload`, `active`
            or `semi-active`.
        objective: A name, or a function of the jobs' completion times, which `decoder.cost` then returns. Or a list of
            those, for `decoder.costs`.
        kernels: `"array"` or `"compiled"`; by default compiled where there is a build for the device. Both give the
            same numbers.
    """
    builds = choose_builds(kernels, jax.default_backend())
    return decoder_with(builds, instance, name, goals_of(objective, instance)).stackable()


def decoder_with(builds: Builds, instance: Instance, name: str | None, goals: Goals = ()) -> Decoder:
    fitting = decoder_names(require_instance(instance))
    name = fitting[0] if name is None else name
    if name not in DECODERS:
        raise unknown("decoder", name, DECODERS)
    if name not in fitting:
        raise DschedError(f"The {name} decoder cannot decode a {instance.family}; use {' or '.join(fitting)}.")
    if name == "active" and instance.is_timed_by_variant:
        raise DschedError("The active decoder fills gaps, which cannot follow a variant's `place`. Use semi-active.")
    slows, kind = chooses_speeds(instance, goals), DECODERS[name]
    if instance.family == "flowshop":
        kind = OrdersAndSpeedsDecoder if slows else VariantDecoder if instance.is_timed_by_variant else kind
    variant = None if instance.variant is None else Hook.of(instance)
    due = np.zeros(instance.jobs) if instance.due is None else instance.due
    by_job = jax.device_put({"due": due.astype(np.int32), "weights": instance.job_weights.astype(np.float32)})
    built = kind.build(instance if slows else instance.quickest).replace(builds=builds, variant=variant, **by_job)
    return built.replace(objectives=Objectives.of(goals, instance, built))
