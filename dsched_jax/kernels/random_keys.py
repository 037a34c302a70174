"""Real vectors as individuals, so that any continuous optimiser can drive a decoder."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array
from numpy.typing import ArrayLike

from dsched_jax.errors import DschedError
from dsched_jax.kernels.arrays import usual_promotion
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.jobshop.base import JobShopDecoder
from dsched_jax.kernels.populations import Population


def _bucket(keys: Array, count: Array | int) -> Array:
    """The fractional part picks one of `count`, so an optimiser needs no bounds."""
    return jnp.clip((jnp.nan_to_num(keys % 1) * count).astype(jnp.int32), 0, count - 1)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RandomKeys:
    """Sorting the first keys gives the order or sequence; any further keys pick factories and then machines, or speeds.

    The last ones pick a variant's genes.

    Args:
        decoder: The decoder whose individuals the vectors stand for.

    >>> import dsched_jax as ds
    >>> keys = ds.RandomKeys(ds.decoder(ds.load("example/bargaoui")))
    >>> keys.population([[0.3, 0.1, 0.9, 0.8, 0.7, 0.5]]).order.tolist()
    [[1, 0, 5, 4, 3, 2]]
    """

    decoder: Decoder

    @property
    def size(self) -> int:
        """The length of a vector."""
        return sum(self.decoder.widths().values())

    @usual_promotion()
    def population(self, vectors: ArrayLike) -> Population:
        """A valid individual for each vector.

        Args:
            vectors: Any real numbers, `[individuals, size]`.
        """
        vectors, decoder = jnp.asarray(vectors, jnp.float32), self.decoder
        if vectors.ndim != 2 or vectors.shape[1] != self.size:
            raise DschedError(f"Random keys must have the shape [individuals, {self.size}], not {list(vectors.shape)}.")
        genes = {}
        for gene in reversed(decoder.extra_genes):
            vectors, genes[gene.name] = vectors[:, : -gene.width], _bucket(vectors[:, -gene.width :], gene.values)
        if not isinstance(decoder, JobShopDecoder):
            order, speeds = jnp.split(vectors, [decoder.widths()["order"]], axis=1)
            return decoder.conform(
                {"order": jnp.argsort(order, axis=1), "speed": _bucket(speeds, decoder.speeds)} | genes
            )
        order, homes, choices = jnp.split(vectors, [decoder.operations, decoder.operations + decoder.jobs], axis=1)
        factory = decoder.homes[jnp.arange(decoder.jobs), _bucket(homes, decoder.home_count)]
        fields = {"sequence": decoder.job_of[jnp.argsort(order, axis=1)], "factory": factory}
        if choices.size:
            fields["choice"] = _bucket(choices, decoder.option_count[decoder.rows(factory)])
        return decoder.conform(fields | genes)

    def cost(self, vectors: ArrayLike) -> Array:
        """Each vector's makespan, or the decoder's objective.

        Args:
            vectors: Any real numbers, `[individuals, size]`.
        """
        return self.decoder.cost(self.population(vectors))
