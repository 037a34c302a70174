"""The chunked loop: many generations per compiled call, and between calls the stopping rules and the history."""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

import jax
import numpy as np

from dsched_jax.engine import agreement, checkpoint, devices, head_start, last_population
from dsched_jax.engine.pace import Pace
from dsched_jax.engine.program import (
    MOST_EVALUATIONS,
    MOST_GENERATIONS,
    Carry,
    Inputs,
    Log,
    Program,
    Shape,
    compiled,
    require_memory,
)
from dsched_jax.engine.run import Run
from dsched_jax.engine.setting import Setting, builds_for, decoder_for, scalar
from dsched_jax.engine.start import population_for
from dsched_jax.engine.watch import Abandoned, started
from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.cuda.cards import raise_if_card_failed
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.fingerprint import former_fingerprint
from dsched_jax.kernels.populations import Population
from dsched_jax.objectives.registry import fits_32_bits, lower_bound
from dsched_jax.schedule import Schedule
from dsched_jax.support.host import without_collection

T = TypeVar("T")


class Driver:
    """Drives one run, or several of one shape together under `vmap`."""

    program: Program
    carry: Carry | None = None
    file: checkpoint.File | None = None
    head_start: Schedule | None = None
    """What the kernels found while the program was still being compiled."""
    last_chunk = 1
    """The generations of the chunk that began last."""
    dropped_seconds = 0.0
    """Those of a chunk that was late."""

    def __init__(self, runs: list[Run], setting: Setting, share: float = 1.0) -> None:
        """`share` is the part of the time budget that the search may take."""
        self.runs, self.lead, self.setting, self.pace = runs, runs[0], setting, Pace(runs[0], share)
        plan, chosen = self.lead.plan, setting.devices
        assert plan.method.search is not None
        self.algorithm = plan.method.search
        self.together = jax.process_count() > 1
        if not (setting.use_all or setting.islands):
            chosen = devices.worth_using(chosen, plan.pop, self.algorithm.grain, len(runs))
        self.islands = len(chosen) if setting.islands else 1
        static = tuple(plan.split_params()[0].items())
        batch = len(runs) if len(runs) > 1 else None
        pop, from_population = -(-plan.pop // self.islands), bool(plan.start and plan.start.population)
        self.shape = Shape(self.algorithm, pop, static, tuple(chosen), setting.islands, batch, from_population)
        self.builds = builds_for(self.algorithm, chosen[0].platform, setting.kernels)
        self.ticket = library.new_ticket()
        facts = {"islands": setting.islands and self.islands, "note": setting.note}
        for run in runs:
            run.device = devices.describe(chosen, self.builds) | {name: fact for name, fact in facts.items() if fact}

    def _inputs(self) -> Inputs:
        def of(run: Run) -> Inputs:
            whole = run.plan.ends_at_bound and fits_32_bits(run.plan.bound_of, run.plan.instance)
            goal = min(math.floor(run.goal), 2**31 - 1) if whole else float(run.goal)
            evaluations = int(min(max(run.evaluations_left(), 0), int(MOST_EVALUATIONS)))
            numbers = run.plan.split_params()[1], goal, evaluations
            return Inputs(np.uint32(run.plan.seed), *jax.tree.map(scalar, numbers))

        return jax.tree.map(lambda *values: np.stack(values) if self.shape.batch else values[0], *map(of, self.runs))

    def _prepare(self) -> tuple[float, Program, Decoder, Population | None]:
        plan = self.lead.plan
        decoder = decoder_for(plan, self.builds)
        given = None if plan.start is None else population_for(decoder, plan.instance, plan.start)
        builds = self.builds.only_for(self.shape.devices[0].platform)
        decoder = decoder.replace(builds=builds, ticket=np.int32(self.ticket))
        bound = started(lambda: lower_bound(plan.instance, plan.bound_of))
        program = compiled(self.shape, self._inputs(), decoder, given)
        require_memory(program.bytes_needed(), plan.pop, list(self.shape.devices))
        decoder, given = program.put((decoder, given))
        return bound.result(), program, decoder, given

    def _wait(self, work: Future[T], seconds: float, cpu_seconds: float = math.inf) -> T:
        """Hosts that run together must all finish what they start."""
        return work.result() if self.together else self.lead.watch.wait_for(work, seconds, cpu_seconds)

    def _decode_best(self, carry: Carry) -> Tree:
        return jax.device_get((self.program.finish(self.decoder, carry.best), carry.best, carry.best_cost))

    def _call(self, function: Callable[..., tuple[Carry, Log]], *arguments: Tree) -> float:
        """Run the start or a chunk, enter its log, and return its seconds."""
        if self.lead.plan.limits.evaluations is not None:
            self.inputs = self.program.put(self._inputs())
        began, cpu_began, first = time.monotonic(), time.process_time(), self.carry is None
        patience = self.pace.patience_at_start(self.shape.devices[0].platform) if first else self.pace.patience()

        def work() -> Tree:
            carry, log = function(self.inputs, self.decoder, *arguments)
            # Decoded at once: if a later chunk has to be abandoned, the device will be busy with it.
            return carry, jax.device_get((carry.generation, log)), self._decode_best(carry)

        try:
            self.carry, report, self.found = self._wait(started(work), *patience)
        except Abandoned:
            library.call_off(self.builds, self.ticket)
            self.dropped_seconds = time.monotonic() - began
            self.lead.charge(self.dropped_seconds, time.process_time() - cpu_began)
            raise
        seconds, cpu_seconds = time.monotonic() - began, time.process_time() - cpu_began
        for index, run in enumerate(self.runs):
            reached, log = jax.tree.map(lambda x, i=index: x[i], report) if self.shape.batch else report
            done, its_seconds = 1 if first else int(reached) - run.generations, seconds / len(self.runs)
            costs = log.best_cost[:done]
            for at in np.flatnonzero(costs < np.concatenate([np.array([run.best]), costs[:-1]])).tolist():
                run.note(
                    int(reached) - done + at + 1, run.search_seconds + its_seconds * (at + 1) / done, costs[at].item()
                )
            run.generations = int(reached)
            if done:
                run.charge(its_seconds, cpu_seconds / len(self.runs))
            run.evaluations += int(log.evaluations[:done].sum(dtype=np.int64))
            run.moves += float(np.rint(log.moves[:done]).sum(dtype=np.float64))
            run.metrics.add(int(reached), {name: rows[:done] for name, rows in log.metrics.items()})
            run.searching = int(log.searching[done - 1]) if done else run.searching
        return seconds

    def _reason(self, run: Run) -> str:
        limit = min(
            (g for g in (run.plan.limits.generations, self.algorithm.generations) if g is not None), default=2**31 - 1
        )
        if run.best > run.goal and run.generations >= limit:
            return "generations" if limit == run.plan.limits.generations else "completion"
        if run.best > run.goal and run.evaluations_left() <= 0:
            return "evaluations"
        return run.reason_to_stop() or self.pace.spent_budget()

    def _next_chunk(self, last: int, seconds: float) -> int:
        """How many generations to run next; none if every run has ended."""
        going = [run for run in self.runs if not self._reason(run)]
        count = 0
        if going:
            # At most fourfold growth, since a few cheap generations say little about the next ones.
            timed = min(4 * last, last * self.pace.chunk_seconds() / max(seconds, 1e-6))
            limits = (self.lead.plan.limits.generations, self.algorithm.generations)
            left = (limit - going[0].generations for limit in limits if limit is not None)
            count = max(1, min(self.setting.chunk or int(timed), MOST_GENERATIONS, *left))
        return self._agreed(count)

    def _agreed(self, number: int) -> int:
        """The least over all hosts, whose clocks and signals differ."""
        if not self.together:
            return number
        from jax.experimental.multihost_utils import process_allgather

        return int(process_allgather(np.int32(number)).min())

    def _save(self) -> None:
        if self.file is not None and self.carry is not None:
            self.file.save(self.lead.progress(), self.carry)

    def _compile(self) -> Population | None:
        began = time.monotonic()
        plan = self.lead.plan
        genes = (
            plan.instance.jobs + plan.instance.factories
            if plan.instance.family == "flowshop"
            else plan.instance.operations
        )
        require_memory(8 * genes * self.shape.pop * len(self.runs), plan.pop, list(self.shape.devices))
        if 4 * genes * self.shape.pop >= 2**32:
            raise DschedError(
                f"A population of {plan.pop:,} has more genes than 32-bit indices reach in memory. Lower --pop."
            )
        try:
            compiling = started(self._prepare)
            if len(self.runs) == 1 and not self.together:
                self.head_start = head_start.while_compiling(self.lead, self.builds, self.ticket, compiling)
            bound, self.program, self.decoder, given = self._wait(compiling, self.lead.seconds_left()[0])
            if plan.limits.timed and plan.limits.time_limit is None:
                self.lead.watch.wait_until_idle()
        finally:
            for run in self.runs:
                run.compile_seconds += (time.monotonic() - began) / len(self.runs)
        for run in self.runs:
            run.bound = max(run.bound, bound)
        self.inputs = self.program.put(self._inputs())
        return given

    def _call_back(self) -> None:
        if self.setting.callback is not None and self.carry is not None:
            run, state = self.lead, self.carry.state
            # `ga` keeps its genes in fewer bits, in which the user's arithmetic could overflow.
            genes = jax.tree.map(lambda x: x.astype("i4") if x.dtype in ("i1", "i2") else x, state.population)
            facts = run.generations, run.search_seconds, run.best
            run.called_off = bool(self.setting.callback(*facts, state._replace(population=genes)))

    @property
    def _is_users_search(self) -> bool:
        return not all(
            str(getattr(part, "__module__", "")).startswith("dsched_jax.algorithms")
            for part in (self.algorithm.init, self.algorithm.step)
        )

    def _check_start(self) -> None:
        if self.lead.plan.instance.is_timed_by_variant:
            agreement.require_valid_timing(self.lead, last_population.best_schedules(self.decoder, *self.found[:2])[0])
        self._check_costs()

    def _check_costs(self) -> None:
        """Our own searches pass `check_algorithm`, and are spared the time."""
        if self._is_users_search and self.carry is not None:
            agreement.require_costs(self.lead, self.decoder, self.carry.state)

    def _advance(self, count: int) -> float:
        """Run a chunk, and return its seconds. The first generation is checked before any other runs."""
        is_first = self._is_users_search and self.lead.generations == 0
        seconds = self._call(self.program.advance, self.carry, self.program.put(np.int32(1 if is_first else count)))
        if is_first:
            self._check_costs()
            if count > 1:
                seconds += self._call(self.program.advance, self.carry, self.program.put(np.int32(count - 1)))
        return seconds

    def _loop(self) -> None:
        if self.setting.checkpoint is not None:
            former = self.lead.identity(self.islands, former_fingerprint)["objective"]
            self.file = checkpoint.File(self.setting.checkpoint, self.lead.identity(self.islands), former)
        given = self._compile()
        if self.file is not None and self.file.stored is not None:
            progress, arrays = self.file.stored
            begun = lambda: self.program.start(self.inputs, self.decoder, given)[0]  # noqa: E731
            self.carry = self.program.put(checkpoint.restore(self.file.path, arrays, self.program.carry, begun))
            if self.file.is_in_doubt and not agreement.has_its_costs(self.decoder, self.carry.state):
                raise checkpoint.refusal(self.file.path, "belongs to another run: its costs are of another objective")
            self.lead.resume(progress)
            self.found = self._decode_best(self.carry)
        else:
            self._call(self.program.start, given)
            self._check_start()
        self._call_back()
        seconds, saved = math.inf, time.monotonic()
        while count := self._next_chunk(self.last_chunk, seconds):
            self.last_chunk, before = count, [run.generations for run in self.runs]
            seconds = self._advance(count)
            if before == [run.generations for run in self.runs]:
                break  # An objective that meets its target in float32 but not in Python, or that is not a number.
            self.setting.report(self.lead)
            self._call_back()
            if self.file is not None and self._agreed(time.monotonic() - saved >= self.setting.checkpoint_interval):
                self._save()
                saved = time.monotonic()

    def _warn_of_overrun(self) -> None:
        """Not of the last generation of many, nor of several that the engine joined into a chunk."""
        is_slight = self.carry is not None and self.dropped_seconds < self.lead.search_seconds / 2
        if self.lead.watch.interrupted or is_slight or (self.last_chunk > 1 and not self.setting.chunk):
            return
        first = "a first schedule" if self.head_start is None else "that of a brief search"
        what = "A generation" if self.carry else "The first population" if hasattr(self, "program") else "Compilation"
        outcome = "the best before it" if self.carry else first
        if not hasattr(self, "program"):
            outcome += ". A run without a limit fills the cache"
        warnings.warn(f"{what} alone overran the time limit; the result is {outcome}.", DschedWarning, stacklevel=1)

    def run(self) -> None:
        """Search until a stopping rule is met, and leave each run its best schedule."""
        try:
            self._loop()
        except Abandoned:
            self._warn_of_overrun()
        except DschedError:
            raise
        except (jax.errors.JaxRuntimeError, ValueError) as error:
            if self.builds.cuda:
                raise_if_card_failed(error)
            if "RESOURCE_EXHAUSTED" not in str(error):
                raise
            raise DschedError(f"A population of {self.lead.plan.pop:,} does not fit in memory. Lower --pop.") from error
        self._save()
        for run in self.runs:
            run.stopped_by = self._reason(run) or ("another host" if self.together else "target")
            run.searched = self.carry is not None
        if self.carry is not None:
            with without_collection():
                last_population.offer_best(self.runs, self.decoder, *self.found)
                last_population.keep_others(self.runs, self.builds, self.decoder.name, self.carry.state)
            if self.setting.keep_population:
                last_population.keep_whole(self.lead, self.decoder, self.carry.state)
        if self.head_start is not None and self.lead.stopped_by == "time limit":
            self.lead.offer_if_better(self.head_start)
            self.lead.searched = True
