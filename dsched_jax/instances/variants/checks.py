"""What the checker asks of a schedule under a variant, and how a summary says so."""

import warnings

from dsched_jax.errors import DschedWarning, ScheduleError
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import Variant, failure, genes_of
from dsched_jax.instances.variants.naming import About, Unloaded, about
from dsched_jax.schedule import Schedule


def _has_genes(shop: Instance, variant: Variant, schedule: Schedule) -> bool:
    """False if the schedule comes without any. Wrong ones raise."""
    choices = genes_of(variant)
    for name, choice in choices.items() if schedule.genes else ():
        values, width = schedule.genes.get(name, ()), shop.jobs if choice.per == "job" else shop.operations
        if len(values) != width or not all(0 <= value < choice.count for value in values):
            raise ScheduleError(
                f"Wrong genes: {name} needs a number from 0 to {choice.count - 1} for each {choice.per}."
            )
    return bool(schedule.genes) or not choices


def require_no_violation(shop: Instance, schedule: Schedule) -> None:
    variant = shop.variant
    assert variant is not None
    _has_genes(shop, variant, schedule)
    try:
        found = variant.violations(shop, schedule) or ()
        sentence = found if isinstance(found, str) else next(iter(found), None)
    except Exception as error:  # The user's code may raise anything.
        raise failure(variant, "violations", error) from error
    if sentence is not None:
        raise ScheduleError(str(sentence))


def can_replay(shop: Instance, schedule: Schedule) -> bool:
    return (
        shop.variant is not None and not isinstance(shop.variant, Unloaded) and _has_genes(shop, shop.variant, schedule)
    )


def require_same_timing(shop: Instance, schedule: Schedule) -> None:
    """The replay, or a warning that says why there can be none."""
    assert shop.variant is not None
    if isinstance(shop.variant, Unloaded):
        message = f"The variant {shop.variant.about.name} is not loaded, so its own rules are not checked."
        warnings.warn(f"{message} Give it with --with variant=…, or replace(variant=…).", DschedWarning, stacklevel=3)
    elif shop.is_timed_by_variant and can_replay(shop, schedule):
        from dsched_jax.instances.variants.replay import require_replay  # Only this part of the checker needs JAX.

        require_replay(shop, schedule)
    elif shop.is_timed_by_variant:
        message = "The schedule has lost the variant's genes, so its times are not replayed. `with_genes` adds them."
        warnings.warn(message, DschedWarning, stacklevel=3)


def in_words(variant: About, is_loaded: bool = True, is_replayed: bool = True) -> str:
    """Which rules a check holds a schedule to."""
    places = "place" in variant.members
    left_out = ["the durations"] * places + list(variant.waives)
    done, undone = ["the shop's rules" + f" but for {', '.join(left_out)}" * bool(left_out)], list[str]()
    if places:
        (done if is_loaded and is_replayed else undone).append("a replay of the variant's place")
    if "violations" in variant.members:
        (done if is_loaded else undone).append("the variant's violations")
    return "; ".join(done) + f". Not checked: {'; '.join(undone)}" * bool(undone)


def checked_in(shop: Instance, schedule: Schedule) -> str:
    assert shop.variant is not None
    return in_words(about(shop.variant), not isinstance(shop.variant, Unloaded), can_replay(shop, schedule))
