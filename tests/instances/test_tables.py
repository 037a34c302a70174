"""Each kind of table is read as the problem that it states, or says why not."""

import io
import json
import pickle
import re
from collections import Counter

import numpy as np
import pytest
import random_tables
import scipy.io
from random_tables import jobs_of, workbook

import dsched_jax as ds
from dsched_jax.cli import invoke
from dsched_jax.instances import limits
from dsched_jax.instances.formats.grid import tidy
from dsched_jax.instances.formats.hints import Hints
from dsched_jax.instances.formats.reading import hints_of, parse
from dsched_jax.instances.formats.tables.tally import within_limits

TIMES, ROUTES = [[14, 9, 27], [33, 21, 8]], [[2, 1, 3], [3, 2, 1]]
CLASSIC = "jobshop", [[{1: 14}, {0: 9}, {2: 27}], [{2: 33}, {1: 21}, {0: 8}]]
FLOW = "flowshop", [[{0: 14}, {1: 9}, {2: 27}], [{0: 33}, {1: 21}, {2: 8}]]
FLEXIBLE = "jobshop", [[{0: 14, 2: 9}, {1: 27}], [{0: 33, 1: 21, 2: 8}]]
UNEVEN = "jobshop", [[{1: 14}, {0: 9}], [{2: 33}, {1: 21}, {0: 8}]]
LONG = "1,1,2,14\n1,2,1,9\n1,3,3,27\n2,1,3,33\n2,2,2,21\n2,3,1,8\n"
WIDE = "job,operation,M1,M2,M3\n1,1,14,{0},9\n1,2,{0},27,{0}\n2,1,33,21,8\n"
FLOW_ROWS = [["Job", "Saw", "Mill", "Oven"], ["a", *TIMES[0]], ["b", *TIMES[1]]]


def labelled(rows, headings="O1 O2 O3"):
    return [["Job", *headings.split()], *([f"J{at}", *row] for at, row in enumerate(rows, 1))]


def saved(save, *arrays, **named):
    save(content := io.BytesIO(), *arrays, **named)
    return content.getvalue()


def read(content, **options):
    content = json.dumps(content) if isinstance(content, dict | list) else content
    return parse(content.encode() if isinstance(content, str) else content, "shop", hints_of(**options))


PLAIN = {
    "hours": (CLASSIC, "Job,Operation,Machine,Hours\n" + LONG),
    "units": (CLASSIC, "job id,op no,work center,cycle time [s]\n" + LONG),
    "chinese": (CLASSIC, "工件编号,工序号,加工设备,加工时间（分钟）\n" + LONG),
    "spanish": (CLASSIC, "Trabajo,Operación,Máquina,Tiempo de procesamiento\n" + LONG),
    "portuguese": (CLASSIC, "Tarefa,Operação,Máquina,Duração (min)\n" + LONG),
    "german": (CLASSIC, "Auftrag,Arbeitsgang,Maschine,Bearbeitungszeit in min\n" + LONG),
    "french": (CLASSIC, "Commande,Tâche,Machine,Durée\n" + LONG),
    "an order within the job": (CLASSIC, "Job,Order,Machine,Time\n" + LONG),
    "a column that counts": (CLASSIC, "Job,Foo,Machine,Time\n" + LONG),
    "machine first": (CLASSIC, "Machine,Job,Hours\nM2,a,14\nM1,a,9\nM3,a,27\nM3,b,33\nM2,b,21\nM1,b,8\n"),
    "fused labels": (FLEXIBLE, "Operation,Machine,Time\nO11,1,14\nO11,3,9\nO12,2,27\nO21,1,33\nO21,2,21\nO21,3,8\n"),
    "named machines": (FLOW, "Job,Cutting,Welding,Milling machine\na,14,9,27\nb,33,21,8\n"),
    "lettered machines": (FLEXIBLE, "Job,Op,B,C,D\n1,1,14,0,9\n1,2,0,27,0\n2,1,33,21,8\n"),
    "letters for roles": (CLASSIC, "j,o,m,p\n" + LONG),
    "times of machines": (FLOW, "Order,Cutting time,Welding time,Oven (min)\na,14,9,27\nb,33,21,8\n"),
    "jobs in columns": (FLOW, ",J1,J2\nSaw,14,33\nMill,9,21\nOven,27,8\n"),
    "two sheets": (CLASSIC, workbook([("Sheet1", labelled(ROUTES)), ("Sheet2", labelled(TIMES))])),
    "sheets in other orders": (
        CLASSIC,
        workbook(
            [("Processing Time", labelled(TIMES)), ("Machines Sequence", [labelled(ROUTES)[i] for i in (0, 2, 1)])]
        ),
    ),
    "times by machine": (
        CLASSIC,
        workbook([("Times", labelled([[9, 14, 27], [8, 21, 33]], "M1 M2 M3")), ("Routing", labelled(ROUTES))]),
    ),
    "operations in another order": (
        CLASSIC,
        "Times\nJob,O1,O2,O3\na,14,9,27\nb,33,21,8\nMachines\nJob,O3,O2,O1\na,3,1,2\nb,1,2,3\n",
    ),
    "titled blocks": (UNEVEN, "Times\n14,9,\n33,21,8\n\nMachines\n2,1,\n3,2,1\n"),
    "pairs": (UNEVEN, "Job,Machine 1,Time 1,Machine 2,Time 2,Machine 3,Time 3\na,M2,14,M1,9,,\nb,M3,33,M2,21,M1,8\n"),
    "pairs in cells": (CLASSIC, 'Job,O1,O2,O3\na,"(14, 2)","(9, 1)","(27, 3)"\nb,"(33, 3)","(21, 2)","(8, 1)"\n'),
    "named pairs in cells": (UNEVEN, "Job,Op 1,Op 2,Op 3\na,M2(14),M1(9),\nb,M3(33),M2(21),M1(8)\n"),
    "rows that say what they hold": (
        CLASSIC,
        "Job,Row,O1,O2,O3\na,machine,2,1,3\n,time,14,9,27\nb,machine,3,2,1\n,time,33,21,8\n",
    ),
    "side by side": (CLASSIC, "Job,T1,T2,T3,M1,M2,M3\na,14,9,27,2,1,3\nb,33,21,8,3,2,1\n"),
    "printed pairs": (CLASSIC, "job machine dur machine dur machine dur\n--- ---\n0 1 14 0 9 2 27\n1 2 33 1 21 0 8\n"),
    "pairs of options": (
        FLEXIBLE,
        "Job,Op,Machine 1,Time 1,Machine 2,Time 2,Machine 3,Time 3\na,1,1,14,3,9,,\na,2,2,27,,,,\nb,1,1,33,2,21,3,8\n",
    ),
    "lists": (FLEXIBLE, 'job,op,machines,times\na,1,"[1, 3]","[14, 9]"\na,2,[2],[27]\nb,1,"[1, 2, 3]","[33, 21, 8]"\n'),
    "bare lists": (FLEXIBLE, 'job,op,machines,times\na,1,"M1,M3","14,9"\na,2,M2,27\nb,1,"M1,M2,M3","33,21,8"\n'),
    "lists with semicolons": (FLEXIBLE, "job,op,machines,times\na,1,1;3,14;9\na,2,2,27\nb,1,1;2;3,33;21;8\n"),
    "routes as lists": (CLASSIC, "job;route;times\na;2-1-3;14 9 27\nb;3-2-1;33 21 8\n".replace("-", " ")),
    **{f"cannot as {mark}": (FLEXIBLE, WIDE.format(mark)) for mark in ("×", "✗", "X", "—", "无", "0")},
    "sizes on two lines": (CLASSIC, "2\n3\n14 9 27\n33 21 8\n2 1 3\n3 2 1\n"),
    "machines before times": (CLASSIC, "2 3\n2 1 3\n3 2 1\n14 9 27\n33 21 8\n"),
    "pairs under two lines": (CLASSIC, "2\n3\n1 14 0 9 2 27\n2 33 1 21 0 8\n"),
    "sizes in words": (CLASSIC, "jobs: 2\nmachines: 3\n1 14 0 9 2 27\n2 33 1 21 0 8\n"),
    "fjs under two lines": (FLEXIBLE, "2\n3\n2 2 1 14 3 9 1 2 27\n1 3 1 33 2 21 3 8\n"),
    "uneven pairs": (UNEVEN, "2 3\n1 14 0 9\n2 33 1 21 0 8\n"),
    "padded pairs": (UNEVEN, "2 3\n1 14 0 9 -1 -1\n2 33 1 21 0 8\n"),
    "counted pairs": (UNEVEN, "2 3\n2 2 14 1 9\n3 3 33 2 21 1 8\n"),
    "operations by machines": (FLEXIBLE, "2\n3\n2 1\n14 0 9\n0 27 0\n33 21 8\n"),
    "hybrid flow shop": (
        ("jobshop", [[{0: 14, 1: 14}, {2: 9}], [{0: 33, 1: 33}, {2: 21}], [{0: 5, 1: 5}, {2: 7}]]),
        "3\n2\n2 1\n14 9\n33 21\n5 7\n",
    ),
    "job_shop_lib": (
        UNEVEN,
        {
            "name": "x",
            "duration_matrix": [[14, 9], [33, 21, 8]],
            "machines_matrix": [[1, 0], [2, 1, 0]],
            "metadata": {},
        },
    ),
    "job_shop_lib, flexible": (
        ("jobshop", [[{0: 14, 2: 14}, {1: 27}], [{2: 8}]]),
        {"duration_matrix": [[14, 27], [8]], "machines_matrix": [[[0, 2], [1]], [[2]]]},
    ),
    "one matrix": (FLOW, {"n_jobs": 2, "n_machines": 3, "processing_times": TIMES}),
    "one matrix, turned": (FLOW, [{"jobs": 2, "machines": 3, "p": np.transpose(TIMES).tolist()}]),
    "OR-Tools' pairs": (CLASSIC, np.stack([np.subtract(ROUTES, 1), TIMES], -1).tolist()),
    "npy": (CLASSIC, saved(np.save, np.array([[TIMES, ROUTES]], np.float32))),
    "npz": (CLASSIC, saved(np.savez_compressed, times=[TIMES], machines=[ROUTES])),
    "mat": (CLASSIC, saved(scipy.io.savemat, {"PT": np.array(TIMES, float), "order": ROUTES, "n": 2})),
    "padded mat": (UNEVEN, saved(scipy.io.savemat, {"T": [[14, 9, 0], TIMES[1]], "Jm": [[2, 1, 0], ROUTES[1]]})),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_a_plain_table_is_read_without_a_warning(kind):
    expected, content = PLAIN[kind]
    shop, remarks = read(content)
    assert ((shop.family, jobs_of(shop)), remarks.warnings) == (expected, [])


DOUBTFUL = {
    "an unknown time": (CLASSIC, "Job,Operation,Machine,Foo\n" + LONG, "'Foo' is taken for it"),
    "a quantity": (FLOW, "Job,M1,Quantity,M2,M3\na,14,5,9,27\nb,33,7,21,8\n", "'Quantity' is ignored"),
    "a series of costs": (FLOW, "Job,M1,M2,M3,Cost 1,Cost 2\na,14,9,27,1,2\nb,33,21,8,3,4\n", "'Cost 1' is ignored"),
    "an odd heading": (FLOW, "Job,M1,M2,Foo\na,14,9,27\nb,33,21,8\n", "'Foo' is read as a machine"),
    "no headings": (CLASSIC, LONG, "column 3 is taken for it"),
    "stacked in an array": (CLASSIC, {"data": TIMES + ROUTES}, "taken for machine orders"),
    "a sheet of machines": (
        FLOW,
        workbook([("Machines", [["Machine", "Foo"], ["Saw", 2], ["Mill", 1], ["Oven", 3]]), ("Plan", FLOW_ROWS)]),
        "'Machines' may belong",
    ),
    "stacked": (CLASSIC, "14,9,27\n33,21,8\n2,1,3\n3,2,1\n", "taken for machine orders"),
    "rows in turn": (CLASSIC, "2,1,3\n14,9,27\n3,2,1\n33,21,8\n", "taken for machine orders"),
    "bare pairs": (CLASSIC, "2,14,1,9,3,27\n3,33,2,21,1,8\n", "are taken for machines"),
    "a huge time": (FLEXIBLE, WIDE.format(9999), "--cannot 9999"),
    "a time past the limit": (FLEXIBLE, WIDE.format("1e12"), "--cannot 1000000000000"),
    "a side sheet": (FLOW, workbook([("Notes", [[1, 2, 1]]), ("Plan", FLOW_ROWS)]), "sheet 'Notes' may belong"),
    "a sheet of costs": (FLOW, workbook([("Costs", labelled(TIMES[::-1])), ("Plan", FLOW_ROWS)]), "'Costs' may belong"),
}


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_doubt_is_named_and_the_first_flag_that_it_names_settles_it(kind):
    expected, content, doubt = DOUBTFUL[kind]
    shop, remarks = read(content)
    assert (shop.family, jobs_of(shop)) == expected and doubt in str(remarks.warnings)
    options = {"columns": []}
    for warning in remarks.warnings:
        flag, value = re.search(r"--(\w+) ('[^']*'|[^ ,;]*\w)", warning).groups()
        if flag == "column":
            options["columns"].append(value.strip("'"))
        else:
            options[flag] = 1 if flag == "index" else value
    assert read(content, **options)[1].warnings == []


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("Job,Saw,Mill,Foo\na,14,9,270\nb,33,21,800\nc,5,7,410\n", "'Foo' is read as a machine, but .* far larger"),
        ("Job,Saw,Mill,Foo\na,14,9,23\nb,33,21,54\nc,5,7,12\n", "'Foo' is ignored"),
        ("Job,Saw,Mill\na,14,9999\nb,9999,21\nc,5,7\n", "9999 .*--cannot none"),
        ("Job,Saw,Mill\nJ1,14,9\nJ2,33,21\nJ3,5,7\nMachines,2,1\n", "'Machines' is unlike the other jobs"),
        ("4 2 3\n15 7 3\n3 22 8\n1 5 19\n7 17 7\n", "first row looks like sizes"),
        ("# 3 jobs\nJob,Saw,Mill\na,14,9\nb,33,21\n", "says that it has 3 jobs, but 2"),
        ("job,machine,time\nShaft,A,1\nShaft,B,2\nShfat,C,3\nGear,B,4\nGear,A,5\n", "'Shfat' .* mistyped for 'Shaft'"),
        ("job,machine,time\n1,A,1\n11,B,2\n1,C,3\n2,B,4\n2,A,5\n", "'11' .* mistyped for '1'"),
        ("job,op,machine,time\nJ1,1,A,1\nJl,1,B,2\nJ1,2,C,3\nJ2,1,B,4\nJ2,2,A,5\n", "'Jl' .* mistyped for 'J"),
        ("job,machine,time\na,Lathe,1\na,Mill,2\nb,Mill,4\nb,Lahte,5\nc,Lathe,3\nc,Mill,3\n", "'Lahte' .* 'Lathe'"),
        ("job,operation,machine,time\na,Drill,A,1\na,Turn,B,2\na,Drill,C,3\n", "Drill, Turn, Drill, which are read as"),
        ("3 2\n0 5 1 6\n0 7 1 8\n0 2 1 3\nDates\n-1 20\n-1 30\n-1 40\n", "6 numbers from 'Dates' on are ignored"),
        (workbook([("Times", labelled(TIMES)), ("Routing", labelled(ROUTES)), ("Due", [["J1", 4]])]), "'Due' is ign"),
        ({"times": TIMES, "machines": ROUTES, "costs": [3, 4]}, "'costs' .* is ignored"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_may_be_a_slip_or_is_left_out_gets_a_warning(content, doubt):
    assert re.search(doubt, "\n".join(read(content)[1].warnings))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Job,Op,Machine,Foo,Bar\n1,1,1,5,6\n1,2,2,7,8\n", "--column time=Foo.*--column time=Bar"),
        ("Job,Op,M1,M2,Time\n1,1,1,0,14\n1,2,1,1,9\n2,1,0,1,5\n", "no layout fits"),
        ({"jobs": [{"operations": [{"machine": 0, "time": 3}]}]}, "further records under 'operations'"),
        (
            "Job,Op,Foo,Bar\n1,1,2,14\n1,2,1,9\n2,1,1,33\n2,2,2,21\n",
            "--column machine=Foo --column time=Bar.*--format wide",
        ),
        ("Job,M1,M2\na,1,2\na,3,4\nb,5,6\n", "several rows.*--format wide.*--format flow-table"),
        ("Job,Step,Time\na,1,5\na,2,6\n", "no layout fits .* job 'Job'; operation 'Step'; numbers in 'Time'"),
        ("Job,O1,O2,O3\na,2,1,3\nb,3,2,1\nc,1,3,2\n", "machine orders, and their times are missing"),
        ("Job,Route\na,M1(3) > M2(4)\nb,M2(5) > M1(6)\n", "route typed in one cell.*job, machine and time"),
        ("Job,Route,M1,M2\na,M1-M2,3,4\nb,M2-M1,5,6\n", "route typed in one cell"),
        ("n = 2;\nd = [| 3, 4\n | 5, 6 |];\n", "MiniZinc.*CSV"),
        ("T = [\n3 4\n5 6\n7 8\n];\n", "MATLAB source.*.mat"),
        ("jobs_data = [\n  [(0, 3), (1, 2)],\n  [(1, 2), (0, 1)],\n]\n", "Python source.*from_jobs"),
        ("[[(0, 3), (1, 2)], [(1, 2), (0, 1)]]", "Python source"),
        ("4 3\n17 25\n31 44 50 61 78\n", "no layout fits these numbers: 2 lines of 2, 1 line of 5"),
        ("3 2 250\n1 2\n3 4\n5 6\n", "250, is more than the 3 jobs"),
        ("job,M1,M2\na,1\nb,3,4\nc,5,6\n", "fewer cells than the others.$"),
        ('{"times": [[1, 2],, [3, 4]]}', "not valid JSON: Expecting value.$"),
        (workbook([("Times", labelled(TIMES * 2)), ("Routing", labelled(ROUTES))]), "times for 4 jobs, but .* for 2"),
        (saved(np.save, np.arange(1, 37).reshape(3, 4, 3)), "--format flow-table.*--format wide"),
        (saved(np.savez, a=TIMES, b=TIMES), "'a' .2 × 3., 'b' .*--column time="),
        (saved(np.save, np.array([{}])), "pickled"),
        (pickle.dumps(TIMES), "pickle"),
        (saved(scipy.io.savemat, {"T": np.array([[1], [2, 3]], object)}), "'T' .a MATLAB cell.*numeric matrices"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_refusal_says_what_was_found_and_the_way_in(content, message):
    with pytest.raises(ds.DschedError, match=message) as raised:
        read(content)
    assert "cut short" not in str(raised.value)


@pytest.mark.parametrize(
    "content",
    [
        "3 2\n0 5 1 6\n1 7 0 8\n0 2",
        "3 2\n5 6\n7 8\n9",
        "job,M1,M2\na,1,2\nb,3",
        '{"times": [[1, 2], [3',
        PLAIN["npy"][1][:-9],
    ],
    ids=range(5),
)
def test_a_file_that_is_cut_short_is_told_so(content):
    with pytest.raises(ds.DschedError, match="cut short"):
        read(content)


@pytest.mark.parametrize("between", [" ", "\n"])
@pytest.mark.parametrize("machines", [2, 3, 4])
@pytest.mark.parametrize("with_setups", [False, True])
def test_jobs_machines_and_factories_over_job_rows(between, machines, with_setups):
    rng = np.random.default_rng(0)
    shop = ds.FlowShop(rng.integers(1, 99, (4, machines)), 2, rng.integers(9, size=(machines, 4, 4)) * with_setups)
    rows = [*shop.times, *(shop.setups.reshape(-1, 4) if with_setups else ())]
    text = "\n".join([between.join(["4", str(machines), "2"]), *(" ".join(map(str, row)) for row in rows)])
    assert (read(text)[0].digest, len(read(text)[1].warnings)) == (shop.digest, machines == 4)


def test_setups_beside_the_times():
    def square(ab, ba):
        return [[None, "b", "a"], ["a", ab, "-"], ["b", 0, ba]]

    each = [("Times", FLOW_ROWS), *((f"Setup {m}", square(at, 9)) for m, at in (("Oven", 3), ("Saw", 1), ("Mill", 2)))]
    blocks = "\n".join(",".join(str(c or "") for c in row) for title, rows in each for row in [[title], *rows])
    for content in (workbook(each), blocks):
        shop, remarks = read(content)
        assert (shop.setups.tolist(), remarks.warnings) == ([[[0, at], [9, 0]] for at in (1, 2, 3)], [])
    assert read(workbook([("Changeover", square(4, 5)), each[0]]))[0].setups.tolist() == [[[0, 4], [5, 0]]] * 3
    pairs = [["From job", "To job", "Setup time"], ["a", "b", 4], ["b", "a", 5]]
    assert read(workbook([each[0], ("Sheet2", pairs)]))[0].setups.tolist() == [[[0, 4], [5, 0]]] * 3
    with pytest.raises(ds.DschedError, match="2 matrices of setup times for 3 machines"):
        read(workbook(each[:3]))


def test_a_long_table_of_identical_flow_shop_factories():
    rows = [f"{f},{job},M{m},{time}" for f in "AB" for job, row in enumerate(TIMES) for m, time in enumerate(row)]
    assert read("\n".join(["factory,job,machine,time", *rows]))[0].digest == ds.FlowShop(TIMES, 2).digest


@pytest.mark.parametrize(
    ("codec", "header", "job"),
    [
        ("gbk", "工件,工序,机器,加工时间", "齿轮"),
        ("shift_jis", "ジョブ,工程,機械,処理時間", "歯車"),
        ("euc_kr", "작업,공정,기계,가공시간", "기어"),
        ("gbk", "job,op,machine,time", "主轴零件"),
        ("shift_jis", "job,op,machine,time", "シャフト"),
        ("euc_kr", "job,op,machine,time", "샤프트"),
        ("cp1252", "Tarefa,Operação,Máquina,Duração", "Größe"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_code_pages(codec, header, job):
    assert read(f"{header}\n{job},1,1,5\n{job},2,2,6\n".encode(codec))[0].job_names == (job,)


def test_spreadsheet_noise_is_not_taken_for_decimals():
    shop = read("job,M1,M2\na,1.2000000000000002,2.9999999999999996\nb,0.30000000000000004,5.551115123125783e-17\n")[0]
    assert (shop.times.tolist(), shop.time_scale) == ([[12, 30], [3, 0]], 10)


def test_cannot_is_settled_either_way():
    assert read(WIDE.format(9999), cannot="none")[0].times.max() == 9999
    assert read(WIDE.format(0), cannot="none")[0].times.min() == 0
    assert jobs_of(read(WIDE.format(50), cannot=50)[0]) == jobs_of(read(WIDE.format("N"), cannot="N")[0]) == FLEXIBLE[1]


def test_columns_settle_a_table_on_the_command_line_in_python_and_in_a_study(tmp_path, capsys):
    rows = "".join(f"{row},{at + 40}\n" for at, row in enumerate(LONG.split()))
    (path := tmp_path / "shop.csv").write_text("Job,Op,Machine,Foo,Bar\n" + rows)
    digest = ds.JobShop.from_jobs(CLASSIC[1]).digest
    line = "long, a row per operation: job 'Job'; operation 'Op'; machine 'Machine'; time 'Foo'; ignored 'Bar'"
    assert invoke(["info", str(path), "--column", "time=foo", "--column", "ignore=Bar"]) == 0
    printed = capsys.readouterr()
    assert line in printed.out and digest in printed.out and not printed.err
    assert invoke(["run", str(path), "--column", "time=4", "--algo", "milp"]) == 0
    assert f"shop is read as {line}\n" in capsys.readouterr().out
    assert ds.load(path, columns={"time": 4, "ignore": ["Bar"]}).digest == digest
    study = {"instances": [{"name": str(path), "columns": {"time": "Foo", "ignore": "Bar"}}], "algorithms": ["milp"]}
    ds.sweep(study | {"stop": {"time_limit": 20}}, tmp_path / "study")
    assert digest in (tmp_path / "study/runs.csv").read_text()
    for columns, message in (({"time": "Baz"}, "'Baz', but the table has 'Job'"), ({"hour": "Foo"}, "Unknown role")):
        with pytest.raises(ds.DschedError, match=message):
            ds.load(path, columns=columns)


def test_columns_settle_a_table_without_headings():
    shop, remarks = read(LONG, columns=["job=1", "operation=2", "machine=3", "time=4"])
    assert (jobs_of(shop), remarks.warnings) == (CLASSIC[1], [])


def test_an_index_picks_from_a_stack_of_instances():
    stack = saved(np.save, [[TIMES[::-1], ROUTES], [TIMES, ROUTES]])
    assert "holds 2 instances" in read(stack)[1].notes[0] and jobs_of(read(stack, index=1)[0]) == CLASSIC[1]
    assert jobs_of(read(saved(np.save, [ROUTES, TIMES, TIMES]), format="flow-table", index=2)[0]) == FLOW[1]


def test_from_jobs_takes_tuples():
    assert jobs_of(ds.JobShop.from_jobs([[(1, 14), [0, 9]], [(2, 33), {1: 21}, [(0, 8)]]])) == UNEVEN[1]
    assert jobs_of(ds.JobShop.from_jobs([[[(0, 14), (2, 9)], (1, 27)], [{0: 33, 1: 21, 2: 8}]])) == FLEXIBLE[1]
    for operation in (5, (1, 2, 3), [(0, 1), (0, 2)], (0, 1.5)):
        with pytest.raises(ds.DschedError):
            ds.JobShop.from_jobs([[operation]])
    with pytest.warns(ds.DschedWarning, match="time, machine"):
        ds.JobShop.from_jobs([[[(3, 0), (1, 1)], [(2, 0), (4, 1)]]])


@pytest.mark.parametrize(
    ("header", "row", "limit"),
    [
        ("job,M1,M2", "J{},5,6", limits.JOBS),
        ("job,operation,machine,time", "{},1,M1,6", limits.JOBS),
        ("machine,J1,J2", "M{},5,6", limits.MACHINES),
    ],
)
def test_a_table_past_the_limits_is_refused_while_it_is_read(header, row, limit):
    lines = iter([header, *map(row.format, range(2 * limit))])
    rows = ((at, line.split(",")) for at, line in enumerate(lines, 1))
    with pytest.raises(ds.DschedError, match=f"more than the limit of {limit:,}"):
        tidy(rows, watch=lambda rows: within_limits(rows, Hints()))
    assert len(list(lines)) > limit - 200


@pytest.mark.parametrize("layout", random_tables.LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_random_shop_is_never_silently_read_as_another(layout):
    outcomes = Counter()
    for seed in range(40 if layout is random_tables.sheets else 200):
        written = layout(np.random.default_rng(seed))
        try:
            shop, remarks = read(written.content)
        except ds.DschedError:
            outcomes["refused"] += 1
            continue
        right = (shop.family, jobs_of(shop)) == (written.family, written.jobs)
        assert right or re.search("--column|--format|--cannot|--rows|is ignored", str(remarks.warnings)), (
            seed,
            shop.read_as,
        )
        outcomes["right" if right else "doubted"] += 1
    assert outcomes["right"] > 0.8 * outcomes.total(), outcomes


def test_a_matlab_file_that_crashes_scipy_is_refused():
    content = bytearray(saved(scipy.io.savemat, {"T": np.array(TIMES, float)}))
    content[176:178] = b"\xff\x7f"  # The type of the matrix's numbers.
    with pytest.raises(ds.DschedError, match="MATLAB file cannot be read"):
        read(bytes(content))


def test_slips_in_routes_and_pasted_markup_get_a_warning():
    shop, remarks = read("Job,Machine 1,Time 1,Machine 2,Time 2,Machine 3,Time 3\na,M2,14,M1,9,,\nb,M3,33,m2,21,M1,8\n")
    assert (shop.family, jobs_of(shop)) == UNEVEN and "'m2' is taken for 'M2'" in str(remarks.warnings)
    _, remarks = read("Job,Operation,Machine,Time\n**Gear**,1,1,5\nGear,1,2,6\nGear,2,1,7\nAxle,1,2,8\nAxle,2,1,9\n")
    assert "mistyped for 'Gear'" in str(remarks.warnings)
