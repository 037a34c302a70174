"""What has begun stays, and the rest is as good as brute force makes it."""

import json

import plain
import pytest
from contract_shops import shop_of

import dsched_jax as ds
from dsched_jax.instances.additions.base import Lag
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.instances.retiming import NoTiming, retimed

QUICK = {"generations": 6, "pop": 8, "params": {"steps": 1500, "lanes": 8, "copy_rate": 0}, "devices": 1}
SHOP = ds.JobShop.from_jobs([[(0, 4), (1, 3)], [(1, 2), (0, 5)]])
OLD = ds.Schedule([(0, 0, 0, 0, 0, 4), (0, 1, 0, 1, 4, 7), (1, 0, 0, 1, 0, 2), (1, 1, 0, 0, 4, 9)])
LINE = ds.FlowShop([[2, 3], [2, 3], [2, 3]])


def broken_down(case, seed):
    """The old schedule, the shop in which the machine of a running operation is down, the moment, and what stays."""
    shop = shop_of(case, seed).replace(products=None, assembly_times=None)
    old = first_schedule(shop)
    moment = old.makespan // 3
    cut = min((o for o in old if o.end > moment), key=lambda o: o.start)
    rows = [*([] if shop.downtime is None else shop.downtime), (*cut[2:4], moment, max(moment, cut.start) + 6)]
    if shop.blocking or shop.no_wait:
        return old, shop.replace(due=shop.due + 1), moment, {o for o in old if o.start < moment}
    return old, shop.replace(downtime=rows), moment, {o for o in old if o.start < moment} - {cut}


def least_makespan(shop, moment, kept):
    """Over every order and choice of machines that leaves what is kept where it is."""
    starts, best = {o[:2]: o.start for o in kept}, []
    for schedule in plain.every_schedule(shop):
        try:
            timed = retimed(shop, schedule, [Lag(None, o, starts.get(o[:2], moment)) for o in schedule])
        except NoTiming:
            continue
        best += [timed.makespan] * (kept <= set(timed))
    return min(best)


CASES = ["jobshop setups transport 1", "jobshop release", "flowshop setups transport", "flowshop release no_wait"]


@pytest.mark.parametrize("case", [*CASES, pytest.param("flowshop times blocking", marks=pytest.mark.exhaustive)])
def test_what_has_begun_stays_and_the_rest_is_optimal(case):
    pytest.importorskip("ortools")
    for seed in (0, 2):
        old, changed, moment, kept = broken_down(case, seed)
        for options in (QUICK, {"algo": "cpsat", "search_time": 20})[: 2 if seed == 0 else 1]:
            result = ds.reschedule(old, changed, moment, **options)
            assert {o for o in result.schedule if o.start < moment} == kept and result.instance is changed
            assert result.lower_bound <= ds.check(changed, result.schedule) == least_makespan(changed, moment, kept)


@pytest.mark.parametrize("case", ["jobshop setups speeds", "flowshop transport speeds"])
def test_any_individual_keeps_the_past_in_every_form_of_a_decoder(case):
    old, changed, moment, kept = broken_down(case, 0)
    options = {"algo": "nsga2", "objective": ["makespan", "energy"], "pop": 20, "generations": 4, "devices": 1}
    array, compiled = (ds.reschedule(old, changed, moment, kernels=form, **options) for form in ("array", "compiled"))
    assert array.front == compiled.front and len(array.front) > 1
    for values, schedule in array.front:
        assert {o for o in schedule if o.start < moment} == kept and values[1] == ds.check(changed, schedule, "energy")


def test_a_cut_operation_is_done_again_and_new_jobs_come_after_the_moment():
    shop = ds.JobShop.from_jobs([[(0, 4), (1, 3)], [(1, 2), (0, 5)], [(1, 1)]], downtime=[[0, 0, 3, 5]])
    result = ds.reschedule(OLD, shop, 3, generations=0)
    starts = {o[:2]: o.start for o in result.schedule}
    assert starts[1, 0] == 0 and starts[2, 0] >= 3 and starts[0, 0] >= 5 and result.rescheduled_at == 3


@pytest.mark.parametrize(
    ("changed", "moment", "cause"),
    [
        (SHOP.replace(release=[1, 0]), 3, "operation 0 of job 0 starts at 0, before its release date 1"),
        (ds.JobShop.from_jobs([[(0, 5), (1, 3)], [(1, 2), (0, 5)]]), 3, "operation 0 of job 0 lasts 4"),
        (ds.JobShop.from_jobs([[(1, 4), (1, 3)], [(1, 2), (0, 5)]]), 3, "cannot run on machine 0"),
        (ds.JobShop.from_jobs([[(0, 4), (1, 3)]]), 3, "no operation 0 of job 1"),
        (SHOP.replace(downtime=[[0, 0, 1, 2]]), 5, "Operation 0 of job 0 .* a downtime cuts it"),
        (SHOP.replace(transport=[[0, 2], [0, 0]]), 5, "Transport: operation 1 of job 0"),
    ],
)
def test_a_shop_that_contradicts_the_past_is_refused_with_the_place(changed, moment, cause):
    with pytest.raises(ds.DschedError, match=f"contradicts what had begun before {moment}.*{cause}"):
        ds.reschedule(OLD, changed, moment)


def test_a_line_cannot_do_again_what_a_later_job_has_passed():
    old = ds.evaluate(LINE, [0, 1, 2])
    with pytest.raises(ds.DschedError, match="Operation 1 of job 1 has begun, but would have to wait"):
        ds.reschedule(old, LINE.replace(downtime=[[0, 1, 3, 4]]), 6)
    for wrong, (shop, moment) in {"no_idle": (LINE.replace(no_idle=True), 3), "moment": (LINE, -1)}.items():
        with pytest.raises(ds.DschedError, match=wrong):
            ds.reschedule(old, shop, moment)


def test_the_command_stores_the_moment_and_its_chart_marks_it(dsched, tmp_path):
    shop, old, new = (tmp_path / f"{name}.json" for name in ("shop", "old", "new"))
    ds.save(SHOP, shop)
    old.write_text(json.dumps(OLD.records()))
    flags = "--with", "downtime=[[0,0,3,5]]", "--from-time", 3, "--generations", 0
    assert "needs --start" in dsched("run", shop, *flags)[2]
    code, out, _ = dsched("run", shop, *flags, "--start", old, "--out", new)
    assert code == 0 and "scheduled anew from 3" in out and dsched("check", shop, new)[0] == 0
    result = ds.Result.load(new)
    assert (json.loads(new.read_text())["format"], result.rescheduled_at) == (4, 3)
    assert {"rescheduled", "downtime"} <= set(ds.plot_gantt(result).get_legend_handles_labels()[1])
