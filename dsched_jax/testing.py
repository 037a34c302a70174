"""The conformance test that every search passes, and the one for variants. Run them on your own."""

import dataclasses
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import jax
import jax.export
import numpy as np

from dsched_jax.algorithms.base import Algorithm, Value
from dsched_jax.engine import devices
from dsched_jax.engine.checkpoint import to_host
from dsched_jax.engine.methods import AlgorithmLike
from dsched_jax.engine.placement import place
from dsched_jax.engine.plan import Plan, plan
from dsched_jax.engine.program import Inputs, Shape, Steps, WrongFamily, compiled
from dsched_jax.engine.setting import builds_for, decoder_for, scalar
from dsched_jax.engine.solve import solve
from dsched_jax.engine.variant_conformance import check_variant
from dsched_jax.errors import DschedError
from dsched_jax.instances import generators
from dsched_jax.instances.shops import FlowShop, Instance, JobShop
from dsched_jax.kernels.arrays import NEVER, Tree, usual_promotion
from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.compiled.choice import using
from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.decoder import Decoder

__all__ = ["check_algorithm", "check_variant"]


def _shops() -> list[Instance]:
    """For each family: an awkward small shop, and one with one job, one factory and one machine."""
    random = np.random.RandomState(0)
    lengths = np.array([3, 1, 4, 2, 3, 3, 2])
    times = np.where(
        random.random_sample((2, lengths.sum(), 3)) < 0.4, -1, random.randint(0, 30, (2, lengths.sum(), 3))
    )
    times[:, :, 0] = random.randint(1, 30, times.shape[:2])
    times[1, :, 2] = times[1, 0] = -1  # The second factory is smaller, and the first job is barred from it.
    return [
        JobShop(times, lengths, (3, 2)),
        JobShop(np.array([[4]]), np.array([1])),
        generators.han(9, 3, 3, 50),
        FlowShop(np.array([[4]])),
    ]


def _require(holds: object, rule: str, run: Plan) -> None:
    if not holds:
        raise AssertionError(f"{run.method.name} on {run.instance!r}: {rule}.")


def _same(one: Tree, two: Tree) -> bool:
    return all(
        np.array_equal(to_host(a), to_host(b), equal_nan=True)
        for a, b in zip(jax.tree.leaves(one), jax.tree.leaves(two))
    )


def _check_lowering(shape: Shape, inputs: Inputs, decoder: Decoder) -> None:
    """A start and a generation lower for CUDA and TPU in array form, which rules out host callbacks. A search of ours
    whose kernels have no array form lowers for the CPU with no other calls than theirs.
    """

    def first_generation(inputs: Inputs, decoder: Decoder) -> Tree:
        with using(decoder.builds), usual_promotion():
            return Steps(shape).generation(inputs, decoder, Steps(shape).start(inputs, decoder, None)[0])

    if shape.algorithm.platforms is None:
        jax.export.export(jax.jit(first_generation), platforms=["cuda", "tpu"])(
            inputs, decoder.replace(builds=Builds())
        )
    else:
        ours = [jax.export.DisabledSafetyCheck.custom_call(library.target(decoder.builds.cpu))]
        jax.export.export(jax.jit(first_generation), platforms=["cpu"], disabled_checks=ours)(inputs, decoder)


def _check_on(search: Algorithm, run: Plan, generations: int, lower: bool) -> None:
    traces: list[None] = []

    def counted(*arguments: Tree) -> Tree:
        traces.append(None)
        return search.step(*arguments)

    counting = dataclasses.replace(search, step=counted, sized=None)
    _, found, _ = place(lambda _: run, devices.available(count=1), insists=True)
    decoder = decoder_for(run, builds_for(search, found[0].platform))
    static, traced = run.split_params()
    shape = Shape(counting, run.pop, tuple(static.items()), tuple(found[:1]))
    inputs = Inputs(np.uint32(0), *jax.tree.map(scalar, (traced, -1)))
    on_device = decoder.replace(builds=decoder.builds.only_for(found[0].platform))
    program = compiled(shape, inputs, on_device, None)
    placed, one, whole = program.put(((inputs, on_device), np.int32(1), np.int32(generations)))

    carry = first = program.start(*placed, None)[0]
    for _ in range(1 + generations * (search.generations != 0)):
        state, before = jax.device_get((carry.state.population, carry.state.cost)), carry
        _require(decoder.is_valid(state[0]).all(), "an individual is not valid", run)
        _require(
            ((decoder.cost(state[0]) == state[1]) | (state[1] == NEVER)).all(),
            "a cost is not that of its individual",
            run,
        )
        _require(carry.best_cost <= state[1].min(), "the best individual was missed", run)
        if carry.generation < generations and search.generations != 0:
            with jax.transfer_guard("disallow"):
                carry = jax.block_until_ready(program.advance(*placed, carry, one)[0])
            _require(carry.best_cost <= before.best_cost, "the best got worse", run)
    _require(_same(first, program.start(*placed, None)[0]), "one seed gave two different starts", run)
    if search.generations != 0:
        _require(_same(carry, program.advance(*placed, first, whole)[0]), "the result depends on the chunks", run)

    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Tree] = {"pop": run.pop, "params": run.params, "devices": 1}
        straight = solve(run.instance, counting, generations=generations, **options)
        for stop in (generations // 2, generations):
            resumed = solve(run.instance, counting, generations=stop, checkpoint=Path(folder, "state"), **options)
    _require(
        (resumed.schedule, resumed.evaluations) == (straight.schedule, straight.evaluations),
        "a resumed run differs",
        run,
    )
    _require(len(traces) <= 1, f"step was traced {len(traces)} times", run)
    if lower:
        _check_lowering(shape, inputs, decoder)


def check_algorithm(
    algo: AlgorithmLike,
    instances: Iterable[Instance] | None = None,
    *,
    pop: int = 7,
    generations: int = 6,
    params: Mapping[str, Value] | None = None,
) -> None:
    """Raise `AssertionError`, naming the rule, unless the search keeps them all.

    Individuals are valid and their costs right after every step; the best never worsens; a seed repeats; chunks and a
    checkpoint change nothing; `step` is traced once and moves nothing to or from the host; and it lowers for CUDA and
    TPU in array form.

    Args:
        algo: The search, as `solve` takes it.
        instances: By default an awkward and a tiny shop of each family that the search takes.
        pop: The population size.
        generations: How many to run.
        params: The search's parameters by name.
    """
    families, refusal = set(), DschedError("There is no instance to test on.")
    for instance in _shops() if instances is None else instances:
        try:
            run = plan(instance, algo, devices.available()[0].platform, pop=pop, params=params)
        except DschedError as error:
            if instances is not None:
                raise
            refusal = error
            continue
        if run.method.search is None:
            raise DschedError(f"{run.method.name} is no search on the device.")
        search = run.method.search
        own = dataclasses.replace(run, params={name: run.params[name] for name in search.params._fields})
        try:
            _check_on(search, own, generations, lower=instance.family not in families)
        except WrongFamily as error:
            raise AssertionError(str(error)) from error
        families.add(instance.family)
    if not families:
        raise refusal
