"""A user's variant on the device: its first state, and its code behind checks of what that returns."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr

from dsched_jax.errors import DschedError
from dsched_jax.instances.shops import Instance
from dsched_jax.instances.variants.base import Step, Variant, defines, failure, genes_of
from dsched_jax.instances.variants.naming import about, require_loaded
from dsched_jax.kernels.arrays import Tree, usual_promotion
from dsched_jax.kernels.populations import Gene

_INTEGER = jax.ShapeDtypeStruct((), np.int32)


def tracing_context() -> Hashable:
    """Traced code can be used again only under the same width of numbers and on the same mesh."""
    return jax.config.values["jax_enable_x64"], jax.sharding.get_abstract_mesh()


def shown(thing: object) -> str:
    """A value for a message: an array as its type and shape."""
    if hasattr(thing, "dtype") and hasattr(thing, "shape"):
        return f"{thing.dtype}{list(thing.shape)}"
    return f"a {type(thing).__name__} of {len(thing)}" if isinstance(thing, tuple | list) else type(thing).__name__


def is_number(thing: object, kinds: str) -> bool:
    """Whether it is one number, of one of these kinds of NumPy's."""
    is_numeric = isinstance(thing, Array | np.ndarray | np.generic | int | float)
    return is_numeric and jnp.ndim(thing) == 0 and np.dtype(jnp.result_type(thing)).kind in kinds  # type: ignore[arg-type]


@dataclass(frozen=True)
class Code:
    """The part of a variant that is compiled in. It compares by the fingerprint, so its fields need no hash."""

    variant: Variant = field(compare=False)
    digest: str
    genes: tuple[Gene, ...]
    structure: Tree
    """Of the state."""
    leaves: tuple[jax.ShapeDtypeStruct, ...]

    @property
    def name(self) -> str:
        return type(self.variant).__name__

    @property
    def abstract_step(self) -> Step:
        genes = {gene.name: _INTEGER for gene in self.genes}
        return Step._make(genes if name == "genes" else _INTEGER for name in Step._fields)

    def _state(self, before: list[Array], state: Tree) -> list[Array]:
        if jax.tree.structure(state) != self.structure:
            raise DschedError(
                f"{self.name}.place must return a state of the form that begin gives, {self.structure}, "
                f"not {jax.tree.structure(state)}."
            )
        for (path, new), old in zip(jax.tree.leaves_with_path(state), before):
            kinds = {np.dtype(jnp.result_type(x)).kind.replace("u", "i") for x in (new, old)}
            if jnp.shape(new) != old.shape or (len(kinds) > 1 and old.dtype.kind != "f"):
                raise DschedError(
                    f"{self.name}.place changes state{jax.tree_util.keystr(path)} from {shown(old)} to "
                    f"{shown(jnp.asarray(new))}. A state keeps the shapes and types that begin gives it."
                )
        return [new if new is old else jnp.asarray(new, old.dtype) for new, old in zip(jax.tree.leaves(state), before)]

    def place(self, leaves: list[Array], step: Step) -> tuple[list[Array], Array, Array]:
        """The user's `place`, on the leaves of the whole state."""
        try:
            found = self.variant.place(jax.tree.unflatten(self.structure, leaves), step)
        except Exception as error:  # The user's code may raise anything.
            raise failure(self.variant, "place", error) from error
        if not isinstance(found, tuple | list) or len(found) != 3:
            raise DschedError(f"{self.name}.place must return the state, the start and the end, not {shown(found)}.")
        for what, time in zip(("start", "end"), found[1:]):
            if not is_number(time, "iu"):
                advice = " Round it: jnp.ceil(time).astype(jnp.int32)." * is_number(time, "f")
                raise DschedError(f"The {what} from {self.name}.place must be one integer, not {shown(time)}.{advice}")
        start, end = (jnp.asarray(time, step.time.dtype) for time in found[1:])
        return self._state(leaves, found[0]), start, end

    @property
    def traced(self) -> ClosedJaxpr:
        """Of `place`."""
        return _traced(self, tracing_context())

    @functools.cached_property
    def changes(self) -> tuple[bool, ...]:
        """For each leaf of the state, whether `place` changes it. The others are tables that all individuals share."""
        jaxpr = self.traced.jaxpr
        return tuple(new is not old for new, old in zip(jaxpr.outvars, jaxpr.invars[: len(self.leaves)]))

    @functools.cached_property
    def is_integral(self) -> bool:
        """Whether `place` computes without floats."""
        return not any(kind in str(self.traced) for kind in (":f16[", ":bf16[", ":f32[", ":f64["))


@functools.lru_cache(16)
def _traced(code: Code, context: Hashable) -> ClosedJaxpr:
    with usual_promotion():
        return jax.make_jaxpr(code.place)(list(code.leaves), code.abstract_step)


def _first_state(variant: Variant, shop: Instance) -> tuple[list[np.ndarray], Tree]:
    """The leaves in 32 bits or fewer, and their structure."""
    try:
        with jax.ensure_compile_time_eval():
            leaves, structure = jax.tree.flatten(variant.begin(shop))
        arrays = [np.asarray(leaf) for leaf in leaves]
    except DschedError:
        raise
    except Exception as error:  # The user's code may raise anything.
        raise failure(variant, "begin", error) from error
    name = type(variant).__name__
    for leaf, array in zip(leaves, arrays):
        if array.dtype.kind not in "biuf":
            raise DschedError(
                f"{name}.begin must return numbers and arrays, or tuples and dicts of those, not {shown(leaf)}."
            )
        if array.dtype.kind in "iu" and not np.array_equal(array.astype(f"{array.dtype.kind}4"), array):
            raise DschedError(f"{name}.begin returns an integer that does not fit 32 bits.")
    return [array.astype(f"{array.dtype.kind}4") if array.itemsize == 8 else array for array in arrays], structure


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Hook:
    """What a decoder holds of a variant. An individual's state is a list of the leaves that `place` changes."""

    code: Code = field(metadata={"static": True})
    leaves: list[Array]
    """Of what `begin` returned."""

    @classmethod
    def of(cls, shop: Instance) -> Self:
        assert shop.variant is not None
        variant, widths = require_loaded(shop.variant), {"job": shop.jobs, "operation": shop.operations}
        genes = tuple(Gene(name, one.count, widths[one.per], one.per) for name, one in genes_of(variant).items())
        leaves, structure = _first_state(variant, shop)
        shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
        code = Code(variant, about(variant).digest, genes, structure, shapes)
        assert len(code.changes) == len(leaves)  # Tracing `place` reports its faults now.
        return cls(code, jax.device_put(leaves))

    @property
    def genes(self) -> tuple[Gene, ...]:
        return self.code.genes

    @property
    def places(self) -> bool:
        return defines(self.code.variant, "place")

    @property
    def first_state(self) -> list[Array]:
        return [leaf for leaf, changes in zip(self.leaves, self.code.changes) if changes]

    @property
    def tables(self) -> list[Array]:
        return [leaf for leaf, changes in zip(self.leaves, self.code.changes) if not changes]

    def place(self, state: list[Array], step: Step) -> tuple[list[Array], Array, Array]:
        """One operation of one individual."""
        own = iter(state)
        leaves = [next(own) if changes else leaf for leaf, changes in zip(self.leaves, self.code.changes)]
        leaves, start, end = self.code.place(leaves, step)
        return [leaf for leaf, changes in zip(leaves, self.code.changes) if changes], start, end

    def place_each(self, states: list[Array], step: Step) -> tuple[list[Array], Array, Array]:
        """The states have the individuals on their first axis, the step on its last. Its others are alternatives."""
        shape = jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(step)))
        place = jax.vmap(self.place)
        for _ in shape[:-1]:
            place = jax.vmap(place, (None, 0))
        return place(states, jax.tree.map(lambda x: jnp.broadcast_to(jnp.int32(x), shape), step))
