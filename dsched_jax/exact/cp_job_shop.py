"""A job shop as a CP-SAT model."""

from itertools import pairwise
from typing import Any, cast

from dsched_jax.exact.cp_models import ShopModel, Use, Value
from dsched_jax.exact.task import Task
from dsched_jax.instances.bounds import forced_idle
from dsched_jax.instances.shops import JobShop
from dsched_jax.schedule import Machine, Schedule


class JobShopModel(ShopModel):
    def __init__(self, task: Task, shop: JobShop) -> None:
        super().__init__(task, shop.identical, shop.allowed)
        self.rank: dict[tuple[int, int], Any] = {}
        model = self.model
        for job, homes in enumerate(self.home):
            ready = 0
            for index in range(shop.lengths[job]):
                key, uses = (job, index), []
                for factory, home in homes.items():
                    times = shop.times[factory, shop.first[job] + index].tolist()
                    here = {m: self.boolean(self.at[key][2:4] == (factory, m)) for m, t in enumerate(times) if t >= 0}
                    model.add(self.sum(list(here.values())) == home)
                    uses += [use for m, there in here.items() for use in self.place(key, (factory, m), times[m], there)]
                model.add(self.start[key] >= ready)
                ready = self.end[key] = self.start[key] + self.length_of(uses)
            model.add(self.makespan >= ready)
            self.ends.append(ready)
        idle = forced_idle(cast(JobShop, shop.quickest))
        for place, uses in self.uses.items():
            model.add_no_overlap(map(self.interval, uses))
            work = self.work(place)
            model.add(work + int(idle[place]) <= self.makespan)
            if shop.setups is not None:
                model.add(work + self._circuit(shop, place) <= self.makespan)

    def _rank(self, key: tuple[int, int], hinted: dict[tuple[int, int], int]) -> Any:
        if key not in self.rank:
            self.rank[key] = self.integer(hinted[key], high=len(hinted))
        return self.rank[key]

    def _circuit(self, shop: JobShop, place: Machine) -> Any:
        """The order of a machine's operations, with their setups. Returns the sum of those."""
        model, uses = self.model, self.uses[place]
        in_time = [o[:2] for o in sorted(self.hint, key=lambda o: (o.start, o.end))]
        queue = [self.at[key] for key in in_time if self.at[key][2:4] == place]
        hinted = set(pairwise([None, *((o[:2], o.end - o.start) for o in queue), None]))

        def is_hinted(*pair: Use | None) -> bool:
            return tuple(use and (use.key, use.time) for use in pair) in hinted

        ranks = {key: at for at, key in enumerate(in_time)}
        arcs, setups = [(0, 0, self.boolean(is_hinted(None, None)))], []
        for node, after in enumerate(uses, 1):
            arcs += [(node, node, ~after.chosen), (node, 0, self.boolean(is_hinted(after, None)))]
            for origin, before in enumerate([None, *uses]):
                if before and before.key[0] == after.key[0] and before.key >= after.key:
                    continue
                arc = self.boolean(is_hinted(before, after))
                setup = shop.setup(place[1], (before or after).key, after.key)
                model.add(after.start >= (before.start + before.time if before else 0) + setup).only_enforce_if(arc)
                if before and before.time == after.time == setup == 0:
                    model.add(self._rank(after.key, ranks) > self._rank(before.key, ranks)).only_enforce_if(arc)
                arcs.append((origin, node, arc))
                setups.append(setup * arc)
                self.setups[after.key].append(setups[-1])
        model.add_circuit(arcs)
        return self.sum(setups)

    def schedule(self, value: Value) -> Schedule:
        """Operations of no length that share an instant are listed in their order on the machine."""
        chosen = {use.key: (place, use) for place, uses in self.uses.items() for use in uses if value(use.chosen)}
        return Schedule(
            (*key, *place, value(use.start), value(use.start) + use.time)
            for key in sorted(sorted(chosen), key=lambda key: value(self.rank[key]) if key in self.rank else 0)
            for place, use in [chosen[key]]
        )
