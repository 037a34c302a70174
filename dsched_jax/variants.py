"""Variants that come with the library. They use only what a variant of your own can use."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dsched_jax.errors import DschedError
from dsched_jax.instances.variants.base import Choice, Step, Variant
from dsched_jax.schedule import Schedule

if TYPE_CHECKING:
    from jax import Array

    from dsched_jax.instances.shops import Instance

__all__ = ["Vehicles"]


def _travel_times(shop: "Instance") -> np.ndarray:
    """`[factory, from, to]`, where place 0 is the depot and place `m + 1` is machine `m`."""
    places = max(shop.machines) + 1
    if shop.transport is None or shop.transport.shape[-1] != places:
        raise DschedError(f"Vehicles need `transport` with a depot: a matrix of {places} × {places}.")
    return np.broadcast_to(shop.transport, (shop.factories, places, places))


@dataclass(frozen=True)
class Vehicles(Variant):
    """A fleet in each factory. A change of machine takes a vehicle, which first comes empty from its last drop.

    Jobs and vehicles begin at the depot, and none returns. The gene `vehicle` says which brings the job to each
    operation.

    Args:
        count: The vehicles of a factory.
    """

    count: int = 2

    @property
    def genes(self) -> dict[str, Choice]:
        return {"vehicle": Choice(self.count, per="operation")}

    def begin(self, shop: "Instance") -> tuple[np.ndarray, ...]:
        """The travel times, and where and when each vehicle made its last drop."""
        fleet = np.zeros(shop.factories * self.count, int)
        return _travel_times(shop), fleet, fleet

    def place(self, state: "tuple[Array, ...]", step: Step) -> "tuple[tuple[Array, ...], Array, Array]":
        import jax.numpy as jnp  # Reading a shop or a result needs no JAX.

        (travel, where, when), origin, target = state, step.previous_machine + 1, step.machine + 1
        is_called = (jnp.arange(len(when)) == step.factory * self.count + step.genes["vehicle"]) & (origin != target)
        arrives = when + travel[step.factory, where, origin] + travel[step.factory, origin, target]
        drop = jnp.maximum(step.ready, jnp.where(is_called, arrives, 0).max())
        start = jnp.maximum(drop, step.free)
        return (travel, jnp.where(is_called, target, where), jnp.where(is_called, drop, when)), start, start + step.time

    def violations(self, shop: "Instance", schedule: Schedule) -> Iterator[str]:
        """It makes the trips in the listed order. If the schedule has no genes, any vehicle may make each."""
        travel, placed = _travel_times(shop).tolist(), {one[:2]: one for one in schedule}
        fleets = [{((0, 0),) * self.count} for _ in range(shop.factories)]  # Every way in which each fleet may stand.
        for job, operation, factory, machine, start, _ in schedule:
            before, times, named = placed.get((job, operation - 1)), travel[factory], schedule.genes.get("vehicle")
            origin, leaves = (0, int(shop.release_dates[job])) if before is None else (before.machine + 1, before.end)
            if origin == machine + 1:
                continue
            after = set()
            for fleet in fleets[factory]:
                for one in [named[shop.first[job] + operation]] if named else range(self.count):
                    drop = max(leaves, fleet[one][1] + times[fleet[one][0]][origin]) + times[origin][machine + 1]
                    moved = (*fleet[:one], (machine + 1, drop), *fleet[one + 1 :])
                    after |= {moved if named else tuple(sorted(moved))} if drop <= start else set()
            if not after:
                yield f"No vehicle can bring job {job} to machine {machine} of factory {factory} by time {start}."
                return
            fleets[factory] = after
