"""A user's text stays text in whatever is written."""

import csv
import io
import warnings
from xml.etree import ElementTree

import openpyxl
import pytest

import dsched_jax as ds
from dsched_jax import plots
from dsched_jax.instances.first_schedule import first_schedule
from dsched_jax.stored.result_files import describe

NAMES = ["=1+1", "<b>&", r"$\x$"]


@pytest.fixture
def result():
    labels = {"name": "<i>\x1b[2J[red]", "job_names": NAMES, "machine_names": [["@sum", "+m"]], "factory_names": ["-f"]}
    shop = ds.JobShop([[5, -1], [6, 7], [-1, 8]], [1, 1, 1], **labels)
    return ds.Result(schedule=first_schedule(shop), lower_bound=1, algo="x", instance=shop, about=describe(shop))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_names_survive_instance_files(result, suffix, tmp_path):
    ds.save(result.instance, path := tmp_path / f"shop{suffix}")
    back = ds.load(path)
    assert (back.job_names, back.machine_names, back.factory_names) == (tuple(NAMES), (("@sum", "+m"),), ("-f",))
    if suffix == ".xlsx":
        assert {cell.data_type for row in openpyxl.load_workbook(path).active for cell in row} == {"s", "n"}


def test_csv_html_and_the_terminal(result):
    first = next(csv.DictReader(io.StringIO(result.to_csv())))
    assert [first[f"{kind}_name"] for kind in ("job", "factory", "machine")] == ["'=1+1", "'-f", "'@sum"]
    assert all(
        "&lt;i&gt;" in thing._repr_html_() and "<i>" not in thing._repr_html_() for thing in (result, result.instance)
    )
    assert "\x1b" not in str(result) and "[red]" in str(result)


def test_plots_of_a_stored_result(result, tmp_path):
    import matplotlib.pyplot as plt

    result.save(tmp_path / "result.json")
    with plt.rc_context({"svg.fonttype": "none"}):
        plots.save_chart(ds.Result.load(tmp_path / "result.json"), tmp_path / "chart.svg")
    assert set(NAMES) | {"@sum"} < {element.text for element in ElementTree.parse(tmp_path / "chart.svg").iter()}
    ax = plt.figure().add_subplot()
    assert ds.plot_gantt(result, ax=ax) is ax


def test_the_chart_marks_setups_and_a_critical_path():
    from dsched_jax.plots.paths import critical_path, setups_before

    shop = ds.load("example/han")
    schedule = first_schedule(shop)
    path, setups = critical_path(schedule, shop), setups_before(schedule, shop)
    assert (
        max(o.end for o in path) == schedule.makespan
        and min(path, key=lambda o: o.start).start == setups[min(path, key=lambda o: o.start)]
    )
    assert [text.get_text() for text in ds.plot_gantt(schedule, shop).get_legend().get_texts()] == [
        "setup",
        "critical path",
    ]


def test_labels_that_no_font_covers_get_one_warning_that_says_what_to_install(monkeypatch, tmp_path):
    from matplotlib import font_manager

    from dsched_jax.plots import fonts

    bundled = [entry for entry in font_manager.fontManager.ttflist if "mpl-data" in entry.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", bundled)
    monkeypatch.setattr(font_manager, "findSystemFonts", list)

    def warnings_of(*names):
        shop = ds.FlowShop([[5, 6], [7, 8]], job_names=names, machine_names=[names])
        found = ds.Result(schedule=first_schedule(shop), lower_bound=1, algo="x", instance=shop, about=describe(shop))
        with warnings.catch_warnings(record=True, action="always") as said:
            plots.save_chart(found, tmp_path / "chart.png")
        return [str(warning.message) for warning in said]

    (said,) = warnings_of("车床", "铣床")
    assert "fonts-noto-cjk" in said
    # Another of Matplotlib's own fonts has this letter.
    assert "𝒜" not in fonts._letters_in(str(font_manager.findfont("DejaVu Sans")))
    assert warnings_of("Fräse", "𝒜") == []
