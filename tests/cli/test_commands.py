import json

import pytest

import dsched_jax as ds

QUICK = ("--algo", "own_algorithm:climb", "--generations", 5)


def test_run_check_and_plot(dsched, tmp_path):
    result, table = tmp_path / "result.json", tmp_path / "schedule.csv"
    code, out, _ = dsched(
        "run", "TA1", "--factories", 2, *QUICK, "--out", result, "--json", "--gantt", tmp_path / "chart.svg"
    )
    document = json.loads(out)
    assert code == 0 and document == json.loads(result.read_text())
    assert {"format", "algo", "seed", "pop", "makespan", "lower_bound", "status", "generations", "evaluations"} < set(
        document
    )
    assert set(document["seconds"]) == {"compile", "search"} and len(document["operations"]) == 100
    assert ds.Result.load(result).to_json() == result.read_text()
    code, out, _ = dsched("run", "ta001", "--factories", 2, *QUICK, "--out", table)
    assert code == 0 and f"makespan     {document['makespan']}" in out and "cpu" in out
    assert dsched("check", "ta001", result)[0] == dsched("check", "ta001", table, "--factories", 2)[0] == 0
    assert dsched("check", "ta002", result)[0] == 1
    assert dsched("plot", result, "--out", tmp_path / "g.pdf", "--convergence", tmp_path / "c.png")[0] == 0
    assert [(tmp_path / name).read_bytes()[:4] for name in ("chart.svg", "g.pdf", "c.png")] == [
        b"<?xm",
        b"%PDF",
        b"\x89PNG",
    ]
    result.write_text(json.dumps(document | {"makespan": 1}))
    assert dsched("check", "ta001", result)[::2] == (
        1,
        f"invalid: Wrong makespan: the file says 1, but its last operation ends at {document['makespan']}.\n",
    )
    result.write_text(json.dumps(document | {"format": 99}))
    assert dsched("check", "ta001", result)[0] == dsched("plot", result)[0] == 2


def test_list_info_and_bench(dsched):
    assert all(word in dsched("list")[1] for word in ("ta001", "rdata/", "ga-vns-cp", "mutation_rate=0.2", "fjs"))
    assert dsched("list", "example")[1].split() == ["example/li", "example/han", "example/bargaoui"]
    assert "the searches below that it picks (tabu, split-beam, stage-anneal, anneal," in dsched("list")[1]
    commands = " ".join(dsched("--help")[1].partition("Commands:")[2].split())
    assert "..." not in commands and "the additions and the formats." in commands
    facts = json.loads(dsched("info", "example/li", "--json")[1])
    assert [
        facts[key] for key in ("family", "factories", "jobs", "machines", "operations", "sum_of_times", "lower_bound")
    ] == ["jobshop", 2, 3, [3, 3], 7, 123, 5]
    rows = json.loads(
        dsched(
            "bench", "ta001", "--factories", 2, "--pop", 8, "--algo", "own_algorithm:climb", "--devices", 1, "--json"
        )[1]
    )["rows"]
    assert [row["timed"] for row in rows] == ["permutation", "own_algorithm:climb generation"] and rows[0][
        "decodings"
    ] == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("mk1O", "Did you mean mk1"),
        ("nowhere.fjs", "No such file"),
        ("ta001 --nope", "No such option"),
        ("ta001 --pop many", "--pop"),
        ("ta001 --pop 0", "pop must be at least 1"),
        ("ta001 --algo ga --pop 100000000000", "memory"),
        ("ta001 --algo gaa", "Did you mean ga"),
        ("ta001 --algo hcro", "jobshop family"),
        ("ta001 --algo nowhere:x", "Cannot import"),
        ("ta001 --algo ga --set rate=1", "crossover_rate"),
        ("ta001 --algo ga --set mutation_rate=2", "from 0.0 to 1.0"),
        ("ta001 --algo ga --set mutation_rate=nan", "must be a number"),
        ("ta001 --algo ga --set mutation_rate", "name=value"),
        ("ta001 --algo milp --generations 3", "no generations"),
        ("ta001 --out /nowhere/result.json", "Cannot write"),
        ("ta001 --out result.txt", ".json or .csv"),
        ("ta001 --out a.json --checkpoint a.json", "both"),
        ("ta001 --device gpu", "jax[cuda12]"),
        ("ta001 --devices 99", "99 devices"),
        ("ta001 --time-limit -1", "more than 0"),
        ("ta001 --seed -1", "seed"),
        ("ta001 --factories 0", "factories"),
        ("example/li --factories 3", "already has 2"),
        ("han-99999x9x2-25", "limit"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(dsched, arguments, cause):
    code, out, err = dsched("run", *arguments.split())
    assert (code, out) == (2, "") and cause in err and "Traceback" not in err


def test_times_that_would_overflow_are_refused(dsched, tmp_path):
    (tmp_path / "huge.fjs").write_text("2 1\n1 1 1 900000000\n1 1 1 900000000\n")
    code, _, err = dsched("run", tmp_path / "huge.fjs")
    assert code == 2 and "overflow" in err
