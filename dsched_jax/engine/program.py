"""A search as three compiled programs: its start, a chunk of generations, and the decoding of its best individual."""

import gc
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.stages import Compiled, Lowered
from jax.typing import ArrayLike

from dsched_jax.algorithms.base import Algorithm, SearchState, Value
from dsched_jax.engine.cache import drop_damaged_entries
from dsched_jax.engine.devices import memory_per_device
from dsched_jax.engine.metrics import measured
from dsched_jax.errors import DschedError
from dsched_jax.kernels import sharing
from dsched_jax.kernels.arrays import Tree, choose, count, row, usual_promotion
from dsched_jax.kernels.compiled.choice import using
from dsched_jax.kernels.decoder import Decoder, Timetable
from dsched_jax.kernels.decoders import DECODERS
from dsched_jax.kernels.populations import Population, in_form_of
from dsched_jax.kernels.selection import select
from dsched_jax.kernels.sharing import AXIS

MOST_GENERATIONS = 2048
MOST_EVALUATIONS = np.int32(2**31 - 1)
"""In one chunk."""
MIGRATION_INTERVAL = 20
KEPT_PROGRAMS = 8


class Carry(NamedTuple):
    state: Tree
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
    metrics: dict[str, Array]


class Inputs(NamedTuple):
    """What differs between the runs of a batch."""

    seed: ArrayLike
    params: dict[str, ArrayLike]
    goal: ArrayLike
    """The run ends at this cost or less."""
    evaluations: ArrayLike = MOST_EVALUATIONS
    """A chunk ends once it has made so many."""


class Shape(NamedTuple):
    """All that the compiled code depends on, besides the shapes of the decoder."""

    algorithm: Algorithm
    pop: int
    """Of one island."""
    static: tuple[tuple[str, Value], ...]
    devices: tuple[jax.Device, ...]
    islands: bool = False
    batch: int | None = None
    from_population: bool = False
    """Whether what the start is given is the user's first population, and not one individual to adopt."""


class WrongFamily(DschedError):
    """A search uses what only the other family of shops has."""


def _strict(tree: Tree) -> Tree:
    """Python numbers in a state become arrays of a definite type, so that a loop can carry them."""
    return jax.tree.map(
        lambda x: x if isinstance(x, Array) and not x.weak_type else jnp.array(x, jnp.asarray(x).dtype), tree
    )


def _as_wide_as(state: Tree, before: Tree) -> Tree:
    """With `jax_enable_x64` a step may widen what it counts, and a loop can carry only one type."""

    def fitted(new: Array, old: Array) -> Array:
        kinds = jnp.integer, jnp.floating
        same_kind = any(jnp.issubdtype(new.dtype, kind) and jnp.issubdtype(old.dtype, kind) for kind in kinds)
        return new.astype(old.dtype) if same_kind and 8 in (new.dtype.itemsize, old.dtype.itemsize) else new

    # Where the two differ in more than types, the loop itself gives the clearer error.
    shapes: list[object] = [jax.tree.structure(state), jax.tree.structure(before)]
    return jax.tree.map(fitted, state, before) if shapes[0] == shapes[1] else state


def _compile_for_cpu(lowered: Lowered, optimised: bool) -> Compiled:
    """XLA's older emitters compile a third sooner, but JAX 0.12 no longer knows their option."""
    options: dict[str, Tree] = {} if optimised else {"xla_backend_optimization_level": 0}
    try:
        return lowered.compile(options | {"xla_cpu_use_fusion_emitters": False})
    except jax.errors.JaxRuntimeError as error:
        if "No such compile option" not in str(error):
            raise
    return lowered.compile(options)


class Steps:
    """The pure functions of one run on one device of a mesh."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.algorithm = shape, shape.algorithm

    def _params(self, inputs: Inputs) -> NamedTuple:
        return self.algorithm.params._replace(**inputs.params, **dict(self.shape.static))

    def _key(self, inputs: Inputs, generation: ArrayLike) -> Array:
        key = jax.random.fold_in(jax.random.key(inputs.seed, impl="threefry2x32"), generation)
        return jax.random.fold_in(key, lax.axis_index(AXIS)) if self.shape.islands else key

    def _leaders(self, state: SearchState) -> tuple[Population, Array]:
        """The best individual of each island, and its cost."""
        index = state.cost.argmin()
        leader = row(state.population, index), state.cost[index]
        return lax.all_gather(leader, AXIS) if self.shape.islands else jax.tree.map(lambda x: x[None], leader)

    def _entry(self, inputs: Inputs, carry: Carry) -> Log:
        """Of one generation. Islands add up their work, and give the mean of their metrics."""
        state = carry.state
        pop, searching = len(state.cost), self.algorithm.searching
        work = (
            jnp.int32(getattr(state, "evaluations", pop)),
            jnp.float32(getattr(state, "moves", 0)),
            jnp.int32(searching(state, self._params(inputs)) if searching else pop),
        )
        metrics = measured(self.algorithm, state)
        if self.shape.islands:
            work, metrics = lax.psum(work, AXIS), lax.pmean(jax.tree.map(jnp.float32, metrics), AXIS)
        return Log(carry.best_cost, *work, metrics)

    def _with_given(self, state: SearchState, given: Population, decoder: Decoder) -> SearchState:
        if not self.shape.from_population:
            individual = in_form_of(state.population, row(given, 0))
            return self.algorithm.adopt(state, individual, decoder.cost(given)[0], decoder)
        if self.shape.islands:
            # The individuals are dealt round the islands.
            islands, total = len(self.shape.devices), count(given)
            given = select(given, (lax.axis_index(AXIS) + islands * jnp.arange(-(-total // islands))) % total)
        return self.algorithm.take_in(state, given, decoder.cost(given), decoder)

    def start(self, inputs: Inputs, decoder: Decoder, given: Population | None) -> tuple[Carry, Log]:
        state = _strict(self.algorithm.init(self._key(inputs, 0), decoder, self.shape.pop, self._params(inputs)))
        if not (hasattr(state, "population") and hasattr(state, "cost") and hasattr(state, "_replace")):
            raise DschedError(f"The init of {self.algorithm.name} must return a named tuple with population and cost.")
        if given is not None:
            state = _strict(self._with_given(state, given, decoder))
        leaders = self._leaders(state)
        best, cost = row(leaders, leaders[1].argmin())
        carry = Carry(state, best, cost, jnp.int32(0))
        return carry, jax.tree.map(lambda x: x[None], self._entry(inputs, carry))

    def generation(self, inputs: Inputs, decoder: Decoder, carry: Carry) -> Carry:
        number = carry.generation + 1
        state = self.algorithm.step(self._key(inputs, number), carry.state, decoder, self._params(inputs))
        leaders = self._leaders(state)
        if self.shape.islands:
            migrant = row(leaders, (lax.axis_index(AXIS) + 1) % len(self.shape.devices))
            state = choose(number % MIGRATION_INTERVAL == 0, self.algorithm.adopt(state, *migrant, decoder), state)
        found = row(leaders, leaders[1].argmin())
        best = choose(found[1] < carry.best_cost, found, carry[1:3])
        return _as_wide_as(Carry(_strict(state), *best, number), carry)

    def advance(self, inputs: Inputs, decoder: Decoder, carry: Carry, count: Array) -> tuple[Carry, Log]:
        """Up to `count` generations. Stopping here makes the result independent of the chunks."""

        def goes_on(loop: tuple[Array, Array, Carry, Log]) -> Array:
            index, evaluations_left, carry, _ = loop
            return (index < count) & (evaluations_left > 0) & (carry.best_cost > inputs.goal)

        def body(loop: tuple[Array, Array, Carry, Log]) -> tuple[Array, Array, Carry, Log]:
            index, evaluations_left, carry, log = loop
            carry = self.generation(inputs, decoder, carry)
            entry = self._entry(inputs, carry)
            log = jax.tree.map(lambda column, value: column.at[index].set(value), log, entry)
            return index + 1, evaluations_left - entry.evaluations, carry, log

        log = jax.tree.map(lambda x: jnp.zeros((MOST_GENERATIONS, *x.shape), x.dtype), self._entry(inputs, carry))
        return lax.while_loop(goes_on, body, (jnp.int32(0), jnp.int32(inputs.evaluations), carry, log))[2:]


class Program:
    """`Steps` over a mesh and a batch of runs.

    Without islands every device holds the whole state and computes a share of each kernel's lanes, so the result does
    not depend on the number of devices. With islands each holds a state of its own, on a first axis.
    """

    def __init__(self, shape: Shape) -> None:
        self.shape, self.mesh = shape, Mesh(np.array(shape.devices), (AXIS,))
        everywhere = PartitionSpec()
        specs: Tree = PartitionSpec(AXIS) if shape.islands else everywhere, everywhere, everywhere, everywhere
        self._carry: Tree = Carry(*specs)
        steps = Steps(shape)
        self.start = self._lifted(steps.start, (0, None, None), (everywhere,) * 3)
        self.advance = self._lifted(
            steps.advance, (0, None, 0, None), (everywhere, everywhere, self._carry, everywhere)
        )
        self.finish: Tree = jax.jit(self.on_mesh(self._timetables, everywhere, everywhere, shared=False))

    def _timetables(self, decoder: Decoder, best: Population) -> Timetable:
        return decoder.timetable(best if self.shape.batch else jax.tree.map(lambda x: x[None], best))

    def on_mesh(
        self, function: Callable[..., Tree], in_specs: Tree, out_specs: Tree, shared: bool
    ) -> Callable[..., Tree]:
        """`function`, which takes a decoder among its arguments, on every device."""
        sharers = len(self.shape.devices) if shared else 1
        cache = sharing.CPU_CACHE if self.shape.devices[0].platform == "cpu" else None

        def traced(*arguments: Tree) -> Tree:
            builds = next(argument.builds for argument in arguments if isinstance(argument, Decoder))
            with sharing.among(sharers), sharing.caching(cache), using(builds), usual_promotion():
                return function(*arguments)

        return jax.shard_map(traced, mesh=self.mesh, in_specs=in_specs, out_specs=out_specs, check_vma=False)

    def _lifted(self, function: Callable[..., tuple[Carry, Log]], axes: Tree, specs: Tree) -> Tree:
        def on_island(*arguments: Tree) -> tuple[Carry, Log]:
            carry, log = function(
                *(a._replace(state=row(a.state, 0)) if isinstance(a, Carry) else a for a in arguments)
            )
            return carry._replace(state=jax.tree.map(lambda x: x[None], carry.state)), log

        run = on_island if self.shape.islands else jax.vmap(function, axes) if self.shape.batch else function
        return jax.jit(self.on_mesh(run, specs, (self._carry, PartitionSpec()), shared=not self.shape.islands))

    def put(self, tree: Tree) -> Tree:
        """Host arrays onto the mesh: a carry as the programs hold it, anything else on every device."""
        if isinstance(tree, Carry):
            return Carry(*(self._put(part, spec) for part, spec in zip(tree, self._carry)))
        return self._put(tree, PartitionSpec())

    def _put(self, tree: Tree, spec: PartitionSpec) -> Tree:
        sharding = NamedSharding(self.mesh, spec)
        return jax.device_put(jax.device_get(tree) if jax.process_count() > 1 else tree, sharding)

    def compile(self, inputs: Inputs, decoder: Decoder, given: Population | None) -> None:
        """Replace the three functions by compiled ones. Each compiles while the next is traced."""

        def build(lowered: Lowered, optimised: bool) -> Compiled:
            on_cpu = self.shape.devices[0].platform == "cpu" and decoder.builds.twins
            return _compile_for_cpu(lowered, optimised) if on_cpu else lowered.compile()

        # Where compiled kernels do all the work, optimising the code between them would only delay the start.
        optimised = self.shape.algorithm.platforms is None
        with ThreadPoolExecutor(3) as pool:
            lowered = self.start.lower(inputs, decoder, given)
            start = pool.submit(build, lowered, optimised)
            self.carry = carry = Carry(*map(self._abstract, lowered.out_info[0], self._carry))
            advance = None
            if self.shape.algorithm.generations != 0:
                advance = pool.submit(
                    build, self.advance.lower(inputs, decoder, carry, self.put(np.int32(0))), optimised
                )
            self.finish = build(self.finish.lower(decoder, carry.best), optimised=False)
            self.start, self.advance = start.result(), advance and advance.result()

    def _abstract(self, tree: Tree, spec: PartitionSpec) -> Tree:
        return jax.tree.map(
            lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=NamedSharding(self.mesh, spec)), tree
        )

    def bytes_needed(self) -> int:
        """On each device."""
        sizes = [program.memory_analysis() for program in (self.start, self.advance) if program is not None]
        return max(
            (s.argument_size_in_bytes + s.output_size_in_bytes + s.temp_size_in_bytes for s in sizes if s), default=0
        )


def require_memory(needed: int, pop: int, devices: list[jax.Device]) -> None:
    if needed > (free := memory_per_device(devices)):
        raise DschedError(
            f"A population of {pop:,} needs at least {needed / 2**30:,.1f} GiB of memory on each device, "
            f"and {free / 2**30:,.1f} GiB are free. Lower --pop."
        )


def signature(tree: Tree) -> Hashable:
    """The structure, shapes and types of a pytree."""
    leaves, structure = jax.tree.flatten(tree)
    return structure, tuple((np.shape(leaf), str(leaf.dtype)) for leaf in leaves)


_PROGRAMS: OrderedDict[Hashable, Program] = OrderedDict()


def _explain_family(error: AttributeError, algorithm: Algorithm, decoder: Decoder) -> None:
    """Raise in plain words if the search asked a population or a decoder for what only the other family's has."""
    for kind in DECODERS.values():
        has = [*kind.population_type._fields, *kind.__dataclass_fields__, *dir(kind)]
        if kind.family != decoder.family and isinstance(error.obj, Population | Decoder) and error.name in has:
            raise WrongFamily(
                f"{algorithm.name} is a search for the {kind.family} family only: it uses `{error.name}`, which a "
                f'{decoder.family} lacks. Say so with Algorithm(..., families=("{kind.family}",)).'
            ) from error


def compiled(shape: Shape, inputs: Inputs, decoder: Decoder, given: Population | None) -> Program:
    """The program for this shape, compiled at most once while it stays among the last few used."""
    key = shape, jax.config.values["jax_enable_x64"], signature((inputs, decoder, given))
    if key not in _PROGRAMS:
        if len(_PROGRAMS) >= KEPT_PROGRAMS:
            forget_programs(KEPT_PROGRAMS // 2)
        program = Program(shape)
        drop_damaged_entries()
        try:
            program.compile(*program.put((inputs, decoder, given)))
        except AttributeError as error:
            _explain_family(error, shape.algorithm, decoder)
            raise
        _PROGRAMS[key] = program
    _PROGRAMS.move_to_end(key)
    return _PROGRAMS[key]


def forget_programs(oldest: int = KEPT_PROGRAMS) -> None:
    """Drop so many, and the traces that JAX keeps of them: a sweep over many shapes must not grow."""
    for key in list(_PROGRAMS)[:oldest]:
        del _PROGRAMS[key]
    jax.clear_caches()
    gc.collect()
