"""Signals, kills and several devices or hosts, with real processes."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import pytest
from processes import command, finish, free_port, hostname_is_loopback, running, wait_until

import dsched_jax as ds
from dsched_jax.engine import checkpoint

HERE = {"PYTHONPATH": str(Path(__file__).parents[1])}
RUN = ("run", "ta001", "--factories", 2, "--algo", "own_algorithm:climb", "--json", "--quiet")


def expected(generations, **options):
    return ds.solve(ds.load("ta001", 2), "own_algorithm:climb", generations=generations, **options).schedule.records()


def test_importing_starts_nothing():
    script = "import sys, dsched_jax as ds, dsched_jax.cli; ds.load('ta001'); assert 'jax' not in sys.modules"
    assert finish([sys.executable, "-c", script])[0] == 0
    code, out, _ = finish([sys.executable, "-m", "dsched_jax.run", "--help"])
    assert code == 0 and "--pop" in out


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_prints_and_saves_the_best_so_far(number, tmp_path):
    state, out = tmp_path / "state", tmp_path / "result.json"
    with running(
        command(*RUN, "--generations", 10**9, "--checkpoint", state, "--checkpoint-interval", 0, "--out", out), HERE
    ) as process:
        wait_until(state.exists, process)
        process.send_signal(number)
        printed = json.loads(process.communicate()[0])
    assert process.returncode == 130 and printed == json.loads(out.read_text())
    assert checkpoint._load(state, {})[0]["generations"] == printed["generations"]
    assert printed["operations"] == expected(printed["generations"])


def test_kills_at_many_moments_leave_a_whole_checkpoint(tmp_path):
    state, reached = tmp_path / "state", 0
    for delay in (0, 0.001, 0.004, 0.02, 0.07):
        with running(
            command(*RUN, "--generations", 10**9, "--checkpoint", state, "--checkpoint-interval", 0), HERE
        ) as process:
            wait_until(
                lambda at=reached: state.exists() and checkpoint._load(state, {})[0]["generations"] > at, process
            )
            time.sleep(delay)
        reached = checkpoint._load(state, {})[0]["generations"]
    assert expected(reached + 10, checkpoint=state) == expected(reached + 10)


def test_eight_devices_give_the_result_of_one():
    code, out, err = finish(
        command(*RUN, "--pop", 21, "--generations", 40, "--devices", 8), HERE | {"JAX_NUM_CPU_DEVICES": "8"}
    )
    assert code == 0, err
    assert json.loads(out)["device"]["count"] == 8
    assert json.loads(out)["operations"] == expected(40, pop=21, devices=1)


@pytest.mark.parametrize("islands", [False, True])
@pytest.mark.skipif(not hostname_is_loopback(), reason="JAX's CPU collectives bind to the host name's address")
def test_two_hosts_finish_one_run(islands, tmp_path):
    joining = [
        "--coordinator",
        f"127.0.0.1:{free_port()}",
        "--processes",
        2,
        "--checkpoint",
        tmp_path / "state",
        *["--islands"] * islands,
    ]
    arguments, env = command(*RUN, "--generations", 40, *joining, "--process-id"), HERE | {"JAX_NUM_CPU_DEVICES": "1"}
    with running([*arguments, "1"], env) as second:
        code, out, err = finish([*arguments, "0"], env)
        assert (code, second.wait(60)) == (0, 0), (err, second.communicate())
    assert json.loads(out)["device"]["count"] == 2
    assert json.loads(out)["operations"] == expected(40, islands=islands, devices=2)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(("stream", "code"), [(">&-", 0), (">/dev/full", 2)])
def test_a_closed_or_full_stdout_loses_no_file(stream, code, tmp_path):
    run = command(*RUN, "--generations", 2, "--out", tmp_path / "result.json", "--gantt", tmp_path / "chart.svg")
    ended, _, err = finish(["sh", "-c", f'"$@" {stream}', "sh", *run], HERE)
    assert ended == code and "Traceback" not in err and ("No space left" in err) == bool(code)
    assert ds.Result.load(tmp_path / "result.json").generations == 2 and (tmp_path / "chart.svg").stat().st_size


@pytest.mark.parametrize("library", ["typer", "numpy", "jax"])
def test_a_signal_while_libraries_load_ends_the_command_quietly(library, tmp_path):
    (tmp_path / f"{library}.py").write_text("import signal\ntry:\n signal.raise_signal(2)\nexcept:\n raise ImportError")
    # A shell's background job ignores the signal, and so would its children.
    heed = "import os, signal, sys; signal.signal(2, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    assert finish([sys.executable, "-c", heed, *command(*RUN)], {"PYTHONPATH": str(tmp_path)}) == (130, "", "")
