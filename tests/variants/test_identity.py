"""A variant in checkpoints, files, commands and studies: it is known again, and no file imports it."""

import json
import sys

import jax
import numpy as np
import own_variants as own
import pytest

import dsched_jax as ds
from dsched_jax.instances.variants.naming import about

SHOP = ds.generators.flow_shop(9, 3, 2)
SOURCE = """
import dataclasses, jax, jax.numpy as jnp, dsched_jax as ds
DELAY = 2
@jax.jit
def longer(time):
    return time + DELAY
@dataclasses.dataclass(frozen=True)
class Slow(ds.Variant):
    factor: int = 1
    def place(self, state, step):
        "Some words."
        start = jnp.maximum(step.ready, step.free)
        return state, start, start + self.factor * longer(step.time)
"""


def made(source, *arguments):
    exec(source, names := {"__name__": "__main__"})
    return names["Slow"](*arguments)


def test_code_fields_helpers_and_constants_count_and_words_do_not():
    changes = [
        ("DELAY = 2", "DELAY = 3"),
        ("time + DELAY", "time * DELAY"),
        ("maximum", "minimum"),
        ("step.free", "step.time"),
    ]
    tables = [made(SOURCE, np.arange(2000) * (np.arange(2000) != at)) for at in (900, 901)]
    variants = [made(SOURCE), made(SOURCE, 2), *(made(SOURCE.replace(*change)) for change in changes), *tables]
    assert len({SHOP.digest, *(SHOP.replace(variant=variant).digest for variant in variants)}) == 1 + len(variants)
    assert about(made("\n\n" + SOURCE.replace("Some words.", "Others."))).digest == about(variants[0]).digest
    # Stored results and the table of best-known values need this in every release and on every Python.
    assert about(ds.variants.Vehicles(2)).digest[:12] == "e07da73afb41"


def test_a_changed_variant_gets_its_own_program():
    population = ds.decoder(SHOP).sample(jax.random.key(0), 2)
    for delay in (2, 3):
        decoder = ds.decoder(SHOP.replace(variant=made(SOURCE.replace("= 2", f"= {delay}"))))
        assert (
            decoder.makespan(population) == ds.decoder(SHOP.replace(times=SHOP.times + delay)).makespan(population)
        ).all()


def test_a_run_resumes_exactly_on_any_devices_and_only_with_its_variant(tmp_path):
    shop, options = SHOP.replace(variant=own.Tools()), {"pop": 6, "checkpoint": tmp_path / "state"}
    straight = ds.solve(shop, pop=6, generations=8, devices=1)
    ds.solve(shop, generations=3, devices=2, **options)
    resumed = ds.solve(shop, generations=8, devices=1, **options)
    assert (resumed.schedule, resumed.schedule.genes) == (straight.schedule, straight.schedule.genes)
    assert all(map(np.array_equal, resumed.population, straight.population))
    with pytest.raises(ds.DschedError, match="belongs to another run"):
        ds.solve(SHOP.replace(variant=own.Ageing(1)), generations=9, **options)


def test_the_command_imports_a_variant_and_no_file_does(dsched, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "slow_rule.py").write_text(SOURCE)
    flag = "--with", "variant=slow_rule:Slow(factor=2)"
    assert dsched("run", "example/han", *flag, "--algo", "dispatch", "--out", "result.json")[0] == 0
    assert "Not checked" not in (checked := dsched("check", "example/han", "result.json", *flag))[1] and checked[0] == 0
    code, _, err = dsched("check", "example/han", "result.json", "--with", "variant=slow_rule:Slow(3)")
    assert code == 1 and "Replay" in err

    del sys.modules["slow_rule"]
    stored = ds.Result.load("result.json")
    assert json.loads((tmp_path / "result.json").read_text())["format"] == 5 and "Slow(factor=2)" in str(stored)
    ds.save(stored.instance, "shop.json")
    assert ds.load("shop.json").digest == stored.about["digest"]
    code, out, _ = dsched("check", "example/han", "result.json")
    assert code == 0 and "Not checked: a replay" in out and dsched("plot", "result.json")[0] == 0
    assert "never imports code" in dsched("run", "shop.json")[2] and "slow_rule" not in sys.modules
    for text, cause in (
        ("slow_rule:Slow(len('a'))", "literal arguments"),
        ("os:getcwd()", "no subclass"),
        ("no:Such", "Cannot import"),
    ):
        assert cause in dsched("info", "ta001", "--with", f"variant={text}")[2]


def test_both_files_of_a_result_keep_the_genes(dsched, tmp_path):
    shop = ds.generators.job_shop(12, 2).replace(
        transport=[[0, 2, 4], [3, 0, 5], [4, 5, 0]], variant=ds.variants.Vehicles(2)
    )
    result = ds.solve(shop, "dispatch")
    ds.save(shop, tmp_path / "shop.json")
    for name in ("result.json", "result.csv"):
        result.save(tmp_path / name)
        code, out, _ = dsched("check", tmp_path / "shop.json", tmp_path / name)
        assert code == 0 and "a replay" in out and "Not checked" not in out
    assert ds.Result.load(tmp_path / "result.json").schedule.genes == result.schedule.genes
    with pytest.raises(ds.DschedError, match="variant|transport"):
        ds.save(shop, tmp_path / "shop.fjs")


def test_a_study_keeps_variants_apart_and_away_from_the_plain_tables(tmp_path):
    def sweep(**entries):
        return ds.sweep({"instances": ["ta001"], "algorithms": ["dispatch"]} | entries, tmp_path)

    assert sweep(**{"with": {"variant": "own_variants:Ageing(3)"}}).done == 1
    assert sweep(**{"with": {"variant": own.Ageing(3)}}).skipped == 1
    changed = sweep(instances=[ds.load("ta001").replace(variant=own.Ageing(4))])
    assert changed.done == 1 and changed.rows[0]["instance"] == "ta001 +variant=Ageing(percent=4)"
    report = ds.report(tmp_path, plots=False)
    assert "the best in this study" in report.markdown and "bound" not in report.tables["instances"]
