"""Objectives and fronts through `solve`, the command, result files, checkpoints and studies."""

import json

import jax.numpy as jnp
import moocore
import numpy as np
import plain
import pytest

import dsched_jax as ds

SHOP = plain.with_everything(plain.flow_shop(0, 9, most=30), 0)
BOTH = ["makespan", "tardiness"]


def test_a_function_of_several_values_is_refused():
    with pytest.raises(ds.DschedError, match="give a list"):
        ds.solve(SHOP, objective=lambda c: jnp.stack([c.max(), c.sum()]))


def test_weighted_tardiness_warns_on_a_scaled_instance():
    with pytest.warns(ds.DschedWarning, match="multiplied by 10"):
        ds.decoder(ds.FlowShop([[55, 20]], time_scale=10), objective=ds.weighted_tardiness([7]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "tardiness"}, "column 'Due date'"),
        ({"objective": ["makespan", "energy"]}, "--power P,IDLE"),
        ({"objective": "lateness"}, "Unknown objective"),
        ({"objective": ["flow-time", "flow_time"]}, "twice"),
        ({"objective": ["makespan", "flow-time"], "algo": "ga"}, "ga minimises one objective"),
        ({"objective": "flow-time", "algo": "milp"}, "milp can only minimise the makespan"),
        ({"objective": ds.total_flow_time, "algo": "adaptive-anneal"}, "that have a name"),
    ],
)
def test_a_refusal_says_the_way_in(options, message):
    with pytest.raises(ds.DschedError, match=message):
        ds.solve(ds.load("ta001"), **options)


def test_sums_past_32_bits_are_exact():
    shop = ds.FlowShop([[10**8 + job] for job in range(6)], due=[0] * 6, weights=[10**6 - job for job in range(6)])
    result = ds.solve(shop, "ga", objective="tardiness", pop=8, generations=3)
    ends = result.schedule.completion_times()
    assert result.value == sum((10**6 - job) * end for job, end in enumerate(ends)) == result.history[-1].best > 2**50


def test_nsga2_takes_a_users_function_and_resumes_exactly(tmp_path):
    options = {"objective": ["tardiness", lambda c: c[0] * 0.5], "pop": 24}
    straight = ds.solve(SHOP, generations=12, **options)
    for generations in (5, 12):
        resumed = ds.solve(SHOP, generations=generations, checkpoint=tmp_path / "state", **options)
    assert resumed.front == straight.front and len(straight.front) > 1
    points = np.asarray(ds.decoder(SHOP, objective=options["objective"]).costs(straight.population))
    assert [list(point.values) for point in straight.front] == sorted(moocore.filter_dominated(points).tolist())
    with pytest.raises(ds.DschedError, match="its objective"):
        ds.solve(SHOP, objective=["tardiness", ds.total_flow_time], pop=24, checkpoint=tmp_path / "state")


def test_the_command_speaks_of_the_objective_and_check_recomputes_it(dsched, tmp_path):
    out = tmp_path / "result.json"
    code, summary, _ = dsched(
        *[
            "run",
            "example/han",
            "--algo",
            "ga",
            "--pop",
            "8",
            "--objective",
            "energy",
            "--power",
            "2.5,1",
            "--target",
            "1e6",
        ],
        "--out",
        out,
    )
    stored = json.loads(out.read_text())
    assert (code, stored["format"], stored["objective"]["name"]) == (0, 2, "energy")
    assert f"energy = {stored['objective']['value']}" in summary and "on energy" in summary
    assert f"valid: energy {stored['objective']['value']}" in dsched("check", "example/han", out)[1]
    stored["objective"]["value"] -= 1
    out.write_text(json.dumps(stored))
    code, _, complaint = dsched("check", "example/han", out)
    assert code == 1 and "Wrong energy" in complaint
    assert "--power takes" in dsched("info", "example/han", "--power", "4;1")[2]


def test_a_front_is_stored_checked_and_drawn(dsched, tmp_path):
    shop, out = tmp_path / "shop.json", tmp_path / "front.json"
    ds.save(SHOP, shop)
    flags = [
        "--algo",
        "nsga2",
        "--pop",
        "24",
        "--generations",
        "30",
        "--objective",
        "makespan",
        "--objective",
        "tardiness",
    ]
    assert dsched("run", shop, *flags, "--out", out)[0] == 0
    stored, result = json.loads(out.read_text()), ds.Result.load(out)
    assert stored["objectives"] == BOTH and stored["front"][0]["operations"] == stored["operations"]
    assert [point["values"] for point in stored["front"]] == [
        [ds.check(SHOP, p.schedule, n) for n in BOTH] for p in result.front
    ]
    assert f"a front of {len(result.front)}" in dsched("check", shop, out)[1]
    assert dsched("plot", out, "--front", tmp_path / "a.svg", "--gantt", tmp_path / "b.svg", "--point", -1)[0] == 0
    assert ds.plot_front(result).lines[0].get_xydata().tolist() == [point["values"] for point in stored["front"]]
    chart = ds.plot_gantt(result.at(-1))
    assert f"tardiness {result.front[-1].values[1]}" in chart.get_title("left")
    assert {"late", "release", "setup"} <= {text.get_text() for text in chart.get_legend().get_texts()}
    for front, fault in [
        (stored["front"] + stored["front"][:1], "Dominated point"),
        ([{**stored["front"][0], "values": [result.makespan, 0]}], "Wrong tardiness"),
        ([{**stored["front"][0], "operations": stored["operations"][1:]}], "Point 0 of the front: Missing"),
    ]:
        out.write_text(json.dumps(stored | {"front": front}))
        code, _, complaint = dsched("check", shop, out)
        assert code == 1 and fault in complaint


def test_a_study_of_fronts_reports_hypervolume_and_igd(tmp_path):
    variants = [{"name": "nsga2", "label": f"{count}", "pop": 24, "stop": {"generations": count}} for count in (0, 40)]
    study = {"instances": [SHOP], "objective": BOTH, "seeds": 3, "algorithms": variants}
    assert ds.sweep(study, tmp_path).done == 6 and ds.sweep(study, tmp_path).skipped == 6
    tables = ds.report(tmp_path).tables
    early, late = tables["summary"].itertuples()
    assert early.hypervolume < late.hypervolume <= 1.1**2 and early.IGD > late.IGD
    assert tables["tests_hypervolume"]["pairs"].tolist() == tables["tests_igd"]["pairs"].tolist() == [3]
    assert (tmp_path / "report/front_1.png").exists()


def test_a_study_of_one_objective_reports_that(tmp_path):
    study = {"instances": ["example/han"], "objective": "energy", "power": [2.5, 1], "stop": {"generations": 2}}
    (row,) = ds.sweep(study | {"algorithms": [{"name": "ga", "pop": 8}]}, tmp_path).rows
    report = ds.report(tmp_path, plots=False)
    assert row["objective"] == "energy" and "deviation of the energy" in report.markdown
    assert report.tables["instances"]["best"].tolist() == [row["value"]] != [row["makespan"]]


def test_a_start_is_never_lost():
    shop = plain.tiny_variants(0)["setups by job"]
    first = ds.solve(shop, objective="tardiness", pop=2, generations=12, params={"steps": 2000, "lanes": 2}, devices=1)
    again = ds.solve(shop, objective="tardiness", start=first.population, generations=0, seed=1)
    assert again.value == again.costs.min() == first.value
