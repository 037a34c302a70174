"""Exporting the MILP for other solvers."""

import tempfile
from pathlib import Path

from dsched_jax.errors import DschedError
from dsched_jax.exact.process import SolverProcess
from dsched_jax.exact.task import Task
from dsched_jax.instances.additions.base import Need
from dsched_jax.instances.bounds import simple_bound
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.instances.shops import Instance, require_instance
from dsched_jax.support.files import PathLike, require_writable, write_atomic

SUFFIXES = (".mps", ".lp")


def export_model(instance: Instance, path: PathLike) -> None:
    """Write the model that `milp` solves.

    Args:
        instance: A job shop or a flow shop.
        path: A name that ends in `.mps` or `.lp`.
    """
    require_writable(path, SUFFIXES)
    if lacking := require_instance(instance).lacking(Need.PLAIN):
        raise DschedError(f"The model of milp cannot take {' or '.join(lacking)}, which {instance.name} has.")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "model" + Path(path).suffix.lower())
        task = Task(instance, first_schedule(instance), simple_bound(instance), path=str(scratch))
        with SolverProcess("export", task) as solver:
            while solver.next() is not None:
                pass
        content = scratch.read_bytes()
    if not content.rstrip().lower().endswith((b"endata", b"end")):
        raise DschedError(f"Cannot write {path}: the model was cut off. Is the temporary folder full?")
    write_atomic(path, content)
