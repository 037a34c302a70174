"""A search as three compiled programs: its start, a chunk of generations, and the decoding of its best individual."""

import gc
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.stages import Compiled, Lowered

from dsched_jax.algorithms.base import Algorithm
from dsched_jax.engine.devices import memory_per_device
from dsched_jax.errors import DschedError
from dsched_jax.kernels.decoder import Decoder, Population
from dsched_jax.kernels.lanes import Mode, is_native, using
from dsched_jax.kernels.scalar import choose, row

AXIS = "devices"
MOST_GENERATIONS = 2048
"""In one chunk."""
MIGRATION_INTERVAL = 20
KEPT_PROGRAMS = 8


class Carry(NamedTuple):
    state: Any
    best: Population
    """One individual, without a population axis."""
    best_cost: Array
    generation: Array


class Log(NamedTuple):
    """What each generation of a chunk did."""

    best_cost: Array
    evaluations: Array
    moves: Array
    searching: Array


class Inputs(NamedTuple):
    """What differs between the runs of a batch."""

    seed: Any
    params: dict[str, Any]
    goal: Any
    """The run ends at this cost or less."""


class Shape(NamedTuple):
    """All that the compiled code depends on, besides the shapes of the decoder."""

    algorithm: Algorithm
    pop: int
    """Of one island."""
    static: tuple[tuple[str, Any], ...]
    devices: tuple[Any, ...]
    islands: bool = False
    batch: int | None = None


def _strict(tree: Any) -> Any:
    """Python numbers in a state become arrays of a definite type, so that a loop can carry them."""
    return jax.tree.map(
        lambda x: x if isinstance(x, Array) and not x.weak_type else jnp.array(x, jnp.asarray(x).dtype), tree
    )


def _compile_quickly(lowered: Lowered) -> Compiled:
    """For the CPU, unoptimised. XLA's older emitters take half as long, but JAX 0.12 no longer knows their option."""
    unoptimised: dict[str, Any] = {"xla_backend_optimization_level": 0}
    try:
        return lowered.compile(unoptimised | {"xla_cpu_use_fusion_emitters": False})
    except jax.errors.JaxRuntimeError as error:
        if "No such compile option" not in str(error):
            raise
    return lowered.compile(unoptimised)


class Steps:
    """The pure functions of one run on one device of a mesh."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.algorithm = shape, shape.algorithm

    def _params(self, inputs: Inputs) -> Any:
        return self.algorithm.params._replace(**inputs.params, **dict(self.shape.static))

    def _key(self, inputs: Inputs, generation: Any) -> Array:
        key = jax.random.fold_in(jax.random.key(inputs.seed, impl="threefry2x32"), generation)
        return jax.random.fold_in(key, lax.axis_index(AXIS)) if self.shape.islands else key

    def _leaders(self, state: Any) -> tuple[Population, Array]:
        """The best individual of each island, and its cost."""
        index = state.cost.argmin()
        leader = row(state.population, index), state.cost[index]
        return lax.all_gather(leader, AXIS) if self.shape.islands else jax.tree.map(lambda x: x[None], leader)

    def _work(self, inputs: Inputs, state: Any) -> tuple[Array, Array, Array]:
        pop, searching = len(state.cost), self.algorithm.searching
        work = (
            jnp.int32(getattr(state, "evaluations", pop)),
            jnp.float32(getattr(state, "moves", 0)),
            jnp.int32(searching(state, self._params(inputs)) if searching else pop),
        )
        return lax.psum(work, AXIS) if self.shape.islands else work

    def start(self, inputs: Inputs, decoder: Decoder, given: Population | None) -> tuple[Carry, Log]:
        state = _strict(self.algorithm.init(self._key(inputs, 0), decoder, self.shape.pop, self._params(inputs)))
        if not (hasattr(state, "population") and hasattr(state, "cost") and hasattr(state, "_replace")):
            raise DschedError(f"The init of {self.algorithm.name} must return a named tuple with population and cost.")
        if given is not None:
            state = _strict(self.algorithm.adopt(state, row(given, 0), decoder.cost(given)[0], decoder))
        leaders = self._leaders(state)
        best, cost = row(leaders, leaders[1].argmin())
        return Carry(state, best, cost, jnp.int32(0)), Log(*(x[None] for x in (cost, *self._work(inputs, state))))

    def generation(self, inputs: Inputs, decoder: Decoder, carry: Carry) -> Carry:
        number = carry.generation + 1
        state = self.algorithm.step(self._key(inputs, number), carry.state, decoder, self._params(inputs))
        leaders = self._leaders(state)
        if self.shape.islands:
            migrant = row(leaders, (lax.axis_index(AXIS) + 1) % len(self.shape.devices))
            state = choose(number % MIGRATION_INTERVAL == 0, self.algorithm.adopt(state, *migrant, decoder), state)
        found = row(leaders, leaders[1].argmin())
        return Carry(_strict(state), *choose(found[1] < carry.best_cost, found, carry[1:3]), number)

    def advance(self, inputs: Inputs, decoder: Decoder, carry: Carry, count: Array) -> tuple[Carry, Log]:
        """Up to `count` generations. Stopping at the goal here makes the result independent of the chunks."""

        def body(loop: tuple[Array, Carry, Log]) -> tuple[Array, Carry, Log]:
            index, carry, log = loop
            carry = self.generation(inputs, decoder, carry)
            entry = carry.best_cost, *self._work(inputs, carry.state)
            return index + 1, carry, Log(*(column.at[index].set(value) for column, value in zip(log, entry)))

        kinds = carry.best_cost.dtype, jnp.int32, jnp.float32, jnp.int32
        log = Log(*(jnp.zeros(MOST_GENERATIONS, kind) for kind in kinds))
        return lax.while_loop(
            lambda loop: (loop[0] < count) & (loop[1].best_cost > inputs.goal), body, (jnp.int32(0), carry, log)
        )[1:]


class Program:
    """`Steps` over a mesh and a batch of runs.

    Without islands every device holds the whole state and computes a share of each kernel's lanes, so the result does
    not depend on the number of devices. With islands each holds a state of its own, on a first axis.
    """

    def __init__(self, shape: Shape) -> None:
        self.shape, self.mesh = shape, Mesh(np.array(shape.devices), (AXIS,))
        everywhere = PartitionSpec()
        specs: Any = PartitionSpec(AXIS) if shape.islands else everywhere, everywhere, everywhere, everywhere
        self._carry: Any = Carry(*specs)
        steps = Steps(shape)
        self.start = self._lifted(steps.start, (0, None, None), (everywhere,) * 3)
        self.advance = self._lifted(
            steps.advance, (0, None, 0, None), (everywhere, everywhere, self._carry, everywhere)
        )
        self.finish: Any = jax.jit(self.on_mesh(self._timetables, everywhere, everywhere, shared=False))

    def _timetables(self, decoder: Decoder, best: Population) -> Any:
        return decoder.timetable(best if self.shape.batch else jax.tree.map(lambda x: x[None], best))

    def on_mesh(self, function: Callable[..., Any], in_specs: Any, out_specs: Any, shared: bool) -> Callable[..., Any]:
        devices = self.shape.devices

        def traced(*arguments: Any) -> Any:
            with using(Mode(is_native(devices[0].platform), *((AXIS, len(devices)) if shared else ()))):
                return function(*arguments)

        return jax.shard_map(traced, mesh=self.mesh, in_specs=in_specs, out_specs=out_specs, check_vma=False)

    def _lifted(self, function: Callable[..., Any], axes: Any, specs: Any) -> Any:
        def on_island(*arguments: Any) -> tuple[Carry, Log]:
            carry, log = function(
                *(a._replace(state=row(a.state, 0)) if isinstance(a, Carry) else a for a in arguments)
            )
            return carry._replace(state=jax.tree.map(lambda x: x[None], carry.state)), log

        run = on_island if self.shape.islands else jax.vmap(function, axes) if self.shape.batch else function
        return jax.jit(self.on_mesh(run, specs, (self._carry, PartitionSpec()), shared=not self.shape.islands))

    def put(self, tree: Any) -> Any:
        """Host arrays onto the mesh: a carry as the programs hold it, anything else on every device."""
        if isinstance(tree, Carry):
            return Carry(*(self._put(part, spec) for part, spec in zip(tree, self._carry)))
        return self._put(tree, PartitionSpec())

    def _put(self, tree: Any, spec: PartitionSpec) -> Any:
        sharding = NamedSharding(self.mesh, spec)
        return jax.device_put(jax.device_get(tree) if jax.process_count() > 1 else tree, sharding)

    def compile(self, inputs: Inputs, decoder: Decoder, given: Population | None) -> None:
        """Replace the three functions by compiled ones. Each compiles while the next is traced."""
        # Where compiled kernels do all the work, optimising the code between them would only delay the start.
        in_kernels = self.shape.algorithm.platforms and decoder.builds.twins and self.shape.devices[0].platform == "cpu"
        build = _compile_quickly if in_kernels else Lowered.compile
        with ThreadPoolExecutor(3) as pool:
            lowered = self.start.lower(inputs, decoder, given)
            start = pool.submit(build, lowered)
            self.carry = carry = Carry(*map(self._abstract, lowered.out_info[0], self._carry))
            advance = None
            if self.shape.algorithm.generations != 0:
                advance = pool.submit(build, self.advance.lower(inputs, decoder, carry, self.put(np.int32(0))))
            self.finish = build(self.finish.lower(decoder, carry.best))
            self.start, self.advance = start.result(), advance and advance.result()

    def _abstract(self, tree: Any, spec: PartitionSpec) -> Any:
        return jax.tree.map(
            lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=NamedSharding(self.mesh, spec)), tree
        )

    def bytes_needed(self) -> int:
        """On each device."""
        sizes = [program.memory_analysis() for program in (self.start, self.advance) if program is not None]
        return max(
            (s.argument_size_in_bytes + s.output_size_in_bytes + s.temp_size_in_bytes for s in sizes if s), default=0
        )


def require_memory(needed: int, pop: int, devices: list[Any]) -> None:
    if needed > (free := memory_per_device(devices)):
        raise DschedError(
            f"A population of {pop:,} needs at least {needed / 2**30:,.1f} GiB of memory on each device, "
            f"and {free / 2**30:,.1f} GiB are free. Lower --pop."
        )


def signature(tree: Any) -> Any:
    """The structure, shapes and types of a pytree."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple((np.shape(leaf), str(leaf.dtype)) for leaf in leaves)


_PROGRAMS: OrderedDict[Any, Program] = OrderedDict()


def compiled(shape: Shape, inputs: Inputs, decoder: Decoder, given: Population | None) -> Program:
    """The program for this shape, compiled at most once while it stays among the last few used."""
    key = shape, is_native(shape.devices[0].platform), signature((inputs, decoder, given))
    if key not in _PROGRAMS:
        if len(_PROGRAMS) >= KEPT_PROGRAMS:
            _forget()
        program = Program(shape)
        program.compile(*program.put((inputs, decoder, given)))
        _PROGRAMS[key] = program
    _PROGRAMS.move_to_end(key)
    return _PROGRAMS[key]


def _forget() -> None:
    """Drop the older half, and the traces that JAX keeps of them: a sweep over many shapes must not grow."""
    for key in list(_PROGRAMS)[: KEPT_PROGRAMS // 2]:
        del _PROGRAMS[key]
    jax.clear_caches()
    gc.collect()
