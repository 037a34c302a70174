"""Release dates: no operation of a job starts earlier. A setup may."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from dsched_jax.instances.additions.base import Addition, Lag, Need
from dsched_jax.instances.arrays import Ints, integers, per_job
from dsched_jax.schedule import Queues, name_of

if TYPE_CHECKING:
    from dsched_jax.exact.cp_models import ShopModel
    from dsched_jax.instances.shops import Instance


class Release(Addition):
    name, words = "release", "release dates"

    def checked(self, shop: "Instance") -> Ints | None:
        release = per_job("release", integers("release", shop.release, (1,), 0), shop.jobs)
        return release if release.any() else None

    def meets(self, shop: "Instance") -> Need:
        return Need.PATHS

    def horizon(self, shop: "Instance") -> int:
        return int(shop.release_dates.max())

    def violations(self, shop: "Instance", queues: Queues) -> Iterator[str]:
        for operation in (operation for queue in queues.values() for operation in queue):
            if operation.start < (date := shop.release_dates[operation.job]):
                yield f"Early start: {name_of(operation)} starts at {operation.start}, before its release date {date}."

    def lags(self, shop: "Instance", queues: Queues) -> Iterator[Lag]:
        dates = shop.release_dates.tolist()
        return (Lag(None, o, dates[o.job]) for queue in queues.values() for o in queue if o.operation == 0)

    def constrain(self, model: "ShopModel") -> None:
        for job, date in enumerate(model.shop.release_dates.tolist()):
            model.add(model.start[job, 0] >= date)
