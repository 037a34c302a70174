import pytest

import dsched_jax as ds

JOB_SHOP = ds.JobShop.from_jobs([[{0: 2}, {0: 3, 1: 3}], [{0: 1}]]).with_factories(2)
GOOD = ds.Schedule([(0, 0, 0, 0, 0, 2), (0, 1, 0, 1, 2, 5), (1, 0, 0, 0, 2, 3)])


def changed(index, **fields):
    return [operation._replace(**fields) if at == index else operation for at, operation in enumerate(GOOD)]


def test_a_valid_schedule_passes_in_any_form():
    assert ds.check(JOB_SHOP, GOOD) == ds.check(JOB_SHOP, GOOD.records()[::-1]) == 5


@pytest.mark.parametrize(
    ("schedule", "rule"),
    [
        (GOOD[:2], "Missing operation"),
        ([*GOOD, GOOD[0]], "Duplicate operation"),
        (changed(2, job=2), "Unknown operation"),
        (changed(2, factory=2), "Unknown factory"),
        (changed(2, machine=1), "Machine not eligible"),
        (changed(1, machine=-1), "Machine not eligible"),
        (changed(0, start=-1, end=1), "Negative start"),
        (changed(1, end=6), "Wrong duration"),
        (changed(1, factory=1), "Split job"),
        (changed(1, start=1, end=4), "Precedence"),
        (changed(2, start=1, end=2), "Overlap"),
        (changed(2, start=2.5), "whole numbers"),
    ],
)
def test_each_broken_job_shop_schedule_is_named(schedule, rule):
    with pytest.raises(ds.ScheduleError, match=rule):
        ds.check(JOB_SHOP, schedule)


@pytest.mark.parametrize(
    ("starts", "rule"),
    [
        ((1, 9, 4, 5), "Not one permutation"),
        ((1, 2, 3, 6), "Setup too short: operation 0 of job 1"),
        ((0, 2, 4, 6), "Setup too short: operation 0 of job 0"),
    ],
)
def test_each_broken_flow_shop_schedule_is_named(starts, rule):
    shop = ds.FlowShop([[1, 1], [1, 1]], 1, [[[1, 2], [2, 1]], [[0, 0], [0, 0]]])
    with pytest.raises(ds.ScheduleError, match=rule):
        ds.check(shop, [(at // 2, at % 2, 0, at % 2, start, start + 1) for at, start in enumerate(starts)])
