"""Transport: the least time between a job's operations on two machines. Vehicles are not limited."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances import limits
from dsched_jax.instances.additions.base import Addition, Lag, Need
from dsched_jax.instances.arrays import Ints, integers
from dsched_jax.schedule import Operation, Queues, name_of

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import Instance

DEPOT = -1
"""In place of a machine: where a job is before its first operation."""


def trips(shop: "Instance") -> Ints:
    """`[factory, from, to]`, also if the factories share a matrix. The last row is the depot's, so `DEPOT` finds it."""
    machines = max(shop.machines)
    given = np.zeros((1, 1), np.int64) if shop.transport is None else shop.transport
    if given.shape[-1] == machines + 1:
        table = np.roll(given[..., 1:], -1, axis=-2)
    else:
        table = np.pad(given, [(0, 0)] * (given.ndim - 2) + [(0, 1), (0, 0)])
    return np.broadcast_to(table if shop.transport is not None else 0, (shop.factories, machines + 1, machines))


def trips_along_line(shop: "Instance") -> Ints:
    """`[factory, machine]`: in a flow shop, the trip that leads to each machine."""
    machines = np.arange(shop.machines[0])
    return trips(shop)[:, machines - 1, machines]


def arrivals(shop: "Instance", queues: Queues) -> Iterator[tuple[Operation | None, Operation, int]]:
    """Each operation after the one before it in its job, if there is one, and the trip between them."""
    operations = sorted(operation for queue in queues.values() for operation in queue)
    table = trips(shop)
    for before, after in pairwise([None, *operations]):
        assert after is not None
        before = before if after.operation > 0 else None
        yield before, after, int(table[after.factory, DEPOT if before is None else before.machine, after.machine])


def _padded(given: object, machines: tuple[int, ...]) -> object:
    """Factories with fewer machines may give smaller matrices, which are filled up with zeros."""
    if len(set(machines)) == 1 or not isinstance(given, list | tuple) or len(given) != len(machines):
        return given
    try:
        shapes = [np.shape(matrix) for matrix in given]
    except ValueError:
        return given
    if not any(shapes == [(count + depot,) * 2 for count in machines] for depot in (0, 1)):
        return given
    return [np.pad(matrix, (0, max(machines) - count)) for matrix, count in zip(given, machines)]


class Transport(Addition):
    name, words, file_format = "transport", "transport times", 4
    excludes = ("blocking", "no_wait")

    def checked(self, shop: "Instance") -> Ints | None:
        given = integers("transport", _padded(shop.transport, shop.machines), (2, 3), 0)  # type: ignore[arg-type]
        size = max(shop.machines)
        if given.shape[-2:] not in ((size, size), (size + 1, size + 1)):
            raise DschedError(
                f"transport must be a matrix of {size} × {size} for the {size} machines, or of {size + 1} × {size + 1} "
                f"with a depot first, not of {given.shape[-2]} × {given.shape[-1]}."
            )
        if given.ndim == 3 and len(given) != shop.factories:
            raise DschedError(
                f"transport must be one matrix, or one for each of the {shop.factories} factories, not {len(given)}."
            )
        limits.require_entries("transport times", shop.factories * size * (size + 1))
        if given.ndim == 3 and (given == given[0]).all():
            given = given[0]
        return given if given.any() else None

    def numbers(self, shop: "Instance") -> np.ndarray:
        return trips(shop)

    def tells_factories_apart(self, shop: "Instance") -> bool:
        return np.ndim(shop.transport) == 3  # type: ignore[arg-type]

    def meets(self, shop: "Instance") -> Need:
        """A flow shop's paths are the same in every factory, but for the times of its operations."""
        return Need.TIMING if shop.family == "flowshop" and self.tells_factories_apart(shop) else Need.PATHS

    def horizon(self, shop: "Instance") -> int:
        """A longest path has at most one trip before each operation, and in a flow shop before each machine."""
        if shop.family == "flowshop":
            return int(trips_along_line(shop).sum(axis=1).max())
        table = trips(shop)
        return int(table[:, DEPOT].max()) + int(table[:, :DEPOT].max()) * (shop.operations - shop.jobs)

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        for before, after, trip in arrivals(shop, queues):
            leaves = int(shop.release_dates[after.job]) if before is None else before.end
            if after.start < leaves + trip:
                origin = "the depot" if before is None else f"machine {before.machine}"
                yield (
                    f"Transport: {name_of(after)} starts at {after.start} on machine {after.machine} of factory "
                    f"{after.factory}, but the job cannot be there from {origin} before {leaves + trip}."
                )

    def lags(self, shop: "Instance", queues: Queues) -> Iterator[Lag]:
        dates = shop.release_dates.tolist()
        for before, after, trip in arrivals(shop, queues):
            yield Lag(before, after, trip + (dates[after.job] if before is None else before.end - before.start))

    def constrain(self, model: "ShopModel") -> None:
        table, dates = trips(model.shop), model.shop.release_dates.tolist()
        for (job, index), start in model.start.items():
            leaves = model.end[job, index - 1] if index else dates[job]
            origins = model.places[job, index - 1] if index else {(f, DEPOT): h for f, h in model.home[job].items()}
            targets = model.places[job, index].items()
            least = min(table[f, origin, to] for f, origin in origins for (other, to), _ in targets if other == f)
            model.add(start >= leaves + int(least))
            for (factory, origin), is_origin in origins.items():
                trip = model.sum([int(table[f, origin, to]) * there for (f, to), there in targets if f == factory])
                model.add(start >= leaves + trip).only_enforce_if(is_origin)

    def bound(self, shop: "Instance") -> int:
        """A job's work and its shortest trips. In a flow shop, every path through a line has all trips."""
        from dsched_jax.instances.bounds import earliest_ends, simple_bound

        if shop.family == "flowshop":
            alone = shop.replace(transport=None, setups=None)
            return simple_bound(alone) + int(trips_along_line(shop).sum(axis=1).min())
        table = trips(shop)
        return int((earliest_ends(shop) + table[:, DEPOT].min() + table[:, :DEPOT].min() * (shop.lengths - 1)).max())
