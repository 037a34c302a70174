import plain
import pytest

import dsched_jax as ds
from dsched_jax.instances.bounds import simple_bound
from dsched_jax.instances.download import downloads


def test_no_bound_exceeds_the_optimum_of_tiny_shops():
    pairs = [
        (ds.lower_bound(shop), plain.optimum(shop)) for seed in range(10) for shop in plain.tiny_shops(seed).values()
    ]
    assert all(bound <= optimum for bound, optimum in pairs)
    assert sum(bound == optimum for bound, optimum in pairs) > 12


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("mk02", 26), ("mk03", 204), ("mk04", 60), ("mk05", 172), ("mk08", 523), ("mk12", 508), ("mk14", 694)],
)
def test_the_price_bound_proves_these_optima(mirror, name, optimum):
    assert ds.lower_bound(ds.load(name)) == optimum


@pytest.mark.exhaustive
@pytest.mark.parametrize("table", ["fjsp", "dfjsp", "taillard", "dpfsp", "sdst"])
def test_no_bound_exceeds_a_best_known_value(mirror, public_table, table):
    for row in public_table(f"best_known/{table}.csv"):
        if row["best_known"] and (row["name"] not in downloads() or (mirror / downloads()[row["name"]].path).exists()):
            shop = ds.load(row["name"], int(row.get("factories", 1)))
            assert simple_bound(shop) <= ds.lower_bound(shop) <= int(row["best_known"]), row
