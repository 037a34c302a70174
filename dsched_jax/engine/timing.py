"""Timing the decoders and a search's generations, on the same devices and in turns."""

import functools
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax.sharding import PartitionSpec

from dsched_jax.engine.methods import AlgorithmLike
from dsched_jax.engine.placement import place
from dsched_jax.engine.plan import plan
from dsched_jax.engine.program import Inputs, Shape, compiled, require_memory
from dsched_jax.engine.setting import builds_for, decoder_for, scalar
from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.decoders import decoder_names, decoder_with

ROUNDS = 9
ROUND_SECONDS = 0.1


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    jax.block_until_ready(work(*arguments))
    return time.perf_counter() - began


def measure(
    instance: Instance,
    algo: AlgorithmLike,
    pop: int,
    devices: list[jax.Device],
    only_own: bool = False,
    kernels: str | None = None,
) -> Iterator[dict[str, Any]]:
    """A row for each decoder, or `only_own` for the search's, and one for the search.

    `decodings` is the time in decodings of the population by the search's own decoder.
    """
    run, devices, note = place(functools.partial(plan, instance, algo, pop=pop), devices, insists=True)
    if note:
        warnings.warn(note, DschedWarning, stacklevel=1)
    search = run.method.search
    if search is None or search.generations == 0:
        raise DschedError(f"{run.method.name} has no generations to time.")
    require_memory(16 * pop * (instance.jobs if instance.family == "flowshop" else instance.operations), pop, devices)
    builds = builds_for(search, devices[0].platform, kernels)
    own, (static, traced) = decoder_for(run, builds), run.split_params()
    inputs = Inputs(np.uint32(0), *jax.tree.map(scalar, (traced, -1)))
    began = time.perf_counter()
    program = compiled(Shape(search, pop, tuple(static.items()), tuple(devices)), inputs, own, None)
    compiling = {f"{run.method.name} generation": time.perf_counter() - began}
    inputs, own = program.put((inputs, own))
    carry, evaluations = program.start(inputs, own, None)[0], []

    def generations(count: int) -> None:
        nonlocal carry
        carry, log = program.advance(inputs, own, carry, program.put(np.int32(count)))
        evaluations.append(np.asarray(log.evaluations)[:count].mean())

    def decodings(name: str) -> Callable[[int], object]:
        built = decoder_with(builds, instance, name)
        arguments = program.put((built, built.sample(jax.random.key(0), pop)))
        function = jax.jit(program.on_mesh(Decoder.makespan, PartitionSpec(), PartitionSpec(), shared=True))
        compiling[name] = _seconds(function, *arguments)
        return lambda count: [jax.block_until_ready(function(*arguments)) for _ in range(count)]

    names = [own.name] if only_own else decoder_names(instance)
    work = {name: decodings(name) for name in names} | {next(iter(compiling)): generations}
    counts = {name: min(1000, max(1, round(ROUND_SECONDS / _seconds(f, 1)))) for name, f in work.items()}
    rounds = [{name: _seconds(f, counts[name]) / counts[name] for name, f in work.items()} for _ in range(ROUNDS)]
    for name in work:
        seconds = statistics.median(times[name] for times in rounds)
        yield {
            "instance": instance.name,
            "factories": instance.factories,
            "timed": name,
            "ms": 1000 * seconds,
            "evaluations_per_second": (pop if name in names else float(np.mean(evaluations))) / seconds,
            "decodings": statistics.median(times[name] / times[own.name] for times in rounds),
            "compile_seconds": compiling[name],
        }
