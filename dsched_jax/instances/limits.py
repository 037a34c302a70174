"""The largest instances and files that are accepted, and the check that runs before any allocation."""

from dsched_jax.errors import DschedError

BYTES = 64 * 2**20
LINES = 1_000_000
JOBS = 20_000
MACHINES = 2_000
FACTORIES = 1_000
OPERATIONS = 500_000
TABLE_CELLS = 100_000_000
NESTING = 16
RATE = 1_000_000
"""Of a weight or a power."""
SPEEDS = 32
SPEED = 1000
"""The highest speed. The lowest is one over that."""
DOWNTIMES = 100_000
DOWNTIMES_OF_MACHINE = 1000
# The kernels add a sentinel of 2**30 to a time in int32.
HORIZON = 1_000_000_000


class PastLimit(DschedError):
    """A size is past its limit, however the rest of the file is read."""


def require_count(what: str, count: int, limit: int) -> None:
    if count > limit:
        raise PastLimit(f"{count:,} {what} are more than the limit of {limit:,}.")


def require_entries(table: str, count: int) -> None:
    require_count(f"entries in the table of {table}", count, TABLE_CELLS)


def require_size(
    *, jobs: int = 0, machines: int = 0, factories: int = 1, operations: int = 0, setups: bool = False
) -> None:
    """Refuse sizes past the limits. Sizes that are not known yet are left out."""
    cells = machines * (jobs * jobs if setups else factories * operations)
    for what, count, limit in (
        ("jobs", jobs, JOBS),
        ("machines", machines, MACHINES),
        ("factories", factories, FACTORIES),
        ("operations", operations, OPERATIONS),
    ):
        require_count(what, count, limit)
    require_entries("times", cells)


def require_horizon(horizon: int) -> None:
    if horizon > HORIZON:
        raise PastLimit(
            f"The times add up to {horizon:,}, past the limit of {HORIZON:,}: a makespan could overflow the "
            "32-bit integers of the device. Use a coarser unit of time."
        )


def require_setups(machines: int, size: int) -> None:
    """For a job shop, whose matrices have a row for each job or for each operation."""
    if machines * size * size > TABLE_CELLS:
        raise PastLimit(
            f"{machines} matrices of {size:,} × {size:,} setups are more than the limit of {TABLE_CELLS:,} entries."
        )
