"""Faults that show on GPU machines and clusters. The GPUs here are mocks."""

import functools
import os
import subprocess
import sys
import zlib
from types import SimpleNamespace

import jax
import plain
import pytest
from processes import finish

import dsched_jax as ds
from dsched_jax.engine import cache, devices
from dsched_jax.engine.driver import Driver
from dsched_jax.engine.placement import place
from dsched_jax.engine.plan import plan
from dsched_jax.engine.run import Run
from dsched_jax.engine.setting import Setting
from dsched_jax.engine.watch import Watch
from dsched_jax.studies import locks, workers
from dsched_jax.support import gpus

SHOP = plain.flow_shop(0)


def card(number=0, process=0, free=2**30, platform="gpu"):
    facts = {"id": number, "local_hardware_id": number, "process_index": process, "device_kind": "mock"}
    return SimpleNamespace(platform=platform, memory_stats=lambda: {"bytes_limit": free}, **facts)


@pytest.fixture
def no_cpu_backend(monkeypatch):
    def refusing(real):
        def devices(backend=None):
            if backend == "cpu":
                raise RuntimeError("Unknown backend cpu. Available backends are ['cuda']")
            return real()

        return devices

    monkeypatch.setattr(jax, "devices", refusing(jax.devices))
    monkeypatch.setattr(jax, "local_devices", refusing(jax.local_devices))


def test_a_job_shop_needs_no_cpu_backend(no_cpu_backend):
    result = ds.solve(plain.job_shop(2), "ga", pop=4, generations=1)
    assert result.lower_bound == ds.lower_bound(result.instance) > 0


@pytest.mark.parametrize(("shop", "stand_in"), [(SHOP, "array-anneal"), (plain.job_shop(0), "array-anneal")])
def test_without_the_host_auto_takes_an_array_method_and_other_searches_say_why_not(shop, stand_in, no_cpu_backend):
    run, found, note = place(functools.partial(plan, shop, "auto"), [tpu := card(platform="tpu")])
    assert (run.method.search.name, found) == (stand_in, [tpu]) and "JAX_PLATFORMS" in note
    with pytest.raises(ds.DschedError, match="cannot run on the TPU.*add cpu to JAX_PLATFORMS"):
        place(functools.partial(plan, shop, "anneal" if shop is SHOP else "tabu"), [tpu])


@pytest.mark.exhaustive
def test_jax_platforms_gains_the_cpu_but_never_falls_back_on_it():
    script = """if True:
        import jax, pytest
        from dsched_jax.engine import devices
        assert devices.available("cpu")
        with pytest.raises(ValueError, match="JAX_PLATFORMS"):
            devices.available()
    """
    code, _, err = finish([sys.executable, "-c", script], {"JAX_PLATFORMS": "cuda"})
    if "Unable to initialize backend 'cuda'" in err:
        pytest.skip("this JAX refuses to start with a missing platform")
    assert code == 0, err


def test_timed_runs_on_different_gpus_share_no_lock(monkeypatch):
    def names(solver=False, **env):
        with monkeypatch.context() as patch:
            for name, value in env.items():
                patch.setenv(name, value)
            return set(locks.lock_names([card()], solver))

    monkeypatch.setattr(gpus, "uuids", list)
    assert not names(CUDA_VISIBLE_DEVICES="0") & names(CUDA_VISIBLE_DEVICES="1")
    assert not names(CUDA_VISIBLE_DEVICES="0", SLURM_JOB_ID="7") & names(CUDA_VISIBLE_DEVICES="0", SLURM_JOB_ID="8")
    assert names(solver=True) > set(locks.lock_names(jax.devices(), False))
    monkeypatch.setattr(gpus, "uuids", lambda: [os.environ["CARD"]])
    assert names(CARD="a") != names(CARD="b") and names(CARD="a", SLURM_JOB_ID="7") == names(CARD="a") == {"gpu-a"}


@pytest.mark.parametrize(
    ("env", "visible", "share"),
    [
        ({}, 4, None),
        ({"SLURM_LOCALID": "0", "SLURM_TASKS_PER_NODE": "4"}, 4, None),
        ({"SLURM_LOCALID": "0", "SLURM_STEP_TASKS_PER_NODE": "1(x2)", "SLURM_NODEID": "1"}, 4, [0, 1, 2, 3]),
        ({"SLURM_LOCALID": "1", "SLURM_STEP_TASKS_PER_NODE": "4(x2),2", "SLURM_NODEID": "2"}, 4, [2, 3]),
        ({"SLURM_LOCALID": "3", "SLURM_STEP_TASKS_PER_NODE": "4"}, 4, [3]),
        ({"SLURM_LOCALID": "3", "SLURM_STEP_TASKS_PER_NODE": "4"}, 1, [0]),
        ({"SLURM_LOCALID": "1", "SLURM_STEP_TASKS_PER_NODE": "2", "SLURM_GPUS_PER_TASK": "a100:2"}, 2, [0, 1]),
        ({"SLURM_LOCALID": "0", "JAX_LOCAL_DEVICE_IDS": "1"}, 4, None),
        ({"OMPI_COMM_WORLD_LOCAL_RANK": "1", "OMPI_COMM_WORLD_LOCAL_SIZE": "2"}, 4, [2, 3]),
    ],
)
def test_a_cluster_task_takes_its_whole_share_of_the_gpus(env, visible, share, monkeypatch):
    for name, value in (env | {"CUDA_VISIBLE_DEVICES": ",".join("0123"[:visible])}).items():
        monkeypatch.setenv(name, value)
    given = {}
    monkeypatch.setattr(jax.distributed, "initialize", lambda **options: given.update(options))
    devices.join_hosts("auto", None, None)
    assert given == {"local_device_ids": share}


def test_every_host_checks_the_memory_of_its_own_gpus(monkeypatch):
    monkeypatch.setattr(jax, "process_index", lambda: 1)
    assert devices.memory_per_device([card(0, 0, 5), card(1, 1, 900), card(2, 1, 700)]) == 700


@pytest.mark.parametrize(
    ("pop", "use_all", "used"), [(300, False, 1), (9000, False, 2), (10**5, False, 4), (300, True, 4)]
)
def test_a_population_takes_as_many_gpus_as_it_keeps_busy(pop, use_all, used):
    run = Run(plan(SHOP, "ga", "gpu", pop=pop), Watch(), 0)
    Driver([run], Setting([card(number) for number in range(4)], use_all, kernels="array"))
    assert run.device["count"] == used


def test_a_failed_probe_for_workers_is_an_error(monkeypatch):
    failed = subprocess.CompletedProcess([], 1, "", "Traceback\nRuntimeError: CUDA_ERROR_OUT_OF_MEMORY\n")
    monkeypatch.setattr(workers.importlib.util, "find_spec", lambda name: True)
    monkeypatch.setattr(workers.subprocess, "run", lambda *_, **__: failed)
    with pytest.raises(ds.DschedError, match="CUDA_ERROR_OUT_OF_MEMORY.*--device cpu"):
        workers.LocalWorkers(2, None, None)


@pytest.mark.exhaustive
def test_cpu_workers_cannot_take_a_gpu(monkeypatch):
    monkeypatch.delenv("JAX_PLATFORMS")
    with workers.LocalWorkers(1, "cpu", None) as pool:
        assert pool.submit(os.getenv, "JAX_PLATFORMS").result() == "cpu"


def test_only_damaged_cache_entries_are_dropped(tmp_path, monkeypatch):
    whole = zlib.compress(bytes(range(256)) * 9)
    monkeypatch.setattr(
        cache, "jax", SimpleNamespace(config=SimpleNamespace(values={"jax_compilation_cache_dir": tmp_path}))
    )
    for _ in range(2):
        for name, content in {"whole-cache": whole, "cut-cache": whole[:-1], "empty-cache": b"", "notes": b""}.items():
            (tmp_path / name).write_bytes(content)
        cache.drop_damaged_entries()
        assert {path.name for path in tmp_path.iterdir()} == {"whole-cache", "notes", "dsched-jax-checked"}


@pytest.mark.exhaustive
def test_a_cut_off_cache_entry_is_written_again(tmp_path):
    command = [sys.executable, "-m", "dsched_jax.run", "ta001", "--algo", "ga", "--generations", "1"]
    assert finish(command, {"DSCHED_CACHE": str(tmp_path)})[0] == 0
    entry = max(tmp_path.rglob("*-cache"), key=lambda path: path.stat().st_size)
    size = entry.stat().st_size
    entry.write_bytes(entry.read_bytes()[: size // 2])
    code, _, err = finish(command, {"DSCHED_CACHE": str(tmp_path)})
    assert (code, err) == (0, "") and entry.stat().st_size > 0.9 * size


@pytest.mark.exhaustive
def test_run_as_a_module_inside_another_program_leaves_it_alive():
    script = """if True:
        import runpy, sys
        from dsched_jax.engine import watch
        watch.abandoned_work_is_running = lambda: True
        watch.Watch.wait_until_idle = lambda _: None  # The mock work never ends.
        sys.argv = ["run", "ta001", "--algo", "neh2", "--quiet"]
        try:
            runpy.run_module("dsched_jax.run", run_name="__main__")
        except SystemExit as exit:
            print("alive", exit.code)
    """
    assert finish([sys.executable, "-c", script])[:2] == (0, "alive 0\n")


@pytest.mark.parametrize(
    ("started_as", "whole"),
    [
        ("python -m dsched_jax.run", True),
        ("python -u /venv/bin/dsched", True),
        ("python -m ipykernel_launcher", False),
        ("python -m cProfile -m dsched_jax", False),
    ],
)
def test_the_command_knows_whether_it_is_the_whole_process(started_as, whole, monkeypatch):
    from dsched_jax.cli import _is_whole_process

    monkeypatch.setattr(sys, "argv", ["any", "ta001", "--quiet"])
    monkeypatch.setattr(sys, "orig_argv", [*started_as.split(), "ta001", "--quiet"])
    assert _is_whole_process() == whole


def test_auto_stays_on_a_tpu_that_the_user_insists_on():
    tpus, plan_for = [card(platform="tpu")], functools.partial(plan, SHOP, "auto")
    run, found, _ = place(plan_for, tpus, insists=True)
    assert (run.method.search.name, found) == ("array-anneal", tpus) and "--device tpu" in place(plan_for, tpus).note
