"""Sweeps in real processes, which are killed, run side by side, or spread over a cluster on 127.0.0.1."""

import csv
import os
import signal
import sys
import time
from pathlib import Path

import pytest
from processes import command, finish, running, wait_until

import dsched_jax as ds

HERE = {"PYTHONPATH": str(Path(__file__).parents[1])}
STUDY = (
    'instances = ["ta001", "ta002"]\nfactories = 2\nseeds = 20\nstop = { generations = 20 }\n[[algorithms]]\n'
    'name = "own_algorithm:climb"\n'
)


def table(folder):
    with open(folder / "runs.csv", encoding="utf-8") as file:
        return [(row["key"], row["makespan"]) for row in csv.DictReader(file)]


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("runs/*.json")}


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """The study file, and the rows of its serial sweep."""
    folder = tmp_path_factory.mktemp("serial")
    (folder / "study.toml").write_text(STUDY)
    ds.sweep(folder / "study.toml", folder, batch=False)
    return folder / "study.toml", table(folder)


def test_kills_and_a_full_disk_lose_no_run_and_double_none(serial, tmp_path):
    sweep, kept = command("sweep", serial[0], "--out", tmp_path, "--no-batch"), {}
    for delay in (0, 0.002, 0.005, 0.011, 0.023):
        with running(sweep, HERE) as process:
            wait_until(lambda known=kept: len(stored(tmp_path)) > len(known), process)
            time.sleep(delay)
        assert kept.items() < stored(tmp_path).items()
        kept = stored(tmp_path)
        assert all(ds.Result.load(tmp_path / "runs" / name).makespan for name in kept)
    # No file can grow past this size, as on a disk that has just filled up.
    code, _, err = finish(["bash", "-c", 'ulimit -f 3 && exec "$@"', "bash", *sweep], HERE)
    assert code == 2 and "Cannot write" in err and stored(tmp_path) == kept
    with running(sweep, HERE) as rival:
        assert finish([*sweep, "--shard", "0/2"], HERE)[0] == rival.wait(300) == 0
    assert table(tmp_path) == serial[1] and kept.items() < stored(tmp_path).items()


def test_local_workers(serial, tmp_path):
    code, out, err = finish(command("sweep", serial[0], "--out", tmp_path, "--no-batch", "--workers", 2), HERE)
    assert code == 0 and table(tmp_path) == serial[1], (out, err)


def test_a_dask_cluster_gives_the_serial_rows_though_a_worker_is_killed(serial, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        joining = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
        ]
        joining += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (
            open(os.devnull, "w") as silent,
            running(joining, HERE, stderr=silent) as doomed,
            running(joining, HERE, stderr=silent) as other,
        ):
            wait_until(lambda: len(cluster.scheduler.workers) == 2, doomed, other)
            with running(
                command("sweep", serial[0], "--out", tmp_path, "--no-batch", "--scheduler", cluster.scheduler_address),
                HERE,
            ) as process:
                wait_until(lambda: stored(tmp_path), process)
                doomed.send_signal(signal.SIGKILL)
                assert len(stored(tmp_path)) < 40
                assert process.wait(300) == 0, process.communicate()
    assert table(tmp_path) == serial[1]
