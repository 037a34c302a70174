"""What a priority function chooses among."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

FEATURES = 17
"""The columns of `Candidates.features`."""


class Candidates(NamedTuple):
    """The ways in which one individual can go on. Each field is `[candidates]`, and float32 unless stated.

    In a job shop a candidate is a job's next operation on one machine. In a flow shop it is a whole job in one factory.
    """

    is_open: Array
    """Whether it can be chosen. The others only keep the shape fixed, and their priority is ignored."""
    is_next: Array
    """Whether a rule that leaves no machine waiting may choose it: it is where its job would end first, and no other
    such candidate could begin sooner.
    """
    job: Array
    """Its job. This, `factory` and `machine` are int32."""
    factory: Array
    machine: Array
    """Within its factory; 0 in a flow shop."""
    time: Array
    """Its processing time."""
    least_time: Array
    """Its least processing time on any machine that is still open to it."""
    options: Array
    """How many open candidates its job has."""
    ready: Array
    """Since when its job has been waiting."""
    start: Array
    """When it would start."""
    end: Array
    """When it would end."""
    earliest_end: Array
    """The least `end` of its job's candidates."""
    idle: Array
    """How long the machine would wait for it; in a flow shop, the mean over the machines."""
    operations_left: Array
    """How many operations its job has left, this one included."""
    work_left: Array
    """The sum of those operations' least times in this factory."""
    first_share: Array
    """The share of that work which comes first: this operation's, or in a flow shop the first half's."""
    load: Array
    """When the machine or factory would end, if all unplaced work were spread evenly over its options."""
    due: Array
    """The job's due date; 0 if the shop has none."""
    weight: Array
    mean_time: Array
    """The mean time of all operations in a job shop, or of all jobs in a flow shop. All candidates share it."""

    @property
    def features(self) -> Array:
        """`[candidates, FEATURES]`: numbers near 1 that depend on no unit or size, for a network to take."""

        def least(values: Array) -> Array:
            return values.min(where=self.is_open, initial=jnp.inf)

        def most(values: Array) -> Array:
            return values.max(where=self.is_open, initial=1e-6)

        def relative(times: Array) -> Array:
            times = times.clip(0)
            return 3 * times / (times + 2 * self.mean_time)

        job_end = self.end + self.work_left - self.least_time
        now, horizon = least(self.start), most(jnp.maximum(job_end, self.load))
        left = jnp.maximum(horizon - now, 1)
        slack = self.due - self.start - self.work_left
        columns = [
            *map(relative, [self.start - now, self.end - self.earliest_end, self.end - least(self.end)]),
            *map(relative, [self.time, self.time - self.least_time, self.idle, self.start - self.ready]),
            *(values / most(values) for values in (self.work_left, self.operations_left, self.weight)),
            (horizon - job_end) / left,
            (horizon - self.load) / left,
            self.first_share,
            1 / self.options.clip(1),
            self.is_next,
            relative(left / 8),
            (self.due > 0) * slack / (abs(slack) + left),
        ]
        return jnp.stack([jnp.where(self.is_open, column, 0).astype(jnp.float32) for column in columns], axis=1)


def first_of_least(is_open: Array, *keys: Array) -> Array:
    """Marks the one open entry of the second axis with the least keys, which count in turn."""
    for key in (*keys, jnp.arange(is_open.shape[1]).reshape(-1, 1)):
        is_open &= key == jnp.where(is_open, key, 2**31 - 1).min(axis=1, keepdims=True)
    return is_open


def of_jobs(is_open: Array, available: Array, **fields: Array) -> Candidates:
    """From arrays that broadcast to `[jobs, ways, individuals]`, with the individuals still on the last axis."""

    def least(values: Array, marks: Array, axes: int | tuple[int, int]) -> Array:
        return jnp.where(marks, values, 2**30).min(axis=axes, keepdims=True)

    is_quickest = first_of_least(is_open, fields["end"], fields["time"])
    fields |= {
        "is_open": is_open,
        "is_next": is_quickest & (available == least(available, is_quickest, (0, 1))),
        "least_time": least(fields["time"], is_open, 1),
        "earliest_end": least(fields["end"], is_open, 1),
        "options": is_open.sum(axis=1, keepdims=True),
    }
    kinds = dict.fromkeys(("is_open", "is_next"), jnp.bool) | dict.fromkeys(("job", "factory", "machine"), jnp.int32)
    return Candidates(
        **{
            name: jnp.broadcast_to(value, is_open.shape)
            .reshape(-1, is_open.shape[2])
            .astype(kinds.get(name, jnp.float32))
            for name, value in fields.items()
        }
    )
