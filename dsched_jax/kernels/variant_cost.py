"""A variant's `cost` as the objectives of a run."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from dsched_jax.errors import DschedError
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import failure
from dsched_jax.kernels.arrays import Tree, jitted, usual_promotion
from dsched_jax.kernels.goals import Individuals, OfSchedules
from dsched_jax.kernels.hook import Code, Hook, is_number, shown
from dsched_jax.kernels.timetable import Timetable
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from dsched_jax.kernels.decoder import Decoder


def _returned(code: Code, timetable: Timetable, genes: dict[str, Array]) -> Tree:
    try:
        found = code.variant.cost(timetable, genes)
    except Exception as error:  # The user's code may raise anything.
        raise failure(code.variant, "cost", error) from error
    for value in (found or [None]) if isinstance(found, tuple | list) else [found]:
        if not is_number(value, "iuf"):
            raise DschedError(
                f"{code.name}.cost must return one number for one individual, or a tuple of numbers for a front, "
                f"not {shown(value)}."
            )
    return found


@jitted("code", "index")
def _cost(code: Code, index: int, timetable: Timetable, genes: dict[str, Array]) -> Array:
    """In 32 bits. What is not a number counts as the worst, since it would end a search."""
    value = jnp.asarray(jax.tree.leaves(_returned(code, timetable, genes))[index])
    if value.dtype.kind == "f":
        return jnp.where(jnp.isnan(value), jnp.inf, value).astype(jnp.float32)
    return value.astype(jnp.int32)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class VariantCost(OfSchedules):
    """One of the numbers that `cost` returns. It is its own evaluator."""

    name: str = field(metadata={"static": True})
    index: int = field(metadata={"static": True})

    @property
    def identity(self) -> str:
        """The instance's digest has the code."""
        return f"variant cost {self.index}"

    def evaluator(self, decoder: "Decoder") -> "VariantCost":
        return self

    def values(self, individuals: Individuals) -> Array:
        decoder, hook = individuals.decoder, individuals.decoder.variant
        assert hook is not None
        genes = decoder.genes_in(individuals.population)
        return jax.vmap(lambda *own: _cost(hook.code, self.index, *own))(individuals.timetable(), genes)

    def value(self, shop: Instance, schedule: Schedule) -> float:
        hook, timetable = Hook.of(shop), Timetable(*np.array(sorted(schedule), np.int32).T[2:])
        if hook.genes and not schedule.genes:
            raise DschedError(f"The schedule has lost the genes that {hook.code.name}.cost needs.")
        genes: Tree = {gene.name: np.array(schedule.genes[gene.name], np.int32) for gene in hook.genes}
        return _cost(hook.code, self.index, timetable, genes).item()


def costs_of(shop: Instance) -> tuple[VariantCost, ...]:
    """A named tuple gives its numbers their names."""
    hook, column = Hook.of(shop), jax.ShapeDtypeStruct((shop.operations,), np.int32)
    genes = {gene.name: jax.ShapeDtypeStruct((gene.width,), np.int32) for gene in hook.genes}
    with usual_promotion():
        found = jax.eval_shape(lambda *own: _returned(hook.code, *own), Timetable._make([column] * 4), genes)
    if (count := len(jax.tree.leaves(found))) == 1:
        return (VariantCost("cost", 0),)
    names = getattr(found, "_fields", [f"cost {index}" for index in range(count)])
    return tuple(VariantCost(name, index) for index, name in enumerate(names))
