"""The MILP models in HiGHS."""

import math
from typing import Any

import highspy

from dsched_jax.errors import DschedError
from dsched_jax.exact.linear import LinearModel
from dsched_jax.exact.milp_models import build
from dsched_jax.exact.task import Report, Task

# Past this big M, HiGHS's tolerances add up to whole time units and its bound proves nothing.
MOST_TRUSTED = 1_000_000


def _loaded(model: LinearModel) -> Any:
    names, lower, upper, integer, _ = zip(*model.columns)
    lp: Any = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(names), len(model.lower)
    lp.col_names_, lp.col_lower_, lp.col_upper_ = names, lower, upper
    lp.col_cost_ = [1] + [0] * (len(names) - 1)
    lp.integrality_ = [
        highspy.HighsVarType.kInteger if whole else highspy.HighsVarType.kContinuous for whole in integer
    ]
    lp.row_lower_, lp.row_upper_ = model.lower, model.upper
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = model.starts, model.indices, model.values
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(lp)
    return highs


def solve(task: Task, report: Report) -> None:
    model = build(task)
    highs = _loaded(model)
    options = {
        "mip_rel_gap": 0.0,
        "mip_feasibility_tolerance": 1e-7,
        "random_seed": task.seed % 2**31,
        "threads": task.workers,
    }
    for name, value in (options | {"time_limit": task.seconds_left()}).items():
        highs.setOptionValue(name, value)
    start = highspy.HighsSolution()
    start.col_value = [column[4] for column in model.columns]
    highs.setSolution(start)
    known = task.bound

    def bounded(bound: float) -> None:
        nonlocal known
        if model.big <= MOST_TRUSTED and math.isfinite(bound) and math.ceil(bound - 1e-3) > known:
            known = math.ceil(bound - 1e-3)
            report(bound=known)

    def found(values: Any) -> None:
        if len(schedule := model.schedule(values)) == task.instance.operations:
            report(schedule=schedule)

    highs.cbMipImprovingSolution.subscribe(lambda event: found(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(
        lambda event: bounded(min(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound))
    )
    highs.run()
    if highs.getSolution().value_valid:
        found(highs.getSolution().col_value)
        bounded(highs.getInfo().mip_dual_bound)


def export(task: Task, report: Report) -> None:
    if _loaded(build(task)).writeModel(task.path) == highspy.HighsStatus.kError:
        raise DschedError("HiGHS could not write the model.")
