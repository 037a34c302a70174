"""The operation at each position of a sequence, and the longest path after it.

Without setups and transport, both have a compiled twin in `kernels/src/jobshop/tails.h`.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from dsched_jax.kernels.arrays import scan
from dsched_jax.kernels.compiled.calls import per_lane, twin
from dsched_jax.kernels.decoder import Decoder, Timetable

_Ahead = tuple[Array, Array, Array]
"""The longest path from each job's next operation and from each machine's, and which is the machine's next."""


def operations_of(decoder: Decoder, sequences: Array) -> Array:
    """`[individuals, operations]`: the number of the operation at each position."""

    def of_one(sequence: Array) -> Array:
        return scan(lambda following, job: (following.at[job].add(1), following[job]), decoder.first, sequence)

    return twin(
        "operations",
        decoder.builds,
        of_one,
        {"sequence": sequences},
        per_lane(decoder.operations),
        tables={"first": decoder.first},
    )


def tails_of(
    decoder: Decoder,
    operations: Array,
    timetable: Timetable,
    setup: Callable[[Array, Array, Array], Array | int] | None,
    trip: Callable[[Array, Array], Array | int] | None = None,
) -> Array:
    """Each operation's tail, if every job and every machine runs its operations in the order of `operations`.

    With setups, `setup(machine, previous, operation)` lies between a machine's operations. With transport,
    `trip(origin, machine)` lies between a job's.
    """
    machine_count = decoder.factories * decoder.machines

    def of_one(operations: Array, machines: Array, times: Array) -> Array:
        def step(ahead: _Ahead, operation: Array) -> tuple[_Ahead, Array]:
            (of_job, of_machine, following), job, machine = ahead, decoder.job_of[operation], machines[operation]
            on_machine = of_machine[machine]
            if setup is not None:
                on_machine += jnp.where(following[machine] < 0, 0, setup(machine, operation, following[machine]))
                following = following.at[machine].set(operation)
            tail = jnp.maximum(of_job[job], on_machine)
            path = tail + times[operation]
            in_job = path if trip is None else path + trip(machines[operation - 1], machine)
            return (of_job.at[job].set(in_job), of_machine.at[machine].set(path), following), tail

        zeros = jnp.zeros(machine_count, jnp.int32)
        nothing = jnp.zeros(decoder.jobs, jnp.int32), zeros, zeros - 1
        return jnp.zeros_like(times).at[operations].set(scan(step, nothing, operations, reverse=True))

    machines = timetable.factory * decoder.machines + timetable.machine
    lanes = {"operations": operations, "machines": machines, "times": timetable.end - timetable.start}
    if setup is not None or trip is not None:
        return jax.vmap(of_one)(**lanes)
    tails = per_lane(decoder.operations)
    return twin("tails", decoder.builds, of_one, lanes, tails, tables={"job_of": decoder.job_of}, option=machine_count)
