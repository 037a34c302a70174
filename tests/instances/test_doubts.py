"""What a file's content cannot show is said aloud, with a flag that settles it."""

import json
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import random_tables
from advice import advised, broken_advice, outcome
from random_tables import jobs_of, workbook

import dsched_jax as ds
from dsched_jax.instances.formats.outcomes import Ignored

SQUARE, TIMES = [[11, 12, 13], [24, 25, 26], [37, 38, 39]], [[14, 9, 27], [33, 21, 8]]
TURNED = np.transpose(SQUARE).tolist()
FJS = "2 2 1\n2 1 1 14 1 2 9\n1 1 2 33\n"
PAIRS = "3 2\n1 14 0 9\n0 33 1 21\n1 5 0 7\n"
OPERATIONS = [["Job", "Op", "Machine", "Time"], ["a", 1, "Saw", 4], ["a", 2, "Mill", 5], ["b", 1, "Saw", 6]]


def lines(rows, sign=" "):
    return "".join(sign.join(map(str, row)) + "\n" for row in rows)


def times(shop):
    return [[min(options.values()) for options in job] for job in jobs_of(shop)]


def routed(shop):
    return times(shop), shop.due.tolist()


def diagonal(shop):
    return shop.setups[0].diagonal().tolist()


def sawing(shop):
    return shop.times[:, 0].tolist(), shop.time_scale


ROWS = {"--rows jobs": SQUARE, "--rows machines": TURNED}
ROUTES = "Job routes:\n3 1 2\n1 2 3\n2 3 1\nDue dates:\n90\n80\n70\n"
BY_MACHINE = [[13, 11, 12], [24, 25, 26], [38, 39, 37]]
# Each file, what to look at in its shop, and what that is under each of the advised flags.
DOUBTS = {
    "a hybrid flow shop": ("3 3\n2 1 2\n" + lines(SQUARE), times, ROWS),
    "a hybrid flow shop with split sizes": ("3\n3\n2 1 2\n" + lines(SQUARE), times, ROWS),
    "a flow shop with factories": ("3 3 2\n" + lines(SQUARE), times, ROWS),
    "a flow shop with split sizes": ("3\n3\n" + lines(SQUARE), times, ROWS),
    "a flow shop under a title": ("3 3\nProcessing times\n" + lines(SQUARE), times, ROWS),
    "a matrix with its sizes": (json.dumps({"n": 3, "m": 3, "p": SQUARE}), times, ROWS),
    "a bare table": (lines(SQUARE, ","), times, {"--rows machines": TURNED, "--format flow-table": SQUARE}),
    "times beside routes": (
        "3 3\nTimes:\n" + lines(SQUARE) + ROUTES,
        routed,
        {"--format routes-by-machine": (BY_MACHINE, [90, 80, 70]), "--format taillard-jobshop": (SQUARE, [90, 80, 70])},
    ),
    "machines before jobs": (
        "3 2\nTimes:\n" + lines(TIMES) + "Job routes:\n3 1 2\n1 2 3\nDue dates:\n90 80\n",
        routed,
        {
            "--format routes-by-machine": ([[27, 14, 9], TIMES[1]], [90, 80]),
            "--format taillard-jobshop": (TIMES, [90, 80]),
        },
    ),
    "matrices of times and routes": (
        json.dumps({"times": SQUARE, "machines": [[3, 1, 2], [1, 2, 3], [2, 3, 1]]}),
        times,
        {"--format routes-by-machine": BY_MACHINE, "--format routes": SQUARE},
    ),
    "a diagonal": (FJS + lines(SQUARE * 2), diagonal, {"--diagonal drop": [0, 0, 0], "--diagonal keep": [11, 25, 39]}),
    "filler under a title": (
        workbook([("Plan", OPERATIONS), ("Setups", [["", "a", "b"], ["a", 99, 7], ["b", 3, 99]])]),
        diagonal,
        {"--diagonal drop": [0, 0], "--diagonal keep": [99, 99]},
    ),
    "a comma beside a point": (
        'job,Saw,Mill\na,26.5,4\nb,"1,100",7\n',
        sawing,
        {"--thousands comma": ([265, 11000], 10), "--thousands none": ([265, 11], 10)},
    ),
    "a point beside a comma": (
        "job;Saw;Mill\na;26,5;4\nb;1.100;7\n",
        sawing,
        {"--thousands point": ([265, 11000], 10), "--thousands none": ([265, 11], 10)},
    ),
    "a comma in a workbook": (
        workbook([("Plan", [["job", "Saw", "Mill"], ["a", 26.5, 4], ["b", "1,100", 7]])]),
        sawing,
        {"--thousands comma": ([265, 11000], 10), "--thousands none": ([265, 11], 10)},
    ),
    "all decimals": ("job,M1,M2\na,2.4456524461943,4\nb,9.3638,7\n", sawing, {"--decimals 3": ([2446, 9364], 1000)}),
    "a late date": ("job,M1,M2,due\na,2.445652,4,1511\nb,9,7,8\n", sawing, {"--decimals 3": ([2446, 9000], 1000)}),
    "a long sum": ("job,M1,M2\na,900.000001,4\nb,900,7\n", sawing, {"--decimals 3": ([900, 900], 1)}),
    "a name or a list": (
        'job,op,machine,time\na,1,"Saw, Mill",4\na,2,Oven,5\nb,1,Oven,6\n',
        lambda shop: shop.machines,
        {"--column machines=machine": (3,), "--format long --column machine=machine": (2,)},
    ),
    "tasks within a kind": (
        "kind,task,machine,time\n0,0,A,4\n0,1,B,5\n0,2,A,3\n1,0,B,6\n1,1,A,7\n",
        lambda shop: shop.jobs,
        {"--column job=kind": 2, "--column job=task": 3},
    ),
    "a square of travel times": (
        FJS + "0 5\n6 0\n",
        lambda shop: shop.transport.tolist(),
        {"--format fjs": [[0, 5], [6, 0]]},
    ),
    "travel times under comments": (
        "2 3\n# Machine order\n2 1 3\n3 2 1\n# Times\n" + lines(TIMES) + "# Transport\n" + lines(SQUARE),
        lambda shop: (times(shop), shop.transport.tolist()),
        {"--format taillard-jobshop": (TIMES, SQUARE)},
    ),
    "speeds": (
        "2\n3\n2\n1 1.5\n14 9 27 33 21 8\n",
        lambda shop: (shop.factories, times(shop), shop.speeds.tolist()),
        {"--format speed-levels": (2, TIMES, [1, 1.5])},
    ),
    "travel times alone": ("0,2,9\n3,0,4\n8,5,0\n", lambda shop: shop.jobs, {"--format flow-table": 3}),
    "quantities": (
        "訂單編號,包裝數量,出貨數量\n1,208,316\n2,113,275\n",
        lambda shop: shop.jobs,
        {"--format flow-table": 2},
    ),
    "one number in a line": ("CASE_1\n2\n2\n60\n71\n13\n", lambda shop: shop.jobs, {"--format flow-table": 5}),
    "times by stage and by machine": (
        workbook(
            [
                ("Base times", [["", "S1", "S2"], ["J1", 4, 5], ["J2", 6, 7]]),
                ("Times on machines", [["", "M1", "M2", "M3"], ["J1", *TIMES[0]], ["J2", *TIMES[1]]]),
            ]
        ),
        times,
        {"--index 0": [[4, 5], [6, 7]]},
    ),
}


@pytest.mark.parametrize("kind", DOUBTS)
def test_each_flag_that_a_doubt_names_gives_its_reading_and_settles_it(kind, tmp_path):
    content, look, readings = DOUBTS[kind]
    (tmp_path / "shop").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises((ds.DschedError, ds.DschedWarning)) as raised, warnings.catch_warnings(action="error"):
        ds.load(tmp_path / "shop")
    assert list(map(" ".join, advised(str(raised.value)))) == list(readings)
    for flags, expected in readings.items():
        shop, said = outcome(content, flags.split())
        assert look(shop) == expected and not any(
            message in str(raised.value) for message in said if "--format" not in flags
        ), flags


def test_a_hybrid_flow_shop_may_have_a_row_per_stage():
    shop, said = outcome("2 3\n2 1 2\n" + lines(np.transpose(TIMES)))
    assert (times(shop), shop.machines, said) == (TIMES, (5,), [])
    assert times(outcome(DOUBTS["a hybrid flow shop"][0])[0]) == TURNED
    assert times(outcome(DOUBTS["a hybrid flow shop with split sizes"][0])[0]) == SQUARE


def test_rows_is_refused_where_it_would_turn_nothing():
    shop, said = outcome(FJS, ["--rows", "machines"])
    assert shop is None and "turns a plain block" in said[0]


@pytest.mark.parametrize("flags", [[], ["--column", "machine=machine list"]])
def test_codes_between_semicolons_are_a_list(flags):
    shop, _ = outcome(
        "job,op,machine list,minutes,stock,metres\na,1,M-1;M-2,4,X-1,2.5\na,2,M-3,5,X-2,7.5\nb,1,M-1;M-2,6,X-1,9\n",
        flags,
    )
    assert jobs_of(shop) == [[{0: 4, 1: 4}, {2: 5}], [{0: 6, 1: 6}]]


DATED = [["", "Due date"], ["b", 70], ["a", 30]]
SETUPS = [[0, 4, 5], [6, 0, 7], [8, 9, 0]]
ADDED = {
    "setups by machine after dates": (
        PAIRS + "Due time\n30 70 50\nSSD\nM0\n" + lines(SETUPS) + "M1\n" + lines(SETUPS),
        {"due": [30, 70, 50], "setups": [SETUPS] * 2},
    ),
    "titled blocks without sizes": (
        f"Processing times:\n14 9\n33 21\n5 7\n\nSetup times:\n{lines(SETUPS)}\n{lines(SETUPS)}\n"
        "Due dates (min):\n30\n70\n50\n",
        {"due": [30, 70, 50], "setups": [SETUPS] * 2, "times": [[14, 9], [33, 21], [5, 7]]},
    ),
    "speed levels": (PAIRS + "Speeds\n1 1.5 2 3\n", {"speeds": [1, 1.5, 2, 3]}),
    "Chinese dates": (
        "工件,工序,机器,加工时间,到达时间,交货期\na,1,A,4,2,30\nb,1,A,6,5,70\n",
        {"release": [2, 5], "due": [30, 70]},
    ),
    "a sheet with a blank corner": (workbook([("Plan", OPERATIONS), ("Dates", DATED)]), {"due": [30, 70]}),
    "dates by operation": (
        json.dumps(
            {
                "duration_matrix": [[4, 5], [6]],
                "machines_matrix": [[0, 1], [0]],
                "release_dates_matrix": [[2, 0], [5]],
                "due_dates_matrix": [[None, 30], [70]],
            }
        ),
        {"release": [2, 5], "due": [30, 70]},
    ),
    "families": (
        "job,family,M1,M2\na,steel,4,5\nb,brass,6,7\nc,steel,8,9\n\n"
        "Setup times\nfrom,to,time\nsteel,brass,3\nbrass,steel,2\n",
        {"setups": [[[0, 3, 0], [2, 0, 2], [0, 3, 0]]] * 2},
    ),
    "stages for machines": (
        "job_id,stage_id,time\na,S2,9\na,S1,14\nb,S1,33\nb,S2,21\n",
        {"times": [[14, 9], [33, 21]]},
    ),
}


@pytest.mark.parametrize("kind", ADDED)
def test_what_we_model_is_read(kind):
    content, expected = ADDED[kind]
    shop, said = outcome(content)
    assert {name: getattr(shop, name).tolist() for name in expected} == expected
    assert not any("ignored" in message for message in said)


@pytest.mark.parametrize(
    ("content", "left_out"),
    [
        (PAIRS + "Transport\n1 2 3 4 5\n", "'Transport' on are ignored.*--with transport="),
        ("job,op,machine,worker,time\na,1,A,Ann,4\na,2,B,Bo,5\nb,1,A,Bo,6\n", "'worker' is ignored.*`Variant`"),
        ("Times:\n14 9\n33 21\n5 7\nDue dates:\n30\n70\n", "'Due dates:' is ignored, as there are 3 jobs"),
    ],
)
def test_what_is_left_out_is_named_and_typed(content, left_out):
    assert [type(message) for message in outcome(content)[1] if re.search(left_out, message)] == [Ignored]


def test_dates_within_a_job_are_not_taken_for_the_jobs():
    shop, said = outcome(
        json.dumps(
            {
                "duration_matrix": TIMES,
                "machines_matrix": [[0, 1, 2], [2, 1, 0]],
                "due_dates_matrix": [[20, None, 60], [None, None, 70]],
            }
        )
    )
    assert shop.due is None and "'due_dates_matrix' (2 × 3) is ignored" in said[0]


GAP = [["job", "Saw", "Mill"], ["a", None, 5], ["b", 6, 7]]
CHANGES = [["from", "a", "b"], ["a", 1, 2], ["b", 3, 4]]
REFUSED = {
    "workers": ("2 2 2\n1 1 1 2 1 60 2 49\n2 1 2 1 1 28 1 1 1 2 59\n", "with workers.*`Variant`"),
    "fuzzy times": ("2 2\n1\n29 31 36 0 0 0\n2\n0 0 0 17 20 26\n15 16 24 9 12 15\n", "Fuzzy times.*`Variant`"),
    "a fuzzy cell": ('job,M1,M2\na,"(3, 5, 7)",4\nb,6,7\nc,8,9\n', "Fuzzy times"),
    "arcs": ("4 2 2\n0 1 0\n2 3 1\n1 1 20\n2 0 51 1 15\n1 1 45\n1 0 13\n", "precedence graph.*`Variant`"),
    "a line per operation": (
        "2 job 2 machine\n1 60 2 30\n1 51 2 40\n\n1 59 2 17\n1 16 2 57\n1 9 2 8\n",
        "pairs per operation",
    ),
    "numbers left over": (FJS + "3 5\n6 4\n", "the instance is complete, but 4 more numbers follow .2 lines of 2"),
    "units": ("job,machine,time\na,A,2h\na,B,41min\nb,A,5min\n", "one unit"),
    "nested objects": (json.dumps({"jobs": {"a": {"op0": {"Saw": {"time": 5}}}}}), "under 'jobs'.*flat list"),
    "a skipped machine": (lines([["job", "Saw", "Mill"], ["a", "", 5], ["b", 6, 7]], ","), "skips this machine"),
    "a gap beside setups": (
        workbook([("Plan", GAP), ("Setup Saw", CHANGES), ("Setup Mill", CHANGES)]),
        "'Plan', the time is missing",
    ),
    "a gap beside untitled setups": (workbook([("Plan", GAP), ("Saw", CHANGES)]), "'Plan', the time is missing"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_refusal_names_what_the_file_is(kind):
    content, cause = REFUSED[kind]
    shop, (message,) = outcome(content)
    assert shop is None and re.search(cause, message) and "header wrong" not in message


def test_a_sheet_of_routings_wins_over_a_list_of_machines():
    machines = [["Machine", "Count", "Power"], ["Saw", 1, 10], ["Mill", 2, 6]]
    shop, said = outcome(workbook([("Routings", OPERATIONS), ("Equipment", machines)]))
    assert jobs_of(shop) == [[{0: 4}, {1: 5}], [{0: 6}]] and "'Equipment'" in said[0]


@pytest.mark.parametrize("jobs", [[[(3, 0), (2, 1)], [(2, 1), (1, 0)]], [[(14, 1), (9, 2)], [(33, 2), (21, 1)]]])
def test_tuples_that_fit_better_the_other_way_round_get_a_warning(jobs):
    with pytest.warns(ds.DschedWarning, match=r"fit \(time, machine\) better"):
        ds.JobShop.from_jobs(jobs)
    with warnings.catch_warnings(action="error"):
        ds.JobShop.from_jobs([[pair[::-1] for pair in job] for job in jobs])
        ds.JobShop.from_jobs([[dict([pair]) for pair in job] for job in jobs])


@pytest.mark.parametrize("layout", random_tables.LAYOUTS, ids=lambda layout: layout.__name__)
def test_every_flag_advised_for_a_random_table_works(layout):
    contents = [
        layout(np.random.default_rng(seed)).content for seed in range(20 if layout is random_tables.sheets else 100)
    ]
    assert [broken for content in contents for broken in broken_advice(content)] == []


def test_every_flag_advised_for_these_files_works():
    contents = [case[0] for cases in (DOUBTS, ADDED, REFUSED) for case in cases.values()]
    assert [broken for content in contents for broken in broken_advice(content)] == []


def test_variants_as_people_saved_them(mirror, public_table):
    for row in public_table("as_saved/variants/expected.csv"):
        shop, said = outcome((mirror.parent / "as_saved/variants" / row["file"]).read_bytes())
        assert (shop is not None or row["verdict"] == "explain") and (said or row["verdict"] == "read"), row["file"]
        if shop is not None:
            counted = shop.times if shop.family == "flowshop" else shop.times[0].clip(0)
            facts = shop.info() | {"machines": shop.machines[0], "sum_of_times": counted.sum()}
            assert all(row[key] in (str(facts[key]), "") for key in row.keys() & facts.keys()), row["file"]
    files = mirror.parent.glob("as_saved/*/*")
    assert [(path.name, broken) for path in files for broken in broken_advice(path.read_bytes())] == []


def test_the_flags_reach_the_command_and_a_study(dsched, tmp_path):
    path = tmp_path / "shop.txt"
    path.write_text("3 3 2\n" + lines(SQUARE) + lines(SQUARE * 3))
    flags = ["--rows", "machines", "--diagonal", "drop", "--decimals", "0", "--thousands", "none"]
    assert dsched("convert", path, tmp_path / "shop.json", *flags)[0] == 0
    shop = ds.load(tmp_path / "shop.json")
    assert (shop.times.tolist(), diagonal(shop)) == (TURNED, [0, 0, 0])
    entry = {"name": str(path), "rows": "machines", "diagonal": "drop", "decimals": 0, "thousands": "none"}
    ds.sweep({"instances": [entry], "algorithms": ["neh2"], "seeds": 1, "stop": {"generations": 1}}, tmp_path / "out")
    assert shop.digest in (tmp_path / "out/study.json").read_text()
    assert "takes jobs or machines" in dsched("info", path, "--rows", "stages")[2]


def test_what_format_2_stored_without_the_setups_of_its_file_still_opens(dsched, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "stored/2-partly-read", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    shop = ds.load("shop.txt")
    assert shop.setups is not None and dsched("check", "shop.txt", "result.json")[0] == 0
    for generations in (4, 5):
        with pytest.warns(ds.DschedWarning, match="without its setups"):
            ds.solve(shop, "ga", pop=8, generations=generations, checkpoint="checkpoint.npz")
        with pytest.warns(ds.DschedWarning, match="without its setups"):
            assert ds.sweep("study.toml", "study")[:3] == (0, 1, 0)
