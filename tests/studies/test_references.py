import dataclasses

import pytest

import dsched_jax as ds
from dsched_jax.instances.additions.given import label
from dsched_jax.instances.additions.registry import ADDITIONS
from dsched_jax.instances.download import downloads
from dsched_jax.stored.result_files import describe
from dsched_jax.studies import references

TABLES = dict.fromkeys(("fjsp", "dfjsp", "taillard", "dpfsp", "sdst", "jsp", "vrf"), "makespan") | {
    "dpfsp_tardiness": "tardiness",
    "taillard_flow_time": "flow-time",
    "blocking": "makespan",
    "no_wait": "makespan",
}


@pytest.mark.parametrize("table", TABLES)
def test_every_table_is_shipped_and_found_by_digest(table, public_table, mirror):
    shipped = references.best_known(TABLES[table])
    rows = [row for row in public_table(f"best_known/{table}.csv") if row["best_known"]]
    values = {(row["name"], int(row.get("factories", 1))): int(row["best_known"]) for row in rows}
    added = {table: True} if table in ADDITIONS else {}
    assert {(name, count): shipped[label(name, added), count][0] for name, count in values} == values
    present = [key for key in values if key[0] not in downloads() or (mirror / downloads()[key[0]].path).exists()]
    for key in present[:: len(present) // 8]:
        about = describe(ds.load(*key).replace(name="mine", **added))
        assert references.best_known_for(about, TABLES[table])[0] == values[key]


def test_a_summary_finds_the_value_by_content_after_the_search(monkeypatch, tmp_path):
    known = ds.load("ta001", 2)
    with monkeypatch.context() as patch:
        patch.setattr(references, "_shipped", None)
        renamed = ds.solve(dataclasses.replace(known, name="mine"), "neh2")
    renamed.save(tmp_path / "result.json")
    expected = f"746 (Gogos 2023, by way of chgogos/DPFSP_CP); this run is {renamed.makespan / 746 - 1:.2%} above"
    assert (
        renamed.summary()["best known"] == ds.Result.load(tmp_path / "result.json").summary()["best known"] == expected
    )
    assert "cannot be right" in dataclasses.replace(renamed, lower_bound=747).summary()["best known"]
    namesake = ds.solve(dataclasses.replace(known, times=known.times + 1), "neh2")
    assert namesake.about["name"] == "ta001" and "best known" not in namesake.summary()


def test_a_download_without_a_shipped_digest_goes_by_its_name():
    about = {"name": "vrf/800_60_9", "factories": 1, "digest": "0" * 64}
    assert references.best_known_for(about, "makespan") is None
    assert references.best_known_for(about | {"catalogue": True}, "makespan")[1].startswith("fontanf/")
