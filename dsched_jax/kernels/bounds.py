"""The machine-price bound: prices are optimised in floating point, and the bound is then recomputed in integers."""

import threading

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from dsched_jax.instances.bounds import forced_idle, priced_bound, simple_bound
from dsched_jax.instances.shops import Instance, JobShop, require_instance
from dsched_jax.kernels.scalar import power_of_two

STEPS = 400
# Past this many table entries the steps would take seconds, and the load bound is as good.
MOST_ENTRIES = 1_000_000
_KNOWN: dict[str, int] = {}
_LOCK = threading.Lock()


@jax.jit
def _best_prices(times: Array, idle: Array, job_of: Array, allowed: Array) -> Array:
    """Adam on the prices' logits. `times[factory, machine, operation]` is -1 where not eligible."""
    import optax

    used = (times >= 0).any(axis=2)

    def prices(logits: Array) -> Array:
        return jax.nn.softmax(jnp.where(used, logits, -jnp.inf), axis=(0, 1))

    def loss(logits: Array) -> Array:
        price = prices(logits)
        costs = jnp.where(times >= 0, times * price[:, :, None], 1e30).min(axis=1)
        by_job = jax.ops.segment_sum(costs.T, job_of, len(allowed), indices_are_sorted=True)
        return -(jnp.where(allowed, by_job, jnp.inf).min(axis=1).sum() + (price * idle).sum())

    optimiser = optax.adam(optax.exponential_decay(0.3, STEPS, 0.003))

    def step(carry: tuple, _: None) -> tuple[tuple, tuple[Array, Array]]:
        logits, state = carry
        value, gradient = jax.value_and_grad(loss)(logits)
        update, state = optimiser.update(gradient, state)
        return (logits + update, state), (value, logits)

    start = jnp.zeros(used.shape, jnp.float32)
    values, logits = lax.scan(step, (start, optimiser.init(start)), length=STEPS)[1]
    return prices(logits[values.argmin()])


def price_bound(shop: JobShop) -> int:
    """The bound at the best prices found. Identical factories share their prices, so one of them stands for all."""
    distinct = 1 if shop.identical else shop.factories
    times = shop.times[:distinct].transpose(0, 2, 1).astype(np.float32)
    if times.size > MOST_ENTRIES:
        return 0
    idle = (forced_idle(shop)[:distinct] * shop.factories // distinct).astype(np.float32)
    # Sizes are rounded up with operations of no length and unused machines, so that few shapes need compiling.
    machines, operations, jobs = (power_of_two(max(size, 16)) for size in (*times.shape[1:], shop.jobs))
    spare = np.repeat(np.minimum(times[:, :, -1:], 0), operations - shop.operations, axis=2)
    times = np.pad(np.dstack([times, spare]), ((0, 0), (0, machines - times.shape[1]), (0, 0)), constant_values=-1)
    idle = np.pad(idle, ((0, 0), (0, machines - idle.shape[1])))
    job_of = np.pad(shop.job_of, (0, operations - shop.operations), mode="edge").astype(np.int32)
    allowed = np.pad(shop.allowed[:, :distinct], ((0, jobs - shop.jobs), (0, 0)), constant_values=True)
    # Always on the CPU: a run stops at its bound, so the bound must not depend on an accelerator's rounding.
    with jax.default_device(jax.local_devices(backend="cpu")[0]):
        prices = np.asarray(_best_prices(times, idle, job_of, allowed))[:, : max(shop.machines)]
    prices = np.broadcast_to(prices / prices.max(), (shop.factories, prices.shape[1]))
    return priced_bound(shop, np.rint(prices * 2**20).astype(np.int64))


def lower_bound(instance: Instance) -> int:
    """No schedule of the instance has a smaller makespan."""
    with _LOCK:
        if require_instance(instance).digest not in _KNOWN:
            priced = price_bound(instance) if isinstance(instance, JobShop) else 0
            _KNOWN[instance.digest] = max(simple_bound(instance), priced)
    return _KNOWN[instance.digest]
