import importlib.util
import sys

import plain
import processes
import pytest

import dsched_jax as ds
from dsched_jax.instances.first_schedule import first_schedule

# Many shops in one process, since each call of `solve` starts its own. The bound is withheld, so the solver must prove.
SCRIPT = """
import importlib, sys
import plain, dsched_jax as ds
from dsched_jax.exact.task import Task
from dsched_jax.instances.first_schedule import first_schedule
solver = importlib.import_module("dsched_jax.exact." + sys.argv[1])
shops = [shop for seed in range(5) for shop in plain.tiny_shops(seed).values()]
shops += [plain.flow_shop(seed, 4, 1, 2, most=1) for seed in range(8)]
for shop in shops + [ds.load(f"example/{name}") for name in ("li", "han", "bargaoui")]:
    said = [{"schedule": first_schedule(shop), "bound": 0}]
    solver.solve(Task(shop, said[0]["schedule"], 0), lambda **message: said.append(message))
    best = min(ds.check(shop, message["schedule"]) for message in said if "schedule" in message)
    assert best == max(message.get("bound", 0) for message in said) == plain.optimum(shop), (shop, said)
print(len(shops))
"""
needs_ortools = pytest.mark.skipif(importlib.util.find_spec("ortools") is None, reason="needs the extra `exact`")


@pytest.mark.parametrize("solver", [pytest.param("cpsat", marks=needs_ortools), "highs"])
def test_equals_brute_force_on_every_class(solver):
    code, out, err = processes.finish(
        [sys.executable, "-c", SCRIPT, solver], {"PYTHONPATH": plain.__file__.removesuffix("plain.py")}
    )
    assert (code, out.strip()) == (0, "48"), err


@pytest.mark.parametrize("algo", [pytest.param("cpsat", marks=needs_ortools), "milp"])
def test_reports_its_proof_and_keeps_to_a_limit(algo):
    proved = ds.solve(ds.load("example/han"), algo, search_time=120)
    assert (proved.makespan, proved.lower_bound, proved.status) == (31, 31, "optimal")
    cut = ds.solve(ds.load("ta051", 2), algo, search_time=0.3)
    assert (cut.status, cut.stopped_by) == ("feasible", "search time")


@pytest.mark.parametrize(("name", "suffix", "optimum"), [("example/li", ".lp", 5), ("example/han", ".mps", 31)])
def test_an_exported_model_has_the_same_optimum(name, suffix, optimum, tmp_path, dsched):
    assert dsched("convert", name, tmp_path / f"model{suffix}")[0] == 0
    script = (
        "import highspy, sys; h = highspy.Highs(); h.silent(); h.readModel(sys.argv[1]); h.run(); "
        "print(round(h.getObjectiveValue()))"
    )
    assert processes.finish([sys.executable, "-c", script, tmp_path / f"model{suffix}"])[1].split()[-1] == str(optimum)


@needs_ortools
def test_the_cp_stage_keeps_the_split_and_never_returns_worse():
    shop = plain.job_shop(1, (3,) * 8, (3, 3), most=50, least=1)
    start = first_schedule(shop)
    before, after = (ds.solve(shop, algo, pop=2, generations=0) for algo in ("ga-vns", "ga-vns-cp"))
    assert after.makespan < before.makespan
    assert {o[:3] for o in after.schedule} == {o[:3] for o in before.schedule}
    assert ds.check(shop, start) >= after.lower_bound


def test_without_ortools_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    with pytest.raises(ds.DschedError, match="pip install ortools"):
        ds.solve(ds.load("example/li"), "cpsat")
