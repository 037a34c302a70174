import csv
import errno
import os
from concurrent.futures import ThreadPoolExecutor

import own_algorithm
import pytest

import dsched_jax as ds
from dsched_jax.studies import budget
from dsched_jax.studies.designs import combinations
from dsched_jax.studies.study import read_study

CLIMB = {"name": "own_algorithm:climb"}
STUDY = {
    "instances": ["ta00[12]"],
    "factories": [2],
    "seeds": 3,
    "stop": {"generations": 20},
    "algorithms": [CLIMB | {"rate": [0.5, 1.0]}],
}


def rows(folder, name="runs.csv"):
    with open(folder / name, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_batched_runs_equal_single_ones_and_compile_once(tmp_path):
    traces = len(own_algorithm.TRACES)
    summary = ds.sweep(STUDY, tmp_path)
    assert summary[:3] == (12, 0, 0) and len(own_algorithm.TRACES) - traces <= 1
    for row in rows(tmp_path):
        stored = ds.Result.load(tmp_path / "runs" / f"{row['key']}.json")
        alone = ds.solve(
            ds.load(row["instance"], 2), CLIMB["name"], generations=20, seed=int(row["seed"]), params=stored.params
        )
        assert (stored.schedule, stored.evaluations, int(row["makespan"])) == (
            alone.schedule,
            alone.evaluations,
            alone.makespan,
        )


def test_a_batch_of_ga_runs_stops_each_at_its_own_target(tmp_path):
    ds.sweep(
        STUDY
        | {
            "instances": ["ta001"],
            "stop": {"generations": 60, "target": 790},
            "algorithms": [{"name": "ga", "pop": 301}],
        },
        tmp_path,
        devices=1,
    )
    alone = [
        ds.solve(ds.load("ta001", 2), "ga", pop=301, generations=60, target=790, seed=seed, devices=1)
        for seed in range(3)
    ]
    assert [(int(row["makespan"]), int(row["generations"])) for row in rows(tmp_path)] == [
        (r.makespan, r.generations) for r in alone
    ]
    assert len({result.generations for result in alone}) > 1


def test_only_what_is_missing_or_changed_is_run(tmp_path):
    out, path = tmp_path / "out", tmp_path / "shop.json"
    ds.save(ds.load("ta001"), path)
    study = STUDY | {"instances": [str(path)], "algorithms": [CLIMB]}
    assert ds.sweep(study, out, batch=False)[:2] == (3, 0)
    study |= {"seeds": 4, "instances": [str(path), "ta002"]}
    assert ds.sweep(study, out, batch=False)[:2] == (5, 3)
    ds.save(ds.load("ta003"), path)
    assert ds.sweep(study, out, batch=False)[:2] == (4, 4)
    assert ds.sweep(study | {"algorithms": [CLIMB | {"rate": 0.5}]}, out, batch=False)[:2] == (8, 0)
    assert (len(rows(out)), len(rows(out, "earlier_runs.csv"))) == (8, 12)
    next((out / "runs").iterdir()).write_text("{")
    assert ds.sweep(study | {"algorithms": [CLIMB | {"rate": [0.5, 1]}]}, out, batch=False).done <= 1


def test_a_failed_run_is_recorded_and_the_rest_go_on(tmp_path):
    study = STUDY | {"seeds": 1, "algorithms": [CLIMB | {"broken": ["raises", ""]}]}
    with pytest.warns(ds.DschedWarning, match="broken on purpose"):
        assert ds.sweep(study, tmp_path)[:3] == (2, 0, 2)
    assert ds.report(tmp_path, plots=False).tables["missing"]["why"].tolist() == ["RuntimeError: broken on purpose"] * 2


def test_shards_and_any_executor_give_the_same_rows(tmp_path):
    assert [ds.sweep(STUDY, tmp_path / "a", shard=f"{k}/3", batch=False).done for k in (1, 2, 3)] == [4, 4, 4]
    with ThreadPoolExecutor(3) as pool:
        ds.sweep(STUDY, tmp_path / "b", executor=pool)
    assert [(r["key"], r["makespan"]) for r in rows(tmp_path / "a")] == [
        (r["key"], r["makespan"]) for r in rows(tmp_path / "b")
    ]


def test_timed_runs_never_overlap(tmp_path, monkeypatch):
    from dsched_jax.studies import tasks

    events, execute = [], tasks.execute
    monkeypatch.setattr(
        tasks, "execute", lambda *arguments: (events.append("("), execute(*arguments), events.append(")"))[1]
    )
    with ThreadPoolExecutor(3) as pool:
        ds.sweep(STUDY | {"instances": ["ta001"], "stop": {"search_time": "jobs * 2 ms"}}, tmp_path, executor=pool)
    assert "".join(events) == "()" * 6


@pytest.mark.parametrize("writes", [2, 3, 7])
def test_a_full_disk_loses_no_finished_run(tmp_path, monkeypatch, writes):
    left = iter(range(writes))

    def fsync(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(ds.DschedError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        ds.sweep(STUDY, tmp_path, batch=False)
    assert len(rows(tmp_path)) == len(list((tmp_path / "runs").iterdir())) == writes - 2
    assert ds.sweep(STUDY, tmp_path, batch=False)[:2] == (14 - writes, writes - 2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 3}, "Did you mean seeds"),
        ({"instances": ["ta001", "ta0O1"]}, "Unknown instance"),
        ({"instances": ["zz*"]}, "matches"),
        ({"instances": ["example/li"]}, "flowshop family"),
        ({"algorithms": [{"name": "ga", "mutation_rate": [0.1, 7]}]}, "mutation_rate"),
        ({"algorithms": [{"name": "ga", "pop": [8, 16], "design": "L9"}]}, "3 values"),
        ({"algorithms": [{"name": "ga"}, {"name": "ga"}]}, "own label"),
        ({"stop": {"search_time": "__import__('os').getpid()"}}, "Cannot read the budget"),
        ({"stop": {"search_time": "9 ** 9 ** 9"}}, "Cannot read the budget"),
        ({"format": 2}, "Upgrade"),
    ],
)
def test_the_whole_study_is_validated_first(change, cause, tmp_path):
    with pytest.raises(ds.DschedError, match=cause):
        ds.sweep(STUDY | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_budgets_designs_and_the_dry_run(tmp_path, dsched):
    assert [budget.seconds(name, ds.load("ta001", 2)) for name in budget.PAPERS] == [200, 0.6, 0.5, 1]
    for design, levels, factors in (("L9", 3, "abcd"), ("L16", 4, "abcde")):
        array = combinations(dict.fromkeys(factors, list(range(levels))), design)
        assert all(
            len({(row[a], row[b]) for row in array}) == len(array) == levels**2
            for a in factors
            for b in factors
            if a != b
        )
    path = tmp_path / "study.toml"
    path.write_text(
        'instances = ["ta001", "ta031"]\nseeds = 5\nstop = { search_time = "han2021-10" }\n'
        '[[algorithms]]\nname = "ga"\npop = [8, 16]\n'
    )
    code, out, _ = dsched("sweep", path, "--dry-run")
    assert code == 0 and len(read_study(path).runs) == out.count("seed") == 20
    assert "4 compilations" in out and "(35 s)" in out and list(tmp_path.iterdir()) == [path]
