"""What a user writes: `Variant`, its genes, and the step that its `place` is given."""

import inspect
import keyword
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from dsched_jax.errors import DschedError, unknown, whole_number
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.instances.shops import Instance
    from dsched_jax.kernels.timetable import Timetable

MEMBERS = ("place", "cost", "violations")
WAIVABLE = ("precedence", "overlap", "release", "setups", "transport")
_TAKEN_NAMES = ("order", "sequence", "factory", "choice", "speed", "count", "index")
"""A population has these as fields or as methods."""


@dataclass(frozen=True)
class Choice:
    """A gene that picks one of several values, which count from 0.

    Args:
        count: How many values there are.
        per: `"operation"` or `"job"`: what has one such gene each.
    """

    count: int
    per: str = "operation"

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", whole_number("The count of a Choice", self.count, 1, 2**20))
        if self.per not in ("operation", "job"):
            raise DschedError(f'A Choice is per "operation" or per "job", not per {self.per!r}.')


class Step(NamedTuple):
    """The operation that an individual places next. Each field is one int32."""

    job: "Array"
    operation: "Array"
    """Within its job."""
    factory: "Array"
    machine: "Array"
    """Within its factory."""
    time: "Array"
    """Its processing time on this machine."""
    previous_job: "Array"
    """The last one that was placed on this machine; -1 if there is none."""
    previous_machine: "Array"
    """That of this job's previous operation; -1 if there is none."""
    genes: "dict[str, Array]"
    """The variant's genes of this operation, or of its job, by name."""
    ready: "Array"
    """When the job can be there: its release date or its previous end, and any trip."""
    free: "Array"
    """When the machine is set up: its previous end, and any setup."""


class Variant:
    """A problem rule of your own. Subclass it as a frozen dataclass, and give it to a shop as `variant=`.

    Each member is optional. Besides the methods there are two attributes, which may be properties. `genes` is a dict
    from names to `Choice`s. `waives` names the checker's rules that `place` may break, out of `"precedence"`,
    `"overlap"`, `"release"`, `"setups"` and `"transport"`.
    """

    def begin(self, shop: "Instance") -> Any:
        """The first state, made on the host: any pytree of arrays.

        Args:
            shop: The instance.
        """
        return None

    def place(self, state: Any, step: Step) -> "tuple[Any, Array, Array]":
        """JAX code for one operation of one individual. It returns the state, the start and the end.

        Args:
            state: What `begin` or the previous operation returned.
            step: The operation. They come in the individual's order; in a flow shop factory by factory, job by job,
                and machine by machine.
        """
        import jax.numpy as jnp

        start = jnp.maximum(step.ready, step.free)
        return state, start, start + step.time

    def cost(self, timetable: "Timetable", genes: "dict[str, Array]") -> "Array | tuple[Array, ...]":
        """JAX code for one individual: a number to minimise in place of the named objective, or a tuple for a front.

        Args:
            timetable: `factory`, `machine`, `start` and `end` by operation, the operations numbered job by job.
            genes: The variant's genes by name, each by operation or by job.
        """
        return timetable.end.max()

    def violations(self, shop: "Instance", schedule: Schedule) -> Iterable[str]:
        """Plain Python for the checker: a sentence for each broken rule.

        Args:
            shop: The instance.
            schedule: Its operations, listed as they were placed. `schedule.genes` holds the variant's genes.
        """
        return ()


def defines(variant: Variant, member: str) -> bool:
    """Whether it has its own code for this method."""
    return getattr(type(variant), member) is not getattr(Variant, member)


def genes_of(variant: Variant) -> dict[str, Choice]:
    genes = getattr(variant, "genes", None) or {}
    genes = genes() if inspect.ismethod(genes) else genes
    owner = f"{type(variant).__name__}.genes"
    if not isinstance(genes, Mapping) or not all(isinstance(choice, Choice) for choice in genes.values()):
        raise DschedError(f'{owner} must be a dict such as {{"tool": Choice(3, per="job")}}, not {genes!r}.')
    for name in genes:
        if not is_gene_name(name):
            raise DschedError(
                f"{owner} cannot have the name {name!r}. A gene becomes a field of the population, so it needs a "
                f"Python name other than {', '.join(_TAKEN_NAMES)}."
            )
    return dict(genes)


def is_gene_name(name: object) -> bool:
    is_name = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    return is_name and not str(name).startswith("_") and name not in _TAKEN_NAMES


def waived_by(variant: Variant) -> tuple[str, ...]:
    rules = getattr(variant, "waives", ())
    rules = (rules,) if isinstance(rules, str) else tuple(rules)
    for rule in rules:
        if rule not in WAIVABLE:
            raise unknown(f"rule in {type(variant).__name__}.waives", rule, WAIVABLE)
    return rules


def failure(variant: Variant, member: str, error: Exception) -> DschedError:
    """An error in the user's code, in the user's terms."""
    cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
    if "Tracer" in type(error).__name__ or "Concretization" in type(error).__name__:
        cause += (
            " Its arguments are JAX arrays: use jnp.where for `if`, jnp.maximum for `max`, and JAX arrays as tables."
        )
    return DschedError(f"{type(variant).__name__}.{member} failed. {cause}")
