"""The builds that the tests can run, and seeded populations that need no compilation."""

import numpy as np

from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.decoders import DECODERS
from dsched_jax.kernels.populations import OrdersAndSpeeds

# A checked build also has a card's teams, played out on the host. It is slow, so one build of the CPU is tested.
BUILDS = [library.cpu_build(), "played"] if (library.folder() / "played.so").exists() else library.cpu_builds()


def in_build(decoder, build):
    return decoder.replace(builds=library.Builds(build, twins=True, anywhere=False))


def valid_population(shop, name, seed, size, speeds=False):
    """With `speeds`, for a decoder whose objectives include the energy."""
    random, kind = np.random.default_rng(seed), DECODERS[name].population_type
    if name == "permutation":
        orders = random.permuted(np.tile(np.arange(shop.jobs + shop.factories - 1, dtype=np.int32), (size, 1)), axis=1)
        if not speeds or shop.speeds is None:
            return kind(orders)
        return OrdersAndSpeeds(orders, random.integers(0, len(shop.speeds), (size, shop.operations), np.int32))
    sequence = random.permuted(np.tile(shop.job_of, (size, 1)), axis=1)
    factory = (random.random((size, *shop.allowed.shape)) + shop.allowed).argmax(axis=2)
    choice = random.integers(0, 1000 if seed % 2 else 2, sequence.shape)
    return kind(*(field.astype(np.int32) for field in (sequence, factory, choice)[: len(kind._fields)]))


def any_integers(population, seed):
    """The odd individuals get genes that are repeated, a little out of range, or extreme."""
    random = np.random.default_rng(seed)

    def spoilt(field):
        extremes = np.array([-(2**31), -1, 2**31 - 1, 2**16, field.max() + 1])
        kinds = [
            np.full(field.shape, field.max()),
            random.integers(0, field.max() + 1, field.shape),
            random.integers(-2, field.max() + 3, field.shape),
            random.choice(extremes, field.shape),
        ]
        return np.where(np.arange(len(field))[:, None] % 2, kinds[seed % 4], field).astype(np.int32)

    return type(population)(*map(spoilt, population))
