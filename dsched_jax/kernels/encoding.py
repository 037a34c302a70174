"""How a decoder's individuals look: their fields, drawing them, and checking those that a user gives."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, Generic, Self, TypeVar, cast

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError, whole_number
from dsched_jax.kernels.arrays import Tree, jitted
from dsched_jax.kernels.compiled.calls import per_lane
from dsched_jax.kernels.populations import Gene, Population, PopulationLike, with_fields
from dsched_jax.kernels.rng import Rng
from dsched_jax.schedule import Schedule

P = TypeVar("P", bound=Population)
T = TypeVar("T")


class Encoding(Generic[P]):
    """The part of a `Decoder` that needs no timing."""

    name: ClassVar[str]
    population_type: ClassVar[type[Population]]
    """Without a variant's genes. The private methods that a decoder overrides know only these fields too."""

    @property
    def extra_genes(self) -> tuple[Gene, ...]:
        """Those of a variant."""
        return ()

    def _widths(self) -> dict[str, int]:
        raise NotImplementedError

    def _draw(self, rng: Rng) -> P:
        raise NotImplementedError

    def _encoded(self, schedule: Schedule) -> dict[str, ArrayLike]:
        raise NotImplementedError

    def widths(self) -> dict[str, int]:
        """The length of each field of an individual."""
        return self._widths() | {gene.name: gene.width for gene in self.extra_genes}

    def genes_in(self, population: Population) -> dict[str, Array]:
        """The variant's fields of one individual or many."""
        return {gene.name: getattr(population, gene.name) for gene in self.extra_genes}

    def without_genes(self, population: Population) -> P:
        return cast(P, self.population_type(*population[: len(self.population_type._fields)]))

    def with_genes(self, population: Population, genes: Mapping[str, Array]) -> P:
        """The population with these as the variant's fields."""
        return self._named(self.without_genes(population)._asdict() | dict(genes))

    def draw_genes(self, rng: Rng) -> dict[str, Array]:
        return {gene.name: rng.below(gene.values, gene.width) for gene in self.extra_genes}

    def draw(self, rng: Rng) -> P:
        """A random individual for each stream of `rng`."""
        return self.with_genes(self._draw(rng), self.draw_genes(rng))

    def encode(self, schedule: Schedule) -> P:
        """A population of one with the schedule's factories and order.

        `permutation`, `semi-active`, and without setups `active`, decode it to a schedule in which nothing starts
        later. `earliest` and `workload` choose machines by their own rule, and may end later.

        Args:
            schedule: A valid schedule of the instance. A variant's genes are those that it carries, or else 0.
        """
        genes = {gene.name: schedule.genes.get(gene.name, [0] * gene.width) for gene in self.extra_genes}
        return self.population(**self._encoded(schedule), **genes)

    def _faults(self, population: P) -> dict[str, Array]:
        """For each rule, which individuals break it."""
        raise NotImplementedError

    def _all_faults(self, population: P) -> dict[str, Array]:
        faults = self._faults(population)
        for gene, genes in zip(self.extra_genes, self.genes_in(population).values()):
            faults[f"a gene of {gene.name} is not from 0 to {gene.values - 1}"] = (gene.clipped(genes) != genes).any(1)
        return faults

    @property
    def _type(self) -> type[Population]:
        return with_fields(cast(Tree, self.population_type), tuple(gene.name for gene in self.extra_genes))

    def _named(self, fields: Mapping[str, Tree]) -> P:
        return cast(P, self._type(**fields))

    def one_individual(self) -> P:
        """The shapes of an individual, as the result of a compiled kernel."""
        return self._named({name: per_lane(width) for name, width in self.widths().items()})

    def _fields(self, population: PopulationLike) -> dict[str, Array | np.ndarray]:
        if isinstance(population, Array | np.ndarray | list) and len(self.widths()) == 1:
            population = dict.fromkeys(self.widths(), population)
        fields = {}
        for name, width in self.widths().items():
            value = population.get(name) if isinstance(population, Mapping) else getattr(population, name, None)
            if value is None:
                raise DschedError(f"A population for the {self.name} decoder needs the field {name!r}.")
            try:
                value = fields[name] = value if isinstance(value, Array) else np.asarray(value)
            except ValueError as error:
                raise DschedError(f"The rows of {name} differ in length.") from error
            if value.ndim != 2 or value.shape[1] != width or not len(value) or value.dtype.kind not in "iu":
                raise DschedError(
                    f"{name} must be integers of shape [individuals, {width}], not {value.dtype}{list(value.shape)}."
                )
        if len({len(value) for value in fields.values()}) > 1:
            raise DschedError("The fields of the population hold different numbers of individuals.")
        return fields

    def conform(self, population: PopulationLike) -> P:
        """The population as this decoder's named tuple of int32 arrays. A wrong shape is refused.

        Args:
            population: A named tuple or dict of the decoder's fields, or for a flow shop the bare array of orders.
        """
        return self._named({name: jnp.asarray(value, jnp.int32) for name, value in self._fields(population).items()})

    def on_host(self, population: PopulationLike) -> P:
        """As `conform`, but of NumPy arrays."""
        return self._named({name: np.array(value, np.int32) for name, value in self._fields(population).items()})

    def population(self, **fields: ArrayLike) -> P:
        """A validated population.

        Args:
            fields: Arrays or lists by field name. A single individual becomes a population of one.
        """
        built = {name: _with_population_axis(value) for name, value in fields.items()}
        self.validate(built)
        return self.conform(built)

    def validate(self, population: PopulationLike) -> None:
        """Raise for the first invalid individual. Decoding does not check: it gives such an individual some number."""
        for name, value in self._fields(population).items():
            if value.dtype.itemsize >= 4 and max(-int(value.min()), int(value.max())) >= 2**31:
                raise DschedError(f"{name} holds a value that does not fit 32 bits.")
        for rule, broken in self._run(type(self)._all_faults, population).items():
            if broken.any():
                raise DschedError(f"Individual {int(broken.argmax())} is invalid: {rule}.")

    def is_valid(self, population: PopulationLike) -> Array:
        """Whether each individual is valid, as `bool[individuals]`. It works inside `jit`."""
        return ~jnp.stack(list(self._run(type(self)._all_faults, population).values())).any(axis=0)

    def sample(self, key: Array, size: int) -> P:
        """Uniformly random individuals.

        Args:
            key: A JAX random key.
            size: How many.
        """
        return _sample(self, key, whole_number("The population size", size, 1))

    def _run(self, method: Callable[[Self, P], T], population: PopulationLike) -> T:
        # Arrays that are on the device are checked while tracing, and so only once for each shape.
        ready = type(population) is self._type and all(isinstance(field, Array) for field in population)
        return _traced(self, method, population if ready else self.conform(population))


def _with_population_axis(genes: ArrayLike) -> ArrayLike:
    first = genes[0] if isinstance(genes, Sequence | np.ndarray | Array) else genes
    return cast(ArrayLike, [genes]) if np.ndim(cast(ArrayLike, first)) == 0 else genes


@jitted("method")
def _traced(decoder: Encoding[P], method: Callable[..., T], population: PopulationLike) -> T:
    return method(decoder, decoder.conform(population))


@jitted("size")
def _sample(decoder: Encoding[P], key: Array, size: int) -> P:
    return decoder.draw(Rng.for_each(key, size))
