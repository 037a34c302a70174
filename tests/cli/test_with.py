"""Additions from a command, a study and a file, all the way to the check, the report and the chart."""

import json

import plain
import pytest

import dsched_jax as ds
from dsched_jax.instances.first_schedule import first_schedule

RULES = {"blocking": True, "no_wait": True, "no_idle": (1, 3)}


@pytest.mark.parametrize("name", RULES)
def test_a_result_holds_its_rule_so_that_check_and_plot_need_no_flag(name, dsched, tmp_path):
    path, flag = tmp_path / "result.json", name if RULES[name] is True else f"{name}={list(RULES[name])}"
    code, summary, _ = dsched("run", "ta001", "--with", flag, "--generations=2", "--out", path)
    assert code == 0 and f"with {flag}" in summary and ("best known" in summary) == (name != "no_idle")
    result = ds.Result.load(path)
    assert getattr(result.instance, name) == RULES[name] and json.loads(path.read_text())["format"] == 3
    assert f"with {flag}" in dsched("check", "ta001", path)[1] and dsched("plot", path)[0] == 0

    document = json.loads(path.read_text()) | {"operations": first_schedule(ds.load("ta001")).records()}
    path.write_text(json.dumps(document))
    code, _, cause = dsched("check", "ta001", path)
    assert code == 1 and {"blocking": "Blocked", "no_wait": "Waiting", "no_idle": "Idle machine"}[name] in cause


@pytest.mark.parametrize("name", RULES)
def test_our_json_holds_a_rule_and_other_formats_refuse_it(name, tmp_path):
    shop = plain.flow_shop(0, machines=4, setups=False).replace(**{name: RULES[name]})
    ds.save(shop, tmp_path / "shop.json")
    assert ds.load(tmp_path / "shop.json").digest == shop.digest != shop.replace(**{name: False}).digest
    assert json.loads((tmp_path / "shop.json").read_text())["format"] == 3
    for ending in ("txt", "csv", "xlsx"):
        with pytest.raises(ds.DschedError):
            ds.save(shop, tmp_path / f"shop.{ending}")
        assert not (tmp_path / f"shop.{ending}").exists()


def test_machines_that_may_not_idle_have_one_spelling():
    shop = ds.load("ta001")
    assert [shop.replace(no_idle=given).no_idle for given in (range(5), [], [3, 1])] == [True, False, (1, 3)]
    assert shop.replace(no_idle=[]).digest == shop.digest


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("dates.json", str([*range(20)])),
        ("row.csv", ",".join(map(str, range(20)))),
        ("spare cells.csv", "".join(f"{date},\n" for date in range(20)) + ",\n  \n"),
        ("column.csv", "\ufeffrelease\r\n" + "\r\n".join(map(str, range(20)))),
    ],
)
def test_a_value_may_come_from_a_file(name, text, dsched, tmp_path):
    (tmp_path / name).write_bytes(text.encode())
    facts = json.loads(
        dsched("info", "ta001", "--with", f"release={tmp_path / name}", "--with", "no-wait", "--json")[1]
    )
    assert facts["digest"] == ds.load("ta001").replace(release=range(20), no_wait=True).digest


@pytest.mark.parametrize(
    ("instance", "flags", "cause"),
    [
        ("ta001", ["blockng"], "blocking"),
        ("ta001", ["blocking=2"], "true or false"),
        ("ta001", ["blocking=yes"], "JSON, or a .csv or .json file"),
        ("ta001", ["blocking", "blocking"], "twice"),
        ("ta001", ["release"], "needs a value"),
        ("ta001", ["release=[1,2]"], "each of the 20 jobs"),
        ("ta001", ["release=missing.csv"], "missing.csv"),
        ("ta001", ["release=holes.csv"], "holes.csv, line 2"),
        ("ta001", ["no_idle=[5]"], "from 0 to 4"),
        ("ta001", ["no_idle=[1,0,0,1,1]"], "twice"),
        ("ta001", ["no_idle=1"], "a list of machines"),
        ("ta001", ["no_idle", "blocking"], "no_idle cannot be combined with blocking"),
        ("example/han", ["no_idle"], "no_idle cannot be combined with setups"),
        ("example/li", ["blocking"], "blocking is for the flowshop family"),
    ],
)
def test_a_bad_addition_is_refused_with_its_cause(instance, flags, cause, dsched, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "holes.csv").write_text("1,2\n3,\n")
    code, _, message = dsched("run", instance, *(f"--with={flag}" for flag in flags))
    assert code == 2 and cause in message


def test_a_study_keeps_each_form_of_an_instance_apart_with_its_own_reference(dsched, tmp_path):
    (tmp_path / "study.toml").write_text(
        """
        with = { blocking = true }
        instances = ["ta001", { name = "ta001", with = { blocking = false } }, "ta002"]
        stop = { generations = 1 }
        algorithms = ["neh2"]
        """
    )
    (tmp_path / "mine.csv").write_text("instance,best_known\nta001,1\nta002,1000\n")
    assert ds.sweep(tmp_path / "study.toml", tmp_path / "out", progress=False).done == 3
    table = ds.report(tmp_path / "out", plots=False).tables["instances"]
    assert dict(zip(table["instance"], table["reference"])) == {
        "ta001 +blocking": 1374,
        "ta001": 1278,
        "ta002 +blocking": 1408,
    }
    table = ds.report(tmp_path / "out", best_known=tmp_path / "mine.csv", plots=False).tables["instances"]
    assert sorted(table["reference"]) == [1, 1000, 1374]

    [path] = (path for path in (tmp_path / "out/runs").iterdir() if "ta002" in path.read_text())
    assert "with blocking" in dsched("check", "ta002", path)[1]
    assert "blocked" in [text.get_text() for text in ds.plot_gantt(ds.Result.load(path)).get_legend().get_texts()]


def test_the_chart_shows_how_long_a_job_blocks_its_machine():
    shop = ds.FlowShop([[1, 5], [1, 1]], blocking=True)
    ax = ds.plot_gantt(plain.run_lines(shop, [[0, 1]]), shop)
    [[box]] = (drawn.get_paths() for drawn in ax.collections if drawn.get_label() == "blocked")
    assert sorted(set(box.vertices[:, 0])) == [2, 6]


def test_the_headings_of_a_downtime_table_give_its_order(dsched, tmp_path):
    table, out = tmp_path / "down.csv", tmp_path / "shop.json"
    table.write_text("Machine,Factory,End,Start\n1,0,9,4\n")
    assert dsched("convert", "ta001", out, "--factories", 2, "--with", f"downtime={table}")[0] == 0
    assert ds.load(out).downtime.tolist() == [[0, 1, 4, 9]]
    for text, cause in (("factory,machine,start,length\n0,1,4,5\n", "headings must be"), ("", "is empty")):
        table.write_text(text)
        code, _, error = dsched("info", "ta001", "--with", f"downtime={table}")
        assert code == 2 and cause in error
